//! Reads and edits import and export lists.

use crate::code::tree::{list_by, with_gap, word};
use crate::syntax::{Node, Text};

/// The own and public names in one entry: `a`, `(rename a b)`, `(rename (a b) ...)` or Guile's `(a . b)`.
pub fn export_names(entry: &Node) -> Vec<(&Node, &Node)> {
    match entry.items() {
        [] => vec![(entry, entry)],
        [keyword, own, public] if keyword.is_symbol("rename") && own.height() == 0 => vec![(own, public)],
        [keyword, pairs @ ..] if keyword.is_symbol("rename") => {
            pairs.iter().filter(|pair| pair.height() == 1).flat_map(export_names).collect()
        }
        [own, public] if public.height() == 0 => vec![(own, public)],
        _ => Vec::new(),
    }
}

/// The place and the name of each option of Guile's `define-module`.
pub fn module_options(form: &Node) -> Vec<(usize, String)> {
    let option = |(index, item): (usize, &Node)| {
        let text = item.spelling().filter(|text| text.starts_with(b"#:") || text.starts_with(b":"))?;
        Some((index, text.lossy().trim_start_matches(['#', ':']).to_owned()))
    };
    form.items().iter().enumerate().skip(2).filter_map(option).collect()
}

/// A list of entries from the item `first` on, without those whose own name `is_gone`.
pub fn without_exports(list: &Node, first: usize, is_gone: &mut impl FnMut(&Node) -> bool) -> Node {
    let (mut items, mut gap) = (list.items()[..first].to_vec(), 0);
    for entry in &list.items()[first..] {
        let is_several = entry.head().is_some_and(|head| head == "rename") && entry.height() > 1;
        let kept = match export_names(entry)[..] {
            _ if is_several => Some(without_exports(entry, 1, is_gone)).filter(|rest| rest.items().len() > 1),
            [(own, _)] if is_gone(own) => None,
            _ => Some(entry.clone()),
        };
        gap = if items.len() > first { gap.max(entry.gap) } else { list.items()[first].gap };
        items.extend(kept.map(|entry| with_gap(entry, std::mem::take(&mut gap))));
    }
    if list.height() == 0 { list.clone() } else { list.with_items(items) }
}

/// A library's name as one line.
pub fn library_name(name: &Node, place: &Node) -> Node {
    let bare = |part: &Node| Node::new(part.with_id(0).kind().clone(), place.span).made_by(place.origin);
    if name.height() == 0 {
        bare(name)
    } else {
        list_by(place, name.items().iter().filter(|part| part.height() == 0).map(bare).collect::<Vec<_>>())
    }
}

/// `(rename (only library name ...) (name local) ...)`, as far as it is needed.
pub fn import_set(place: &Node, library: &Node, names: &[(Text, Text)]) -> Node {
    let (list, word) = (|items: Vec<Node>| list_by(place, items), |name: &Text| word(name.clone(), place));
    let only = list(
        [word(&"only".into()), library_name(library, place)]
            .into_iter()
            .chain(names.iter().map(|(public, _)| word(public)))
            .collect(),
    );
    let renamed = names
        .iter()
        .filter(|(public, local)| public != local)
        .map(|(public, local)| list(vec![word(public), word(local)]));
    let renamed: Vec<Node> = renamed.collect();
    with_gap(
        if renamed.is_empty() { only } else { list([vec![word(&"rename".into()), only], renamed].concat()) },
        1,
    )
}
