//! Keeps the control characters of a source from acting on a terminal.

use std::borrow::Cow;
use std::io::IsTerminal;

use crate::diagnostic::printable;

/// An expansion as it may be written to a stream. A file or a pipe gets its exact bytes.
pub fn fit_for<'a>(stream: &impl IsTerminal, text: &'a [u8]) -> Cow<'a, [u8]> {
    if !stream.is_terminal() {
        return text.into();
    }
    let line = |line: &str| line.split('\t').map(printable).collect::<Vec<_>>().join("\t");
    let text = String::from_utf8_lossy(text).replace("\r\n", "\n");
    text.split(['\n', '\r']).map(line).collect::<Vec<_>>().join("\n").into_bytes().into()
}
