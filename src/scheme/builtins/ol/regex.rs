//! Matching for Ol's regular expressions, with the work counted. `text.scm` reads the literals.

use std::cell::RefCell;
use std::rc::Rc;

use pcre2::bytes::{CaptureLocations, Regex, RegexBuilder};
use rustc_hash::FxHashMap;

use crate::engine::{Exhausted, Limit};
use crate::scheme::evaluator::library::{Primitive, fixed};
use crate::scheme::evaluator::runtime::Runtime;
use crate::scheme::evaluator::signal::{Outcome, error};
use crate::scheme::evaluator::value::{Cell, Value};

/// PCRE does not tell how much work a match took, so each is tried under these limits in turn.
const EFFORTS: [u64; 4] = [250, 10_000, 400_000, 10_000_000];
const MOST_CACHED: usize = 256;

thread_local! {
    static COMPILED: RefCell<FxHashMap<String, Rc<Regex>>> = RefCell::default();
}

pub const TABLE: &[Primitive] = &[
    fixed("%regex", 1, |rt, a| Ok(rt.heap.cell(Cell::Regex, a[0], Value::NIL))),
    fixed("%split-at-matches", 3, split),
];

fn compiled(rt: &Runtime, pattern: &str, effort: u64) -> Outcome<Rc<Regex>> {
    // PCRE's limit is for each starting position, so the search is made part of the pattern.
    let source = format!("(*LIMIT_MATCH={effort})\\G.*?\\K(?:{pattern})");
    COMPILED.with_borrow_mut(|cache| {
        if let Some(known) = cache.get(&source) {
            return Ok(known.clone());
        }
        if cache.len() == MOST_CACHED {
            cache.clear();
        }
        rt.spend(1000 + source.len() * 16)?;
        let built = RegexBuilder::new().utf(true).dotall(true).build(&source);
        let regex =
            built.map_err(|_| error("misc-error", format!("`{pattern}` is not a regular expression")))?;
        Ok(cache.entry(source).or_insert(Rc::new(regex)).clone())
    })
}

fn find(rt: &Runtime, pattern: &str, text: &str, from: usize) -> Outcome<Option<CaptureLocations>> {
    for effort in EFFORTS {
        rt.budget.spend(effort / 4 + (text.len() - from) as u64 / 256)?;
        let regex = compiled(rt, pattern, effort)?;
        let mut groups = regex.capture_locations();
        if let Ok(found) = regex.captures_read_at(&mut groups, text.as_bytes(), from) {
            return Ok(found.is_some().then_some(groups));
        }
    }
    Err(Exhausted::Limit(Limit::Steps).into())
}

/// Takes a pattern, a text and whether to go on after the first match. Gives the text before each
/// match, then the list of the match and its groups, and at last the text that is left.
fn split(rt: &mut Runtime, a: &[Value]) -> Outcome {
    let (pattern, text) = (rt.text(a[0])?, rt.text(a[1])?);
    let (mut parts, mut done, mut from) = (Vec::new(), 0, 0);
    while let Some(groups) = find(rt, &pattern, &text, from)? {
        let (start, end) = groups.get(0).unwrap_or_default();
        let part = |(start, end)| text.get(start..end).unwrap_or_default();
        let found = (0..groups.len()).map(|group| rt.make_string(groups.get(group).map_or("", part)));
        let found = found.collect::<Outcome<Vec<_>>>()?;
        parts.extend([rt.make_string(part((done, start)))?, rt.make_list(&found)?]);
        (done, from) = (end, text.ceil_char_boundary(end + usize::from(start >= end)));
        if !a[2].is_true() || end == text.len() {
            break;
        }
    }
    parts.push(rt.make_string(text.get(done..).unwrap_or_default())?);
    rt.make_list(&parts)
}
