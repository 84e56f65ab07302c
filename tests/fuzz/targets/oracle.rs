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
    match expand(&first) {
        Ok(second) => {
            assert!(second.text == first, "{shown}\nbecomes\n{}", String::from_utf8_lossy(&second.text))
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
