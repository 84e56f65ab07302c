//! `load` and `include`.

use std::path::PathBuf;

use crate::diagnostic::Diagnostic;
use crate::engine::{Load, LoadKind, Stop};
use crate::scheme::expander::Expander;
use crate::scheme::expander::body::{Block, Context, Group, Slot};
use crate::scheme::expander::forms::Form;
use crate::scheme::expander::modules::ModuleKind;
use crate::scheme::expander::scopes::Note;
use crate::scheme::expander::tree::{list_at, string_of, symbols};
use crate::source::Span;
use crate::syntax::{Dialect, Node};

pub fn missing(path: &str, at: Span) -> Diagnostic {
    Diagnostic::error(format!("cannot find `{path}`")).at(at, "").help("name its folder with `-I`")
}

impl Expander {
    pub(in crate::scheme::expander) fn find_file(
        &self,
        names: &[PathBuf],
        kind: LoadKind,
        site: Span,
    ) -> Result<Option<Load>, Stop> {
        Ok(self.session.find(names, kind, site)?.map(|file| Load { kind, site, file }))
    }

    /// A `load` is followed if it stands at the top level and spells out its file.
    pub(super) fn scan_load(&mut self, form: &Node, block: &mut Block) -> Result<(), Stop> {
        let slot = match form.items() {
            [_, path] if block.is_top() && self.trial.is_none() && string_of(path).is_some() => {
                self.flush(block)?;
                self.load_named(string_of(path), form)?;
                Slot::Done(form.clone())
            }
            _ => Slot::Expression(form.clone()),
        };
        self.add(block, slot);
        Ok(())
    }

    pub(in crate::scheme::expander) fn load_named(
        &mut self,
        path: Option<String>,
        form: &Node,
    ) -> Result<(), Stop> {
        let path = path.or_else(|| form.as_symbol().map(ToString::to_string)).unwrap_or_default();
        match self.find_file(&[path.as_str().into()], LoadKind::Load, form.span)? {
            Some(load) => self.take_file(load, Context::Top),
            None => self.go_without(&path, form.span),
        }
    }

    /// A file that is missing now may be there when the program runs.
    fn go_without(&mut self, path: &str, at: Span) -> Result<(), Stop> {
        let mut missing = missing(path, at);
        if self.is_running() {
            return Err(Stop::Uncaught(missing));
        }
        missing.severity = crate::diagnostic::Severity::Warning;
        missing.message += ", so the macros that it defines are not expanded";
        self.session.report(missing);
        self.notice_unread_code(at);
        let module = self.module();
        self.modules[module].is_uncertain = true;
        Ok(())
    }

    pub(super) fn scan_include(&mut self, kind: Form, form: &Node, block: &mut Block) -> Result<(), Stop> {
        let paths: Option<Vec<String>> = form.items()[1..].iter().map(string_of).collect();
        let Some(paths) = paths.filter(|_| block.context != Context::Untaken && self.trial.is_none()) else {
            self.notice_unread_code(form.span);
            let form = self.verbatim(form);
            self.add(block, Slot::Done(form));
            return Ok(());
        };
        let mut loads = Vec::new();
        for path in &paths {
            // Guile's `include-from-path` supplies the extension.
            match self.find_file(
                &[path.into(), format!("{path}.scm").into()],
                LoadKind::Include,
                form.span,
            )? {
                Some(load) => loads.push(load),
                None => self.go_without(path, form.span)?,
            }
        }
        if block.is_top() {
            self.include_at_top(kind, loads, block)?;
            self.add(block, Slot::Done(form.clone()));
            return Ok(());
        }
        if self.is_running() || self.position.is_for_evaluation {
            return loads.into_iter().try_for_each(|load| self.splice_file(load, form, block));
        }
        loads.into_iter().try_for_each(|load| self.include_in_body(load, block))?;
        let form = self.verbatim(form);
        self.add(block, Slot::Done(form));
        Ok(())
    }

    fn include_at_top(&mut self, kind: Form, loads: Vec<Load>, block: &mut Block) -> Result<(), Stop> {
        if self.dialect == Dialect::Scheme && self.modules[self.module()].kind != ModuleKind::Program {
            loads.iter().for_each(|load| self.declare_ahead(&load.file));
        }
        self.flush(block)?;
        let context = if kind == Form::IncludeDeclarations { Context::Declarations } else { Context::Top };
        loads.into_iter().try_for_each(|load| self.take_file(load, context))
    }

    /// Scans the forms of a file as if they stood in place of `form`.
    fn splice_file(&mut self, load: Load, form: &Node, block: &mut Block) -> Result<(), Stop> {
        let (session, mut forms) = (self.session.clone(), vec![crate::scheme::expander::word("begin", form)]);
        let parsed = session.parse(&load.file);
        forms.extend(
            parsed.forms.iter().cloned().collect::<Result<Vec<_>, _>>().map_err(|error| error.diagnostic)?,
        );
        let mut whole = Some(list_at(form, forms));
        // Going through the session bounds a file that includes itself.
        session.load_for(load, &mut |source| {
            whole.take().map_or(Ok(()), |whole| self.scan_group(Group::Begin, whole, 1, block))?;
            Ok(vec![source])
        })
    }

    /// The included text is printed apart from the body, so the variables that they share keep their names.
    fn include_in_body(&mut self, load: Load, block: &Block) -> Result<(), Stop> {
        let (session, file) = (self.session.clone(), load.file.clone());
        self.in_file(&file, |this| {
            session.load_for(load, &mut |form| {
                let start = this.items.len();
                let expanded = this.push_block(&[form], Block::new(Context::Body, block.home));
                let output = this.items.split_off(start);
                for symbol in output.iter().flat_map(symbols) {
                    if let Note::Local(local) = Note::of(symbol) {
                        this.scopes[local].pinned |=
                            this.scopes[local].scope <= block.home && !this.scopes[local].is_introduced();
                    }
                }
                expanded.map(|()| output.into_iter().map(|form| this.name_variables(form)).collect())
            })
        })
    }
}
