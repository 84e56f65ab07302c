//! Finds the definitions that must stay: those that the output reaches, and those whose names the
//! run still has in a place that cannot be resolved.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::code::tree::{string_of, symbols};
use crate::code::{Flags, Form, GlobalId, Note, definitions};
use crate::diagnostic::Diagnostic;
use crate::engine::{Fact, Macro, MacroKind};
use crate::scheme::expander::environment::{
    Environment, Import, Kind, Meaning, Resolved, Source, library_words,
};
use crate::scheme::expander::hygiene::{Name, NamespaceId};
use crate::scheme::passes::units::{At, Editor};
use crate::scheme::passes::{Output, Place};
use crate::source::Span;
use crate::syntax::{Dialect, Node, Text};

/// All the definitions of one name as a macro stay or go together, and so do those as a variable.
type Key = (NamespaceId, Name, bool);

/// A definition that may go.
struct Candidate {
    at: At,
    form: Node,
    keys: Vec<Key>,
    /// `None` for a helper, which goes only if a transformer that goes has used it.
    of: Option<Macro>,
    is_live: bool,
}

pub struct Needs<'a> {
    pub env: &'a mut Environment,
    pub output: &'a mut Output,
    candidates: Vec<Candidate>,
    by_key: FxHashMap<Key, Vec<usize>>,
    dropped: FxHashSet<Place>,
    needed: FxHashSet<Key>,
    /// The forms that are in the output, and have yet to be looked through.
    due: Vec<(At, Node, bool)>,
    free: FxHashSet<Text>,
    /// The words of quoted data and of strings, each with its first place.
    quoted: FxHashMap<Text, Span>,
    /// Where data may become code, and whether names may be read or computed for that.
    evaluates: Option<Span>,
    transforms: Option<Span>,
    builds_names: bool,
}

/// The procedures through which a program can call a macro by its name while it runs.
const EVALUATORS: [&str; 11] = [
    "eval",
    "primitive-eval",
    "local-eval",
    "macroexpand",
    "expand",
    "interpret",
    "compile",
    "module-ref",
    "module-variable",
    "defined?",
    "top-level-syntax",
];

impl<'a> Needs<'a> {
    pub fn new(env: &'a mut Environment, output: &'a mut Output) -> Needs<'a> {
        let (candidates, by_key, dropped, needed, due, free, quoted, evaluates, transforms, builds_names) =
            Default::default();
        Needs {
            env,
            output,
            candidates,
            by_key,
            dropped,
            needed,
            due,
            free,
            quoted,
            evaluates,
            transforms,
            builds_names,
        }
    }

    fn key(&self, global: GlobalId) -> Key {
        let own = self.env.global(global);
        (own.namespace, own.name, matches!(self.env.meaning(global), Meaning::Macro(_) | Meaning::Unbound))
    }

    fn need(&mut self, global: GlobalId) {
        if !self.needed.insert(self.key(global)) {
            return;
        }
        let candidates = self.by_key.get(&self.key(global)).cloned().unwrap_or_default();
        candidates.into_iter().for_each(|index| self.revive(index));
        let (own, session) = (self.env.global(global), self.env.session.clone());
        let home = self.env.namespace(own.namespace);
        match own.meaning {
            Meaning::Imported(other) => self.need(other),
            Meaning::Macro(id) if home.origin.is_some() => {
                let of = self.env.macro_of(id);
                self.transforms = self.transforms.or((of.kind != MacroKind::Rules).then_some(of.definition));
                session.need(&of);
            }
            Meaning::Variable
                if home.origin.is_some() && !home.exports.contains_key(self.env.text(global)) =>
            {
                session.state(Fact::Needed(home.span, self.env.text(global).clone()));
            }
            Meaning::Unbound | Meaning::Unread(_) | Meaning::Assumed(_)
                if !own.name.0.is_alias() && self.env.dialect != Dialect::Classic =>
            {
                let name = Text::new(self.env.external_name(global).unwrap_or_default());
                session.state(Fact::Unresolved(name.clone()));
                self.free.insert(name);
            }
            _ => {}
        }
    }

    /// Text that is expanded later may find a name in any of its meanings.
    fn need_namesakes(&mut self, global: GlobalId) {
        let (namespace, name, is_macro) = self.key(global);
        for index in self.by_key.get(&(namespace, name, !is_macro)).cloned().unwrap_or_default() {
            self.keep(index);
        }
    }

    fn revive(&mut self, index: usize) {
        let candidate = &mut self.candidates[index];
        if !std::mem::replace(&mut candidate.is_live, true) {
            let computes = candidate.of.as_ref().filter(|of| of.kind != MacroKind::Rules);
            self.transforms = self.transforms.or(computes.map(|of| of.definition));
            self.due.push((candidate.at, candidate.form.clone(), computes.is_some()));
        }
    }

    fn need_named(&mut self, namespace: NamespaceId, name: &Text) {
        let global = self.env.lookup_text(namespace, name);
        if self.env.meaning(global) != Meaning::Unbound {
            self.need(global);
            self.need_namesakes(global);
        }
    }

    /// Takes note of all that a form of the output names. With `is_all_code`, that includes its data.
    fn look_through(&mut self, at: At, form: &Node, is_all_code: bool) {
        form.walk(&mut |part| {
            match (Note::of(part), part.items()) {
                (Note::Global(global), _) => self.reference(part, global),
                (_, [keyword, ..]) if Flags::of(keyword).has(Flags::LOOSE) => self.unknown_syntax(at, part),
                (_, [_, ..]) if self.env.dialect != Dialect::Scheme => self.forms_behind(at, part),
                (Note::Plain, _) => {
                    let text = string_of(part).unwrap_or_default();
                    let words = text
                        .split(|letter: char| letter.is_whitespace() || "()[]'`,".contains(letter))
                        .filter(|word| !word.is_empty());
                    for word in part.as_symbol().cloned().into_iter().chain(words.map(Text::from)) {
                        is_all_code.then(|| self.need_named(at.namespace, &word));
                        self.quoted.entry(word).or_insert(part.span);
                    }
                }
                _ => {}
            }
            true
        });
    }

    fn reference(&mut self, symbol: &Node, global: GlobalId) {
        self.need(global);
        if Flags::of(symbol).has(Flags::LOOSE) || self.env.meaning(global) == Meaning::Unbound {
            self.need_namesakes(global);
        }
        match self.env.external_name(global) {
            Some(b"eval-string") => self.output.unread_code = self.output.unread_code.or(Some(symbol.span)),
            Some(b"read" | b"string->symbol") => self.builds_names = self.env.dialect != Dialect::Classic,
            Some(name) if EVALUATORS.iter().any(|known| name == known.as_bytes()) => {
                self.evaluates = self.evaluates.or(Some(symbol.span))
            }
            _ => {}
        }
    }

    /// A list in a template or in a call that stays.
    fn unknown_syntax(&mut self, at: At, list: &Node) {
        let is_quote = Note::of(&list.items()[0])
            .global()
            .is_some_and(|global| self.env.meaning(global).form() == Some(Form::Quote));
        let names = symbols(list).into_iter().filter(|_| is_quote).filter_map(Node::as_symbol);
        is_quote.then(|| names.for_each(|name| self.need_named(at.namespace, name)));
        for name in self.output.unwritten.get(&(list.span, list.origin)).cloned().iter().flat_map(Node::items)
        {
            Note::of(name)
                .global()
                .filter(|global| self.env.meaning(*global) != Meaning::Unbound)
                .into_iter()
                .for_each(|global| self.need(global));
        }
    }

    /// The built-in forms of Ol and classic Lisp are unhygienic macros, which use a redefined form too.
    fn forms_behind(&mut self, at: At, form: &Node) {
        let items = form.items();
        let has_arrow =
            || items.iter().any(|clause| clause.items().get(1).is_some_and(|arrow| arrow.is_symbol("=>")));
        let is_unless = items[0].as_symbol().is_some_and(|name| name.eq_ignore_ascii_case(b"unless"));
        let names: &[&str] = match (self.env.dialect, self.env.output_form(form)) {
            (Dialect::Classic, Some(Form::When)) if is_unless => &["when", "begin"],
            (Dialect::Classic, Some(Form::When | Form::Cond)) => &["begin"],
            (Dialect::Ol, Some(Form::Cond)) if has_arrow() => &["if", "begin", "let"],
            (Dialect::Ol, Some(Form::Case)) if items.get(1).is_some_and(|key| key.height() > 0) => {
                &["if", "begin", "let"]
            }
            (Dialect::Ol, Some(Form::When | Form::Cond | Form::Case)) => &["if", "begin"],
            (Dialect::Ol, Some(Form::Parameterize)) => &["let"],
            _ => &[],
        };
        for name in names {
            let global = self.env.lookup_text(at.namespace, &Text::from(*name));
            if let (Meaning::Macro(id), false) =
                (self.env.meaning(global), self.needed.contains(&self.key(global)))
            {
                self.need(global);
                let message = format!(
                    "the definition of `{}` stays, as the built-in `{:?}` uses it",
                    self.env.macro_of(id).name,
                    items[0]
                );
                self.env.session.report(Diagnostic::note(message).at(form.span, ""));
            }
        }
    }

    fn drain(&mut self) {
        while let Some((at, form, is_all_code)) = self.due.pop() {
            self.look_through(at, &form, is_all_code);
        }
    }

    fn own_namespaces(&self) -> Vec<NamespaceId> {
        let is_own = |namespace: &NamespaceId| {
            self.env.namespace(*namespace).origin.is_none()
                && self.env.namespace(*namespace).kind != Kind::Splice
        };
        (0..self.env.namespaces.len() as u32).map(NamespaceId).filter(is_own).collect()
    }

    /// Works out what stays, once every form has been seen.
    pub fn settle(&mut self) {
        let session = self.env.session.clone();
        self.output.needed.clone().into_iter().for_each(|global| self.need(global));
        self.keep_exports();
        self.keep_lone_helpers();
        self.drain();
        // Every program that includes a file must keep the same definitions in it.
        let is_included = |of: &&Macro| session.input().is_some_and(|input| input.id != of.definition.file);
        let live = self.candidates.iter().filter(|each| each.is_live).filter_map(|each| each.of.as_ref());
        live.filter(is_included).for_each(|of| session.need(of));
        let mut asked = vec![false; self.candidates.len()];
        loop {
            self.drain();
            self.keep_for_run_time();
            for (index, was_asked) in asked.iter_mut().enumerate() {
                if !self.candidates[index].is_live
                    && self.is_wanted_elsewhere(index, !std::mem::replace(was_asked, true))
                {
                    self.keep(index);
                }
            }
            if self.due.is_empty() {
                break;
            }
        }
        self.evaluates.into_iter().for_each(|_| session.state(Fact::Evaluates));
        self.quoted.keys().for_each(|word| session.state(Fact::Quoted(word.clone())));
        self.dropped = self
            .candidates
            .iter()
            .filter(|each| !each.is_live)
            .map(|each| (each.form.span, each.form.origin))
            .collect();
    }

    fn keep(&mut self, index: usize) {
        for key in self.candidates[index].keys.clone() {
            self.needed.insert(key);
            self.by_key
                .get(&key)
                .cloned()
                .unwrap_or_default()
                .into_iter()
                .for_each(|other| self.revive(other));
        }
    }

    /// A library keeps the variables that it exports, and the macros if nothing in the run imports it.
    fn keep_exports(&mut self) {
        let imports = self.env.namespaces.iter().flat_map(|own| own.imports.iter().chain(&own.passes_on));
        let mut imported: FxHashSet<NamespaceId> = imports
            .filter_map(|import| if let Source::Namespace(own) = import.source { Some(own) } else { None })
            .collect();
        imported.extend(
            self.output
                .imported_locally
                .iter()
                .map(|global| self.env.global(self.env.origin(*global)).namespace),
        );
        for namespace in self.own_namespaces() {
            let own = self.env.namespace(namespace);
            let (mut names, is_library) = (
                own.exports.values().cloned().collect::<Vec<_>>(),
                self.env.libraries.get(&own.key) == Some(&namespace),
            );
            names.extend(
                own.table.values().filter(|_| own.exports_all).map(|global| self.env.text(*global).clone()),
            );
            let is_public = !names.is_empty()
                && is_library
                && self.can_be_found(namespace)
                && !imported.contains(&namespace)
                && self.env.session.knows(Fact::Unimported(own.span.file));
            names.sort();
            for name in names {
                let global = self.env.lookup_text(namespace, &name);
                let is_macro = matches!(self.env.meaning(global), Meaning::Macro(_));
                if let (Meaning::Macro(id), true) = (self.env.meaning(global), is_public) {
                    let of = self.env.macro_of(id);
                    let note = format!(
                        "the definition of `{}` stays, as no file of this run imports its library",
                        of.name
                    );
                    self.env.session.report(Diagnostic::note(note).at(of.definition, ""));
                }
                if !is_macro
                    || is_public
                    || (self.env.origin(global) != global && self.is_named_elsewhere(&name))
                {
                    self.need(global);
                }
            }
        }
    }

    /// Whether a program elsewhere could import a library: a script's own has a file of another name.
    fn can_be_found(&self, library: NamespaceId) -> bool {
        let own = self.env.namespace(library);
        let last = own.name.iter().flat_map(library_words).last().unwrap_or_default();
        self.env.session.sources().get(own.span.file).is_some_and(|file| {
            own.kind != Kind::Library
                || file.path.extension().is_none_or(|suffix| suffix != "scm")
                || file.path.file_prefix().is_some_and(|stem| *stem == *last)
        })
    }

    /// A procedure that no transformer uses is the program's own business.
    fn keep_lone_helpers(&mut self) {
        let mut used = FxHashSet::default();
        let mut pending: Vec<usize> = (0..self.candidates.len())
            .filter(|index| self.candidates[*index].of.is_some() || self.candidates[*index].at.is_for_syntax)
            .collect();
        used.extend(pending.iter().copied());
        while let Some(index) = pending.pop() {
            let code = symbols(&self.candidates[index].form)
                .into_iter()
                .filter(|symbol| !Flags::of(symbol).has(Flags::LOOSE));
            let keys = code
                .filter_map(|symbol| Note::of(symbol).global())
                .map(|global| self.key(self.env.origin(global)));
            pending.extend(
                keys.flat_map(|key| self.by_key.get(&key).into_iter().flatten())
                    .filter(|other| used.insert(**other)),
            );
        }
        (0..self.candidates.len()).filter(|index| !used.contains(index)).for_each(|index| self.keep(index));
    }

    fn is_named_elsewhere(&self, name: &Text) -> bool {
        let knows = |fact| self.env.session.knows(fact);
        self.free.contains(name)
            || knows(Fact::Unresolved(name.clone()))
            || (knows(Fact::Evaluates) && knows(Fact::Quoted(name.clone())))
    }

    /// Whether other code needs a definition, or has its name where that cannot be resolved.
    fn is_wanted_elsewhere(&mut self, index: usize, asks: bool) -> bool {
        let (candidate, session) = (&self.candidates[index], &self.env.session);
        candidate.keys.iter().any(|&(namespace, name, _)| {
            let (own, text) = (self.env.namespace(namespace), self.env.ids.text(self.env.ids.symbol(name.0)));
            let is_visible = !name.0.is_alias() && own.kind != Kind::Splice;
            if !asks {
                return is_visible && self.free.contains(text);
            }
            let is_needed = candidate.of.as_ref().map_or_else(
                || session.knows(Fact::Needed(own.span, text.clone())),
                |of| !session.strips(of),
            );
            let mut public = own
                .exports
                .iter()
                .filter(|(public, inner)| *inner == text && public != inner)
                .map(|(public, _)| public);
            is_needed
                || (is_visible
                    && (self.is_named_elsewhere(text) || public.any(|name| self.is_named_elsewhere(name))))
        })
    }

    /// Keeps the macros that the program may call while it runs.
    fn keep_for_run_time(&mut self) {
        let (unread, evaluated) = (
            self.output.unread_code.or(self.evaluates.filter(|_| self.builds_names)),
            self.evaluates.or(self.transforms),
        );
        if unread.or(evaluated).is_none() {
            return;
        }
        for namespace in self.own_namespaces() {
            let own = self.env.namespace(namespace);
            let mut names: Vec<Text> = own
                .table
                .values()
                .filter(|global| !self.env.global(**global).name.0.is_alias())
                .map(|global| self.env.text(*global).clone())
                .collect();
            for import in
                own.imports.clone().iter().filter(|import| !matches!(import.source, Source::Supplied(_)))
            {
                names.extend(self.env.export_names(import).iter().filter_map(|name| import.set.local(name)));
            }
            names.sort();
            for name in names {
                let quoted = self.quoted.get(&name).copied().zip(evaluated);
                if quoted.is_some() || unread.is_some() {
                    self.keep_callable(namespace, &name, quoted, unread);
                }
            }
        }
    }

    fn keep_callable(
        &mut self,
        namespace: NamespaceId,
        name: &Text,
        quoted: Option<(Span, Span)>,
        unread: Option<Span>,
    ) {
        let global = self.env.lookup_text(namespace, name);
        let is_new = !self.needed.contains(&self.key(self.env.origin(global)));
        let meaning = self.env.meaning(global);
        meaning.is_own().then(|| self.need(global));
        let Some(of) = (if let (Meaning::Macro(id), true) = (meaning, is_new) {
            Some(self.env.macro_of(id))
        } else {
            None
        }) else {
            return;
        };
        let note = Diagnostic::note(format!(
            "the definition of `{}` stays, as it may be needed at run time",
            of.name
        ));
        let note = match quoted {
            Some((quoted, evaluated)) => {
                note.at(quoted, "it is named in this data").at(evaluated, "which this may evaluate")
            }
            None => note.at(unread.unwrap_or(Span::NONE), "this evaluates code that is not known here"),
        };
        self.env.session.rewrites(of.definition.file).then(|| self.env.session.report(note));
    }

    pub fn is_dropped(&self, form: &Node) -> bool {
        self.dropped.contains(&(form.span, form.origin))
    }

    /// Whether a global is a definition that the output does not have.
    pub fn is_stripped(&mut self, global: GlobalId) -> bool {
        let origin = self.env.origin(global);
        match (self.env.meaning(origin), self.env.namespace(self.env.global(origin).namespace).origin) {
            _ if self.needed.contains(&self.key(origin)) => false,
            (Meaning::Macro(id), Some(_)) => {
                let of = self.env.macro_of(id);
                self.env.session.rewrites(of.definition.file) && self.env.session.strips(&of)
            }
            _ => self
                .by_key
                .get(&self.key(origin))
                .is_some_and(|own| own.iter().all(|index| !self.candidates[*index].is_live)),
        }
    }

    /// Whether anything that stays takes a name from an import.
    pub fn uses(&mut self, namespace: NamespaceId, import: &Import) -> bool {
        let used = self.needed.iter().filter(|(own, name, _)| *own == namespace && !name.0.is_alias());
        let names: Vec<Text> = used
            .filter_map(|(_, name, _)| import.set.original(self.env.ids.text(self.env.ids.symbol(name.0))))
            .collect();
        // An expansion may reach it for a private name.
        let is_reached = self
            .needed
            .iter()
            .any(|(own, ..)| *own != namespace && self.env.namespace(*own).key == import.set.key);
        matches!(import.source, Source::Unread)
            || is_reached
            || names.iter().any(|name| self.env.exported(import, name, u32::MAX).is_some())
    }

    /// The globals that a form defines, if it can go without any other effect, and the macro if it is one.
    fn removable(&mut self, at: At, form: &Node) -> Option<(Vec<GlobalId>, Option<Macro>)> {
        let kind = self.env.output_form(form).filter(|_| !at.is_binding);
        let of = self.output.macros.get(&(form.span, form.origin)).cloned();
        let mut names = Vec::from_iter(form.items().first().filter(|_| at.is_binding));
        kind.into_iter().for_each(|_| {
            definitions(form, &mut Resolved(self.env, self.env.dialect), &mut |name| names.push(name))
        });
        if kind == Some(Form::DefineProperty) {
            names = vec![&form.items()[2]];
        }
        let globals = names
            .iter()
            .map(|name| Note::of(name).global().map(|global| self.env.origin(global)))
            .collect::<Option<Vec<_>>>()?;
        let first = self.env.global(*globals.first()?);
        let is_procedure = match form.items() {
            [keyword, header, value, ..] if kind == Some(Form::Define) && !keyword.is_symbol("setq") => {
                header.height() > 0
                    || matches!(self.env.output_form(value), Some(Form::Lambda | Form::CaseLambda))
            }
            _ => false,
        };
        match first.meaning {
            _ if self.env.namespace(first.namespace).origin.is_some() => None,
            _ if of.is_some() => Some((globals, of)),
            Meaning::Macro(id)
                if self.env.dialect == Dialect::Classic
                    && !is_procedure
                    && form.items().last()?.height() == 0 =>
            {
                Some((globals, Some(self.env.macro_of(id))))
            }
            _ => (is_procedure || at.is_for_syntax || kind == Some(Form::DefineForSyntax))
                .then_some((globals, None)),
        }
    }
}

impl Editor for Needs<'_> {
    fn env(&self) -> &Environment {
        self.env
    }

    fn namespaces(&self) -> &FxHashMap<Place, NamespaceId> {
        &self.output.namespaces
    }

    fn enters(&mut self, at: At, _: At, form: &Node) -> bool {
        self.due.push((at, form.items()[0].clone(), false));
        true
    }

    fn leaf(&mut self, at: At, form: Node, out: &mut Vec<Node>) {
        let kind = self.env.output_form(&form).filter(|_| !at.is_binding);
        let is_list = matches!(
            kind,
            Some(Form::Import | Form::UseModules | Form::Export | Form::IndirectExport | Form::DefineModule)
        );
        match self.removable(at, &form).filter(|_| at.is_printed) {
            Some((globals, of)) => {
                let keys: Vec<Key> = globals
                    .into_iter()
                    .map(|global| self.key(global))
                    .map(|(namespace, name, _)| (namespace, name, of.is_some()))
                    .collect();
                keys.iter().for_each(|key| self.by_key.entry(*key).or_default().push(self.candidates.len()));
                self.candidates.push(Candidate { at, form: form.clone(), keys, of, is_live: false });
            }
            // A list of names that is not rewritten needs them all.
            None if is_list && !at.is_printed => {
                let namespace =
                    self.output.namespaces.get(&(form.span, form.origin)).copied().unwrap_or(at.namespace);
                self.due.push((At { namespace, ..at }, form.clone(), true));
            }
            None if is_list => {}
            None => self.due.push((at, form.clone(), false)),
        }
        out.push(form);
    }
}
