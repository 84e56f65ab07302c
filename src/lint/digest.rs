//! Lints a session when it ends, and keeps only what the lints of the whole run need.
//!
//! Many programs load the same library, so what they find in one file is kept once.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Record, rules};
use crate::diagnostic::Diagnostic;
use crate::engine::{Event, Macro, Observer};
use crate::source::FileId;
use crate::syntax::{Dialect, Node};

/// What one session saw in one file.
#[derive(Default, PartialEq, Eq, Hash)]
pub(super) struct Seen {
    pub findings: Vec<Diagnostic>,
    /// Each with whether it stands in the source, and was not written by another macro.
    pub defined: Vec<(Macro, bool)>,
    /// The macros that it calls, or names outside their own definition.
    pub used: Vec<Macro>,
}

#[derive(Default)]
struct Pool {
    seen: FxHashSet<Arc<Seen>>,
    /// By their file and number, since a session may end early.
    forms: FxHashMap<(FileId, Dialect, usize), Arc<[Node]>>,
}

/// The observer of one session.
pub struct Digest {
    record: Record,
    pool: Arc<Mutex<Pool>>,
    pub(super) dialect: Dialect,
    pub(super) seen: Vec<Arc<Seen>>,
    /// The top-level forms of each file, as they were read.
    pub(super) forms: Vec<(FileId, Arc<[Node]>)>,
}

impl Digest {
    /// Makes the observers for the sessions of one loader.
    pub fn maker() -> impl Fn() -> Digest + Send + Sync + 'static {
        let pool = Arc::<Mutex<Pool>>::default();
        move || {
            let (record, seen, forms) = Default::default();
            Digest { record, pool: pool.clone(), dialect: Dialect::Newlisp, seen, forms }
        }
    }
}

impl Observer for Digest {
    fn notice(&mut self, event: &Event<'_>) {
        self.record.notice(event);
    }

    fn end(&mut self) {
        let record = std::mem::take(&mut self.record);
        self.dialect = record.dialect();
        let mut seen: BTreeMap<FileId, Seen> = BTreeMap::new();
        let mut findings = rules::in_session(&record);
        findings.sort_by_key(Diagnostic::span);
        for finding in findings {
            let file = finding.span().map_or(FileId::NONE, |span| span.file);
            seen.entry(file).or_default().findings.push(finding);
        }
        for defined in record.defined {
            seen.entry(defined.of.definition.file)
                .or_default()
                .defined
                .push((defined.of, defined.is_written));
        }
        let named = record.mentions.into_iter().filter(|(of, at, _)| !of.definition.contains(*at));
        let mut used = record.called;
        named.for_each(|(of, at, _)| used.entry(at.file).or_default().extend([of]));
        for (file, macros) in used {
            let used = &mut seen.entry(file).or_default().used;
            used.extend(macros);
            used.sort_by(|one, other| (one.definition, &one.name).cmp(&(other.definition, &other.name)));
        }
        let mut forms: BTreeMap<FileId, Vec<Node>> = BTreeMap::new();
        record
            .forms
            .into_iter()
            .for_each(|form| forms.entry(form.source.span.file).or_default().push(form.source));

        let pool = &mut *self.pool.lock().unwrap_or_else(PoisonError::into_inner);
        for seen in seen.into_values() {
            let shared = pool.seen.get(&seen).cloned().unwrap_or_else(|| Arc::new(seen));
            pool.seen.insert(shared.clone());
            self.seen.push(shared);
        }
        for (file, forms) in forms {
            let shared = pool.forms.entry((file, self.dialect, forms.len())).or_insert_with(|| forms.into());
            self.forms.push((file, shared.clone()));
        }
    }
}

/// What the sessions saw, without what an earlier one saw too.
pub(super) fn distinct(digests: &[Digest]) -> impl Iterator<Item = (Dialect, &Seen)> {
    let mut known = FxHashSet::default();
    let all = digests.iter().flat_map(|digest| digest.seen.iter().map(|seen| (digest.dialect, &**seen)));
    all.filter(move |(_, seen)| known.insert(std::ptr::from_ref(*seen)))
}

/// The forms of each file that was read.
pub(super) fn files(digests: &[Digest]) -> impl Iterator<Item = (FileId, Dialect, &[Node])> {
    let mut known = FxHashSet::default();
    let all = digests
        .iter()
        .flat_map(|each| each.forms.iter().map(|(file, forms)| (*file, each.dialect, &**forms)));
    all.filter(move |(.., forms)| known.insert(forms.as_ptr()))
}
