//! Changes to a node in place.

use std::sync::Arc;

use super::tree::take;
use crate::syntax::{Kind, Node};

impl Node {
    /// Changes the expander's note on a symbol.
    #[inline]
    pub(super) fn set_id(&mut self, id: u32) {
        *self = self.with_id(id);
    }

    /// Changes the items of a list, after copying them if they are shared. An atom has none.
    #[inline]
    pub(super) fn edit_items<T>(&mut self, edit: impl FnOnce(&mut [Node]) -> T) -> T {
        let Some(mut list) = self.as_list().cloned() else { return edit(&mut []) };
        drop(take(self));
        let done = edit(Arc::make_mut(&mut list.items));
        *self = self.with_kind(Kind::List(list));
        done
    }
}
