//! Between byte offsets and the protocol's lines and UTF-16 columns.

use crate::diagnostics::SourceFile;
use lsp_types::Position;

pub fn position(file: &SourceFile, offset: usize) -> Position {
    let (line, before) = file.line_to(offset);
    Position::new(line as u32, before.encode_utf16().count() as u32)
}

/// A position past the end of its line, or inside a character, goes to the nearest place before it.
pub fn offset(file: &SourceFile, position: Position) -> usize {
    let mut offset = file.line_start(position.line as usize);
    let mut column = 0;
    for character in file.text[offset..].chars() {
        column += character.len_utf16() as u32;
        if column > position.character || matches!(character, '\n' | '\r') {
            break;
        }
        offset += character.len_utf8();
    }
    offset
}
