//! The manual's Markdown as text for a terminal.

const WIDTH: usize = 80;

/// Without the marks of code, and with links as their words.
fn unmarked(text: &str) -> String {
    let mut plain = String::new();
    for (i, piece) in text.split('`').enumerate() {
        let is_code = i % 2 == 1;
        let mut rest = piece;
        while !is_code && let Some((before, after)) = rest.split_once("](") {
            plain += &before.replace('[', "");
            rest = after.split_once(')').map_or("", |(_, rest)| rest);
        }
        plain += rest;
    }
    plain
}

fn wrapped(text: &str, indent: usize) -> String {
    let mut lines: Vec<String> = vec![];
    for word in unmarked(text).split_whitespace() {
        match lines.last_mut() {
            Some(line) if line.chars().count() + 1 + word.chars().count() <= WIDTH => {
                *line += &format!(" {word}")
            }
            _ => lines.push(" ".repeat(indent) + word),
        }
    }
    lines.join("\n")
}

/// Each row as its first cell, with the last below it and the others between.
fn table(rows: &str) -> String {
    let mut rows = rows.lines().map(|row| {
        row.trim_matches('|')
            .split(" | ")
            .map(str::trim)
            .collect::<Vec<_>>()
    });
    let header = rows.next().unwrap_or_default();
    let mut entries = vec![];
    for cells in rows.skip(1) {
        let [name, details @ .., meaning] = &cells[..] else {
            continue;
        };
        entries.push(wrapped(name, 2));
        entries.push(wrapped(meaning, 6));
        for (title, detail) in header[1..]
            .iter()
            .zip(details)
            .filter(|(_, detail)| !detail.is_empty())
        {
            entries.push(wrapped(&format!("{title}: {detail}"), 6));
        }
    }
    entries.join("\n")
}

fn paragraph(text: &str) -> String {
    if text.starts_with('|') {
        table(text)
    } else if text.starts_with('#') {
        let heading = unmarked(text.trim_start_matches(['#', ' ']));
        format!("{heading}\n{}", "─".repeat(heading.chars().count()))
    } else {
        let items: Vec<String> = text
            .replace("\n- ", "\0- ")
            .split('\0')
            .map(|item| wrapped(item, 0))
            .collect();
        items.join("\n")
    }
}

pub fn plain_text(markdown: &str) -> String {
    let mut blocks = vec![];
    for (i, part) in markdown.split("```").enumerate() {
        let is_code = i % 2 == 1;
        if is_code {
            let lines: Vec<String> = part
                .lines()
                .skip(1)
                .map(|line| format!("    {line}"))
                .collect();
            blocks.push(lines.join("\n"));
        } else {
            blocks.extend(
                part.split("\n\n")
                    .map(str::trim)
                    .filter(|text| !text.is_empty())
                    .map(paragraph),
            );
        }
    }
    blocks.join("\n\n") + "\n"
}
