//! Rewrites the definitions in a form: leaves them out, or spells them as newLISP will accept them.

use super::Rewriter;
use super::macros::Key;
use crate::diagnostic::Diagnostic;
use crate::engine::Fact;
use crate::newlisp::analysis::Role;
use crate::newlisp::evaluator::{Flag, Sym};
use crate::newlisp::expander::definition::Definition;
use crate::newlisp::expander::read::World;
use crate::newlisp::expander::repeated::defined_by;
use crate::newlisp::expander::spell::spelled;
use crate::newlisp::tree::{arguments, head_of, is_quote, keyword_of, quote, quoted_symbol, symbol_of};
use crate::syntax::Node;

/// What becomes of a form's value.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Fate {
    Ignored,
    /// A function returns it.
    Returned(Option<Sym>),
    Used,
}

#[derive(Clone, Copy)]
struct Place {
    fate: Fate,
    /// Whether it is one of a body's forms, which can do without it.
    in_body: bool,
    /// Whether `letex` may replace the names in it.
    in_template: bool,
}

enum Change {
    Keep,
    Replace(Node),
    Remove,
}

impl Rewriter {
    /// `None` if nothing is left of the form.
    pub(super) fn rewrite_definitions(&mut self, form: &Node) -> Option<Node> {
        match self.change(form, Place { fate: Fate::Ignored, in_body: true, in_template: false }) {
            Change::Keep => Some(form.clone()),
            Change::Replace(other) => Some(other),
            Change::Remove => None,
        }
    }

    fn change(&mut self, form: &Node, place: Place) -> Change {
        if form.height() == 0 || is_quote(form) {
            return Change::Keep;
        }
        if let Some(name) = self.fexpr_defined_by(form) {
            let is_dispensable =
                self.handler.is_none() && self.is_dispensable(&self.key(name), name, form, place);
            return if is_dispensable { self.remove(form, place) } else { Change::Keep };
        }
        let role = self.role_of(form);
        match (role, arguments(form)) {
            (Role::Quote, _) => return Change::Keep,
            (Role::Macro, _) => return self.definition(form, place),
            (Role::Define | Role::Constant, [target, value]) => {
                let name = if role == Role::Define { symbol_of(target) } else { quoted_symbol(target) };
                if let Some(name) = name.filter(|&name| self.names_macro(name)) {
                    return self.redefinition(form, name, value, place);
                }
            }
            (Role::Load, _) if place.fate == Fate::Used => drop(self.loads.valued.insert(form.span)),
            _ => {}
        }
        let place = Place { in_template: place.in_template || role == Role::Letex, ..place };
        match form.descend(|| self.change_parts(form, role, place)) {
            Change::Replace(rest) if role == Role::Begin && arguments(&rest).is_empty() => {
                self.remove(form, place)
            }
            change => change,
        }
    }

    fn names_macro(&self, symbol: Sym) -> bool {
        self.symbols().has(symbol, Flag::Macro) || self.form.defines.contains(&symbol)
    }

    fn change_parts(&mut self, form: &Node, role: Role, place: Place) -> Change {
        let count = form.items().len();
        let body = |from: usize, fate: Fate| {
            move |index: usize| match index {
                _ if index < from => Place { fate: Fate::Used, in_body: false, ..place },
                _ => Place {
                    fate: if index + 1 == count { fate } else { Fate::Ignored },
                    in_body: true,
                    ..place
                },
            }
        };
        let function = arguments(form).first().and_then(head_of);
        let places = match role {
            _ if keyword_of(form).is_some() => body(2, Fate::Returned(None)),
            Role::Define | Role::DefineMacro if function.is_some() => body(2, Fate::Returned(function)),
            Role::Begin => body(1, place.fate),
            Role::When
            | Role::Unless
            | Role::While
            | Role::Let
            | Role::Letn
            | Role::Letex
            | Role::Local
            | Role::Loop(_)
            | Role::Dotree => body(2, place.fate),
            _ => body(count, Fate::Used),
        };
        self.change_each(form, |this, index, item| match role {
            Role::Clauses(first) if index > first.into() && !is_quote(item) => {
                item.descend(|| this.change_parts(item, Role::Begin, place))
            }
            Role::If if index > 1 && (index % 2 == 0 || index + 1 == count) => {
                this.change(item, Place { in_body: false, ..place })
            }
            Role::Passes if index > 1 && index + 1 == count => {
                this.change(item, Place { in_body: false, ..place })
            }
            Role::Catch if index == 1 && this.role_of(item) == Role::Load => Change::Keep,
            _ => this.change(item, places(index)),
        })
    }

    fn change_each(
        &mut self,
        list: &Node,
        mut change: impl FnMut(&mut Self, usize, &Node) -> Change,
    ) -> Change {
        let changes: Vec<Change> =
            list.items().iter().enumerate().map(|(index, item)| change(self, index, item)).collect();
        if changes.iter().all(|change| matches!(change, Change::Keep)) {
            return Change::Keep;
        }
        let items = list.items().iter().zip(changes).filter_map(|(item, change)| match change {
            Change::Keep => Some(item.clone()),
            Change::Replace(other) => Some(other),
            Change::Remove => None,
        });
        Change::Replace(list.with_items(items.collect::<Vec<_>>()))
    }

    fn remove(&self, form: &Node, place: Place) -> Change {
        self.session.discard(form);
        if place.in_body { Change::Remove } else { Change::Replace(self.word(Sym::NIL, &bare(form))) }
    }

    fn word(&self, symbol: Sym, place: &Node) -> Node {
        spelled(self.symbols(), symbol, place)
    }

    fn builtin(&self, name: &str, place: &Node) -> Node {
        self.symbols()
            .lookup(Sym::MAIN, name.as_bytes())
            .map_or(place.clone(), |symbol| self.word(symbol, place))
    }

    /// Whether the definition can go, for all that its place tells.
    fn is_dispensable(&mut self, key: &Key, name: Sym, form: &Node, place: Place) -> bool {
        if self.holds_effectful_call(form) {
            self.session.state(key.fact(Fact::Needed));
            return false;
        }
        match place.fate {
            Fate::Ignored => {}
            Fate::Returned(Some(function)) => self.macros.returned_by.entry(function).or_default().push(name),
            Fate::Returned(None) | Fate::Used => {
                self.session.state(key.fact(Fact::Needed));
                self.note_kept(name, form.span, "the program uses the value of this form");
                return false;
            }
        }
        self.session.settings.strip && !self.is_named_elsewhere(name, form.span) && self.strips(key)
    }

    fn definition(&mut self, form: &Node, place: Place) -> Change {
        let (Some(name), Some(header)) = (defined_by(form), arguments(form).first()) else {
            return Change::Keep;
        };
        if self.is_protected(name) && !self.symbols().has(name, Flag::Macro) {
            return Change::Keep;
        }
        if !place.in_template {
            self.macros.add_site(name, form);
            self.form.defines.push(name);
        }
        let key = self.key(name);
        if self.handler.is_none() && self.is_dispensable(&key, name, form, place) {
            return self.remove(form, place);
        }
        if !(self.session.knows(key.fact(Fact::Leftover)) && self.can_become_fexpr(name)) {
            return Change::Keep;
        }
        self.macros.have_leftovers = true;
        let template = Definition::of_form(self.symbols(), name, form, header).body;
        let template = match (form.items().len(), template.items().split_first()) {
            (4.., Some((begin, rest))) => {
                template.with_items([&[self.builtin("begin", begin)], rest].concat())
            }
            _ => template,
        };
        let mut call =
            Node::list([self.builtin("expand", &bare(header)), quote(bare_gap(template))], form.span);
        call.gap = form.items().get(2).map_or(0, |first| first.gap);
        Change::Replace(form.with_items([
            self.builtin("define-macro", &form.items()[0]),
            header.clone(),
            call,
        ]))
    }

    fn redefinition(&mut self, form: &Node, name: Sym, value: &Node, place: Place) -> Change {
        let key = self.key(name);
        if keyword_of(value).is_some() && self.is_dispensable(&key, name, form, place) {
            return self.remove(form, place);
        }
        let [define, target, _] = form.items() else { return Change::Keep };
        if self.role_of(form) != Role::Define {
            return Change::Keep;
        }
        let note = Diagnostic::note("this `define` is printed as `constant`")
            .at(form.span, "")
            .with_note("newLISP 10.7.5 does not let `define` replace the expander of a macro");
        self.session.report(note);
        Change::Replace(form.with_items([
            self.builtin("constant", define),
            quote(target.clone()),
            value.clone(),
        ]))
    }
}

/// The node without its comments.
fn bare(node: &Node) -> Node {
    let mut node = node.clone();
    node.drop_comments();
    node
}

fn bare_gap(mut node: Node) -> Node {
    node.gap = 0;
    node
}
