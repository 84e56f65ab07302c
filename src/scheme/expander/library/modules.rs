//! The forms that make a namespace, and their export lists.

use super::imports::{Need, find};
use crate::code::tree::{header_name, symbols};
use crate::code::{Form, Spellings, Vocabulary};
use crate::engine::Implementation;
use crate::scheme::expander::context::Context;
use crate::scheme::expander::environment::{ImportSet, Kind, Meaning, library_key};
use crate::scheme::expander::forms::{self, Block, Group, Level, Position, scan_group};
use crate::scheme::expander::hygiene::{Binding, NamespaceId};
use crate::scheme::expander::{Expander, Rewritten};
use crate::scheme::passes::{export_names, module_options};
use crate::syntax::{Dialect, Node};

pub fn export(ex: &mut Expander, at: Position, entries: &[Node]) -> Rewritten {
    let module = ex.env.module_of(at.home);
    for entry in entries {
        // Ol's `(exports (library))` and Chez Scheme's `(import set ...)` pass on all that those export.
        if let [keyword, sets @ ..] = entry.items()
            && keyword.is_symbol(if ex.env.dialect == Dialect::Ol { "exports" } else { "import" })
            && sets.iter().all(|set| set.height() > 0)
        {
            for set in sets {
                let import = find(ex, at, ImportSet::parse(set, ex.env.target), Need::Now)?;
                ex.env.namespace_mut(module).passes_on.push(import);
            }
            continue;
        }
        add_exports(ex, module, export_names(entry));
    }
    Ok(())
}

fn add_exports(ex: &mut Expander, module: NamespaceId, names: Vec<(&Node, &Node)>) {
    for (own, public) in names {
        let [own_text, public] = [own, public]
            .map(|name| ex.env.ids.symbol_of(name).map(|symbol| ex.env.ids.text(symbol).clone()));
        ex.env.namespace_mut(module).exports.extend(public.zip(own_text));
        ex.output.exported.push((module, own.clone()));
    }
}

/// `define-library`, and the `library` of R6RS.
pub fn library(ex: &mut Expander, at: Position, kind: Form, form: &mut Node) -> Rewritten {
    let name = form.items()[1].clone();
    let module = ex.env.add_namespace(
        if kind == Form::Library { Kind::R6rsLibrary } else { Kind::Library },
        Some(&name),
        name.span,
        None,
    );
    ex.output.namespaces.insert((form.span, form.origin), module);
    let scope = ex.env.namespace(module).scope;
    let (inner, mut block) =
        (Position { cx: Context { scope, home: scope, ..at.cx }, home: scope, ..at }, Block::default());
    let scanned = form.edit_items(|items| {
        items.iter_mut().enumerate().skip(2).try_for_each(|(index, item)| {
            let is_header = index < 4 && item.head().is_some_and(|head| head == "export" || head == "import");
            let level =
                if kind == Form::DefineLibrary || is_header { Level::Declarations } else { Level::Top };
            forms::scan(ex, Position { level, ..inner }, item.take(), &mut block)
        })
    });
    let expanded = scanned.and_then(|()| forms::finish(ex, block));
    let key = library_key(&name, ex.env.target);
    ex.env.libraries.insert(key, module);
    ex.env.namespace_mut(module).exports_unseen |= expanded.is_err();
    *form = form.with_items([&form.items()[..2], &expanded?].concat());
    Ok(())
}

/// Guile's `(define-module name option ...)`, which holds for the rest of the file.
pub fn define_module(ex: &mut Expander, at: Position, form: &Node) -> Rewritten {
    let (name, key) = (&form.items()[1], library_key(&form.items()[1], ex.env.target));
    let known = ex
        .env
        .libraries
        .get(&key)
        .copied()
        .or((key == "guile-user").then_some(crate::scheme::expander::environment::PROGRAM));
    let module = known.unwrap_or_else(|| ex.env.add_namespace(Kind::Guile, Some(name), name.span, None));
    ex.env.libraries.insert(key, module);
    ex.output.namespaces.insert((form.span, form.origin), module);
    ex.place.module = module;
    let scope = ex.env.namespace(module).scope;
    let at = Position { cx: Context { scope, home: scope, ..at.cx }, home: scope, ..at };
    for (index, option) in module_options(form) {
        let (value, target) = (form.items().get(index + 1), ex.env.target);
        let (set, need) = match (&*option, value, form.items().get(index + 2)) {
            ("use-module", Some(set), _) => (ImportSet::parse(set, target), Need::Now),
            ("autoload", Some(library), Some(names)) => {
                (ImportSet::only(library, names, target), Need::Later)
            }
            (_, Some(names), _) if option.contains("export") || option == "replace" => {
                export(ex, at, names.items())?;
                continue;
            }
            ("pure", ..) => {
                ex.env.namespace_mut(module).has_default = false;
                continue;
            }
            _ => continue,
        };
        let import = find(ex, at, set, need)?;
        ex.env.import(module, import);
    }
    if ex.is_running(at.cx) {
        declare_ahead(ex, at.cx, module);
    }
    Ok(())
}

/// Declares the variables that a module's file defines in place of others, since the procedures
/// before their definitions already mean those.
fn declare_ahead(ex: &mut Expander, cx: Context, module: NamespaceId) {
    let Some(parsed) = ex.session.sources().get(cx.file).map(|file| ex.session.parse(&file)) else { return };
    let later = parsed.forms.iter().flatten().skip_while(|form| form.span.start <= ex.place.form.start);
    let own = later.take_while(|form| Spellings(Dialect::Scheme).form_of(form) != Some(Form::DefineModule));
    let procedures = own.filter(|form| Spellings(Dialect::Scheme).form_of(form) == Some(Form::Define));
    let names: Vec<&Node> = procedures
        .filter_map(|form| form.items().get(1).filter(|header| header.height() > 0).and_then(header_name))
        .collect();
    for name in names {
        let Some((ident, Binding::Global(global))) =
            ex.env.ids.of(name).zip(ex.env.binding_of(name, cx.scope))
        else {
            continue;
        };
        if ex.env.meaning(global).form().is_none() && ex.env.macro_in(Binding::Global(global)).is_none() {
            ex.env.define(ident, module, Meaning::Variable);
        }
    }
}

/// The `module` of Chez Scheme, which sees the names around it, or that of CHICKEN, which does not.
pub fn module(ex: &mut Expander, at: Position, form: Node, block: &mut Block) -> Rewritten {
    let is_chicken = ex.env.target.is(Implementation::Chicken);
    let name = Some(form.items()[1].clone()).filter(|name| name.height() == 0 || is_chicken);
    let first = (2 + usize::from(name.is_some())).min(form.items().len());
    let (list, place) = (form.items()[first - 1].clone(), (form.span, form.origin));
    let exports: Vec<&Node> =
        list.items().iter().filter_map(header_name).filter(|name| !name.is_symbol("syntax:")).collect();
    let outer = ex.env.scopes.namespace(at.cx.scope);
    let span = ex.session.trail().site(form.origin, form.span);
    let own = at
        .is_top()
        .then(|| ex.env.add_namespace(Kind::Module, name.as_ref(), span, (!is_chicken).then_some(outer)));
    let scope =
        own.map(|own| ex.env.namespace(own).scope).unwrap_or_else(|| ex.env.scopes.within(at.cx.scope));
    ex.output.has_modules = true;
    if let Some(own) = own {
        ex.output.needs_link = true;
        ex.output.namespaces.insert(place, own);
        ex.env.namespace_mut(own).exports_all = list.is_symbol("*");
        add_exports(ex, own, exports.iter().map(|name| (*name, *name)).collect());
    }
    scan_group(
        ex,
        (at, Position { home: scope, ..at.within(scope) }),
        Group::Module(first, scope),
        form,
        first,
        block,
    )?;
    let exported = |name: &&Node| ex.env.ids.of(name).map(|ident| (ident, ex.env.resolve(ident, scope)));
    let exported: Vec<_> = exports.iter().filter_map(exported).collect();
    match (own, name.as_ref().and_then(|name| symbols(name).first().and_then(|name| ex.env.ids.of(name)))) {
        (Some(own), Some(_)) if is_chicken => {
            let key = ex.env.namespace(own).key.clone();
            ex.env.libraries.insert(key, own);
        }
        (Some(own), Some(name)) => _ = ex.env.define(name, ex.env.module_of(at.home), Meaning::Module(own)),
        (None, Some(name)) => {
            let binding = Binding::Module(ex.env.new_local(), ex.env.local_modules.len() as u32);
            let names =
                exported.into_iter().map(|(ident, binding)| (ex.env.ids.name(ident), binding)).collect();
            ex.env.local_modules.push(names);
            let name = ex.env.ids.name(name);
            ex.env.scopes.bind(name, at.home, binding);
        }
        (_, None) => exported.into_iter().for_each(|(ident, binding)| match binding {
            Binding::Global(global) if own == Some(ex.env.global(global).namespace) => {
                ex.env.define(ident, ex.env.module_of(at.home), Meaning::Imported(global));
            }
            _ if own.is_none() => {
                let name = ex.env.ids.name(ident);
                ex.env.scopes.bind(name, at.home, binding);
            }
            _ => {}
        }),
    }
    Ok(())
}
