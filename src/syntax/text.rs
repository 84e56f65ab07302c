//! The spelling of a token: bytes that are cheap to copy and compare.

use std::borrow::{Borrow, Cow};
use std::fmt;
use std::hash::{Hash, Hasher};
use std::num::NonZeroU64;
use std::sync::Arc;

use rustc_hash::FxHashMap;

const INLINE: usize = 15;

/// The bits of the first so many bytes. A look-up is much shorter than a shift of two words.
const MASKS: [u128; 16] = {
    let (mut masks, mut length) = ([0; 16], 0);
    while length < 16 {
        masks[length] = (1 << (8 * length)) - 1;
        length += 1;
    }
    masks
};

/// Short text is held in place, so most names cost no allocation and need no interning table.
#[derive(Clone, PartialEq, Eq)]
pub struct Text(Repr);

/// Text that fits is always inline, so the derived equality is right.
#[derive(PartialEq, Eq)]
enum Repr {
    Inline(Inline),
    Shared(Arc<Box<[u8]>>),
}

/// Up to 15 bytes padded with zeros, then their number plus 16, as two words that stay in registers.
#[derive(Clone, Copy, PartialEq, Eq, bytemuck::NoUninit)]
#[repr(C)]
struct Inline {
    low: u64,
    /// Zero is left for `Repr` to tell its variants apart by.
    high: NonZeroU64,
}

impl Inline {
    /// Takes the first `length` bytes.
    #[inline(always)]
    fn new(chunk: [u8; 16], length: usize) -> Inline {
        const MARK: NonZeroU64 = NonZeroU64::new((16u64 << 56).to_le()).unwrap();
        let both = u128::from_le_bytes(chunk) & MASKS[length % 16];
        let high = (both >> 64) as u64 | (length as u64) << 56;
        Inline { low: (both as u64).to_le(), high: MARK | high.to_le() }
    }

    #[inline(always)]
    fn length(&self) -> usize {
        (u64::from_le(self.high.get()) >> 56) as usize % 16
    }

    #[inline(always)]
    fn chunk(&self) -> &[u8; 16] {
        // An array field is written in pieces, which stalls the next read.
        bytemuck::must_cast_ref(self)
    }

    #[inline(always)]
    fn is_ascii(&self) -> bool {
        (self.low | self.high.get()) & 0x8080_8080_8080_8080 == 0
    }
}

impl Hash for Inline {
    /// A folded product. A plain one would leave names that differ only at their ends alike in most bits.
    #[inline(always)]
    fn hash<H: Hasher>(&self, state: &mut H) {
        let product = u128::from(self.low ^ 0x243f_6a88_85a3_08d3)
            * u128::from(self.high.get() ^ 0xa409_3822_299f_31d0);
        state.write_u64(product as u64 ^ (product >> 64) as u64);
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
        let mut inline = [0; 16];
        inline[..bytes.len()].copy_from_slice(bytes);
        Text(Repr::Inline(Inline::new(inline, bytes.len())))
    }

    /// The first `length` bytes, at most 15. Copying a fixed length and masking the rest saves a call.
    #[inline(always)]
    pub fn cut(window: &[u8; 16], length: usize) -> Text {
        Text(Repr::Inline(Inline::new(*window, length)))
    }

    /// A name as `#!fold-case` reads it. Bytes that are not UTF-8 stay as they are.
    pub fn folded(name: &[u8]) -> Text {
        let runs =
            name.utf8_chunks().map(|run| [run.valid().to_lowercase().as_bytes(), run.invalid()].concat());
        Text::new(&runs.flatten().collect::<Vec<u8>>())
    }

    /// Appends the text, also by a copy of fixed length.
    #[inline(always)]
    pub fn append_to(&self, out: &mut Vec<u8>) {
        match &self.0 {
            Repr::Inline(inline) => {
                let end = out.len() + inline.length();
                out.extend_from_slice(inline.chunk());
                out.truncate(end);
            }
            Repr::Shared(bytes) => out.extend_from_slice(bytes),
        }
    }

    #[inline]
    pub fn bytes(&self) -> &[u8] {
        match &self.0 {
            Repr::Inline(inline) => &inline.chunk()[..inline.length()],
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
        Text(Repr::Inline(Inline::new([0; 16], 0)))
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

/// A map from spellings, in which a short one is hashed and compared as two words.
pub struct TextMap<V> {
    short: FxHashMap<Inline, V>,
    long: FxHashMap<Text, V>,
}

impl<V> Default for TextMap<V> {
    fn default() -> TextMap<V> {
        TextMap { short: FxHashMap::default(), long: FxHashMap::default() }
    }
}

impl<V> TextMap<V> {
    #[inline(always)]
    pub fn get(&self, text: &Text) -> Option<&V> {
        match &text.0 {
            Repr::Inline(inline) => self.short.get(inline),
            Repr::Shared(_) => self.long.get(text),
        }
    }

    pub fn insert(&mut self, text: &Text, value: V) {
        match &text.0 {
            Repr::Inline(inline) => self.short.insert(*inline, value),
            Repr::Shared(_) => self.long.insert(text.clone(), value),
        };
    }

    pub fn remove(&mut self, text: &Text) {
        match &text.0 {
            Repr::Inline(inline) => self.short.remove(inline),
            Repr::Shared(_) => self.long.remove(text),
        };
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

    use super::{Inline, Text};

    #[test]
    fn text_of_every_length_keeps_its_bytes() {
        let source = b"abc\xffefghijklmno\xfeqrstuvwxyz0123456789";
        for end in 1..source.len() {
            assert_eq!(Text::new(&source[..end]).bytes(), &source[..end]);
        }
        for length in 0..16 {
            assert_eq!(Text::cut(source.first_chunk().unwrap(), length), Text::new(&source[..length]));
        }
    }

    #[test]
    fn numbered_names_spread_over_the_buckets() {
        for stem in ["x", "score-", "long-name-"] {
            let key = |number| {
                let name = format!("{stem}{number}");
                Inline::new(*format!("{name:16}").as_bytes().first_chunk().unwrap(), name.len())
            };
            let buckets: FxHashSet<u64> = (0..1000).map(|n| FxBuildHasher.hash_one(key(n)) % 2048).collect();
            assert!(buckets.len() > 700, "{stem}: {}", buckets.len());
        }
    }
}
