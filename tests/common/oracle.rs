//! What must hold for any input, shared by the fuzz targets and the property tests.
#![allow(dead_code, reason = "each target uses its own part of this module")]

use unmacro::{Dialect, Options, Source};

pub const DIALECTS: [Dialect; 4] = [Dialect::Newlisp, Dialect::Scheme, Dialect::Ol, Dialect::Classic];

pub fn options(dialect: Dialect, width: u16, strip: bool) -> Options {
    let mut options = Options::default();
    (options.dialect, options.width, options.strip) = (Some(dialect), Some(width), strip);
    options.limits = ["steps=200k", "output=200k", "depth=300", "memory=256M"].map(String::from).into();
    options
}

/// Expands the text, and checks that the output expands to itself. unmacro itself reads each form
/// back and compares it with its tree. Gives the output, if the text is a sound program.
pub fn stable(text: &[u8], options: &Options) -> Option<Vec<u8>> {
    let expand = |text: &[u8]| unmacro::expand(&Source::new("no-such-folder/input", text), options);
    let first = expand(text).ok()?.text;
    let shown = String::from_utf8_lossy(&first);
    // Whether a `!#` ends a script header or is text below a shebang is a guess from the blank after it.
    if shown.starts_with("#!") && shown.contains("!#") {
        return Some(first);
    }
    match expand(&first) {
        Ok(second) => {
            let same = if mixes_line_ends(&first) {
                lines(&first).eq(lines(&second.text))
            } else {
                first == second.text
            };
            assert!(same, "{shown}\nbecomes\n{}", String::from_utf8_lossy(&second.text));
        }
        // The output is larger than its source, so it can cost more.
        Err(error) => assert!(error.to_string().contains("[limit]"), "{shown}\nis refused:\n{error}"),
    }
    Some(first)
}

/// As [`stable`], for text without macros, all of which must be printable once it is read.
pub fn printable(text: &[u8], options: &Options) -> Option<Vec<u8>> {
    if let Err(error) = unmacro::expand(&Source::new("no-such-folder/input", text), options) {
        assert!(!error.to_string().contains("reads back"), "{error}");
    }
    stable(text, options)
}

/// The first line end sets a file's style, so a string with another style can change it.
fn mixes_line_ends(text: &[u8]) -> bool {
    let count = |end: &[u8]| text.windows(end.len()).filter(|window| *window == end).count();
    let (cr, lf, both) = (count(b"\r"), count(b"\n"), count(b"\r\n"));
    cr > 0 && lf > 0 && (cr != both || lf != both)
}

fn lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split(|byte| matches!(byte, b'\r' | b'\n')).filter(|line| !line.is_empty())
}
