//! The spelling of a token: bytes that are cheap to copy and compare.

use std::borrow::{Borrow, Cow};
use std::fmt;
use std::hash::{Hash, Hasher};
use std::num::NonZeroU8;
use std::sync::Arc;

const INLINE: usize = 15;

/// Short text is held in place, so most names cost no allocation and need no interning table.
#[derive(Clone, PartialEq, Eq)]
pub struct Text(Repr);

/// Text that fits is always inline, so the derived equality is right.
#[derive(PartialEq, Eq)]
enum Repr {
    Inline(Inline),
    Shared(Arc<Box<[u8]>>),
}

/// Two aligned words, which are copied, compared and hashed whole.
#[derive(Clone, Copy, Eq)]
#[repr(C, align(8))]
struct Inline {
    /// Padded with zeros.
    bytes: [u8; INLINE],
    /// The length plus 16. Zero is left for `Repr` to tell its variants apart by.
    size: NonZeroU8,
}

impl Inline {
    #[inline(always)]
    fn new(bytes: [u8; INLINE], length: usize) -> Inline {
        Inline { bytes, size: const { NonZeroU8::new(16).unwrap() } | length as u8 }
    }

    #[inline(always)]
    fn length(&self) -> usize {
        usize::from(self.size.get() % 16)
    }

    #[inline(always)]
    fn words(&self) -> [u64; 2] {
        let [low @ .., a, b, c, d, e, f, g] = self.bytes;
        [u64::from_le_bytes(low), u64::from_le_bytes([a, b, c, d, e, f, g, self.size.get()])]
    }

    /// A folded product. A plain one would leave names that differ only at their ends alike in most bits.
    #[inline(always)]
    fn digest(&self) -> u64 {
        let [low, high] = self.words();
        let product = u128::from(low ^ 0x243f_6a88_85a3_08d3) * u128::from(high ^ 0xa409_3822_299f_31d0);
        product as u64 ^ (product >> 64) as u64
    }

    #[inline(always)]
    fn is_ascii(&self) -> bool {
        let [low, high] = self.words();
        (low | high) & 0x8080_8080_8080_8080 == 0
    }
}

impl PartialEq for Inline {
    #[inline(always)]
    fn eq(&self, other: &Inline) -> bool {
        let ([low, high], [other_low, other_high]) = (self.words(), other.words());
        low == other_low && high == other_high
    }
}

impl Clone for Repr {
    #[inline(always)]
    fn clone(&self) -> Repr {
        match self {
            Repr::Inline(inline) => Repr::Inline(*inline),
            Repr::Shared(bytes) => Repr::Shared(bytes.clone()),
        }
    }
}

impl Text {
    #[inline]
    pub fn new(bytes: &[u8]) -> Text {
        if bytes.len() > INLINE {
            return Text(Repr::Shared(Arc::new(bytes.into())));
        }
        let mut inline = [0; INLINE];
        inline[..bytes.len()].copy_from_slice(bytes);
        Text(Repr::Inline(Inline::new(inline, bytes.len())))
    }

    /// `source[start..end]`. Copying a fixed length and masking the rest saves a call for each token.
    #[inline(always)]
    pub fn cut(source: &[u8], start: usize, end: usize) -> Text {
        match source.get(start..).and_then(<[u8]>::first_chunk::<16>) {
            Some(&chunk) if end - start <= INLINE => {
                let masked = u128::from_le_bytes(chunk) & ((1 << (8 * (end - start))) - 1);
                let [inline @ .., _] = masked.to_le_bytes();
                Text(Repr::Inline(Inline::new(inline, end - start)))
            }
            _ => Text::new(&source[start..end]),
        }
    }

    /// Appends the text, also by a copy of fixed length.
    #[inline(always)]
    pub fn append_to(&self, out: &mut Vec<u8>) {
        match &self.0 {
            Repr::Inline(inline) => {
                let end = out.len() + inline.length();
                out.extend_from_slice(&inline.bytes);
                out.truncate(end);
            }
            Repr::Shared(bytes) => out.extend_from_slice(bytes),
        }
    }

    #[inline]
    pub fn bytes(&self) -> &[u8] {
        match &self.0 {
            Repr::Inline(inline) => &inline.bytes[..inline.length()],
            Repr::Shared(bytes) => bytes,
        }
    }

    /// The columns that the text takes on a terminal.
    #[inline(always)]
    pub fn width(&self) -> usize {
        match &self.0 {
            Repr::Inline(inline) if inline.is_ascii() => inline.length(),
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

impl Default for Text {
    #[inline(always)]
    fn default() -> Text {
        Text(Repr::Inline(Inline::new([0; INLINE], 0)))
    }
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

/// A key that hashes faster than [`Text`], as it need not agree with the hash of its bytes.
#[derive(PartialEq, Eq)]
pub struct TextKey(Text);

impl From<&Text> for TextKey {
    #[inline(always)]
    fn from(text: &Text) -> TextKey {
        TextKey(text.clone())
    }
}

impl Hash for TextKey {
    #[inline(always)]
    fn hash<H: Hasher>(&self, state: &mut H) {
        match &self.0.0 {
            Repr::Inline(inline) => state.write_u64(inline.digest()),
            Repr::Shared(bytes) => bytes.hash(state),
        }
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

#[cfg(test)]
mod tests {
    use std::hash::BuildHasher;

    use rustc_hash::{FxBuildHasher, FxHashSet};

    use super::{Text, TextKey};

    #[test]
    fn numbered_names_spread_over_the_buckets() {
        for stem in ["x", "score-", "long-name-"] {
            let key = |number| TextKey::from(&Text::from(format!("{stem}{number}").as_str()));
            let buckets: FxHashSet<u64> = (0..1000).map(|n| FxBuildHasher.hash_one(key(n)) % 2048).collect();
            assert!(buckets.len() > 700, "{stem}: {}", buckets.len());
        }
    }
}
