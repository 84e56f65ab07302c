//! Finds the form at which a program is sure to end, since newLISP reads nothing after it.

use rustc_hash::FxHashSet;

use crate::newlisp::analysis::{Role, Roles, shapes};
use crate::newlisp::evaluator::Sym;
use crate::newlisp::tree::{arguments, head_of, symbol_of};
use crate::syntax::Node;

/// The functions that never return, because they call `exit`.
#[derive(Default)]
pub struct Exits(FxHashSet<Sym>);

impl Exits {
    /// Takes a top-level form. Whether the program ends at it.
    #[inline]
    pub fn take(&mut self, roles: &Roles, form: &Node) -> bool {
        let Some((name, function)) = shapes::definition(roles.of_call(form), form) else {
            return self.ends(roles, form);
        };
        if function.body.iter().any(|statement| self.ends(roles, statement)) {
            self.0.extend(symbol_of(name));
        }
        false
    }

    fn ends(&self, roles: &Roles, form: &Node) -> bool {
        let body = match roles.of_call(form) {
            Role::Exit => return true,
            Role::User => {
                return !self.0.is_empty() && head_of(form).is_some_and(|head| self.0.contains(&head));
            }
            Role::Begin => arguments(form),
            Role::Let | Role::Letn | Role::Local => shapes::body(form),
            _ => return false,
        };
        form.descend(|| body.iter().any(|statement| self.ends(roles, statement)))
    }
}
