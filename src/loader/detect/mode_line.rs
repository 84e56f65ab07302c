//! Editors' mode lines: `-*- mode: scheme -*-`, `vim: ft=newlisp`, and `unmacro: dialect=ol`.

use crate::syntax::Dialect;

/// Editors look at this many lines at each end of a file.
const LINES: usize = 5;

pub fn dialect(text: &[u8]) -> Option<Dialect> {
    let is_line_end = |byte: &u8| matches!(byte, b'\n' | b'\r');
    let (head, tail) = (&text[..text.len().min(2048)], &text[text.len().saturating_sub(2048)..]);
    let is_filled = |line: &&[u8]| !line.is_empty();
    let first = head.split(is_line_end).filter(is_filled).take(LINES);
    let last = tail.rsplit(is_line_end).filter(is_filled).take(LINES);
    let comments = first.chain(last).filter(|line| matches!(line.trim_ascii_start(), [b';' | b'#', ..]));
    comments
        .filter(|line| line.contains(&b':') || line.contains(&b'*'))
        .find_map(|line| declared(&String::from_utf8_lossy(line).to_lowercase()))
}

fn declared(line: &str) -> Option<Dialect> {
    let settings = match line.split("-*-").collect::<Vec<_>>()[..] {
        [_, alone, _, ..] if !alone.contains(':') => return named(alone.trim()),
        [_, settings, _, ..] => settings,
        _ => ["vim:", "vi:", "unmacro:"].iter().find_map(|editor| line.split_once(editor))?.1,
    };
    let words: Vec<&str> =
        settings.split([' ', '\t', ':', ';', '=', ',']).filter(|word| !word.is_empty()).collect();
    let value = |key: &str| words.windows(2).find(|pair| pair[0] == key).and_then(|pair| named(pair[1]));
    let alone = if let [word] = words[..] { named(word) } else { None };
    ["dialect", "mode", "ft", "filetype", "syntax"].into_iter().find_map(value).or(alone)
}

fn named(name: &str) -> Option<Dialect> {
    let name = match name.trim_end_matches("-mode") {
        "guile" | "r7rs" => "scheme",
        "otus-lisp" => "ol",
        other => other,
    };
    Dialect::ALL.into_iter().find(|dialect| dialect.name() == name)
}
