//! Respells a pattern for newLISP's older PCRE so that it means the same to PCRE2.

use std::fmt::Write;

/// The options that PCRE2's bindings cannot set, and those that change how a pattern is read.
#[derive(Clone, Copy)]
pub struct Reading {
    pub is_utf8: bool,
    pub is_extended: bool,
    /// What stands for `^` and for `$`.
    pub anchors: [&'static str; 2],
}

/// What the older PCRE refuses, and where.
pub type Refusal = (usize, &'static str);

struct Respeller<'a> {
    pattern: &'a str,
    rest: &'a str,
    out: String,
    reading: Reading,
}

pub fn respelled(pattern: &str, reading: Reading) -> Result<String, Refusal> {
    let mut this = Respeller { pattern, rest: pattern, out: String::new(), reading };
    while let Some(next) = this.next() {
        match next {
            '\\' => this.escape(false)?,
            '[' => this.class()?,
            '{' if !starts_with_count(this.rest) => this.out.push_str("\\{"),
            '#' if reading.is_extended => this.skip_past('\n'),
            '(' if this.rest.starts_with("?#") => this.skip_past(')'),
            '(' => this.group()?,
            '^' => this.out.push_str(reading.anchors[0]),
            '$' => this.out.push_str(reading.anchors[1]),
            other => this.out.push(other),
        }
    }
    Ok(this.out)
}

/// Whether the text goes on as `2}`, `2,}` or `2,3}` does.
fn starts_with_count(text: &str) -> bool {
    let after_digits = |text| str::trim_start_matches(text, |next: char| next.is_ascii_digit());
    let rest = after_digits(text);
    rest.len() < text.len() && rest.strip_prefix(',').map_or(rest, after_digits).starts_with('}')
}

/// The length of a class such as `[:alpha:]` that the text starts with.
fn named_class(text: &str) -> Option<usize> {
    let name = text
        .strip_prefix("[:")?
        .trim_start_matches('^')
        .trim_start_matches(|next: char| next.is_ascii_lowercase());
    name.starts_with(":]").then(|| text.len() - name.len() + 2)
}

/// Whether the text starts with something that stands for many characters.
fn starts_with_set(text: &str) -> bool {
    text.strip_prefix('\\').is_some_and(|rest| rest.starts_with(['d', 'D', 's', 'S', 'w', 'W']))
}

impl Respeller<'_> {
    fn next(&mut self) -> Option<char> {
        let next = self.rest.chars().next()?;
        self.rest = &self.rest[next.len_utf8()..];
        Some(next)
    }

    fn copy(&mut self, length: usize) {
        let (taken, rest) = self.rest.split_at(length);
        self.out.push_str(taken);
        self.rest = rest;
    }

    fn skip_past(&mut self, end: char) {
        self.rest = self.rest.split_once(end).map_or("", |(_, rest)| rest);
    }

    fn offset(&self) -> usize {
        self.pattern.len() - self.rest.len()
    }

    fn group(&mut self) -> Result<(), Refusal> {
        let at = self.offset();
        self.out.push('(');
        match self.rest.as_bytes() {
            [b'*', ..] => Err((at, "nothing to repeat")),
            [b'?', b'<', next, ..] if !b"=!".contains(next) => {
                Err((at + 2, "unrecognized character after (?<"))
            }
            [b'?', b'|' | b'\'' | b'&' | b'+' | b'^' | b'J' | b'n', ..] => {
                Err((at + 1, "unrecognized character after (?"))
            }
            _ => Ok(()),
        }
    }

    /// Takes at most so many digits.
    fn number(&mut self, radix: u32, most: usize) -> u32 {
        let length = self.rest.chars().take(most).take_while(|next| next.is_digit(radix)).count();
        let (digits, rest) = self.rest.split_at(length);
        self.rest = rest;
        u32::from_str_radix(digits, radix).unwrap_or(0)
    }

    fn code(&mut self, code: u32) {
        write!(self.out, "\\x{{{code:x}}}").unwrap_or_default();
    }

    /// What follows a backslash. A letter that has no meaning there stands for itself.
    fn escape(&mut self, in_class: bool) -> Result<(), Refusal> {
        let at = self.offset();
        if let [b'4'..=b'7', b'0'..=b'7', b'0'..=b'7', ..] = self.rest.as_bytes() {
            let code = self.number(8, 3);
            self.code(code & 0xff);
            return Ok(());
        }
        match (self.next(), in_class) {
            (Some('L' | 'l' | 'N' | 'U' | 'u'), _) => {
                return Err((at, "PCRE does not support \\L, \\l, \\N, \\U, or \\u"));
            }
            (Some('P' | 'p' | 'X'), false) => {
                return Err((at, "support for \\P, \\p, and \\X has not been compiled"));
            }
            (Some('Q'), _) => {
                self.out.push_str("\\Q");
                self.copy(self.rest.find("\\E").unwrap_or(self.rest.len()));
                self.out.push_str("\\E");
                self.rest = self.rest.strip_prefix("\\E").unwrap_or(self.rest);
            }
            (Some('x'), _) if self.reading.is_utf8 && self.rest.starts_with('{') => {
                self.out.push_str("\\x");
                self.copy(self.rest.find('}').map_or(0, |end| end + 1));
            }
            (Some('x'), _) => {
                let code = self.number(16, 2);
                self.code(code);
            }
            (Some('c'), _) => {
                self.out.push_str("\\c");
                self.copy(self.rest.chars().next().map_or(0, char::len_utf8));
            }
            // A vertical tab is no space.
            (Some('s'), _) => self.out.push_str(if in_class { "\\t\\n\\f\\r\\x20" } else { "[^\\S\\x0b]" }),
            (Some('S'), _) => self.out.push_str(if in_class { "\\S\\x0b" } else { "[\\S\\x0b]" }),
            (Some(letter), _)
                if letter.is_ascii_alphabetic()
                    && !"abefnrtdDwW".contains(letter)
                    && (in_class || !"ABCEGZz".contains(letter)) =>
            {
                self.out.push(letter)
            }
            (other, _) => self.out.extend(std::iter::once('\\').chain(other)),
        }
        Ok(())
    }

    /// What follows `[`. A hyphen beside a set such as `\w` stands for itself.
    fn class(&mut self) -> Result<(), Refusal> {
        self.out.push('[');
        self.copy(usize::from(self.rest.starts_with('^')));
        self.copy(usize::from(self.rest.starts_with(']')));
        let mut follows_set = false;
        loop {
            let (is_set, named) = (starts_with_set(self.rest), named_class(self.rest));
            match named.map_or_else(|| self.next(), |_| Some('[')) {
                Some('[') if let Some(length) = named => self.copy(length),
                Some('\\') => self.escape(true)?,
                Some('-') if follows_set || starts_with_set(self.rest) => self.out.push_str("\\-"),
                Some('[') => self.out.push_str("\\["),
                Some(']') => break self.out.push(']'),
                Some(other) => self.out.push(other),
                None => break,
            }
            follows_set = is_set || named.is_some();
        }
        Ok(())
    }
}
