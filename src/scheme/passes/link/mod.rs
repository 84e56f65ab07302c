//! Makes each reference that a macro has carried into another namespace mean its binding there.
//!
//! `access` decides how each is spelled, and what must be imported and exported for that. This
//! writes those decisions into the code.

mod access;

use rustc_hash::FxHashMap;

use super::directives::{import_set, library_name};
use super::units::{self, At, Editor};
use super::{Obstacle, Output, Pending, Place, obstruct};
use crate::code::tree::{list_at, list_by, respelled, rewrite_in_place, with_gap, word};
use crate::code::{Flags, Form, GlobalId, Note};
use crate::scheme::expander::environment::{Environment, Kind, Printed};
use crate::scheme::expander::hygiene::NamespaceId;
use crate::syntax::{Dialect, Node, Text};
use access::{Access, Anchor, Linker};

pub fn link(env: &mut Environment, output: &Output, pending: &mut [Pending]) {
    if env.dialect != Dialect::Scheme {
        return;
    }
    let mut planner = Planner { linker: Linker::new(env, output), anchors: FxHashMap::default() };
    for each in pending.iter_mut() {
        each.forms = units::edit(&mut planner, each.at, std::mem::take(&mut each.forms));
    }
    planner.linker.export_what_others_reach();
    let mut writer = Writer(planner.linker);
    for each in pending {
        each.forms = units::edit(&mut writer, each.at, std::mem::take(&mut each.forms));
    }
}

struct Planner<'a> {
    linker: Linker<'a>,
    /// The `import` form of each namespace that can take more sets, for the forms after it.
    anchors: FxHashMap<NamespaceId, Place>,
}

/// The global of a symbol that a macro has brought from elsewhere.
fn carried(env: &Environment, at: At, symbol: &Node) -> Option<GlobalId> {
    let Note::Global(global) = Note::of(symbol) else { return None };
    (Flags::of(symbol).has(Flags::MARKED) && env.global(global).namespace != at.namespace).then_some(global)
}

impl Planner<'_> {
    fn plan(&mut self, at: At, unit: &Node, form: &Node) {
        let module = self.linker.env.outside_splices(at.namespace);
        let anchor = Anchor { import: self.anchors.get(&module).copied(), unit: (unit.span, unit.origin) };
        let mut visit = |symbol: &Node, is_operator: bool| {
            let Some(global) = carried(self.linker.env, at, symbol) else { return };
            let access = self.linker.access(at.namespace, global, symbol, anchor);
            // Under unknown syntax it may be no reference, and then only its own spelling will do.
            let is_spelled = matches!(&access, Ok(Access::Name(name)) if Some(name) == symbol.as_symbol());
            let obstacle = match access {
                Ok(_) if !is_spelled && !is_operator && Flags::of(symbol).has(Flags::PINNED) => {
                    Obstacle::UnknownBinder.cause()
                }
                Ok(_) => return,
                Err(cause) => cause,
            };
            obstruct(&self.linker.env.session, symbol.origin, obstacle);
        };
        visit(form, false);
        form.walk(&mut |part| {
            part.items()
                .iter()
                .enumerate()
                .filter(|(_, item)| item.height() == 0)
                .for_each(|(index, item)| visit(item, index == 0));
            true
        });
    }
}

impl Editor for Planner<'_> {
    fn env(&self) -> &Environment {
        self.linker.env
    }

    fn namespaces(&self) -> &FxHashMap<Place, NamespaceId> {
        &self.linker.output.namespaces
    }

    fn enters(&mut self, at: At, inner: At, form: &Node) -> bool {
        if at.is_printed {
            self.plan(at, form, &form.items()[0]);
        }
        // An import before a library's definition cannot name it.
        if inner.namespace != at.namespace && self.env().namespace(at.namespace).kind == Kind::Program {
            self.anchors.remove(&at.namespace);
        }
        true
    }

    fn leaf(&mut self, at: At, form: Node, out: &mut Vec<Node>) {
        if at.is_printed {
            self.plan(at, &form, &form);
        }
        if form.head().is_some_and(|head| head == "import")
            && self.env().output_form(&form) == Some(Form::Import)
            && at.is_printed
            && !at.is_conditional
        {
            self.anchors.insert(at.namespace, (form.span, form.origin));
        }
        out.push(form);
    }
}

struct Writer<'a>(Linker<'a>);

impl Writer<'_> {
    fn respell(&self, at: At, form: &mut Node) {
        let env = &*self.0.env;
        rewrite_in_place(form, &mut |symbol| {
            let (note, flags) = (Note::of(symbol), Flags::of(symbol));
            let named = |text: &Text| {
                (symbol.as_symbol() != Some(text)).then(|| respelled(symbol, text.clone(), note.with(flags)))
            };
            match carried(env, at, symbol).and_then(|global| self.0.accesses.get(&(at.namespace, global))) {
                Some(Ok(Access::Name(text))) => named(&self.0.current_name(note.global()?, text)),
                Some(Ok(Access::Qualified { keyword, library, name })) => {
                    let keyword = word(env.text(*keyword).clone(), symbol)
                        .with_id(Note::Global(*keyword).with(Flags::MARKED));
                    Some(list_at(
                        symbol,
                        [keyword, library_name(library, symbol), word(name.clone(), symbol)],
                    ))
                }
                _ => match &env.global(note.global()?).printed {
                    Printed::As(text) => named(text),
                    _ => None,
                },
            }
        });
    }

    fn sets(&mut self, place: Place, like: &Node) -> Vec<Node> {
        let sets = self.0.imports.remove(&place).unwrap_or_default();
        sets.iter().map(|(library, names)| import_set(like, library, names)).collect()
    }

    /// Puts a form on `out`, after the imports that it needs.
    fn push(&mut self, mut form: Node, out: &mut Vec<Node>) {
        let mut sets = self.sets((form.span, form.origin), &form);
        if self.0.env.output_form(&form) == Some(Form::Import) {
            form = form.with_items([form.items(), &sets].concat());
        } else if let Some(first) = sets.first_mut() {
            first.gap = 0;
            out.push(with_gap(list_by(&form, [vec![word("import", &form)], sets].concat()), form.gap));
            form.gap = form.gap.max(1);
        }
        out.push(form);
    }

    fn add_exports(&mut self, namespace: NamespaceId, header: usize, form: &mut Node) {
        let Some(names) = self.0.exports.remove(&namespace) else { return };
        let (kind, like) = (self.0.env.namespace(namespace).kind, form.clone());
        let pair = |own: &Text, public: &Text| [own, public].map(|name| word(name.clone(), &like));
        let entry = |(own, public): (&Text, &Text)| match kind {
            _ if own == public => word(own.clone(), &like),
            Kind::R6rsLibrary => list_by(&like, [word("rename", &like), list_by(&like, pair(own, public))]),
            _ => list_by(&like, [&[word("rename", &like)], &pair(own, public)[..]].concat()),
        };
        let entries: Vec<Node> = names.iter().map(entry).collect();
        let mut items = form.items().to_vec();
        let is_export = |item: &&mut Node| item.head().is_some_and(|head| head == "export");
        match if kind == Kind::Module {
            items.get_mut(header - 1)
        } else {
            items.iter_mut().skip(header).find(is_export)
        } {
            Some(list) if list.height() == 0 => {}
            Some(list) => *list = list.with_items([list.items(), &entries].concat()),
            None => items
                .insert(header, with_gap(list_by(&like, [vec![word("export", &like)], entries].concat()), 1)),
        }
        *form = form.with_items(items);
    }
}

impl Editor for Writer<'_> {
    fn env(&self) -> &Environment {
        self.0.env
    }

    fn namespaces(&self) -> &FxHashMap<Place, NamespaceId> {
        &self.0.output.namespaces
    }

    fn leaf(&mut self, at: At, mut form: Node, out: &mut Vec<Node>) {
        if at.is_printed {
            self.respell(at, &mut form);
        }
        self.push(form, out);
    }

    fn group(&mut self, inner: At, header: usize, mut form: Node, out: &mut Vec<Node>) {
        let is_own = self.0.output.namespaces.contains_key(&(form.span, form.origin));
        let outer =
            self.0.env.namespace(inner.namespace).parent.filter(|_| is_own).unwrap_or(inner.namespace);
        let is_module = self.0.env.output_form(&form) == Some(Form::Module);
        form.edit_items(|items| {
            self.respell(At { namespace: outer, ..inner }, &mut items[0]);
            items[1..header].iter_mut().filter(|_| is_module).for_each(|item| self.respell(inner, item));
        });
        if is_own {
            self.add_exports(inner.namespace, header, &mut form);
        }
        self.push(form, out);
    }
}
