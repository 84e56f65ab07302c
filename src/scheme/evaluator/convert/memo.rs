//! Remembers the nodes that a procedural macro's arguments came from.
//!
//! Nested calls are given the same parts again and again. Once that has become costly, and if nothing
//! can change them, the parts keep their values from one call to the next.

use rustc_hash::FxHashMap;

use super::values;
use crate::scheme::evaluator::Handle;
use crate::scheme::evaluator::object::Object;
use crate::scheme::evaluator::signal::Outcome;
use crate::scheme::evaluator::value::Value;
use crate::scheme::evaluator::vm::Vm;
use crate::syntax::{Items, Node};

/// The columns of arguments that one top-level form converts before their values are kept.
const COSTLY: u64 = 1 << 17;
/// Arguments narrower than this are always converted afresh.
const NARROW: u64 = 256;

/// A pair as it was made.
#[derive(Clone, Copy)]
struct Pair {
    contents: [Value; 2],
    /// Its item's place in `Memo::lists`.
    list: u32,
    index: u32,
}

#[derive(Default)]
pub struct Memo {
    /// The node of each list, and the first node of each other value in the current call.
    nodes: FxHashMap<Value, Node>,
    pairs: FxHashMap<Value, Pair>,
    lists: Vec<Items>,
    /// Keeps the values alive, lest their places in the heap be taken by something else.
    roots: Vec<Handle>,
    /// Whether nothing can change the values, so that each list still is what its node says.
    is_trusted: bool,
    kept: Option<Kept>,
}

/// What a memo needs to serve several calls.
#[derive(Default)]
struct Kept {
    /// By the address of the items.
    values: FxHashMap<*const Node, Value>,
    /// The values in `Memo::nodes` that are no lists.
    atoms: Vec<Value>,
    /// Those of earlier calls, for their spellings.
    earlier_atoms: FxHashMap<Value, Node>,
    arguments: usize,
    /// The pairs and arguments of the first call.
    first_size: Option<usize>,
}

impl Memo {
    pub fn arguments(&mut self, vm: &mut Vm, nodes: &[Node]) -> Outcome<Vec<Value>> {
        let values = nodes.iter().map(|node| values::remembering(&mut vm.rt, node, self));
        let values = values.collect::<Outcome<Vec<Value>>>()?;
        self.kept.iter_mut().for_each(|kept| kept.arguments += values.len());
        let roots = match self.is_trusted {
            true => values.clone(),
            false => self.nodes.keys().chain(self.pairs.keys()).copied().collect(),
        };
        let roots = vm.rt.heap.add(Object::Vector(roots));
        self.roots.push(vm.handle(roots));
        Ok(values)
    }

    /// The value that a list already has.
    pub(super) fn value_of(&self, list: &Node) -> Option<Value> {
        let value = *self.kept.as_ref()?.values.get(&list.items().as_ptr())?;
        self.nodes.get(&value)?.same_form(list).then_some(value)
    }

    pub(super) fn add_node(&mut self, value: Value, node: &Node) {
        if value.is_pair() {
            self.nodes.insert(value, node.clone());
            if let Some(kept) = &mut self.kept {
                kept.values.insert(node.items().as_ptr(), value);
            }
        } else {
            self.nodes.entry(value).or_insert_with(|| {
                self.kept.iter_mut().for_each(|kept| kept.atoms.push(value));
                node.clone()
            });
        }
    }

    /// Comes before [`Memo::add_pair`] for each of the items.
    pub(super) fn add_list(&mut self, items: &Items) {
        self.lists.push(items.clone());
        self.pairs.reserve(items.len());
    }

    pub(super) fn add_pair(&mut self, pair: Value, contents: [Value; 2], index: usize) {
        self.pairs.insert(pair, Pair { contents, list: self.lists.len() as u32 - 1, index: index as u32 });
    }

    pub(super) fn node(&self, value: Value) -> Option<&Node> {
        self.nodes.get(&value)
    }

    /// The node of a list that nothing can have changed.
    pub(super) fn unchanged(&self, list: Value) -> Option<&Node> {
        (self.is_trusted && list.is_pair()).then(|| self.node(list)).flatten()
    }

    /// How an atom was spelled in an earlier call.
    pub(super) fn earlier_atom(&self, value: Value) -> Option<&Node> {
        self.kept.as_ref()?.earlier_atoms.get(&value)
    }

    /// What a pair held at first, and the node of its item.
    pub(super) fn pair(&self, pair: Value) -> Option<([Value; 2], &Node)> {
        let Pair { contents, list, index } = *self.pairs.get(&pair)?;
        Some((contents, &self.lists[list as usize][index as usize]))
    }

    /// Makes the memo walk its lists again, as they may have been changed or may be circular.
    pub fn distrust(&mut self) {
        (self.is_trusted, self.kept) = (false, None);
    }
}

/// Hands out the memos for the calls of one top-level form.
#[derive(Default)]
pub struct Memos {
    converted: u64,
    kept: Option<Memo>,
}

impl Memos {
    pub fn take(&mut self, arguments: &[Node]) -> Memo {
        let width: u64 = arguments.iter().map(|node| u64::from(node.weight())).sum();
        let is_costly = self.converted > COSTLY && width >= NARROW;
        self.converted += width;
        match self.kept.take_if(|_| is_costly) {
            Some(memo) => memo,
            None => Memo { is_trusted: true, kept: is_costly.then(Kept::default), ..Memo::default() },
        }
    }

    /// Keeps a memo for the next call, unless most of what it holds is likely to be of no more use.
    pub fn put_back(&mut self, mut memo: Memo) {
        let Some(kept) = &mut memo.kept else { return };
        let size = memo.pairs.len() + kept.arguments;
        if size <= 2 * *kept.first_size.get_or_insert(size) {
            let atoms = kept.atoms.drain(..).filter_map(|atom| memo.nodes.remove_entry(&atom));
            kept.earlier_atoms.extend(atoms);
            self.kept = Some(memo);
        }
    }
}
