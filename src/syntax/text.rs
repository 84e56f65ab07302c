//! The spelling of a token: bytes that are cheap to copy and compare.

use std::borrow::{Borrow, Cow};
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

const INLINE: usize = 14;

/// Short text is held in place, so most names cost no allocation and need no interning table.
#[derive(Clone, PartialEq, Eq)]
pub struct Text(Repr);

/// Text that fits is always inline and padded with zeros, so the derived equality is right.
#[derive(Clone, PartialEq, Eq)]
enum Repr {
    Inline(u8, [u8; INLINE]),
    Shared(Arc<Box<[u8]>>),
}

impl Text {
    #[inline]
    pub fn new(bytes: &[u8]) -> Text {
        if bytes.len() > INLINE {
            return Text(Repr::Shared(Arc::new(bytes.into())));
        }
        let mut inline = [0; INLINE];
        inline[..bytes.len()].copy_from_slice(bytes);
        Text(Repr::Inline(bytes.len() as u8, inline))
    }

    /// `source[start..end]`. Copying a fixed length and masking the rest saves a call for each token.
    #[inline(always)]
    pub fn cut(source: &[u8], start: usize, end: usize) -> Text {
        match source.get(start..).and_then(<[u8]>::first_chunk::<16>) {
            Some(&chunk) if end - start <= INLINE => {
                let masked = u128::from_le_bytes(chunk) & ((1 << (8 * (end - start))) - 1);
                let [inline @ .., _, _] = masked.to_le_bytes();
                Text(Repr::Inline((end - start) as u8, inline))
            }
            _ => Text::new(&source[start..end]),
        }
    }

    /// Appends the text, also by a copy of fixed length.
    #[inline(always)]
    pub fn append_to(&self, out: &mut Vec<u8>) {
        match &self.0 {
            Repr::Inline(length, bytes) => {
                let end = out.len() + usize::from(*length);
                out.extend_from_slice(bytes);
                out.truncate(end);
            }
            Repr::Shared(bytes) => out.extend_from_slice(bytes),
        }
    }

    #[inline]
    pub fn bytes(&self) -> &[u8] {
        match &self.0 {
            Repr::Inline(length, bytes) => &bytes[..usize::from(*length).min(INLINE)],
            Repr::Shared(bytes) => bytes,
        }
    }

    /// The columns that the text takes on a terminal.
    #[inline(always)]
    pub fn width(&self) -> usize {
        match &self.0 {
            Repr::Inline(length, bytes) if is_ascii(bytes) => usize::from(*length),
            _ => self.measured_width(),
        }
    }

    fn measured_width(&self) -> usize {
        if self.is_ascii() { self.len() } else { unicode_width::UnicodeWidthStr::width(&*self.lossy()) }
    }

    /// The text for a message; bytes that are not UTF-8 are replaced.
    pub fn lossy(&self) -> Cow<'_, str> {
        String::from_utf8_lossy(self)
    }
}

/// Tests two overlapping words rather than each byte.
#[inline(always)]
fn is_ascii(bytes: &[u8; INLINE]) -> bool {
    let word = |chunk: Option<&[u8; 8]>| chunk.map_or(0, |chunk| u64::from_ne_bytes(*chunk));
    (word(bytes.first_chunk()) | word(bytes.last_chunk())) & 0x8080_8080_8080_8080 == 0
}

impl std::ops::Deref for Text {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        self.bytes()
    }
}

impl Borrow<[u8]> for Text {
    fn borrow(&self) -> &[u8] {
        self
    }
}

impl Hash for Text {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.bytes().hash(state);
    }
}

impl Ord for Text {
    fn cmp(&self, other: &Text) -> std::cmp::Ordering {
        self.bytes().cmp(other.bytes())
    }
}

impl PartialOrd for Text {
    fn partial_cmp(&self, other: &Text) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq<str> for Text {
    #[inline]
    fn eq(&self, other: &str) -> bool {
        self.bytes() == other.as_bytes()
    }
}

impl From<&str> for Text {
    fn from(text: &str) -> Text {
        Text::new(text.as_bytes())
    }
}

impl From<&[u8]> for Text {
    fn from(bytes: &[u8]) -> Text {
        Text::new(bytes)
    }
}

impl fmt::Display for Text {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(&self.lossy())
    }
}

impl fmt::Debug for Text {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "`{self}`")
    }
}
