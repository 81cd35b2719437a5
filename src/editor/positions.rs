//! Between byte offsets and the protocol's lines and UTF-16 columns.

use crate::diagnostics::SourceFile;
use lsp_types::Position;

pub fn position(file: &SourceFile, offset: usize) -> Position {
    let (line, before) = file.line_to(offset);
    Position::new(line as u32, before.encode_utf16().count() as u32)
}

/// A position past the end of its line, or inside a character, goes to the nearest place before it.
pub fn offset(file: &SourceFile, position: Position) -> usize {
    let start = file.line_start(position.line as usize);
    let mut units = 0;
    let fits = |c: &char| {
        units += c.len_utf16() as u32;
        units <= position.character && !matches!(c, '\n' | '\r')
    };
    start
        + file.text[start..]
            .chars()
            .take_while(fits)
            .map(char::len_utf8)
            .sum::<usize>()
}
