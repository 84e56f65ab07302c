//! Prints the forms of one story, with their final names and without comments.

use super::names::{FinalNames, with_each};
use super::{Story, Taken};
use crate::print::{self, Style};
use crate::syntax::{Dialect, Node, Origin};

/// A form wider than its share of this is cut short, so that the steps of a runaway macro stay readable...
const MOST_IN_ALL: usize = 400_000;
/// ...but never one up to this wide.
const LEAST_SHARE: usize = 4000;

pub struct View {
    pub dialect: Dialect,
    pub style: Style,
    names: FinalNames,
    most_weight: u32,
}

fn bare(node: &Node) -> Node {
    let mut bare = if node.holds_comments() { with_each(node, bare) } else { node.clone() };
    bare.drop_comments();
    bare
}

impl View {
    pub fn of(story: &Story, style: Style) -> View {
        let names = FinalNames::in_output(&story.output, |symbol| symbol.origin != Origin::SOURCE);
        let most_weight = (MOST_IN_ALL / story.steps.len().max(1).pow(2)).max(LEAST_SHARE) as u32;
        View { dialect: story.dialect, style, names, most_weight }
    }

    pub fn printed(&self, form: &Node) -> String {
        if form.weight() > self.most_weight {
            return self.brief(form);
        }
        let form = bare(&self.names.applied(form));
        String::from_utf8_lossy(&print::form(&form, self.dialect, &self.style)).replace("\r\n", "\n")
    }

    pub fn all_printed(&self, forms: &[Node]) -> String {
        forms.iter().map(|form| self.printed(form)).collect::<Vec<_>>().join("\n")
    }

    /// On one line, and cut short.
    pub fn brief(&self, form: &Node) -> String {
        let renamed = (form.weight() <= self.most_weight).then(|| self.names.applied(form));
        print::excerpt(renamed.as_ref().unwrap_or(form), self.dialect, 2 * self.style.width)
    }

    pub fn result(&self, step: &Taken) -> Node {
        match step.helper_steps > 0 && step.result.weight() as usize <= MOST_IN_ALL {
            true => self.names.without_spent_macros(&step.result),
            false => step.result.clone(),
        }
    }
}
