//! `scn fmt`, `scn explain` and `scn new`.

use super::{Exit, console};
use crate::diagnostics::{listed, nearest};
use crate::output::{files, manual};
use crate::syntax::{Disk, Files, decode};
use std::path::{Path, PathBuf};

macro_rules! templates {
    ($($name:literal => $path:literal,)*) => { &[$(($name, include_str!(concat!("../../scenarios/", $path, ".scn"))),)*] };
}

const TEMPLATES: &[(&str, &str)] = templates! {
    "heat" => "transport/cooling_sphere",
    "wall" => "transport/layered_wall",
    "reactor" => "transport/tubular_reactor",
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

pub fn format(paths: &[PathBuf], only_check: bool) -> Exit {
    console::scenarios(paths).map_or_else(
        |exit| exit,
        |paths| {
            paths
                .iter()
                .map(|path| format_file(path, only_check))
                .max()
                .unwrap_or(Exit::Success)
        },
    )
}

fn format_file(path: &Path, only_check: bool) -> Exit {
    let fail = |verb: &str, reason: &str| {
        console::fail(
            Exit::Mistake,
            &format!("cannot {verb} `{}`: {reason}", path.display()),
        )
    };
    let decoded = match Disk
        .read(path)
        .map_err(|error| error.to_string())
        .and_then(|bytes| decode(&bytes).map_err(String::from))
    {
        Ok(decoded) => decoded,
        Err(reason) => return fail("read", &reason),
    };
    match crate::scenario::format(path, &decoded.text) {
        Ok(formatted) if formatted == decoded.text => Exit::Success,
        Ok(_) if only_check => {
            console::print(&format!("{} is not formatted\n", path.display())).max(Exit::Mistake)
        }
        Ok(formatted) => files::replace(path, &decoded.encode(&formatted)).map_or_else(
            |error| fail("write", &error.to_string()),
            |()| Exit::Success,
        ),
        Err(errors) => {
            console::show(&errors);
            fail("format", "it has syntax errors, and is left as it is")
        }
    }
}

pub fn explain(word: &str) -> Exit {
    if word.is_empty() {
        return console::print(&manual::reference());
    }
    match manual::explain(word) {
        pages if pages.is_empty() => {
            let advice = nearest(word, manual::topics()).map_or(
                "`scn explain` alone prints the whole reference".into(),
                |topic| format!("did you mean `{topic}`?"),
            );
            console::fail(
                Exit::Usage,
                &format!("`{word}` is no code, block, key or function; {advice}"),
            )
        }
        pages => console::print(&(pages.join("\n\n") + "\n")),
    }
}

pub fn new(template: Option<&str>, file: Option<PathBuf>) -> Exit {
    let Some(template) = template else {
        let title = |text: &'static str| {
            text.lines()
                .find_map(|line| line.strip_prefix("title "))
                .unwrap_or("")
                .trim_matches('"')
        };
        return console::print(
            &TEMPLATES
                .iter()
                .map(|(name, text)| format!("{name:12}{}\n", title(text)))
                .collect::<String>(),
        );
    };
    let Some((_, text)) = TEMPLATES.iter().find(|known| known.0 == template) else {
        return console::fail(
            Exit::Usage,
            &format!(
                "there is no template `{template}`; choose {}",
                listed(TEMPLATES.iter().map(|known| known.0), "or")
            ),
        );
    };
    let path = file.unwrap_or_else(|| format!("{template}.scn").into());
    match files::create(&path, text.as_bytes()) {
        Ok(()) => console::print(&format!(
            "Wrote {0}. Run it with: scn run {0}\n",
            path.display()
        )),
        Err(error) if error.kind() == std::io::ErrorKind::AlreadyExists => console::fail(
            Exit::Mistake,
            &format!(
                "`{}` exists and is left as it is; name another file: scn new {template} FILE",
                path.display()
            ),
        ),
        Err(error) => console::fail(
            Exit::Mistake,
            &format!("cannot write `{}`: {}", path.display(), error.kind()),
        ),
    }
}
