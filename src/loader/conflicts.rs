//! The forms of a loaded file that two places expand differently, which must stay as written.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::diagnostic::Diagnostic;
use crate::engine::{Fact, Record, Rewritten};
use crate::source::{FileId, Sources, Span};

/// For each such form, two programs that disagree about it, or the same one twice.
#[derive(Default)]
pub struct Conflicts(FxHashMap<Span, [FileId; 2]>);

impl Conflicts {
    pub fn among(programs: &[(FileId, &Record)]) -> Conflicts {
        let mut first: FxHashMap<FileId, (FileId, &Arc<Rewritten>)> = FxHashMap::default();
        let mut conflicts = FxHashMap::default();
        for &(program, record) in programs {
            for unit in record.units.iter().filter(|unit| !unit.is_input) {
                let (earlier, one) = *first.entry(unit.file.id).or_insert((program, &unit.rewritten));
                if !Arc::ptr_eq(one, &unit.rewritten) {
                    let differing =
                        one.forms.iter().zip(&unit.rewritten.forms).filter(|(a, b)| a.hash != b.hash);
                    conflicts.extend(differing.map(|(form, _)| (form.source, [earlier, program])));
                }
            }
        }
        Conflicts(conflicts)
    }

    pub fn add(&mut self, later: Conflicts) {
        self.0.extend(later.0);
    }

    pub fn facts(&self) -> impl Iterator<Item = Fact> {
        self.0.keys().flat_map(|form| [Fact::AsWritten(*form), Fact::Disputed(form.file)])
    }

    pub fn warnings(&self, programs: &[(FileId, &Record)], sources: &Sources) -> Vec<Diagnostic> {
        let name = |file: FileId| sources.get(file).map(|file| file.name()).unwrap_or_default();
        let mut conflicts = Vec::from_iter(&self.0);
        conflicts.sort_by_cached_key(|(form, _)| (name(form.file), form.start));
        let warning = |(form, &[one, other]): (&Span, &[FileId; 2])| {
            let who = match one == other {
                true => format!("the places where {} loads its file", name(one)),
                false => format!("{} and {}", name(one), name(other)),
            };
            let warning = Diagnostic::warning(format!(
                "this form stays as written, because {who} expand it differently"
            ));
            let records = programs.iter().filter(|(program, _)| [one, other].contains(program));
            let loads =
                records.flat_map(|(_, record)| &record.loads).filter(|load| load.file.id == form.file);
            let mut seen = FxHashSet::default();
            let sites = loads.map(|load| load.site).filter(|site| seen.insert(*site)).take(3);
            sites.fold(warning.at(*form, ""), |warning, site| warning.at(site, "it is loaded here"))
        };
        conflicts.into_iter().map(warning).collect()
    }
}
