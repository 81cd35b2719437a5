//! The checker's view of a region, against a grid of unit cubes.

use scn_lang::Scenario;

const SIZE: usize = 6;

fn codes(blocks: &str, rest: &str) -> Vec<&'static str> {
    let text = format!(
        "domain region {{ x = 0 .. {SIZE}; y = 0 .. {SIZE}; z = 0 .. {SIZE}\n{blocks} }}; field T; solver {{ cells = 6 }}\n{rest}"
    );
    Scenario::from_text("shape.scn", text)
        .check()
        .iter()
        .map(|message| message.code)
        .collect()
}

fn beside(cube: [usize; 3]) -> impl Iterator<Item = [usize; 3]> {
    (0..6).map(move |side| {
        let mut other = cube;
        other[side / 2] = other[side / 2].wrapping_add_signed([-1, 1][side % 2]);
        other
    })
}

#[test]
fn pieces_volumes_and_surfaces_are_those_of_the_cubes() {
    let mut random = fastrand::Rng::with_seed(3);
    let mut verdicts = [0, 0];
    for _ in 0..300 {
        let mut cubes: Vec<[usize; 3]> = (0..SIZE.pow(3))
            .map(|i| [i % SIZE, i / SIZE % SIZE, i / SIZE / SIZE])
            .collect();
        let mut blocks = String::new();
        for _ in 0..random.usize(1..25) {
            let hole = [0; 3].map(|_| {
                let low = random.usize(..SIZE);
                low..SIZE.min(low + random.usize(1..=SIZE))
            });
            cubes.retain(|cube| !(0..3).all(|axis| hole[axis].contains(&cube[axis])));
            blocks += &format!(
                "hole {{ x = {:?}; y = {:?}; z = {:?} }}\n",
                hole[0], hole[1], hole[2]
            );
        }
        let mut unreached = cubes.clone();
        let mut pending = Vec::from_iter(unreached.pop());
        while let Some(cube) = pending.pop() {
            pending
                .extend(unreached.extract_if(.., |other| beside(cube).any(|near| near == *other)));
        }
        let is_whole = unreached.is_empty() && !cubes.is_empty();
        verdicts[usize::from(is_whole)] += 1;

        // A steady state exists only if what the volume makes leaves through the surface.
        let surface = cubes
            .iter()
            .flat_map(|&cube| beside(cube))
            .filter(|near| !cubes.contains(near))
            .count();
        let with_loss = |loss: usize| {
            format!(
                "equation -laplace(T) = {surface}; boundary other {{ flux(T) = {loss} }}; report range = maximum(T) - minimum(T)"
            )
        };
        let found = codes(&blocks, &with_loss(cubes.len()));
        assert_eq!(
            found,
            if is_whole { vec![] } else { vec!["bad-region"] },
            "{blocks}"
        );
        assert!(!is_whole || codes(&blocks, &with_loss(cubes.len() + 1)) == ["no-steady-state"]);
    }
    assert!(verdicts.iter().all(|&count| count > 20), "{verdicts:?}");
}

#[test]
fn a_thousand_holes_that_share_no_plane_are_checked() {
    let mut random = fastrand::Rng::with_seed(4);
    let hole = |_| {
        let [x, y, z] = [0; 3]
            .map(|_| 0.1 + 5.7 * random.f64())
            .map(|low| format!("{low} .. {}", low + 0.05));
        format!("hole {{ x = {x}; y = {y}; z = {z} }}\n")
    };
    let holes: String = (0..1000).map(hole).collect();
    assert!(codes(&holes, "equation laplace(T) = 1; boundary other { T = 0 }").is_empty());
}
