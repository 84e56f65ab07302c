//! Datum labels. In one form each is defined once, and before it is used.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Habits, respell};
use crate::source::Span;
use crate::syntax::{Kind, LiteralKind, Node, Origin, Shape};

/// The number of `#1=` or `#1#`, given its last byte.
fn number(node: &Node, last: u8) -> Option<u64> {
    let Kind::Literal { kind: LiteralKind::Other, text } = node.kind() else { return None };
    std::str::from_utf8(text.strip_prefix(b"#")?.strip_suffix(&[last])?).ok()?.parse().ok()
}

fn defined_by(node: &Node) -> Option<u64> {
    number(node.as_list().filter(|list| list.shape == Shape::Label)?.items.first()?, b'=')
}

fn definitions(form: &Node) -> FxHashMap<u64, Node> {
    let mut found = FxHashMap::default();
    form.walk(&mut |node| {
        found.extend(defined_by(node).map(|label| (label, node.clone())));
        true
    });
    found
}

struct Labels {
    /// The numbers that the form had at first, which a new one avoids.
    written: FxHashMap<u64, Node>,
    /// The definitions in the source, for a reference that has lost its own or comes before it.
    spare: FxHashMap<u64, Node>,
    printed: FxHashSet<u64>,
    /// What each label has become. A template has its own labels at each step.
    current: FxHashMap<(Origin, u64), u64>,
    next: u64,
}

pub fn renumber(form: &mut Node, own: &Habits, source: Span) {
    let spare = own.form_at(source).as_ref().map(definitions).unwrap_or_default();
    let (printed, current) = Default::default();
    Labels { written: definitions(form), spare, printed, current, next: 0 }.visit(form);
}

impl Labels {
    fn visit(&mut self, node: &mut Node) {
        let origin = node.origin;
        if let Some(label) = number(node, b'#') {
            match self.current.get(&(origin, label)) {
                Some(new) => return respell(node, format!("#{new}#").as_bytes()),
                None => match self.spare.remove(&label).filter(|_| origin == Origin::SOURCE) {
                    Some(definition) => *node = node.with_kind(uncommented(definition).kind().clone()),
                    None => return,
                },
            }
        }
        if let Some(label) = defined_by(node) {
            let new = self.unused(label);
            self.current.insert((origin, label), new);
            node.edit_items(|items| respell(&mut items[0], format!("#{new}=").as_bytes()));
        }
        node.edit_each(|item| self.visit(item));
    }

    fn unused(&mut self, label: u64) -> u64 {
        if self.printed.insert(label) {
            return label;
        }
        while self.written.contains_key(&self.next) || !self.printed.insert(self.next) {
            self.next += 1;
        }
        self.next
    }
}

fn uncommented(mut node: Node) -> Node {
    node.drop_comments();
    node.edit_each(|item| *item = uncommented(item.clone()));
    node
}
