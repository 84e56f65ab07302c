//! `import`, `use-modules` and Guile's `@`: finds libraries, and brings their names into sight.

use std::sync::Arc;

use crate::code::tree::{rewrite, symbols};
use crate::code::{Flags, Form, Note, Vocabulary};
use crate::diagnostic::Diagnostic;
use crate::engine::{Implementation, Load, LoadKind, Stop};
use crate::scheme::expander::context::Context;
use crate::scheme::expander::environment::{
    Import, ImportSet, InScope, Kind, Meaning, PROGRAM, Source, Stage, Unseen,
};
use crate::scheme::expander::forms::Position;
use crate::scheme::expander::hygiene::{Binding, Ident, Name, NamespaceId};
use crate::scheme::expander::references::{self, Reference};
use crate::scheme::expander::{Expander, Rewritten, unexpanded};
use crate::syntax::{Dialect, Node};

/// Whether a library is wanted now, or only when one of its names is used.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Need {
    Now,
    Later,
}

pub fn import(ex: &mut Expander, at: Position, form: &Node) -> Rewritten {
    let is_local = !at.is_top() && !form.items()[0].is_symbol("use-modules");
    for written in &form.items()[1..] {
        let set = ImportSet::parse(written, ex.env.target);
        let name = symbols(&set.library).last().and_then(|last| ex.env.ids.of(last));
        let module =
            (set.library.height() == 0).then(|| ex.env.binding_of(&set.library, at.cx.scope)).flatten();
        if let Some((Binding::Module(_, index), name)) = module.zip(name) {
            references::need(ex, module.unwrap_or(Binding::Fresh));
            import_local_module(ex, at, &set, name, index, written);
            continue;
        }
        let known = module.and_then(|own| {
            if let Binding::Global(global) = own { Some(ex.env.meaning(global)) } else { None }
        });
        let import = match known {
            Some(Meaning::Module(namespace)) => {
                Import { set: Arc::new(set), source: Source::Namespace(namespace) }
            }
            _ => find(ex, at, set, Need::Now)?,
        };
        match name.filter(|_| is_local) {
            Some(name) => import_locally(ex, at, &import, name, written),
            None => ex.env.import(ex.env.module_of(at.home), import),
        }
    }
    Ok(())
}

fn import_local_module(
    ex: &mut Expander,
    at: Position,
    set: &ImportSet,
    context: Ident,
    index: u32,
    written: &Node,
) {
    for (name, binding) in ex.env.local_modules[index as usize].clone() {
        let own = ex.env.ids.text(ex.env.ids.symbol(name.0)).clone();
        let Some(local) = set.local(&own) else { continue };
        let plain = Ident::Plain(ex.env.ids.intern(&local));
        let ident =
            if local == own && name.0.is_alias() { name.0 } else { ex.env.ids.beside(context, plain) };
        let name = ex.env.ids.name(ident);
        ex.env.scopes.bind(name, at.home, binding);
        if !set.is_whole() {
            references::need(ex, binding);
            ex.references.add_unspelled(ex.env.ids.symbol(ident), binding, at.home, written.origin);
        }
    }
}

fn import_locally(ex: &mut Expander, at: Position, import: &Import, context: Ident, written: &Node) {
    let (module, names) = (ex.env.module_of(at.home), ex.env.export_names(import));
    if matches!(import.source, Source::Unread) {
        ex.env.namespace_mut(module).unseen.get_or_insert(Unseen::Library(import.set.key.clone()));
    }
    ex.macros.rebindings += 1;
    let _ = ex.session.budget.spend(names.len() as u64);
    for own in names {
        let Some(symbol) = import.set.local(&own).map(|local| ex.env.ids.intern(&local)) else { continue };
        let ident = ex.env.ids.beside(context, Ident::Plain(symbol));
        let Some(global) = ex.env.import_apart(import, &own, Name(Ident::Plain(symbol)), module) else {
            continue;
        };
        ex.output.imported_locally.insert(global);
        if !import.set.is_whole() {
            ex.output.needed.push(global);
        }
        let name = ex.env.ids.name(ident);
        ex.env.scopes.bind(name, at.home, Binding::Global(global));
        ex.references.add_unspelled(symbol, Binding::Global(global), at.home, written.origin);
    }
}

/// An operand of an import or export is printed as it is, but for the name of a module that may be renamed.
pub fn as_datum(ex: &mut Expander, at: Position, operand: &mut Node) {
    let resolved = rewrite(operand, &mut |part| {
        let reference = ex
            .env
            .target
            .is(Implementation::Chez)
            .then(|| Reference::of(&mut ex.env, part, at.cx.scope))
            .flatten();
        let is_module = |own: &Reference| match own.binding {
            Binding::Global(global) => matches!(ex.env.meaning(global), Meaning::Module(_)),
            binding => matches!(binding, Binding::Module(..)),
        };
        let mut part = part.as_symbol().map(|_| part.with_id(0))?;
        reference
            .filter(is_module)
            .into_iter()
            .for_each(|module| references::mark(ex, at.cx, &mut part, module, Flags::LOOSE));
        Some(part)
    });
    resolved.into_iter().for_each(|resolved| *operand = resolved);
}

/// Finds the library that a set names.
pub fn find(ex: &mut Expander, at: Position, set: ImportSet, need: Need) -> Result<Import, Stop> {
    // Which library a clause of `cond-expand` imports depends on the implementation.
    let source = if at.stage == Stage::Uncertain && ex.env.target.is_portable() {
        Source::Unread
    } else {
        source(ex, at.cx, &set, need)?
    };
    Ok(Import { set: Arc::new(set), source })
}

fn source(ex: &mut Expander, cx: Context, set: &ImportSet, need: Need) -> Result<Source, Stop> {
    let (key, target) = (&set.key, ex.env.target);
    if let Some(known) = ex.env.libraries.get(key) {
        return Ok(Source::Namespace(*known));
    }
    if !target.is_core(key)
        && !key.is_empty()
        && let Some(source) = read(ex, cx, set, need)?
    {
        return Ok(source);
    }
    let supplied = target.library(key);
    if !cx.is_trial() && ex.place.noted.insert(key.clone()) {
        note_unread(ex, cx, set, supplied)?;
    }
    Ok(supplied.map_or(Source::Unread, Source::Supplied))
}

/// Looks for a library among the files. One that defines another library does not end the search.
fn read(ex: &mut Expander, cx: Context, set: &ImportSet, need: Need) -> Result<Option<Source>, Stop> {
    let site = set.library.span;
    for path in ex.env.library_files(&set.library, cx.file) {
        let file = ex.session.open(&path).map_err(|error| error.at(site, "it is named here"))?;
        let has = |word: &str| memchr::memmem::find(&file.text, word.as_bytes()).is_some();
        if !(has("library") || has("module")) || file.id == cx.file {
            continue;
        }
        let load = Load { kind: LoadKind::Import, site, file: file.clone() };
        let interface = (!ex.runs_program() && need == Need::Now).then(|| ex.env.interface(file.id));
        match interface {
            Some(Some(interface)) if !interface.defines(&set.key) => continue,
            Some(Some(interface)) if interface.is_stateful => {}
            None if ex.runs_program() => {}
            _ => {
                note_variants(ex, cx, &path, site);
                ex.session.note_load(load);
                return Ok(Some(Source::File(file.id)));
            }
        }
        if ex.env.take_itself(file.id) {
            ex.place.is_stateful = true;
            let top =
                ex.env.add_namespace(Kind::Program, None, crate::source::Span::new(file.id, 0, 0), None);
            ex.take_file(load, if ex.env.dialect == Dialect::Ol { PROGRAM } else { top })?;
        }
        if let Some(library) = ex.env.libraries.get(&set.key) {
            return Ok(Some(Source::Namespace(*library)));
        }
    }
    Ok(None)
}

/// Without a target, says so if an implementation would take another file for a library.
fn note_variants(ex: &mut Expander, cx: Context, path: &std::path::Path, site: crate::source::Span) {
    let suffix = path.extension().unwrap_or_default().to_string_lossy();
    let variants = ["guile", "chezscheme"].map(|name| path.with_extension(format!("{name}.{suffix}")));
    if let Some(variant) =
        variants.iter().find(|variant| ex.env.target.is_portable() && ex.session.exists(variant))
    {
        let message = format!(
            "macros are taken from {}, but one implementation reads {}",
            path.display(),
            variant.display()
        );
        ex.report(
            cx,
            Diagnostic::warning(message).at(site, "").help("name the implementation with `--target`"),
        );
    }
}

fn note_unread(
    ex: &mut Expander,
    cx: Context,
    set: &ImportSet,
    supplied: Option<&crate::scheme::target::Library>,
) -> Rewritten {
    let (target, name) = (ex.env.target, crate::print::excerpt(&set.library, ex.env.dialect, 60));
    let what = if target.is(Implementation::Guile) { "module" } else { "library" };
    let Some(library) = supplied else {
        let missing = format!("the {what} `{name}` was not found");
        let explained = |diagnostic: Diagnostic| {
            diagnostic.at(set.library.span, "").help("name the folder that holds it with `-I`")
        };
        if !ex.is_running(cx) {
            ex.report(
                cx,
                explained(Diagnostic::note(missing + ", so any macros that it has are not expanded")),
            );
        } else if ex.env.dialect != Dialect::Ol && !set.key.starts_with("srfi") {
            return Err(Stop::Uncaught(explained(Diagnostic::error(missing))));
        }
        return Ok(());
    };
    let has_macros = library.exports().any(|export| {
        export.is_syntax && !target.is_core(export.origin) && set.local(&export.name.into()).is_some()
    });
    let folder = target.folders.iter().find(|folder| std::path::Path::new(folder).is_dir());
    if has_macros && !ex.is_running(cx) && !target.folders.is_empty() && ex.place.noted.insert(String::new())
    {
        let note = Diagnostic::note("the macros of the implementation's own libraries are not expanded")
            .at(set.library.span, "");
        let help = folder.map_or("name their folder with `-I` to expand them".into(), |folder| {
            format!("pass `-I {folder}` to expand them")
        });
        ex.report(cx, note.help(help));
    }
    Ok(())
}

/// The namespace in which a name behind `@` or `@@` is looked up, and its name there.
fn qualified_name(
    ex: &mut Expander,
    cx: Context,
    form: &Node,
    need: Need,
) -> Result<Option<(NamespaceId, Ident)>, Stop> {
    let [keyword, library, name] = form.items() else { return Ok(None) };
    let Some(text) = name.as_symbol().filter(|_| library.height() == 1) else { return Ok(None) };
    let set = ImportSet::parse(library, ex.env.target);
    let source = match ex.env.libraries.get(&set.key) {
        _ if set.key == "guile-user" => Source::Namespace(PROGRAM),
        Some(known) => Source::Namespace(*known),
        None if ex.env.target.is_core(&set.key) || (need == Need::Later && !ex.runs_program()) => {
            Source::Unread
        }
        None => read(ex, cx, &set, Need::Now)?.unwrap_or(Source::Unread),
    };
    let namespace = match source {
        Source::Namespace(namespace) => Some(namespace),
        Source::File(file) => ex.env.thaw_library(file, &set.key),
        _ => None,
    };
    let namespace = namespace.unwrap_or_else(|| {
        let source = ex.env.target.library(&set.key).map_or(Source::Unread, Source::Supplied);
        ex.env.stand_in(Import { set: Arc::new(set), source })
    });
    let own = ex
        .env
        .namespace(namespace)
        .exports
        .get(text)
        .filter(|_| keyword.is_symbol("@"))
        .unwrap_or(text)
        .clone();
    Ok(Some((namespace, Ident::Plain(ex.env.ids.intern(&own)))))
}

/// If a form's operator is `(@ module name)` of a keyword, makes it an identifier. Says whether it did.
#[cold]
pub fn unqualify_head(ex: &mut Expander, cx: Context, form: &mut Node) -> Result<bool, Stop> {
    let operator = &form.items()[0];
    if operator.items().len() != 3
        || InScope(&mut ex.env, cx.scope).form_of(operator) != Some(Form::Qualified)
    {
        return Ok(false);
    }
    let Some((namespace, plain)) = qualified_name(ex, cx, operator, Need::Now)? else { return Ok(false) };
    let binding = Binding::Global(ex.env.lookup(namespace, Name(plain)));
    if ex.env.macro_in(binding).is_none() && ex.env.form_in(binding).is_none() {
        return Ok(false);
    }
    let (mark, home) = (ex.env.ids.new_mark(), ex.env.namespace(namespace).scope);
    let id = ex.env.ids.make(plain, Some(mark), Some(home)).id();
    let name = crate::code::tree::respelled(operator, ex.env.ids.text(ex.env.ids.symbol(plain)).clone(), id);
    form.edit_items(|items| items[0] = name);
    Ok(true)
}

/// A `(@ module name)` or `(@@ module name)` that is an expression.
pub fn qualified(ex: &mut Expander, cx: Context, keyword: Reference, form: &mut Node) -> Rewritten {
    let need = if cx.is_for_evaluation() { Need::Now } else { Need::Later };
    let Some((namespace, plain)) = qualified_name(ex, cx, form, need)? else {
        unexpanded::verbatim(ex, cx, form);
        return Ok(());
    };
    let global = ex.env.lookup(namespace, Name(plain));
    form.edit_items(|items| {
        references::mark(ex, cx, &mut items[0], keyword, Flags::NONE);
        references::datum(ex, cx, &mut items[1]);
        items[2].set_id(Note::Global(global).id());
    });
    Ok(())
}
