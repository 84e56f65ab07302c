//! `--strip`: removes the definitions that no code in the output, or elsewhere in the run, still needs.

mod needs;

use rustc_hash::FxHashMap;

use super::directives::{module_options, without_exports};
use super::units::{self, At, Editor};
use super::{Output, Pending, Place};
use crate::code::tree::{spliced, symbols};
use crate::code::{Form, Note};
use crate::scheme::expander::environment::{Environment, ImportSet, without};
use crate::scheme::expander::hygiene::NamespaceId;
use crate::syntax::{Comment, Node, Text};
use needs::Needs;

pub fn strip(env: &mut Environment, output: &mut Output, pending: &mut [Pending]) {
    let mut needs = Needs::new(env, output);
    for each in pending.iter_mut() {
        each.forms = units::edit(&mut needs, each.at, std::mem::take(&mut each.forms));
    }
    needs.settle();
    let mut stripper = Stripper { needs, sizes: Vec::new() };
    for each in pending {
        each.forms = units::edit(&mut stripper, each.at, std::mem::take(&mut each.forms));
    }
}

/// Drops the macro definitions that `#;` comments out before a form.
pub fn drop_disabled_definitions(env: &Environment, output: &mut Output, source: &Node, forms: &mut [Node]) {
    let is_definition = |comment: &Comment| {
        let keyword =
            comment.text.strip_prefix(b"#;").and_then(|datum| datum.trim_ascii_start().strip_prefix(b"("));
        let keyword = keyword.and_then(|rest| rest.split(u8::is_ascii_whitespace).next());
        keyword.and_then(|keyword| env.target.usual_form(keyword)).is_some_and(Form::defines_macro)
    };
    let disabled = source
        .comments()
        .iter()
        .flat_map(|own| &own.before)
        .filter(|comment| env.session.settings.strip && is_definition(comment))
        .count();
    if let Some(first) = forms.first_mut().filter(|_| disabled > 0) {
        first.edit_comments(|own| {
            output.discarded.extend(
                own.before.extract_if(.., |comment| is_definition(comment)).map(|comment| comment.span),
            )
        });
    }
}

struct Stripper<'a> {
    needs: Needs<'a>,
    /// How many items each group that is being edited had.
    sizes: Vec<usize>,
}

impl Stripper<'_> {
    fn exports(&mut self, namespace: NamespaceId, list: &Node, first: usize) -> Node {
        without_exports(list, first, &mut |name| self.is_gone(namespace, name))
    }

    fn is_gone(&mut self, namespace: NamespaceId, name: &Node) -> bool {
        let global = Note::of(name)
            .global()
            .or_else(|| name.as_symbol().map(|text| self.needs.env.lookup_text(namespace, text)));
        global.is_some_and(|global| self.needs.is_stripped(global))
    }

    /// An import set without the macros that are gone. `None` if only they needed it.
    fn import_set(&mut self, namespace: NamespaceId, written: &Node, is_for_syntax: bool) -> Option<Node> {
        let env = &mut *self.needs.env;
        let (set, target) = (ImportSet::parse(written, env.target), env.target);
        let imports = &env.namespace(env.outside_splices(namespace)).imports;
        let Some(import) = imports.iter().find(|import| import.set.library.span == set.library.span).cloned()
        else {
            return Some(written.clone());
        };
        let levels = written.items().get(2..).filter(|_| written.head().is_some_and(|head| head == "for"));
        let is_early = |level: &Node| {
            level.is_symbol("expand")
                || level.items().get(1).is_some_and(|phase| phase.spelling().is_some_and(|text| text != "0"))
        };
        if (is_for_syntax || levels.is_some_and(|levels| levels.iter().all(is_early)))
            && !self.needs.uses(namespace, &import)
        {
            return None;
        }
        let env = &mut *self.needs.env;
        let (names, listed) =
            (if set.is_whole() { Vec::new() } else { env.export_names(&import) }, symbols(written));
        let is_listed = |public: &Text| {
            listed
                .iter()
                .filter_map(|entry| entry.as_symbol())
                .any(|name| name == public || Some(name) == set.local(public).as_ref())
        };
        let mut gone: Vec<Text> = names.into_iter().filter(is_listed).collect();
        gone.retain(|public| match self.needs.env.exported(&import, public, u32::MAX) {
            Some(crate::scheme::expander::environment::Meaning::Imported(global)) => {
                self.needs.is_stripped(global)
            }
            _ => false,
        });
        Some(if gone.is_empty() { written.clone() } else { without(written, &mut gone, target) })
    }

    fn imports(&mut self, namespace: NamespaceId, form: &Node) -> Option<Node> {
        let (is_for_syntax, target) = (form.items()[0].is_symbol("import-for-syntax"), self.needs.env.target);
        let mut items = vec![form.items()[0].clone()];
        for written in &form.items()[1..] {
            let Some(kept) = self.import_set(namespace, written, is_for_syntax) else { continue };
            // A set that stripping has emptied is needed only to have its library loaded.
            let set = ImportSet::parse(&kept, target);
            let is_other =
                |other: &&Node| other.span != written.span && ImportSet::parse(other, target).key == set.key;
            let is_loaded = items[1..]
                .iter()
                .chain(form.items()[1..].iter().filter(|other| other.span > written.span))
                .any(|other| is_other(&other));
            if !(set.is_empty() && !kept.same_form(written) && is_loaded) {
                items.push(if items.len() == 1 {
                    crate::code::tree::with_gap(kept, form.items()[1].gap)
                } else {
                    kept
                });
            }
        }
        (items.len() > 1 || !is_for_syntax).then(|| form.with_items(items))
    }

    fn define_module(&mut self, form: &Node) -> Node {
        let mut items = form.items().to_vec();
        let Some(&namespace) = self.needs.output.namespaces.get(&(form.span, form.origin)) else {
            return form.clone();
        };
        for (index, option) in
            module_options(form).into_iter().filter(|(index, _)| index + 1 < items.len()).collect::<Vec<_>>()
        {
            match &*option {
                "use-module" => {
                    items[index + 1] = self
                        .import_set(namespace, &items[index + 1], false)
                        .unwrap_or_else(|| items[index + 1].clone())
                }
                "autoload" if index + 2 < items.len() => {
                    items[index + 2] = self.exports(namespace, &items[index + 2], 0)
                }
                _ if option.contains("export") || option == "replace" => {
                    items[index + 1] = self.exports(namespace, &items[index + 1], 0)
                }
                _ => {}
            }
        }
        form.with_items(items)
    }

    /// An entry of a module's export list. What only a macro reached is listed for that macro's sake.
    fn module_entry(&mut self, namespace: NamespaceId, entry: &Node) -> Option<Node> {
        let first = entry.items().first().unwrap_or(entry);
        let inner: Vec<Node> =
            entry.items().iter().filter_map(|inner| self.module_entry(namespace, inner)).collect();
        (!self.is_gone(namespace, first))
            .then(|| if entry.height() == 0 { entry.clone() } else { entry.with_items(inner) })
    }
}

impl Editor for Stripper<'_> {
    fn env(&self) -> &Environment {
        self.needs.env
    }

    fn namespaces(&self) -> &FxHashMap<Place, NamespaceId> {
        &self.needs.output.namespaces
    }

    fn leaf(&mut self, at: At, form: Node, out: &mut Vec<Node>) {
        let kept = match self.env().output_form(&form).filter(|_| !at.is_binding) {
            _ if !at.is_printed => Some(form.clone()),
            _ if self.needs.is_dropped(&form) => None,
            Some(Form::Export) => Some(self.exports(at.namespace, &form, 1)),
            Some(Form::IndirectExport) => self
                .module_entry(at.namespace, &form.with_items(&form.items()[1..]))
                .map(|rest| form.with_items([&form.items()[..1], rest.items()].concat())),
            Some(Form::Import | Form::UseModules) => self.imports(at.namespace, &form),
            Some(Form::DefineModule) => Some(self.define_module(&form)),
            _ => Some(form.clone()),
        };
        match kept {
            Some(kept) => out.push(kept),
            None => self.needs.output.discard(&form),
        }
    }

    fn enters(&mut self, _: At, _: At, form: &Node) -> bool {
        self.sizes.push(form.items().len());
        true
    }

    fn group(&mut self, inner: At, header: usize, mut form: Node, out: &mut Vec<Node>) {
        let is_emptied = self.sizes.pop().is_some_and(|size| size > header) && form.items().len() == header;
        match self.env().output_form(&form) {
            Some(Form::LetSyntax(_)) if form.items()[1].items().is_empty() || is_emptied => {
                return out.extend(spliced(&form, 2));
            }
            Some(Form::Begin | Form::BeginForSyntax | Form::Meta | Form::EvalWhen) if is_emptied => {
                return self.needs.output.discard(&form);
            }
            Some(Form::Module) if inner.is_printed => {
                let entries = form.items()[header - 1]
                    .items()
                    .iter()
                    .filter_map(|entry| self.module_entry(inner.namespace, entry))
                    .collect::<Vec<_>>();
                form.edit_items(|items| {
                    items[header - 1..header]
                        .iter_mut()
                        .filter(|list| list.height() > 0)
                        .for_each(|list| *list = list.with_items(&entries[..]))
                });
            }
            _ => {}
        }
        out.push(form);
    }
}
