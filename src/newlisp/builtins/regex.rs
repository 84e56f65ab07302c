//! Regular expressions, on PCRE2.

use std::cell::{Cell, RefCell};
use std::fmt::Write;
use std::ops::Range;
use std::rc::Rc;
use std::time::Instant;

use pcre2::bytes::{CaptureLocations, Regex, RegexBuilder};
use rustc_hash::FxHashMap;

use super::old_pcre::{Reading, respelled};
use super::prelude::*;
use crate::newlisp::evaluator::Raised;

pub const TABLE: &[Builtin] =
    &[Pure.of("regex", regex), Pure.of("regex-comp", regex_comp), Pure.of("$", numbered_capture)];

const CASELESS: i64 = 1;
const MULTILINE: i64 = 2;
const DOTALL: i64 = 4;
const EXTENDED: i64 = 8;
const ANCHORED: i64 = 0x10;
const DOLLAR_END_ONLY: i64 = 0x20;
const NOT_LINE_START: i64 = 0x80;
const NOT_LINE_END: i64 = 0x100;
const UNGREEDY: i64 = 0x200;
const NOT_EMPTY: i64 = 0x400;
const UTF8: i64 = 0x800;
const REPLACE_ONCE: i64 = 0x8000;
const PRECOMPILED: i64 = 0x10000;

/// What `regex-comp` puts before a pattern's options and text.
const COMPILED_TAG: &[u8] = b"ERCP";
const MOST_CACHED: usize = 256;
/// Compiling to machine code pays off after about this many bytes of searching.
const WORTH_COMPILING: usize = 4000;
/// PCRE's own limit on backtracking from one starting point.
const MATCH_LIMIT: usize = 10_000_000;
/// The limit that the sandbox starts with. A higher one is paid for in advance.
const FREE_MATCH_LIMIT: usize = 1000;
const NANOSECONDS_PER_STEP: u128 = 40;

/// The patterns in use, by their text.
#[derive(Default)]
pub struct Cache(FxHashMap<Box<[u8]>, Pattern>);

#[derive(Clone)]
pub struct Pattern(Rc<Compiled>);

struct Compiled {
    text: String,
    options: i64,
    match_limit: Cell<usize>,
    /// The bytes searched so far, and something for each search.
    work: Cell<usize>,
    engine: RefCell<(Regex, CaptureLocations)>,
}

fn options_of(vm: &Vm, options: &Value) -> Eval<i64> {
    let Value::Str(letters) = options else { return vm.integer(options, options) };
    letters.iter().try_fold(0, |all, letter| {
        let option = match letter {
            b'i' => CASELESS,
            b'm' => MULTILINE,
            b's' => DOTALL,
            b'x' => EXTENDED,
            b'A' => ANCHORED,
            b'D' => DOLLAR_END_ONLY,
            b'U' => UNGREEDY,
            b'u' => UTF8,
            _ => return Err(vm.error_in(Code::Option, options)),
        };
        Ok(all | option)
    })
}

/// The crate takes only UTF-8, so any other byte is written as an escape.
fn escaped(pattern: &[u8]) -> String {
    let mut text = String::new();
    for chunk in pattern.utf8_chunks() {
        text.push_str(chunk.valid());
        chunk.invalid().iter().for_each(|byte| write!(text, "\\x{byte:02x}").unwrap_or_default());
    }
    text
}

fn reading(options: i64) -> Reading {
    let has = |option| options & option != 0;
    let end = match (has(NOT_LINE_END), has(MULTILINE)) {
        (true, true) => "(?!\\z)$",
        (true, false) => "(?!)",
        (false, false) if has(DOLLAR_END_ONLY) => "\\z",
        (false, _) => "$",
    };
    let start = if has(NOT_LINE_START) { "(?!\\A)^" } else { "^" };
    Reading { is_utf8: has(UTF8), is_extended: has(EXTENDED), anchors: [start, end] }
}

fn failed(vm: &Vm, problem: &str) -> Raised {
    vm.error_in(Code::Regex, &Value::string(problem))
}

fn build(
    vm: &Vm,
    text: &str,
    options: i64,
    match_limit: usize,
    work: usize,
) -> Eval<(Regex, CaptureLocations)> {
    vm.spend(500 + 20 * text.len())?;
    let has = |option| options & option != 0;
    let mut prefix = format!("(*LIMIT_MATCH={match_limit})(*LIMIT_HEAP=262144)");
    // The anchor does not hold for a recursion into the whole pattern.
    let anchor = if text.contains("(?R)") || text.contains("(?0)") { "(?(R)|\\G)(?:" } else { "\\G(?:" };
    for (option, verb) in [(NOT_EMPTY, "(*NOTEMPTY)"), (UNGREEDY, "(?U)"), (ANCHORED, anchor)] {
        prefix.push_str(if has(option) { verb } else { "" });
    }
    let suffix = match (has(ANCHORED), has(EXTENDED)) {
        (true, true) => "\n)",
        (true, false) => ")",
        (false, _) => "",
    };
    let mut builder = RegexBuilder::new();
    builder
        .caseless(has(CASELESS))
        .multi_line(has(MULTILINE))
        .dotall(has(DOTALL))
        .extended(has(EXTENDED))
        .utf(has(UTF8));
    if work > WORTH_COMPILING {
        builder.jit_if_available(true).max_jit_stack_size(Some(64 << 20));
    }
    let regex = builder.build(&[&prefix, text, suffix].concat()).map_err(|error| {
        let message = error.to_string();
        let problem = match message.rsplit(": ").next().unwrap_or_default() {
            "missing closing parenthesis" => "missing )",
            "unmatched closing parenthesis" => "unmatched parentheses",
            "quantifier does not follow a repeatable item" => "nothing to repeat",
            other => other,
        };
        failed(vm, &format!("offset {} {problem}", error.offset().unwrap_or(0).saturating_sub(prefix.len())))
    })?;
    let locations = regex.capture_locations();
    Ok((regex, locations))
}

impl Pattern {
    /// `options` is a number or a string of letters.
    pub fn new(vm: &mut Vm, pattern: &[u8], options: &Value) -> Eval<Pattern> {
        let (mut pattern, mut options) = (pattern, options_of(vm, options)?);
        if options & PRECOMPILED != 0 {
            let parts = pattern.strip_prefix(COMPILED_TAG).and_then(<[u8]>::split_first_chunk);
            let (stored, text) = parts.ok_or_else(|| failed(vm, "not a result of regex-comp"))?;
            (pattern, options) = (text, i64::from_le_bytes(*stored) | options & REPLACE_ONCE);
        }
        if let Some(known) = vm.library.regexes.0.get(pattern).filter(|known| known.0.options == options) {
            return Ok(known.clone());
        }
        let text = respelled(&escaped(pattern), reading(options));
        let text = text.map_err(|(offset, problem)| failed(vm, &format!("offset {offset} {problem}")))?;
        let match_limit = if vm.is_sandboxed() { FREE_MATCH_LIMIT } else { MATCH_LIMIT };
        let engine = RefCell::new(build(vm, &text, options, match_limit, 0)?);
        let compiled = Pattern(Rc::new(Compiled {
            text,
            options,
            match_limit: match_limit.into(),
            work: 0.into(),
            engine,
        }));
        let cache = &mut vm.library.regexes.0;
        if cache.len() >= MOST_CACHED {
            cache.clear();
        }
        cache.insert(pattern.into(), compiled.clone());
        Ok(compiled)
    }

    pub fn replaces_once(&self) -> bool {
        self.0.options & REPLACE_ONCE != 0
    }

    /// Where to look next after an empty match at `at`.
    pub fn next_start(&self, text: &[u8], at: usize) -> usize {
        at + text.get(at).filter(|_| self.0.options & UTF8 != 0).map_or(1, |&first| utf8::width(first))
    }

    fn rebuild(&self, vm: &Vm) -> Eval<()> {
        let Compiled { text, options, match_limit, work, engine } = &*self.0;
        engine.replace(build(vm, text, *options, match_limit.get(), work.get())?);
        Ok(())
    }

    pub fn find(&self, vm: &Vm, text: &[u8], start: usize) -> Eval<Option<Range<usize>>> {
        let Some(left) = text.len().checked_sub(start) else { return Ok(None) };
        let before = self.0.work.replace(self.0.work.get().saturating_add(left + 16));
        if before <= WORTH_COMPILING && self.0.work.get() > WORTH_COMPILING {
            self.rebuild(vm)?;
        }
        loop {
            // PCRE does not tell how much work a match took, so the sandbox goes by its time.
            let began = vm.is_sandboxed().then(Instant::now);
            let found = {
                let (regex, locations) = &mut *self.0.engine.borrow_mut();
                regex.captures_read_at(locations, text, start)
            };
            vm.spend(began.map_or(2, |began| (began.elapsed().as_nanos() / NANOSECONDS_PER_STEP) as usize))?;
            match found {
                Ok(found) => {
                    return Ok(found.map(|found| {
                        found.start().clamp(start, found.end().max(start))..found.end().max(start)
                    }));
                }
                Err(error)
                    if self.0.match_limit.get() < MATCH_LIMIT
                        && error.to_string().contains("match limit") =>
                {
                    self.0.match_limit.update(|limit| limit * 10);
                    vm.spend(self.0.match_limit.get().saturating_mul(left) / 16)?;
                    self.rebuild(vm)?;
                }
                Err(error) => {
                    return Err(failed(vm, error.to_string().rsplit(": ").next().unwrap_or_default()));
                }
            }
        }
    }

    /// The groups of the last match, up to the last one that took part.
    fn groups(&self) -> smallvec::SmallVec<[Option<Range<usize>>; 4]> {
        let locations = &self.0.engine.borrow().1;
        let count =
            (0..locations.len()).rposition(|group| locations.get(group).is_some()).map_or(0, |last| last + 1);
        (0..count).map(|group| locations.get(group).map(|(start, end)| start.min(end)..end)).collect()
    }

    /// Finds a match, and sets `$0`, `$1` and so on.
    pub fn capture(&self, vm: &mut Vm, text: &[u8], start: usize) -> Eval<Option<Range<usize>>> {
        let found = self.find(vm, text, start)?;
        if found.is_some() {
            for (number, group) in self.groups().into_iter().take(Sym::CAPTURES).enumerate() {
                vm.charge(group.as_ref().map_or(0, Range::len));
                set_capture(vm, number, Value::string(&text[group.unwrap_or_default()]));
            }
        }
        Ok(found)
    }
}

pub fn set_capture(vm: &mut Vm, number: usize, value: Value) {
    vm.store(Sym::capture(number), value);
}

/// Gives the text, offset and length of each group. Under the UTF-8 option they count characters.
fn regex(vm: &mut Vm, mut args: Args) -> Eval {
    let (pattern, text) = (args.string(vm)?, args.string(vm)?);
    let options = args.optional(vm, Args::value)?.filter(Value::is_true).unwrap_or(Value::Int(0));
    let start = args.optional(vm, Args::count)?.unwrap_or(0);
    let pattern = Pattern::new(vm, &pattern, &options)?;
    if pattern.capture(vm, &text, start)?.is_none() {
        return Ok(Value::Nil);
    }
    let measure = |bytes: &[u8]| {
        Value::from(if pattern.0.options & UTF8 == 0 { bytes.len() } else { utf8::count(bytes) })
    };
    let groups = pattern.groups();
    vm.reserve::<u8>(groups.iter().flatten().map(Range::len).sum())?;
    let describe = |group: Option<Range<usize>>| match group {
        Some(range) => {
            [Value::string(&text[range.clone()]), measure(&text[..range.start]), measure(&text[range])]
        }
        None => [Value::string(""), Value::Int(-1), Value::Int(0)],
    };
    Ok(groups.into_iter().flat_map(describe).collect())
}

fn regex_comp(vm: &mut Vm, mut args: Args) -> Eval {
    let (text, options) = (args.string(vm)?, args.optional(vm, Args::value)?.unwrap_or(Value::Int(0)));
    let pattern = Pattern::new(vm, &text, &options)?;
    Ok([COMPILED_TAG, &pattern.0.options.to_le_bytes(), &text].concat().into())
}

fn numbered_capture(vm: &mut Vm, mut args: Args) -> Eval {
    match usize::try_from(args.int(vm)?) {
        Ok(number @ ..Sym::CAPTURES) => vm.value_of(Sym::capture(number)),
        _ => Ok(Value::Nil),
    }
}
