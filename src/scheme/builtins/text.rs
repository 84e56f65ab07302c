//! Characters, symbols and keywords, and the comparing, searching and casing of strings.

use std::cmp::Ordering;

use super::sequences::range;
use crate::scheme::evaluator::library::{Primitive, fixed, ranged, variadic};
use crate::scheme::evaluator::runtime::{Runtime, natural};
use crate::scheme::evaluator::signal::{Outcome, wrong_type};
use crate::scheme::evaluator::value::{Immediate, Value};

/// Making a symbol is counted as this many bytes, for the time that its tables take to grow.
const SYMBOL_COST: usize = 2048;

macro_rules! comparisons {
    ($($kind:literal: $key:expr),*) => {
        &[$(
            variadic(concat!($kind, "=?"), 1, |rt, a| ordered(rt, a, $key, Ordering::is_eq)),
            variadic(concat!($kind, "<?"), 1, |rt, a| ordered(rt, a, $key, Ordering::is_lt)),
            variadic(concat!($kind, ">?"), 1, |rt, a| ordered(rt, a, $key, Ordering::is_gt)),
            variadic(concat!($kind, "<=?"), 1, |rt, a| ordered(rt, a, $key, Ordering::is_le)),
            variadic(concat!($kind, ">=?"), 1, |rt, a| ordered(rt, a, $key, Ordering::is_ge)),
        )*]
    };
}

pub const COMPARISONS: &[Primitive] = comparisons! {
    "char": Runtime::character,
    "char-ci": |rt, value| rt.character(value).map(fold_character),
    "string": |rt, value| rt.heap.string(value).and_then(|all| rt.spend(all.len() / 8).map(|()| all)),
    "string-ci": |rt, value| rt.text(value).and_then(|text| rt.spend(text.len() * 4).map(|()| fold(&text)))
};

pub const TABLE: &[Primitive] = &[
    fixed("char?", 1, |rt, a| Ok(rt.as_character(a[0]).is_some().into())),
    fixed("char->integer", 1, |rt, a| Ok(Value::small(rt.character(a[0])? as usize))),
    fixed("integer->char", 1, |rt, a| {
        let letter = u32::try_from(natural(a[0])?).ok().and_then(char::from_u32);
        Ok(rt.make_character(letter.ok_or_else(|| wrong_type("the code of a character", a[0]))?))
    }),
    fixed("char-alphabetic?", 1, |rt, a| Ok(rt.character(a[0])?.is_alphabetic().into())),
    fixed("char-numeric?", 1, |rt, a| Ok(digit_value(rt.character(a[0])?).is_some().into())),
    fixed("char-whitespace?", 1, |rt, a| Ok(rt.character(a[0])?.is_whitespace().into())),
    fixed("char-upper-case?", 1, |rt, a| Ok(rt.character(a[0])?.is_uppercase().into())),
    fixed("char-lower-case?", 1, |rt, a| Ok(rt.character(a[0])?.is_lowercase().into())),
    fixed("char-upcase", 1, |rt, a| Ok(rt.make_character(cased(rt.character(a[0])?, char::to_uppercase)))),
    fixed("char-downcase", 1, |rt, a| Ok(rt.make_character(cased(rt.character(a[0])?, char::to_lowercase)))),
    fixed("char-foldcase", 1, |rt, a| Ok(rt.make_character(fold_character(rt.character(a[0])?)))),
    fixed("digit-value", 1, |rt, a| Ok(digit_value(rt.character(a[0])?).map_or(Value::FALSE, Value::small))),
    fixed("string-upcase", 1, |rt, a| rt.make_string(&rt.text(a[0])?.to_uppercase())),
    fixed("string-downcase", 1, |rt, a| rt.make_string(&rt.text(a[0])?.to_lowercase())),
    fixed("string-foldcase", 1, |rt, a| rt.make_string(&fold(&rt.text(a[0])?))),
    fixed("string-prefix?", 2, |rt, a| affix(rt, a, <[char]>::starts_with)),
    fixed("string-suffix?", 2, |rt, a| affix(rt, a, <[char]>::ends_with)),
    ranged("string-contains", 2, 4, |rt, a| {
        let letters = rt.heap.string(a[0])?;
        let range = range(&a[2..], letters.len())?;
        rt.spend(range.len())?;
        let (start, text) = (range.start, String::from_iter(&letters[range]));
        Ok(text
            .find(&rt.text(a[1])?)
            .map_or(Value::FALSE, |at| Value::small(start + text[..at].chars().count())))
    }),
    fixed("symbol?", 1, |_, a| Ok(a[0].is_symbol().into())),
    fixed("symbol->string", 1, |rt, a| rt.make_string(&full_name(rt, a[0])?)),
    fixed("string->symbol", 1, |rt, a| intern(rt, &rt.text(a[0])?)),
    variadic("symbol-append", 0, |rt, a| {
        let name = |&symbol: &Value| {
            full_name(rt, symbol).and_then(|name| rt.reserve::<u8>(name.len()).map(|()| name))
        };
        intern(rt, &a.iter().map(name).collect::<Outcome<String>>()?)
    }),
    ranged("gensym make-symbol string->uninterned-symbol generate-uninterned-symbol", 0, 1, |rt, a| {
        let prefix = match a.first() {
            Some(&symbol) if symbol.is_symbol() => rt.symbols.name(symbol).to_string(),
            Some(&string) => rt.text(string)?,
            None => "g".to_owned(),
        };
        rt.reserve::<u8>(prefix.len() + SYMBOL_COST)?;
        Ok(rt.symbols.generate(&prefix))
    }),
    fixed("symbol-interned?", 1, |rt, a| rt.symbol_name(a[0]).map(|_| rt.symbols.id(a[0]).is_none().into())),
    fixed("keyword?", 1, |_, a| Ok(a[0].is_immediate(Immediate::Keyword).into())),
    fixed("symbol->keyword", 1, |rt, a| Ok(rt.symbols.keyword(&rt.symbol_name(a[0])?))),
    fixed("keyword->symbol", 1, |_, a| match a[0].is_immediate(Immediate::Keyword) {
        true => Ok(Value::immediate(Immediate::Symbol, a[0].index())),
        false => Err(wrong_type("a keyword", a[0])),
    }),
];

#[inline]
fn ordered<'a, K: Ord>(
    rt: &'a Runtime,
    a: &[Value],
    key: impl Fn(&'a Runtime, Value) -> Outcome<K>,
    holds: impl Fn(Ordering) -> bool,
) -> Outcome {
    let (mut last, mut all) = (key(rt, a[0])?, true);
    for &next in &a[1..] {
        let next = key(rt, next)?;
        all &= holds(last.cmp(&next));
        last = next;
    }
    Ok(all.into())
}

fn affix(rt: &Runtime, a: &[Value], has: fn(&[char], &[char]) -> bool) -> Outcome {
    let affix = rt.heap.string(a[0])?;
    rt.spend(affix.len() / 8)?;
    Ok(has(rt.heap.string(a[1])?, affix).into())
}

fn intern(rt: &mut Runtime, name: &str) -> Outcome {
    rt.reserve::<u8>(name.len() + SYMBOL_COST)?;
    Ok(rt.symbols.intern(name))
}

/// The name as it is displayed, so that names made from two generated symbols differ.
fn full_name(rt: &Runtime, symbol: Value) -> Outcome<String> {
    let name = rt.symbol_name(symbol)?;
    Ok(rt.symbols.serial(symbol).map_or_else(|| name.to_string(), |serial| format!("{name}{serial}")))
}

/// A character whose other case is several characters stays as it is.
fn cased<I: ExactSizeIterator<Item = char>>(letter: char, convert: fn(char) -> I) -> char {
    let mut converted = convert(letter);
    converted.next().filter(|_| converted.len() == 0).unwrap_or(letter)
}

fn fold_character(letter: char) -> char {
    cased(cased(letter, char::to_uppercase), char::to_lowercase)
}

fn fold(text: &str) -> String {
    text.chars().flat_map(char::to_uppercase).flat_map(char::to_lowercase).collect()
}

/// Unicode puts each script's decimal digits in a row. These are the zeros of the living scripts.
const ZEROS: &str = "0٠۰߀०০੦૦୦௦౦೦൦෦๐໐༠၀០᠐０";

fn digit_value(letter: char) -> Option<usize> {
    let candidates = ZEROS.chars().take_while(|&zero| zero <= letter);
    candidates.map(|zero| letter as usize - zero as usize).find(|&value| value < 10)
}
