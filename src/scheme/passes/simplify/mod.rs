//! `--simplify`: makes the code that macros wrote look written by a person.
//!
//! Each top-level form goes through rounds of a [`census`] of its variables and a rewrite, in which the
//! rules of `bindings` and `conditions` take away temporaries and tests. Then `idioms` respells what
//! is left. A rule changes only lists that a macro made, and looks at a bounded part of the tree.

mod bindings;
mod census;
mod conditions;
mod first_use;
mod idioms;
mod parts;
mod sequences;
mod view;

use rustc_hash::FxHashMap;

use super::units::{self, At, Editor};
use super::{Output, Pending, Place};
use crate::code::tree::is_generated;
use crate::scheme::expander::environment::Environment;
use crate::scheme::expander::hygiene::NamespaceId;
use crate::syntax::Node;
use census::Census;
use view::View;

/// A round opens the way for the next only where patterns of different kinds nest.
const MOST_ROUNDS: usize = 8;

pub fn simplify(env: &mut Environment, output: &Output, pending: &mut [Pending]) {
    let mut editor = Simplifier { env, output };
    for each in pending {
        each.forms = units::edit(&mut editor, each.at, std::mem::take(&mut each.forms));
    }
}

struct Simplifier<'a> {
    env: &'a mut Environment,
    output: &'a Output,
}

impl Editor for Simplifier<'_> {
    fn env(&self) -> &Environment {
        self.env
    }

    fn namespaces(&self) -> &FxHashMap<Place, NamespaceId> {
        &self.output.namespaces
    }

    fn leaf(&mut self, at: At, form: Node, out: &mut Vec<Node>) {
        // Names may mean something else in a clause for another implementation.
        let is_open = at.is_printed && !at.is_conditional && !at.is_binding && has_expansion(&form);
        out.push(is_open.then(|| simplified(self.env, at.namespace, &form)).flatten().unwrap_or(form));
    }
}

fn has_expansion(form: &Node) -> bool {
    let mut found = false;
    form.walk(&mut |part| {
        found |= is_generated(part);
        !found
    });
    found
}

/// `None` if the form holds syntax that may do anything with the variables around it.
fn simplified(env: &mut Environment, namespace: NamespaceId, form: &Node) -> Option<Node> {
    let mut view = View::new(env, namespace, form);
    let (mut form, mut census) = (form.clone(), Census::default());
    census.take(&mut view, &form)?;
    for _ in 0..MOST_ROUNDS {
        let Some(reduced) = bindings::reduce(&mut view, &census, &form) else { break };
        form = reduced;
        census.take(&mut view, &form)?;
    }
    Some(idioms::respell(&mut view, &census, &form))
}
