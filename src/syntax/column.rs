//! Where text stands on its line, as an editor shows it.

use unicode_width::UnicodeWidthStr;

const TAB_STOP: usize = 8;

/// The column of an offset, counted from 0.
pub fn column_at(text: &[u8], offset: usize) -> usize {
    let before = &text[..offset];
    let line = &before[memchr::memrchr2(b'\n', b'\r', before).map_or(0, |end| end + 1)..];
    let width =
        |part: &[u8]| if part.is_ascii() { part.len() } else { String::from_utf8_lossy(part).width() };
    let mut parts = line.split(|&byte| byte == b'\t').map(width);
    let first = parts.next().unwrap_or_default();
    parts.fold(first, |column, width| (column + 1).next_multiple_of(TAB_STOP) + width)
}
