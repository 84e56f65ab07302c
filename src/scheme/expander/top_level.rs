//! Takes the top-level forms of files in order, and in a run evaluates them.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::context::{Context, Purpose};
use super::environment::{Definition, Meaning, PROGRAM, Stage, Transformer};
use super::forms::{self, Block, Level, Position};
use super::hygiene::{Binding, NamespaceId};
use super::{Expander, Rewritten, library, phase};
use crate::code::tree::{list_at, string_of};
use crate::code::{Form, Search};
use crate::diagnostic::Diagnostic;
use crate::engine::{Fact, Implementation, Language, Load, Macro, MacroKind, Mention, Stop, variant_of};
use crate::scheme::evaluator::{Fault, Handle, builtin_names};
use crate::source::{FileId, SourceFile, Span};
use crate::syntax::{Dialect, Node, Text};

/// Where the expander is in the program.
pub struct Place {
    /// The namespace of the next top-level form.
    pub module: NamespaceId,
    pub file: FileId,
    pub form: Span,
    /// The files that are being included, outermost first.
    pub including: Vec<FileId>,
    /// The context of the call whose transformer is running.
    pub asking: Option<Context>,
    /// Where the finished forms that were given to `eval` go.
    pub collected: Vec<Node>,
    /// The keys of the libraries that were reported as not read.
    pub noted: FxHashSet<String>,
    /// It has taken a library itself, for the sake of the state that this leaves.
    pub is_stateful: bool,
    /// The form was the `,load` of Ol, and the next one names a file.
    expects_path: bool,
    /// How many top-level forms are being expanded, one inside the other.
    nesting: u32,
    value: Option<Handle>,
    spells_booleans_out: bool,
}

impl Place {
    pub fn new() -> Place {
        let (
            including,
            asking,
            collected,
            noted,
            is_stateful,
            expects_path,
            nesting,
            value,
            spells_booleans_out,
        ) = Default::default();
        let (module, file, form) = (PROGRAM, FileId::NONE, Span::NONE);
        Place {
            module,
            file,
            form,
            including,
            asking,
            collected,
            noted,
            is_stateful,
            expects_path,
            nesting,
            value,
            spells_booleans_out,
        }
    }
}

/// The words of a file that may come to run a transformer.
const PROCEDURAL: [&str; 12] = [
    "-macro",
    "defmacro",
    "syntax-case",
    "#'",
    "#`",
    "identifier-syntax",
    "(import",
    "library",
    "(module",
    "-module",
    "(load",
    "(include",
];

impl Language for Expander {
    fn load(&mut self, file: &Arc<SourceFile>) -> Rewritten {
        let (session, start) = (self.session.clone(), Span::new(file.id, 0, 0));
        self.env.namespace_mut(PROGRAM).span = start;
        let has = |word: &&str| memchr::memmem::find(&file.text, word.as_bytes()).is_some();
        // A wrong guess costs another pass.
        self.phase.history.is_kept |= self.env.dialect == Dialect::Classic
            || !session.settings.preload.is_empty()
            || PROCEDURAL.iter().any(has)
            || session.knows(Fact::Evaluated(start));
        if self.is_for_others(file) {
            return session.load(file, &mut |form| Ok(vec![form]));
        }
        if self.is_one_body(file) {
            return self.take_body(file);
        }
        self.env.note_file(file);
        self.place.file = file.id;
        session.load(file, &mut |form| {
            self.place.value = None;
            self.notice_booleans(&form);
            let output = self.take_form(form)?;
            self.echo().map(|()| output)
        })?;
        self.end_run()
    }

    fn finish(&mut self) -> Rewritten {
        phase::find_shared_state(self);
        for (module, name) in
            std::mem::take(&mut self.output.exported).into_iter().filter(|_| self.session.is_observed())
        {
            let binding = self.env.binding_of(&name, self.env.namespace(module).scope);
            let of = binding.and_then(|binding| self.env.macro_in(binding)).map(|id| self.env.macro_of(id));
            of.into_iter().for_each(|of| self.events.mention(&self.session, of, name.span, Mention::Export));
        }
        self.macros.free_names.report(&self.env);
        let printed = self.output.finish(&mut self.env);
        if !self.env.libraries.is_empty() {
            let is_stateful = self.place.is_stateful && !self.runs_program() || self.phase.state.steps > 0;
            let interface = self.env.freeze(self.phase.history.take_recorded(), is_stateful);
            self.session.publish(interface.fingerprint(), Arc::new(interface));
        }
        printed
    }

    fn preview(&mut self, form: &Node) -> Result<Vec<Node>, Stop> {
        let cx = Context { purpose: Purpose::Preview, ..self.top_context() };
        let forms = forms::sequence(self, cx, form)?;
        Ok(self.output.previewed(&mut self.env, self.place.module, forms))
    }

    fn names(&self) -> Vec<Text> {
        let table = &self.env.namespace(self.place.module).table;
        let defined = table
            .iter()
            .filter(|(name, global)| !name.0.is_alias() && self.env.meaning(**global) != Meaning::Unbound);
        let names = defined
            .map(|(_, global)| self.env.text(*global).clone())
            .chain(builtin_names(self.session.notation).map(Text::from));
        match self.env.dialect {
            Dialect::Classic => names.map(|name| Text::new(&name.to_ascii_lowercase())).collect(),
            _ => names.collect(),
        }
    }
}

impl Expander {
    pub(super) fn top_context(&self) -> Context {
        Context::top(self.env.namespace(self.place.module).scope, self.place.file, Purpose::Program)
    }

    /// Whether an input is not this program's to expand: it is a variant for another implementation,
    /// or a call that stays may read it as a part of something else.
    fn is_for_others(&self, file: &SourceFile) -> bool {
        let other = variant_of(&file.path)
            .filter(|name| Implementation::called(name.as_bytes()) != self.session.target);
        let name = Text::new(file.path.file_name().unwrap_or_default().as_encoded_bytes());
        !self.runs_program()
            && !self.session.is_preloading()
            && (other.is_some() || self.session.knows(Fact::NamedInCall(name)))
    }

    /// Whether an input is an R6RS program, in which every form sees every definition.
    fn is_one_body(&self, file: &SourceFile) -> bool {
        self.env.dialect == Dialect::Scheme
            && file.path.extension().is_some_and(|suffix| suffix == "sps")
            && !self.session.echoes()
    }

    fn take_body(&mut self, file: &Arc<SourceFile>) -> Rewritten {
        self.place.file = file.id;
        let (at, mut block) = (Position::top(self.top_context(), Level::Top, &self.events), Block::default());
        library::scan_file(self, at, (file, None), None, &mut block)?;
        let forms = forms::finish(self, block)?;
        self.output.add_body(&mut self.env, forms);
        self.end_run()
    }

    fn end_run(&mut self) -> Rewritten {
        match self.phase.started().filter(|_| self.runs_program()) {
            Some(machine) => machine.finish(self).map_err(Fault::into_stop),
            None => Ok(()),
        }
    }

    /// Takes a file that the program loads, whose forms start in `module`.
    pub(super) fn take_file(&mut self, load: Load, module: NamespaceId) -> Rewritten {
        let (session, outer) = (self.session.clone(), (self.place.module, self.place.file, self.place.form));
        self.env.note_file(&load.file);
        (self.place.module, self.place.file) = (module, load.file.id);
        let (recording, pending) = (self.events.switch(&session, None), self.output.suspend());
        let done = session.load_for(load, &mut |form| self.take_form(form));
        self.output.resume(pending);
        self.events.switch(&session, recording);
        (self.place.module, self.place.file, self.place.form) = outer;
        done
    }

    fn take_form(&mut self, form: Node) -> Result<Vec<Node>, Stop> {
        let (cx, module) = (self.top_context(), self.place.module);
        if self.env.dialect == Dialect::Ol && self.take_command(cx, &form)? {
            return Ok(vec![form]);
        }
        library::notice_load_path(self, cx, &form);
        let (watermark, place) = (self.env.watermark(), form.blank());
        self.place.form = form.span;
        let mut forms = self.expand_top_level(cx, form);
        // A call that leaves nothing must still have a form for its comments.
        if let Some(forms) = forms
            .as_mut()
            .ok()
            .filter(|forms| forms.is_empty() && place.has_comments() && !self.session.settings.strip)
        {
            forms.extend(self.env.keyword(module, "begin", &place).map(|keyword| list_at(&place, [keyword])));
        }
        let output = forms.map(|forms| self.output.add(&mut self.env, (module, cx.file), &place, forms));
        if self.place.nesting == 0 {
            self.references.clear();
            self.macros.local.clear();
            self.env.scopes.unbind_to(0);
            self.env.release(watermark).into_iter().for_each(|first| self.macros.release(first));
        }
        self.phase.started().iter().for_each(|machine| machine.forget_arguments());
        output
    }

    /// Ol's `,load "file"` and its kin. Says whether the form is a part of one.
    fn take_command(&mut self, cx: Context, form: &Node) -> Result<bool, Stop> {
        if std::mem::take(&mut self.place.expects_path) {
            let name =
                string_of(form).or_else(|| form.as_symbol().map(ToString::to_string)).unwrap_or_default();
            return library::load_named(self, cx, &name, Search::Usual, form).map(|()| true);
        }
        let [comma, word] = form.items() else { return Ok(false) };
        match word.as_symbol().filter(|_| comma.is_symbol("unquote")).map(Text::bytes) {
            Some(b"load" | b"include" | b"l") => self.place.expects_path = true,
            Some(b"quit" | b"q") if self.runs_program() => return self.end_run().and(Err(Stop::Exit(0))),
            Some(b"quit" | b"q") => self.session.end_program(),
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// Expands a form at the top level of a namespace, whatever else is being expanded.
    pub(super) fn expand_top_level(&mut self, cx: Context, form: Node) -> Result<Vec<Node>, Stop> {
        let (at, mut block) = (Position::top(cx, Level::Top, &self.events), Block::default());
        self.place.nesting += 1;
        let forms = forms::scan(self, at, form, &mut block).and_then(|()| forms::finish(self, block));
        self.place.nesting -= 1;
        forms
    }

    /// Evaluates a finished top-level form, or files it for later.
    pub(super) fn conclude(&mut self, at: Position, form: &Node) -> Rewritten {
        self.session.check_size(form, self.place.form, form.origin)?;
        if at.cx.purpose == Purpose::Evaluation && at.stage == Stage::Program {
            self.place.collected.push(form.clone());
            return Ok(());
        }
        if !self.runs_program() || self.env.dialect == Dialect::Classic {
            self.env.retained += u32::from(self.output.has_templates);
            self.phase.history.record(form, at.stage, None);
        }
        if self.is_running(at.cx) && at.stage != Stage::Uncertain {
            self.place.value = Some(phase::evaluate(self, form, None).map_err(Fault::into_stop)?);
        }
        Ok(())
    }

    /// Makes a top-level name a macro whose calls must stay.
    pub(super) fn define_unknown(&mut self, cx: Context, kind: Form, name: &Node, form: &Node, why: &str) {
        let (Some(ident), Some(Binding::Global(_))) =
            (self.env.ids.of(name), self.env.binding_of(name, cx.scope))
        else {
            return;
        };
        let module = self.env.module_of(cx.scope);
        let of = Macro {
            name: name.as_symbol().cloned().unwrap_or_default(),
            kind: MacroKind::Opaque,
            definition: form.span,
        };
        let transformer =
            Transformer::Unknown(Diagnostic::warning(why).at(form.span, "the macro is defined here"));
        let home = self.env.namespace(module).scope;
        let id = self.env.add_macro(Definition {
            of,
            form: form.clone(),
            kind,
            home,
            transformer,
            captured: None,
            is_unseen: false,
        });
        self.env.retained += 1;
        self.env.define(ident, module, Meaning::Macro(id));
    }

    /// Booleans are echoed as the program spells them.
    fn notice_booleans(&mut self, source: &Node) {
        if self.session.echoes() {
            source.walk(&mut |part| {
                self.place.spells_booleans_out |=
                    part.spelling().is_some_and(|text| text == "#true" || text == "#false");
                true
            });
        }
    }

    fn echo(&mut self) -> Rewritten {
        match self.place.value.take().filter(|_| self.session.echoes()) {
            Some(value) => {
                self.machine().echo(&value, self.place.spells_booleans_out).map_err(Fault::into_stop)
            }
            None => Ok(()),
        }
    }
}
