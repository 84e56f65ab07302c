//! `load` and `include`, and the calls that change what later forms find.

use std::sync::Arc;

use crate::code::tree::{header_name, string_of, symbols};
use crate::code::{Flags, Form, Search, Vocabulary};
use crate::diagnostic::{Diagnostic, Severity};
use crate::engine::{Load, LoadKind, Stop};
use crate::scheme::expander::context::Context;
use crate::scheme::expander::environment::{InScope, load_procedure};
use crate::scheme::expander::forms::{self, Block, Group, Item, Level, Position, flush};
use crate::scheme::expander::hygiene::Binding;
use crate::scheme::expander::references::note_unread_code;
use crate::scheme::expander::{Expander, Rewritten, unexpanded};
use crate::source::{SourceFile, Span};
use crate::syntax::{Node, deeper};

/// A file may include itself under a condition, but only a few levels deep.
const MOST_REENTRIES: usize = 8;

pub fn missing(path: &str, at: Span) -> Diagnostic {
    Diagnostic::error(format!("cannot find `{path}`")).at(at, "").help("name its folder with `-I`")
}

fn find(
    ex: &mut Expander,
    cx: Context,
    name: &str,
    (kind, search): (LoadKind, Search),
    form: &Node,
) -> Result<Option<Load>, Stop> {
    let site = ex.session.trail().site(form.origin, form.span);
    if let Some(path) = ex.env.find_file(name, search, cx.file) {
        let file = ex.session.open(&path).map_err(|error| error.at(site, "it is named here"))?;
        return Ok(Some(Load { kind, site, file }));
    }
    // A file that is missing now may be there when the program runs.
    let mut missing = missing(name, site);
    if ex.is_running(cx) {
        return Err(Stop::Uncaught(missing));
    }
    missing.severity = Severity::Warning;
    missing.message += ", so the macros that it defines are not expanded";
    ex.report(cx, missing);
    note_unread_code(ex, cx, form);
    Ok(None)
}

pub fn load_named(ex: &mut Expander, cx: Context, name: &str, search: Search, form: &Node) -> Rewritten {
    let search = if search == Search::Usual && !ex.env.target.loads_from_own_folder {
        Search::WorkingFolder
    } else {
        search
    };
    find(ex, cx, name, (LoadKind::Load, search), form)?
        .map_or(Ok(()), |load| ex.take_file(load, ex.env.module_of(cx.scope)))
}

/// A top-level call of a procedure that no source defines.
pub fn scan_call(ex: &mut Expander, at: Position, mut form: Node, block: &mut Block) -> Rewritten {
    let Some(Binding::Global(operator)) = ex.env.binding_of(&form.items()[0], at.cx.scope) else {
        return Ok(());
    };
    let name = crate::syntax::Text::new(ex.env.external_name(operator).unwrap_or_default());
    let is_sure = !at.cx.is_trial() && at.stage != crate::scheme::expander::environment::Stage::Uncertain;
    match (load_procedure(&name), &form.items()[1..], &*name) {
        // A `load` is followed if it spells out its file.
        (Some(search), [path], _) if is_sure && let Some(path) = string_of(path) => {
            flush(ex, block)?;
            load_named(ex, at.cx, &path, search, &form)?;
            let flags =
                Flags::MARKED.when(crate::code::Note::of(&form.items()[0]) != crate::code::Note::Plain);
            form.edit_items(|items| items[0].set_id(crate::code::Note::Global(operator).with(flags)));
            block.add(at, Item::Done(form));
            return Ok(());
        }
        (_, [quoted, ..], b"eval" | b"primitive-eval") if !ex.is_running(at.cx) => {
            notice_evaluated(ex, at.cx, quoted)
        }
        (_, _, b"module-use!" | b"module-export!" | b"module-re-export!" | b"module-export-all!") => {
            let module = ex.env.module_of(at.home);
            ex.env.namespace_mut(module).exports_unseen = true;
        }
        _ if ex.env.may_be_syntax(operator).is_some() => forms::declare_guess(ex, at, &form),
        _ => {}
    }
    block.add(at, Item::Expression(form));
    Ok(())
}

/// A program that gives `eval` the definition of a macro changes what the name means.
fn notice_evaluated(ex: &mut Expander, cx: Context, quoted: &Node) {
    let mut definitions = Vec::new();
    quoted.walk(&mut |part| {
        let kind = InScope(&mut ex.env, cx.scope)
            .form_of(part)
            .filter(|kind| kind.defines_macro() || kind.defines_variables());
        let name = part.items().get(1).and_then(header_name);
        let is_macro = name
            .and_then(|name| ex.env.binding_of(name, cx.scope))
            .is_some_and(|own| ex.env.macro_in(own).is_some());
        definitions.extend(
            kind.filter(|kind| kind.defines_macro() || is_macro)
                .zip(name)
                .map(|(kind, name)| (kind, name, part)),
        );
        kind.is_none()
    });
    for (kind, name, form) in definitions.into_iter().filter(|(_, name, _)| !name.is_symbol("unquote")) {
        ex.define_unknown(cx, kind, name, form, "the program defines the macro through `eval`");
    }
}

pub fn scan_include(
    ex: &mut Expander,
    at: Position,
    kind: Form,
    mut form: Node,
    block: &mut Block,
) -> Rewritten {
    let Some(names) = form.items()[1..].iter().map(string_of).collect::<Option<Vec<String>>>() else {
        note_unread_code(ex, at.cx, &form);
        unexpanded::foreign(ex, at.cx, &mut form);
        block.add(at, Item::Done(form));
        return Ok(());
    };
    let (search, level) = match kind {
        Form::Include(search) => {
            (search, if at.level == Level::Declarations { Level::Top } else { at.level })
        }
        _ => (Search::Usual, at.level),
    };
    // The included forms mean what they would mean where the file's name was written.
    let context = ex.env.ids.of(&form.items()[0]).filter(|keyword| {
        keyword.is_alias() && crate::code::tree::is_generated(&form.items()[form.items().len() - 1])
    });
    block.add(at, Item::Open(Group::Wrapper(form.items().len()), form.clone()));
    for name in names {
        if let Some(load) = find(ex, at.cx, &name, (LoadKind::Include, search), &form)? {
            let file = load.file.clone();
            scan_file(ex, Position { level, ..at }, (&file, Some(load)), context, block)?;
        }
    }
    block.add(at, Item::Close);
    Ok(())
}

/// Scans the forms of a file as part of a block. Without a load, the file is the input.
pub fn scan_file(
    ex: &mut Expander,
    at: Position,
    (file, load): (&Arc<SourceFile>, Option<Load>),
    context: Option<crate::scheme::expander::hygiene::Ident>,
    block: &mut Block,
) -> Rewritten {
    if let Some(load) = load
        .as_ref()
        .filter(|_| ex.place.including.iter().filter(|id| **id == file.id).count() >= MOST_REENTRIES)
    {
        let error = Diagnostic::error(format!("{} loads itself without end", file.name()));
        return Err(Stop::Limit(error.at(load.site, "it is loaded again here")));
    }
    let (parsed, blank) = (ex.session.parse(file), Node::list([], Span::NONE));
    let at = Position { cx: Context { file: file.id, ..at.cx }, ..at };
    ex.env.note_file(file);
    block.add(at, Item::Open(Group::File(load), blank.clone()));
    ex.place.including.push(file.id);
    let outer = ex.events.current();
    // The session reports what cannot be read.
    let done = parsed.forms.iter().flatten().try_for_each(|form| {
        let recording = ex.events.new_recording();
        let at = Position { recording: Some(recording), ..at };
        ex.events.switch(&ex.session, at.recording);
        block.add(at, Item::Open(Group::Included(recording), blank.clone()));
        let form = context.map_or_else(
            || form.clone(),
            |context| crate::scheme::expander::transformer::Objects::beside(&mut ex.env, context, form),
        );
        deeper(|| forms::scan(ex, at, form, block))?;
        block.add(at, Item::Close);
        Ok(())
    });
    ex.events.switch(&ex.session, outer);
    ex.place.including.pop();
    block.add(at, Item::Close);
    done
}

/// Takes note of the folders that a top-level form adds to the load path.
pub fn notice_load_path(ex: &mut Expander, cx: Context, form: &Node) {
    let is_path = |name: &Node| {
        ["*path*", "%load-path", "add-to-load-path", "library-directories"]
            .iter()
            .any(|known| name.is_symbol(known))
    };
    if !form.items().iter().take(2).any(is_path) {
        return;
    }
    let own =
        ex.session.sources().get(cx.file).and_then(|file| file.path.parent().map(std::path::Path::to_owned));
    let is_relative_to_file = symbols(form).iter().any(|name| name.is_symbol("current-filename"));
    form.walk(&mut |part| {
        if let Some(folder) = string_of(part) {
            let folder = if is_relative_to_file { folder.trim_start_matches('/') } else { &folder };
            ex.env.load_path.extend(own.iter().map(|own| own.join(folder)).chain([folder.into()]));
        }
        true
    });
}
