//! Keeps what one session's expander reports, so that a lint can look at the whole program.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::engine::{Binding, Definition, Event, Macro, MacroKind, Mention, Observer, Step};
use crate::source::{FileId, Span};
use crate::syntax::{Dialect, Node, Origin, Text};

/// A top-level form of the input or of a file that it loads.
pub struct Form {
    pub source: Node,
    pub output: Vec<Node>,
    pub has_calls: bool,
    /// The newLISP context that it is read in, unless that is `MAIN`.
    pub context: Option<Text>,
}

pub struct Rule {
    pub pattern: Node,
    pub template: Node,
}

pub struct Defined {
    pub of: Macro,
    /// False if another macro wrote the definition.
    pub is_written: bool,
    pub rules: Vec<Rule>,
}

/// A call that the user wrote, as it was expanded.
pub struct Call {
    pub of: Macro,
    pub origin: Origin,
    pub form: Node,
    pub rule: Option<Rule>,
    pub bindings: Vec<Binding>,
    pub result: Node,
}

/// What happens to an upper-case global of newLISP, in the order of the program.
pub enum Global {
    Pasted { origin: Origin, of: Macro, symbol: Node, value: Node },
    Assigned(Node),
}

/// `by` redefines a macro whose expansion is fixed in `holder`, at `at`.
pub struct Stale {
    pub by: Macro,
    pub holder: Macro,
    pub at: Span,
}

#[derive(Default)]
pub struct Record {
    dialect: Option<Dialect>,
    /// In the order in which they end, so a file's forms come before the form that loads it.
    pub(super) forms: Vec<Form>,
    pub(super) defined: Vec<Defined>,
    pub(super) calls: FxHashMap<Span, Call>,
    /// By the file whose source leads to the call.
    pub(super) called: FxHashMap<FileId, FxHashSet<Macro>>,
    pub(super) mentions: Vec<(Macro, Span, Mention)>,
    pub(super) globals: Vec<Global>,
    pub(super) stale: Vec<Stale>,
    /// The symbols in definitions that nothing binds.
    pub(super) unbound: FxHashSet<Span>,
    /// The call in the source that each step comes from, and the step that expanded that call.
    roots: FxHashMap<Origin, (Span, Origin)>,
    /// For each form that is being expanded, the number of steps before it.
    steps_before: Vec<usize>,
    contexts: FxHashMap<FileId, Text>,
}

impl Record {
    pub(super) fn dialect(&self) -> Dialect {
        self.dialect.unwrap_or(Dialect::Newlisp)
    }

    /// The call in the source that a step comes from.
    pub(super) fn site(&self, origin: Origin) -> Option<Span> {
        self.roots.get(&origin).map(|(site, _)| *site)
    }

    /// The first step of the expansion that a step belongs to.
    pub(super) fn root(&self, origin: Origin) -> Option<Origin> {
        self.roots.get(&origin).map(|(_, root)| *root)
    }

    /// Where the user wrote a node, or the call that made it.
    pub(super) fn place(&self, node: &Node) -> Span {
        self.site(node.origin).unwrap_or(node.span)
    }

    /// Each form of the expanded program, with the source form that it replaces.
    pub(super) fn outputs(&self) -> impl Iterator<Item = (&Form, &Node)> {
        self.forms.iter().flat_map(|form| form.output.iter().map(move |output| (form, output)))
    }

    /// A form for a message.
    pub(super) fn brief(&self, form: &Node) -> String {
        crate::print::excerpt(form, self.dialect(), 72)
    }

    fn step(&mut self, step: &Step<'_>) {
        let (site, root) =
            self.roots.get(&step.call.origin).copied().unwrap_or((step.call.span, step.origin));
        self.roots.insert(step.origin, (site, root));
        let called = self.called.entry(site.file).or_default();
        if !called.contains(step.of) {
            called.insert(step.of.clone());
        }
        if step.call.origin == Origin::SOURCE {
            self.calls.entry(site).or_insert_with(|| Call {
                of: step.of.clone(),
                origin: step.origin,
                form: step.call.clone(),
                rule: step.rule.as_ref().map(kept),
                bindings: step.bindings.to_vec(),
                result: step.result.clone(),
            });
        }
    }

    fn form(&mut self, source: &Node, output: &[Node]) {
        let file = source.span.file;
        let context = self.contexts.get(&file).filter(|name| *name != "MAIN").cloned();
        let has_calls = self.steps_before.pop() != Some(self.roots.len());
        self.forms.push(Form { source: source.clone(), output: output.to_vec(), has_calls, context });
        if let (Some(Dialect::Newlisp), [head, name]) = (self.dialect, source.items())
            && let Some(name) = super::code::unquoted(name).as_symbol().filter(|_| head.is_symbol("context"))
        {
            self.contexts.insert(file, name.strip_prefix(b"MAIN:").unwrap_or(name).into());
        }
    }
}

fn kept(rule: &crate::engine::Rule<'_>) -> Rule {
    Rule { pattern: rule.pattern.clone(), template: rule.template.clone() }
}

impl Observer for Record {
    fn notice(&mut self, event: &Event<'_>) {
        match *event {
            // Fexprs have lints of their own, which look at the code.
            Event::Defined(Definition { of, .. }) | Event::Mentioned { of, .. }
                if of.kind == MacroKind::Fexpr => {}
            Event::Form { dialect, .. } => {
                self.dialect = Some(dialect);
                self.steps_before.push(self.roots.len());
            }
            Event::Expanded { source, output } => self.form(source, output),
            Event::Defined(ref definition) => self.defined.push(Defined {
                of: definition.of.clone(),
                is_written: definition.form.origin == Origin::SOURCE,
                rules: definition.rules.iter().map(kept).collect(),
            }),
            Event::Printed { .. } => {}
            Event::Unbound(at) => _ = self.unbound.insert(at),
            Event::Step(step) => self.step(step),
            Event::Pasted { origin, of, symbol, value } => {
                let (of, symbol, value) = (of.clone(), symbol.clone(), value.clone());
                self.globals.push(Global::Pasted { origin, of, symbol, value });
            }
            Event::Assigned { symbol } => self.globals.push(Global::Assigned(symbol.clone())),
            Event::Mentioned { of, at, how } => self.mentions.push((of.clone(), at, how)),
            Event::Stale { by, holder, at } => {
                self.stale.push(Stale { by: by.clone(), holder: holder.clone(), at });
            }
        }
    }
}
