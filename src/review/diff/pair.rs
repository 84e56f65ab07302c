//! Pairs the files of two sides: by name, and then by likeness, which finds renames.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Status;
use super::side::{Naming, Side, Version};

/// A line that more deleted files than this have, such as a licence's, tells none of them apart.
const COMMON: usize = 32;

pub(super) struct Pair<'a> {
    pub status: Status,
    pub old: Option<&'a Version>,
    pub new: Option<&'a Version>,
}

impl Pair<'_> {
    /// Whether both sides are expanded but for the same error in another file, and so can be compared.
    pub fn shares_obstacle(&self) -> bool {
        let [old, new] = [self.old, self.new]
            .map(|version| Some(&version.filter(|version| version.rewritten().is_some())?.error()?.message));
        old.is_some() && old == new
    }

    pub fn source_changed(&self) -> bool {
        self.old.map(Version::written) != self.new.map(Version::written)
    }
}

/// Every file of both sides once, by name.
pub(super) fn pairs<'a>(old: &'a Side, new: &'a Side) -> Vec<Pair<'a>> {
    if let (Naming::AsGiven, [old], [new]) = (&old.naming, &old.versions[..], &new.versions[..]) {
        return vec![Pair { status: Status::Modified, old: Some(old), new: Some(new) }];
    }
    let mut unpaired: BTreeMap<_, _> = old.versions.iter().map(|version| (&version.name, version)).collect();
    let (mut pairs, mut added) = (Vec::new(), Vec::new());
    for version in &new.versions {
        match unpaired.remove(&version.name) {
            Some(old) => pairs.push(Pair { status: Status::Modified, old: Some(old), new: Some(version) }),
            None => added.push(version),
        }
    }
    let deleted: Vec<&Version> = unpaired.into_values().collect();
    let likely = likely_renames(&deleted, &added);
    let mut deleted: Vec<_> = deleted.into_iter().map(Some).collect();
    let mut added: Vec<_> = added.into_iter().map(Some).collect();
    for (from, to) in likely {
        if deleted[from].is_some() && added[to].is_some() {
            pairs.push(Pair { status: Status::Renamed, old: deleted[from].take(), new: added[to].take() });
        }
    }
    pairs.extend(deleted.into_iter().flatten().map(|old| Pair {
        status: Status::Deleted,
        old: Some(old),
        new: None,
    }));
    pairs.extend(added.into_iter().flatten().map(|new| Pair {
        status: Status::Added,
        old: None,
        new: Some(new),
    }));
    pairs.sort_by_key(|pair| pair.new.or(pair.old).map(|version| &version.name));
    pairs
}

fn distinct_lines(version: &Version) -> FxHashSet<&[u8]> {
    let lines = version.written().split(|byte| matches!(byte, b'\n' | b'\r'));
    lines.map(<[u8]>::trim_ascii).filter(|line| !line.is_empty()).collect()
}

/// The indexes of files that share at least half of their lines, the most alike first.
fn likely_renames(deleted: &[&Version], added: &[&Version]) -> Vec<(usize, usize)> {
    let old_lines: Vec<_> = deleted.iter().map(|version| distinct_lines(version)).collect();
    let mut holders: FxHashMap<&[u8], Vec<usize>> = FxHashMap::default();
    for (from, lines) in old_lines.iter().enumerate() {
        lines.iter().for_each(|line| holders.entry(line).or_default().push(from));
    }
    let mut scored = Vec::new();
    for (to, version) in added.iter().enumerate() {
        let lines = distinct_lines(version);
        let mut votes: FxHashMap<usize, usize> = FxHashMap::default();
        let telling = lines.iter().filter_map(|line| holders.get(line)).filter(|files| files.len() <= COMMON);
        telling.flatten().for_each(|&from| *votes.entry(from).or_default() += 1);
        let mut candidates: Vec<_> = votes.into_iter().collect();
        candidates.sort_by_key(|&(from, votes)| (Reverse(votes), from));
        for (from, _) in candidates.into_iter().take(COMMON) {
            let shared = lines.intersection(&old_lines[from]).count();
            let percent = 100 * shared / lines.len().max(old_lines[from].len());
            let keeps_name = deleted[from].name.file_name() == version.name.file_name();
            scored.extend((percent >= 50).then_some((Reverse((percent, keeps_name)), from, to)));
        }
    }
    scored.sort();
    scored.into_iter().map(|(_, from, to)| (from, to)).collect()
}
