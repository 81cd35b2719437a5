mod allocator;

#[global_allocator]
static ALLOCATOR: allocator::Staggered = allocator::Staggered;

fn main() -> std::process::ExitCode {
    // `minilp` panics on some degenerate programs. The library catches that and turns to another
    // method, so there is nothing to tell the user.
    let usual_hook = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        let is_caught = panic
            .location()
            .is_some_and(|place| place.file().contains("minilp-"));
        if !is_caught {
            usual_hook(panic);
        }
    }));
    scn_lang::command_line()
}
