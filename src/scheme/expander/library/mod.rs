//! The forms that bring in or arrange definitions: libraries, modules, files, phases and `cond-expand`.

mod files;
mod imports;
mod modules;

pub use files::{load_named, missing, notice_load_path, scan_file};
pub use imports::{qualified, unqualify_head};

use super::context::Standing;
use super::environment::{Stage, chosen_clause};
use super::forms::{self, Block, Group, Item, Level, Position, flush_from, scan_group};
use super::hygiene::Binding;
use super::{Expander, Rewritten, unexpanded};
use crate::code::Form;
use crate::code::tree::{list_by, proper, symbols, tail_from};
use crate::syntax::Node;

pub fn scan(ex: &mut Expander, at: Position, kind: Form, mut form: Node, block: &mut Block) -> Rewritten {
    let Some(kind) = (if at.level == Level::Declarations { declaration(ex, &form) } else { Some(kind) })
    else {
        block.add(at, Item::Done(form));
        return Ok(());
    };
    let is_live = !at.cx.is_trial() && at.cx.standing != Standing::Untaken;
    let (has_name, is_list) = (form.items().len() > 1, |clause: &Node| {
        proper(ex.env.dialect, clause).is_some_and(|own| !own.is_empty())
    });
    match kind {
        Form::Operands => return files::scan_call(ex, at, form, block),
        Form::Begin if at.level == Level::Declarations => {
            let level = if is_live { Level::Top } else { Level::Body(crate::code::Body::Sequence) };
            return scan_group(ex, (at, Position { level, ..at }), Group::Wrapper(1), form, 1, block);
        }
        Form::CondExpand if form.items()[1..].iter().all(is_list) => return cond_expand(ex, at, form, block),
        Form::EvalWhen if has_name => return eval_when(ex, at, form, block),
        Form::BeginForSyntax | Form::Meta | Form::DefineForSyntax if has_name => {
            return for_syntax(ex, at, kind, form, block);
        }
        Form::Include(_) | Form::IncludeDeclarations if is_live => {
            return files::scan_include(ex, at, kind, form, block);
        }
        Form::Module if has_name && (form.items().len() > 2 || has_only_exports(ex, &form)) => {
            return modules::module(ex, at, form, block);
        }
        Form::Import | Form::UseModules if at.cx.standing != Standing::Untaken => {
            forms::flush(ex, block)?;
            imports::import(ex, at, &form)?;
        }
        Form::Export if at.is_top() => modules::export(ex, at, &form.items()[1..])?,
        Form::DefineLibrary | Form::Library if at.is_top() && has_name => {
            forms::flush(ex, block)?;
            modules::library(ex, at, kind, &mut form)?;
        }
        Form::DefineModule if at.is_top() && has_name => {
            forms::flush(ex, block)?;
            modules::define_module(ex, at, &form)?;
        }
        Form::IndirectExport if at.is_top() => {}
        // What another implementation would bring in is none of this one's business.
        Form::Import | Form::UseModules | Form::Export | Form::Include(_) | Form::IncludeDeclarations
            if !is_live => {}
        _ => {
            unexpanded::foreign(ex, at.cx, &mut form);
            block.add(at, Item::Done(form));
            return Ok(());
        }
    }
    ex.output.needs_link = true;
    form.edit_items(|items| {
        ex.env.remark_keyword(&mut items[0], at.cx.scope, kind);
        let operands =
            if matches!(kind, Form::DefineLibrary | Form::Library) { 1..2 } else { 1..items.len() };
        items[operands].iter_mut().for_each(|operand| imports::as_datum(ex, at, operand));
    });
    block.add(at, Item::Done(form));
    Ok(())
}

/// The declarations of a library are known by their spelling, whatever it imports.
fn declaration(ex: &Expander, form: &Node) -> Option<Form> {
    let kind = ex.env.target.usual_form(proper(ex.env.dialect, form)?.first()?.as_symbol()?)?;
    matches!(
        kind,
        Form::Begin
            | Form::Export
            | Form::Import
            | Form::Include(_)
            | Form::IncludeDeclarations
            | Form::CondExpand
    )
    .then_some(kind)
}

/// It stays in the output. Macros come from the clause that the target takes.
fn cond_expand(ex: &mut Expander, at: Position, form: Node, block: &mut Block) -> Rewritten {
    let (taken, stage) = match chosen_clause(&ex.env, &form) {
        Ok(chosen) => (Vec::from_iter(chosen), at.stage),
        Err(possible) => (possible, Stage::Uncertain),
    };
    block.add(at, Item::Open(Group::Wrapper(1), form.clone()));
    for (index, clause) in form.items().iter().enumerate().skip(1) {
        if taken.contains(&index) {
            scan_group(ex, (at, Position { stage, ..at }), Group::Clause, clause.clone(), 1, block)?;
        } else if ex.is_running(at.cx) || at.cx.is_trial() {
            block.add(at, Item::Done(clause.with_items(&clause.items()[..1])));
        } else {
            block.add(at, Item::Untaken(clause.clone()));
        }
    }
    block.add(at, Item::Close);
    Ok(())
}

fn eval_when(ex: &mut Expander, at: Position, form: Node, block: &mut Block) -> Rewritten {
    let has = |words: &[&str]| {
        symbols(&form.items()[1]).iter().any(|situation| words.iter().any(|word| situation.is_symbol(word)))
    };
    let (is_run, is_early) = (has(&["eval", "execute"]), has(&["expand", "compile", "visit"]));
    let stage = match (is_run, has(&["expand"])) {
        _ if !at.is_top() || at.stage == Stage::Uncertain => at.stage,
        (true, _) => at.stage,
        (false, true) if has(&["load"]) => at.stage,
        (false, true) => Stage::Expansion,
        // It is evaluated only if the file is compiled.
        (false, false) => Stage::Uncertain,
    };
    let first = block.len();
    scan_group(ex, (at, Position { stage, ..at }), Group::Wrapper(2), form, 2, block)?;
    if is_early && at.is_top() { flush_from(ex, block, first) } else { Ok(()) }
}

/// Definitions for transformers, which are expanded at once.
fn for_syntax(ex: &mut Expander, at: Position, kind: Form, form: Node, block: &mut Block) -> Rewritten {
    let (inner, first) = (
        Position { stage: if at.stage == Stage::Uncertain { at.stage } else { Stage::Expansion }, ..at },
        block.len(),
    );
    match kind {
        Form::DefineForSyntax => {
            forms::declare(ex, inner, &form);
            block.add(inner, Item::Definition(kind, form));
        }
        Form::Meta => {
            // The printer's pass joins the keyword and the definition again.
            ex.output.needs_tidying = true;
            let (globals, whole) = (
                ex.env.globals.len(),
                form.with_items([form.items()[0].clone(), list_by(&form, tail_from(&form, 1).items())]),
            );
            scan_group(ex, (at, inner), Group::Meta(Vec::new()), whole, 1, block)?;
            let own = (globals..ex.env.globals.len()).map(|index| crate::code::GlobalId(index as u32));
            let own = own.filter(|global| {
                !at.is_top() && ex.env.global(*global).meaning == super::environment::Meaning::Variable
            });
            block.regroup(first, Group::Meta(own.map(Binding::Global).collect()));
        }
        _ => scan_group(ex, (at, inner), Group::Wrapper(1), form, 1, block)?,
    }
    flush_from(ex, block, first)
}

/// Whether a `module` of one operand is Chez Scheme's, without a name.
fn has_only_exports(ex: &Expander, form: &Node) -> bool {
    form.items()[1].height() > 0 && !ex.env.target.is(crate::engine::Implementation::Chicken)
}
