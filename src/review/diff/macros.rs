//! The summary of a comparison: which macros changed, and how far each one reaches.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use rustc_hash::{FxHashMap, FxHashSet};

use super::FileDiff;
use super::align::fingerprint;
use super::census::Usage;
use super::pair::Pair;
use super::side::{Side, Version};
use crate::engine::Macro;
use crate::source::{FileId, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Change {
    Changed,
    /// Its definition reads the same, but a call gives something else.
    Affected,
    Added,
    Removed,
    /// In a comparison of source and expansion, it is called.
    Expanded,
}

impl Change {
    pub fn name(self) -> &'static str {
        match self {
            Change::Changed => "changed",
            Change::Affected => "affected",
            Change::Added => "added",
            Change::Removed => "removed",
            Change::Expanded => "expanded",
        }
    }
}

#[derive(serde::Serialize)]
pub struct MacroChange {
    pub name: String,
    pub change: Change,
    /// The definition's place: on the old side if it is removed, else on the new.
    pub path: String,
    pub line: usize,
    /// The calls in source that lead to it, and the files that hold them.
    pub calls: usize,
    pub files: usize,
    /// How many of those calls stay as written, so that no hunk shows them.
    pub unexpanded: usize,
    /// The changed macros and globals by which it is affected, as far as they are known.
    pub through: Vec<String>,
}

/// One definition on one side.
struct Defined<'a> {
    of: &'a Macro,
    usage: &'a Usage,
    /// One of its [places](Usage::places).
    span: Span,
    path: PathBuf,
    line: usize,
    fingerprint: u64,
}

impl Defined<'_> {
    fn is_made(&self) -> bool {
        !self.usage.made_at.is_empty()
    }
}

struct Inventory<'a> {
    /// Those that stand in the source in the order of their spans, and then those that macros made.
    all: Vec<Defined<'a>>,
    compared: FxHashSet<FileId>,
}

impl<'a> Inventory<'a> {
    fn of(side: &'a Side) -> Inventory<'a> {
        let mut paths = FxHashMap::default();
        let defined = |(of, usage, span): (&'a Macro, &'a Usage, Span)| {
            let file = side.sources.get(span.file)?;
            let path = paths.entry(file.id).or_insert_with(|| side.naming.name(&file.path)).clone();
            let fingerprint = fingerprint(&file.text, usage.dialect?, span.range());
            Some(Defined { of, usage, span, path, line: file.line(span.start), fingerprint })
        };
        let macros = side.census.macros.iter().filter(|(_, usage)| !usage.is_helper());
        let places = macros.flat_map(|(of, usage)| usage.places(of).map(move |span| (of, usage, span)));
        let mut all: Vec<Defined<'_>> = places.filter_map(defined).collect();
        all.sort_by_key(|defined| (defined.is_made(), defined.span, &defined.of.name));
        let compared = side.versions.iter().filter_map(Version::id).collect();
        Inventory { all, compared }
    }

    /// The macro in whose definition a call was expanded, as newLISP and Ol do.
    fn holder(&self, site: Span) -> Option<&Defined<'a>> {
        let before =
            &self.all[..self.all.partition_point(|defined| !defined.is_made() && defined.span <= site)];
        before.last().filter(|defined| defined.span.contains(site) && defined.span != site)
    }

    /// The calls in compared files that lead to a macro, also through macros that hold its expansion.
    /// Each comes with whether it is expanded all the way there.
    fn reach(&self, defined: &Defined<'a>) -> FxHashMap<Span, bool> {
        let (mut sites, mut seen) = (FxHashMap::default(), FxHashSet::from_iter([defined.of]));
        let mut waiting = vec![(defined.usage, true)];
        while let Some((usage, is_expanded)) = waiting.pop() {
            let expanded = usage.sites.iter().map(|site| (*site, is_expanded));
            for (site, is_expanded) in expanded.chain(usage.left.iter().map(|site| (*site, false))) {
                if let Some(holder) = self.holder(site) {
                    waiting.extend(seen.insert(holder.of).then_some((holder.usage, is_expanded)));
                } else if self.compared.contains(&site.file) {
                    *sites.entry(site).or_insert(true) &= is_expanded;
                }
            }
        }
        sites
    }

    /// `None` for one that a macro makes and nothing calls.
    fn entry(&self, defined: &Defined<'a>, change: Change) -> Option<MacroChange> {
        let mut sites = self.reach(defined);
        sites.retain(|_, is_expanded| *is_expanded || change != Change::Expanded);
        (!defined.is_made() || !sites.is_empty()).then(|| MacroChange {
            name: defined.of.name.to_string(),
            change,
            path: defined.path.display().to_string(),
            line: defined.line,
            calls: sites.len(),
            files: sites.keys().map(|site| site.file).collect::<FxHashSet<_>>().len(),
            unexpanded: sites.values().filter(|is_expanded| !**is_expanded).count(),
            through: Vec::new(),
        })
    }
}

fn in_order(mut entries: Vec<MacroChange>) -> Vec<MacroChange> {
    entries.sort_by_cached_key(|each| {
        (each.change, Reverse(each.calls), each.path.clone(), each.line, each.name.clone())
    });
    entries
}

/// The macros that the files of a side call.
pub(super) fn in_use(side: &Side) -> Vec<MacroChange> {
    let inventory = Inventory::of(side);
    let entries = inventory.all.iter().filter_map(|defined| inventory.entry(defined, Change::Expanded));
    in_order(entries.filter(|entry| entry.calls > 0).collect())
}

/// Definitions that are still to be matched with one of the other side.
type Unmatched<'i, 'a> = Vec<&'i Defined<'a>>;

/// Takes out the definitions that agree in their name and in `key`.
fn matched<'i, 'a, K: Ord>(
    (old, new): (&mut Unmatched<'i, 'a>, &mut Unmatched<'i, 'a>),
    old_key: impl Fn(&'i Defined<'a>) -> K,
    new_key: impl Fn(&'i Defined<'a>) -> K,
) -> Vec<(&'i Defined<'a>, &'i Defined<'a>)> {
    let mut waiting: BTreeMap<_, Vec<_>> = BTreeMap::new();
    old.drain(..)
        .rev()
        .for_each(|each| waiting.entry((&each.of.name, old_key(each))).or_default().push(each));
    let mut pairs = Vec::new();
    new.retain(|&each| {
        let partner = waiting.get_mut(&(&each.of.name, new_key(each))).and_then(Vec::pop);
        pairs.extend(partner.map(|partner| (partner, each)));
        partner.is_none()
    });
    old.extend(waiting.into_values().flat_map(|left| left.into_iter().rev()));
    pairs
}

pub(super) fn changes(old: &Side, new: &Side, pairs: &[Pair<'_>], files: &[FileDiff]) -> Vec<MacroChange> {
    let renames: FxHashMap<&Path, &Path> =
        pairs.iter().filter_map(|pair| Some((&*pair.old?.name, &*pair.new?.name))).collect();
    let now =
        |defined: &Defined<'_>| renames.get(&*defined.path).copied().unwrap_or(&defined.path).to_owned();
    let (before, after) = (Inventory::of(old), Inventory::of(new));
    let (mut removed, mut added) = (before.all.iter().collect(), after.all.iter().collect());
    // Files are numbered in no fixed order, so their names decide between equal candidates.
    for unmatched in [&mut removed, &mut added] as [&mut Unmatched<'_, '_>; 2] {
        unmatched.sort_by_key(|defined| &defined.path);
    }
    let mut kept = matched(
        (&mut removed, &mut added),
        |old| (now(old), old.fingerprint),
        |new| (new.path.clone(), new.fingerprint),
    );
    let mut changed = matched((&mut removed, &mut added), now, |new| new.path.clone());
    kept.extend(matched((&mut removed, &mut added), |old| old.fingerprint, |new| new.fingerprint));
    changed.extend(matched((&mut removed, &mut added), |_| (), |_| ()));

    // What a file that does not expand defines is not known.
    let fails = |pair: &&Pair<'_>| pair.old.iter().chain(&pair.new).any(|version| version.printed.is_err());
    let broken = pairs.iter().filter(fails).flat_map(|pair| pair.old.iter().chain(&pair.new));
    let broken: FxHashSet<&PathBuf> = broken.map(|version| &version.name).collect();
    let is_certain = |defined: &&&Defined<'_>| !broken.contains(&defined.path);
    let mut entries: Vec<_> =
        changed.iter().filter_map(|(_, new)| after.entry(new, Change::Changed)).collect();
    entries.extend(added.iter().filter(is_certain).filter_map(|new| after.entry(new, Change::Added)));
    entries.extend(removed.iter().filter(is_certain).filter_map(|old| before.entry(old, Change::Removed)));
    entries.extend(affected(&kept, &changed, &after, files));
    // A library outside the comparison matters only as far as it is used.
    let names = old.versions.iter().chain(&new.versions).map(|version| version.name.to_string_lossy());
    let compared: FxHashSet<_> = names.collect();
    entries.retain(|entry| entry.calls > 0 || compared.contains(&*entry.path));
    // Where no text differs, a changed macro is still news if calls of it are left for run time.
    entries.retain(|entry| !files.is_empty() || entry.change == Change::Changed && entry.unexpanded > 0);
    in_order(entries)
}

/// The macros behind a hunk that give another result for the same call, under the same definition.
fn affected<'a>(
    kept: &[(&Defined<'a>, &Defined<'a>)],
    changed: &[(&Defined<'a>, &Defined<'a>)],
    after: &Inventory<'a>,
    files: &[FileDiff],
) -> Vec<MacroChange> {
    let places = files.iter().flat_map(|file| &file.hunks).flat_map(|hunk| &hunk.places);
    let in_hunks: FxHashSet<&str> = places.flat_map(|place| &place.macros).map(String::as_str).collect();
    let differs = |(old, new): &&(&Defined<'a>, &Defined<'a>)| {
        let is_new =
            |(call, results)| old.usage.results.get(call).is_some_and(|old| old.is_disjoint(results));
        in_hunks.contains(&*new.of.name.lossy()) && new.usage.results.iter().any(is_new)
    };
    let affected: Vec<_> = kept.iter().filter(differs).collect();
    let mut held: FxHashMap<&Macro, BTreeSet<String>> = FxHashMap::default();
    for (_, cause) in changed.iter().chain(affected.iter().copied()) {
        for holder in cause.usage.sites.iter().filter_map(|&site| after.holder(site)) {
            held.entry(holder.of).or_default().insert(cause.of.name.to_string());
        }
    }
    let entry = |(old, new): &(&Defined<'a>, &Defined<'a>)| {
        let mut through = held.remove(new.of).unwrap_or_default();
        through.extend(new.usage.pasted.difference(&old.usage.pasted).map(|(name, _)| name.to_string()));
        Some(MacroChange { through: through.into_iter().collect(), ..after.entry(new, Change::Affected)? })
    };
    affected.into_iter().filter_map(entry).collect()
}
