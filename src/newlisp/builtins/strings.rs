//! Strings: joining, splitting, trimming and case.

use memchr::memmem;

use super::prelude::*;
use super::regex::Pattern;
use crate::syntax::newlisp::{Name, decode_string, token};
use crate::syntax::{LiteralKind, Token};

pub const TABLE: &[Builtin] = &[
    Pure.of("join", join),
    Pure.of("parse", parse),
    Pure.of("trim", trim),
    Pure.of("upper-case", |vm, mut args| Ok(Case::Upper.of(args.characters(vm)?.text()).into())),
    Pure.of("lower-case", |vm, mut args| Ok(Case::Lower.of(args.characters(vm)?.text()).into())),
    Pure.of("title-case", title_case),
    Pure.of("starts-with", |vm, args| has_at(vm, args, End::Start)),
    Pure.of("ends-with", |vm, args| has_at(vm, args, End::Finish)),
    Pure.of("char", char_),
    Pure.of("utf8len", |vm, mut args| Ok(utf8::count(args.string(vm)?.text()).into())),
    Pure.of("unicode", unicode),
    Pure.of("utf8", from_unicode),
];

/// A true third argument puts the separator after the last string too.
fn join(vm: &mut Vm, mut args: Args) -> Eval {
    let (parts, separator) = (args.list(vm)?, args.optional(vm, Args::string)?.unwrap_or_default());
    let (trails, mut joined) = (args.flag(vm)?, Vec::new());
    for (index, part) in parts.iter().enumerate() {
        let Value::Str(part) = part else { return Err(vm.error_in(Code::String, part)) };
        vm.reserve::<u8>(part.len() + separator.len())?;
        joined.extend_from_slice(part);
        if trails || index + 1 < parts.len() {
            joined.extend_from_slice(&separator);
        }
    }
    Ok(joined.into())
}

fn parse(vm: &mut Vm, mut args: Args) -> Eval {
    let text = args.string(vm)?;
    let Some(separator) = args.optional(vm, Args::string)? else { return tokens(vm, text.text()) };
    let pattern =
        args.optional(vm, Args::value)?.map(|options| Pattern::new(vm, &separator, &options)).transpose()?;
    let finder = pattern.is_none().then(|| memmem::Finder::new(&*separator));
    let (mut parts, mut start) = (Vec::new(), 0);
    if text.is_empty() {
        return Ok(Value::list(parts));
    }
    loop {
        vm.reserve::<[Value; 5]>(1)?;
        let found = match (&pattern, &finder) {
            (Some(pattern), _) => pattern.find(vm, &text, start)?,
            (_, Some(finder)) if !separator.is_empty() => {
                finder.find(&text[start..]).map(|at| start + at..start + at + separator.len())
            }
            _ => None,
        };
        match found {
            Some(found) if found.end <= start => break,
            Some(found) => {
                parts.push(Value::string(&text[std::mem::replace(&mut start, found.end)..found.start]))
            }
            None => {
                parts.push(Value::string(&text[start..]));
                break;
            }
        }
    }
    Ok(Value::list(parts))
}

/// Splits text as the reader does.
fn tokens(vm: &Vm, text: &[u8]) -> Eval {
    let (mut found, mut at) = (Vec::new(), 0);
    while let Some(blanks) = text[at..].iter().position(|&byte| byte > b' ') {
        vm.reserve::<[Value; 5]>(1)?;
        at += blanks;
        // A colon ends a word and is dropped, whatever follows it.
        let word = Name::of(&text[at..])
            .context
            .filter(|word| matches!(token(word, 0), Ok((Token::Symbol, end)) if end == word.len()));
        if let Some(word) = word {
            found.push(Value::string(word));
            at += word.len() + 1;
            continue;
        }
        let (kind, end) =
            token(text, at).map_err(|_| vm.error_in(Code::LongString, &Value::string(&text[at + 1..])))?;
        match kind {
            Token::Comment(_) => {}
            Token::Literal(LiteralKind::String) => found.push(Value::string(decode_string(&text[at..end]))),
            _ => found.push(Value::string(&text[at..end])),
        }
        at = end;
    }
    Ok(Value::list(found))
}

/// Trims blanks and control characters, or the characters given for both ends or for each.
fn trim(vm: &mut Vm, mut args: Args) -> Eval {
    let text = args.string(vm)?;
    let mut rest = &text[..];
    let Some(left) = args.optional(vm, Args::string)? else {
        let start = rest.iter().position(|&byte| byte > b' ').unwrap_or(rest.len());
        let end = rest.iter().rposition(|&byte| byte > b' ').map_or(start, |last| last + 1);
        return Ok(Value::string(&rest[start..end]));
    };
    let right = args.optional(vm, Args::string)?.unwrap_or_else(|| left.clone());
    let [left, right] = [&left, &right].map(|end| utf8::characters(end).next());
    while let Some(shorter) = left.and_then(|character| rest.strip_prefix(character)) {
        rest = shorter;
    }
    while let Some(shorter) = right.and_then(|character| rest.strip_suffix(character)) {
        rest = shorter;
    }
    Ok(Value::string(rest))
}

#[derive(Clone, Copy)]
enum Case {
    Upper,
    Lower,
}

impl Case {
    /// A character that would become several stays as it is.
    fn of(self, text: &[u8]) -> Bytes {
        fn single(mut mapped: impl ExactSizeIterator<Item = char>) -> Option<char> {
            if mapped.len() == 1 { mapped.next() } else { None }
        }
        let mut out = Bytes::from_slice(text);
        match self {
            Case::Upper => out.make_ascii_uppercase(),
            Case::Lower => out.make_ascii_lowercase(),
        }
        if text.is_ascii() {
            return out;
        }
        out.clear();
        for chunk in text.utf8_chunks() {
            for character in chunk.valid().chars() {
                let mapped = match self {
                    Case::Upper => single(character.to_uppercase()),
                    Case::Lower => single(character.to_lowercase()),
                };
                utf8::encode(mapped.unwrap_or(character).into(), &mut out);
            }
            out.extend_from_slice(chunk.invalid());
        }
        out
    }
}

fn title_case(vm: &mut Vm, mut args: Args) -> Eval {
    let text = args.characters(vm)?;
    let (first, rest) = text.split_at(utf8::skip(&text, 1));
    let mut out = Case::Upper.of(first);
    out.extend_from_slice(&if args.flag(vm)? { Case::Lower.of(rest) } else { Bytes::from_slice(rest) });
    Ok(out.into())
}

#[derive(Clone, Copy, PartialEq)]
enum End {
    Start,
    Finish,
}

fn has_at(vm: &mut Vm, mut args: Args, end: End) -> Eval {
    let text = match args.contents(vm)? {
        Value::Str(text) => text,
        Value::List(list) => {
            let (item, key) = (if end == End::Start { list.first() } else { list.last() }, args.value(vm)?);
            return item.map_or(Ok(false), |item| vm.equal(item, &key)).map(Value::from);
        }
        other => return Err(vm.error_in(Code::ListOrString, &other)),
    };
    let key = args.string(vm)?;
    Ok(Value::from(match (args.value(vm)?, end) {
        (Value::Nil, End::Start) => text.starts_with(&key),
        (Value::Nil, End::Finish) => text.ends_with(&key),
        (options, End::Start) => {
            Pattern::new(vm, &key, &options)?.capture(vm, &text, 0)?.is_some_and(|found| found.start == 0)
        }
        (options, End::Finish) => {
            let pattern = Pattern::new(vm, &[b"(", &*key, b")$"].concat(), &options)?;
            pattern.capture(vm, &text, 0)?.is_some_and(|found| found.end == text.len())
        }
    }))
}

/// From a character to its code or back. A true third argument indexes bytes.
fn char_(vm: &mut Vm, mut args: Args) -> Eval {
    let form = args.peek();
    match args.contents(vm)? {
        Value::Str(text) if text.is_empty() => Ok(Value::Nil),
        Value::Str(text) => {
            let index = args.int_or(vm, 0)?;
            if args.flag(vm)? {
                let at = crate::newlisp::evaluator::offset(index, text.len())
                    .ok_or_else(|| vm.error(Code::StringIndex))?;
                return Ok(i64::from(text[at]).into());
            }
            let character = &text[utf8::range(&text, vm.character_index(&text, index)?, 1)];
            Ok(i64::from(utf8::decode(character)).into())
        }
        Value::Nil => Ok(Value::string([0])),
        code => {
            let mut bytes = Bytes::new();
            utf8::encode(
                code.as_int().ok_or_else(|| vm.error_in(Code::NumberOrString, form))? as u32,
                &mut bytes,
            );
            Ok(bytes.into())
        }
    }
}

/// To UCS-4, with a zero at the end.
fn unicode(vm: &mut Vm, mut args: Args) -> Eval {
    let text = args.characters(vm)?;
    vm.reserve::<u32>(text.len())?;
    Ok(utf8::characters(text.text())
        .map(utf8::decode)
        .chain([0])
        .flat_map(u32::to_ne_bytes)
        .collect::<Vec<u8>>()
        .into())
}

fn from_unicode(vm: &mut Vm, mut args: Args) -> Eval {
    let (text, mut bytes) = (args.characters(vm)?, Bytes::new());
    let codes = text.as_chunks().0.iter().map(|code| u32::from_ne_bytes(*code));
    codes.take_while(|&code| code != 0).for_each(|code| utf8::encode(code, &mut bytes));
    Ok(bytes.into())
}
