fn main() -> std::process::ExitCode {
    scn_lang::command_line()
}
