//! Takes the top-level forms of files in order, and in a run evaluates them.

use std::sync::Arc;

use super::body::{Block, Context};
use super::definitions::defined_names;
use super::forms::Form;
use super::macros::Transformer;
use super::modules::{Meaning, Modules};
use super::scopes::{Extent, Scope};
use super::tree::{header_name, string_of};
use super::{Expanded, Expander, is_generated};
use crate::engine::{Load, Stop};
use crate::scheme::evaluator::{Fault, Handle};
use crate::source::{SourceFile, Span};
use crate::syntax::{Dialect, Node, Text};

/// Where the expander is in the program.
pub struct Position {
    pub file: Option<Arc<SourceFile>>,
    /// Whether some call in the file is known to have to stay.
    pub has_obstructions: bool,
    /// The top-level form, and the name that the globals generated for it are called after.
    pub form: Span,
    pub owner: Text,
    /// The top level of a module that the form has entered, for the rest of the file.
    pub entered: Option<Scope>,
    /// The form is the `,load` of Ol, and the next one names a file.
    pub expects_path: bool,
    /// The form is part of a macro's definition.
    pub is_in_template: bool,
    /// The form is part of a definition that `--strip` removes, so it needs nothing in the output.
    pub is_in_stripped: bool,
    /// The form is expanded to be evaluated rather than printed.
    pub is_for_evaluation: bool,
    /// The form is expanded to be shown, though the session runs programs.
    pub is_previewing: bool,
    /// Where finished top-level forms go, instead of to the evaluator or the history.
    pub collected: Option<Vec<Node>>,
    value: Option<Handle>,
    spells_booleans_out: bool,
}

impl Default for Position {
    fn default() -> Position {
        Position {
            file: None,
            has_obstructions: false,
            form: Span::NONE,
            owner: "g".into(),
            entered: None,
            expects_path: false,
            is_in_template: false,
            is_in_stripped: false,
            is_for_evaluation: false,
            is_previewing: false,
            collected: None,
            value: None,
            spells_booleans_out: false,
        }
    }
}

impl Expander {
    /// Takes the input, a file of `-l` or an entry of the REPL.
    pub fn take_input(&mut self, file: &Arc<SourceFile>) -> Result<(), Stop> {
        self.modules[Modules::PROGRAM].span = Span::new(file.id, 0, 0);
        self.decide_on_history(file);
        let session = self.session.clone();
        self.in_file(file, |this| {
            session.load(file, &mut |form| {
                this.position.value = None;
                this.notice_booleans(&form);
                let output = this.top_level(form, Context::Top)?;
                this.echo().map(|()| output)
            })?;
            this.keep_for_run_time();
            Ok::<_, Stop>(())
        })?;
        self.find_shared_state();
        match self.machine.clone().filter(|_| self.is_running()) {
            Some(machine) => machine.finish(self).map_err(Fault::into_stop),
            None => Ok(()),
        }
    }

    /// Takes a file that the program names, whose forms stand in `context`.
    pub(super) fn take_file(&mut self, load: Load, context: Context) -> Result<(), Stop> {
        let (session, file) = (self.session.clone(), load.file.clone());
        self.in_file(&file, |this| session.load_for(load, &mut |form| this.top_level(form, context)))
    }

    pub(super) fn in_file<T>(&mut self, file: &Arc<SourceFile>, work: impl FnOnce(&mut Expander) -> T) -> T {
        let (scope, has_obstructions) = (self.scope, self.has_obstructions(file.id));
        let outer =
            (self.position.file.replace(file.clone()), self.position.has_obstructions, self.position.form);
        self.position.has_obstructions = has_obstructions;
        let done = work(self);
        (self.position.file, self.position.has_obstructions, self.position.form) = outer;
        self.scope = scope;
        done
    }

    /// Whether the output for the current file is used.
    pub(super) fn is_rewriting(&self) -> bool {
        self.position.file.as_ref().is_some_and(|file| self.session.rewrites(file.id))
    }

    pub(super) fn top_level(&mut self, mut form: Node, context: Context) -> Result<Vec<Node>, Stop> {
        if std::mem::take(&mut self.position.expects_path) {
            self.load_named(string_of(&form), &form)?;
            return Ok(vec![form]);
        }
        if self.dialect == Dialect::Ol
            && matches!(form.items(), [comma, word] if comma.is_symbol("unquote") && word.is_symbol("load"))
        {
            self.position.expects_path = true;
            return Ok(vec![form]);
        }
        let (checkpoint, watermark, retained) = (self.checkpoint(), self.scopes.watermark(), self.retained);
        let had_renames = std::mem::take(&mut self.has_renames);
        self.position.form = form.span;
        self.drop_disabled_definitions(&mut form);
        let mut block = Block::new(context, self.scope);
        let expanded = self.scan(form, &mut block).and_then(|()| self.finish_block(block));
        let output = self.items.split_off(checkpoint.items);
        self.scope = self.position.entered.take().unwrap_or(checkpoint.scope);
        self.has_renames = had_renames;
        if self.retained == retained {
            self.scopes.release(watermark);
        }
        self.machine.iter().for_each(|machine| machine.forget_arguments());
        self.state_collisions();
        expanded.map(|()| output)
    }

    /// Expands a form as if it stood at the top level, whatever is being expanded.
    pub(super) fn aside<T>(&mut self, top: Scope, work: impl FnOnce(&mut Expander) -> T) -> T {
        let (checkpoint, form, late) = (self.checkpoint(), self.position.form, self.late.suspend());
        let (trial, suspects) = (self.trial.take(), self.suspects.take());
        self.scope = if self.scopes.open_locals().is_empty() {
            top
        } else {
            self.scopes.within(top, Extent::Detached)
        };
        let is_in_stripped = std::mem::take(&mut self.position.is_in_stripped);
        let done = work(self);
        self.position.is_in_stripped = is_in_stripped;
        self.restore(checkpoint);
        self.late.resume(late);
        (self.position.form, self.trial, self.suspects) = (form, trial, suspects);
        done
    }

    /// The expansion of a form, and the parts of it that are to be evaluated.
    pub(super) fn collect(&mut self, form: &Node) -> Result<(Vec<Node>, Vec<Node>), Stop> {
        let outer = self.position.collected.replace(Vec::new());
        let output = self.top_level(form.clone(), Context::Top);
        let collected = std::mem::replace(&mut self.position.collected, outer);
        Ok((output?, collected.unwrap_or_default()))
    }

    /// The expansion of a form, which defines nothing.
    pub fn show(&mut self, form: &Node) -> Result<Vec<Node>, Stop> {
        let (checkpoint, watermark, retained) = (self.checkpoint(), self.scopes.watermark(), self.retained);
        self.position.is_previewing = true;
        let expanded = self.push_body(std::slice::from_ref(form), Context::Sequence);
        self.position.is_previewing = false;
        let output = self
            .items
            .split_off(checkpoint.items)
            .into_iter()
            .map(|form| self.name_variables(form))
            .collect();
        self.restore(checkpoint);
        if self.retained == retained {
            self.scopes.release(watermark);
        }
        expanded.map(|()| output)
    }

    pub(super) fn before_top_level(&mut self, form: &Node, block: &mut Block) -> Result<(), Stop> {
        let Some(operator) = form.items().first().filter(|_| !is_generated(form)) else { return Ok(()) };
        let named = form.items().get(1).and_then(header_name).or(Some(operator));
        if let Some(name) = named.and_then(Node::as_symbol) {
            self.position.owner = name.clone();
        }
        // A transformer may call what the forms before it define.
        if block.has_pending()
            && let Some(Meaning::Macro(definition)) = self.operator_meaning(operator)
            && matches!(definition.transformer, Transformer::Procedure(_))
        {
            let owner = self.position.owner.clone();
            self.flush(block)?;
            self.position.owner = owner;
        }
        Ok(())
    }

    /// Names the variables of a finished top-level form, and evaluates it or files it for later.
    pub(super) fn conclude(&mut self, form: Node) -> Expanded {
        if self.trial.is_some() {
            return Ok(form);
        }
        let form = self.name_variables(form);
        self.session.check_size(&form, self.position.form, form.origin)?;
        let module = self.module();
        if module != Modules::PROGRAM && self.may_define(&form) {
            self.modules[module].defines_unseen |= self
                .output_form(&form)
                .is_none_or(|kind| defined_names(kind, &form).is_empty() || kind == Form::Foreign);
        }
        if let Some(collected) = &mut self.position.collected {
            collected.push(form.clone());
            return Ok(form);
        }
        if !self.is_running() || self.dialect == Dialect::Classic {
            self.history.record(&form);
        }
        if self.is_running() {
            self.position.value = Some(self.evaluate(&form).map_err(Fault::into_stop)?);
        }
        Ok(form)
    }

    /// Booleans are echoed as the program spells them.
    fn notice_booleans(&mut self, source: &Node) {
        if !self.session.echoes() {
            return;
        }
        source.walk(&mut |part| {
            self.position.spells_booleans_out |=
                part.spelling().is_some_and(|text| text == "#true" || text == "#false");
            true
        });
    }

    fn echo(&mut self) -> Result<(), Stop> {
        match self.position.value.take().filter(|_| self.session.echoes()) {
            Some(value) => {
                self.machine().echo(&value, self.position.spells_booleans_out).map_err(Fault::into_stop)
            }
            None => Ok(()),
        }
    }
}
