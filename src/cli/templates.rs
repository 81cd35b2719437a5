//! `scn new`.

use std::io;
use std::path::PathBuf;

use super::console::{fail, print};
use super::exit::Exit;
use crate::diagnostics::listed;
use crate::store::create_file;

macro_rules! templates {
    ($($name:literal => $path:literal,)*) => { &[$(($name, include_str!(concat!("../../scenarios/", $path, ".scn"))),)*] };
}

const TEMPLATES: &[(&str, &str)] = templates! {
    "heat" => "transport/cooling_sphere",
    "wall" => "transport/layered_wall",
    "reactor" => "transport/tubular_reactor",
    "batch" => "lumped/batch_reactor",
    "thermostat" => "network/storage_tank",
    "flame" => "transport/flame_moving",
    "plate" => "region/ell",
    "cavity" => "flow/cavity",
    "convection" => "flow/heated_cavity",
    "polymer" => "flow/elastic_overshoot",
    "dam" => "free_surface/column",
    "network" => "network/star",
    "plan" => "planning/chance",
    "project" => "planning/project",
    "study" => "studies/uncertain_rod",
    "shock" => "transport/shock_tube",
};

fn list_templates() -> Exit {
    let mut list = String::new();
    for (name, text) in TEMPLATES {
        let title = text
            .lines()
            .find_map(|line| line.strip_prefix("title "))
            .unwrap_or("");
        list += &format!("{name:12}{}\n", title.trim_matches('"'));
    }
    print(&list)
}

pub fn new_scenario(template: Option<&str>, file: Option<PathBuf>) -> Exit {
    let Some(template) = template else {
        return list_templates();
    };
    let Some((_, text)) = TEMPLATES.iter().find(|(name, _)| *name == template) else {
        let choices = listed(TEMPLATES.iter().map(|&(name, _)| name), "or");
        return fail(
            Exit::Usage,
            &format!("there is no template `{template}`; choose {choices}"),
        );
    };
    let path = file.unwrap_or_else(|| format!("{template}.scn").into());
    let shown = path.display();
    let message = match create_file(&path, text.as_bytes()).map_err(|error| error.kind()) {
        Ok(()) => return print(&format!("Wrote {shown}. Run it with: scn run {shown}\n")),
        Err(io::ErrorKind::AlreadyExists) => format!(
            "`{shown}` exists and is left as it is; name another file: scn new {template} FILE"
        ),
        Err(reason) => format!("cannot write `{shown}`: {reason}"),
    };
    fail(Exit::Mistake, &message)
}
