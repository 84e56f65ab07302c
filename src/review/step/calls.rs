//! Keeps the macro calls of one file, to say what any one of them became.

use rustc_hash::{FxHashMap, FxHashSet};

use super::names::{FinalNames, with_each};
use crate::engine::{Event, Macro, Observer, Step, settle_comments};
use crate::review::outline::member;
use crate::source::{FileId, Sources, Span};
use crate::syntax::{Dialect, Node, Origin};

/// An observer. The default one keeps nothing.
#[derive(Default)]
pub struct Calls {
    file: Option<FileId>,
    /// The forms being expanded, outermost first; `None` for those of other files.
    open: Vec<Option<Form>>,
    /// In order. Of a file that is loaded twice, those of the first time.
    forms: Vec<Form>,
    /// The call in the source that each step comes from, and the step that expanded that call.
    roots: FxHashMap<Origin, (Span, Origin)>,
}

/// A top-level form.
pub struct Form {
    pub dialect: Dialect,
    pub source: Node,
    /// The source itself if its expansion failed.
    pub output: Vec<Node>,
    /// Whether the output is what `expand` prints.
    pub is_final: bool,
    calls: Vec<Call>,
}

/// A call that the user wrote.
pub struct Call {
    pub of: Macro,
    pub span: Span,
    result: Node,
}

/// How far a call is expanded.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extent {
    OneStep,
    Fully,
}

impl Form {
    pub fn has_failed(&self) -> bool {
        !self.calls.is_empty() && matches!(&self.output[..], [only] if only.same_form(&self.source))
    }

    /// The node of the source that has a span.
    fn written(&self, span: Span) -> Option<&Node> {
        self.source.enclosing(span).find(|form| form.span == span)
    }

    /// The definition or statement at an offset: the whole form, or a member of a library.
    pub fn member_at(&self, offset: u32) -> Span {
        member(&self.source, offset).span
    }
}

impl Calls {
    pub fn of(file: FileId) -> Calls {
        Calls { file: Some(file), ..Calls::default() }
    }

    pub fn forms(&self) -> &[Form] {
        &self.forms
    }

    /// The innermost call that was expanded and holds an offset.
    pub fn at(&self, offset: u32) -> Option<(&Form, &Call)> {
        let form = self.forms.get(self.forms.partition_point(|form| form.source.span.end <= offset))?;
        let around = form.calls.iter().filter(|call| call.span.range().contains(&(offset as usize)));
        Some((form, around.min_by_key(|call| call.span.range().len())?))
    }

    /// Where the user wrote a node, or the call that made it.
    fn site(&self, node: &Node) -> Span {
        self.roots.get(&node.origin).map_or(node.span, |(site, _)| *site)
    }

    /// What replaces a call, with the comments inside the call. `None` if it is not known.
    pub fn expansion(
        &self,
        form: &Form,
        call: &Call,
        extent: Extent,
        sources: &Sources,
    ) -> Option<Vec<Node>> {
        let whole =
            self.remains(&form.output, call.span, form.written(call.span)).filter(|_| !form.has_failed());
        let forms = match extent {
            Extent::Fully => whole?,
            Extent::OneStep => {
                let result = self.with_arguments_as_written(form, call, &call.result);
                let result = FinalNames::in_output(&form.output, |_| true).applied(&result);
                let is_spliced = whole.is_some_and(|whole| whole.len() > 1)
                    && result.head().is_some_and(|head| head == "begin");
                if is_spliced { result.items()[1..].to_vec() } else { vec![result] }
            }
        };
        Some(self.with_comments(form, call.span, forms, sources))
    }

    /// What a top-level form, or a member of one, became.
    pub fn expansion_of(&self, form: &Form, part: Span, sources: &Sources) -> Vec<Node> {
        let forms = if part == form.source.span {
            Some(form.output.clone())
        } else {
            self.remains(&form.output, part, None)
        };
        self.with_comments(form, part, forms.unwrap_or_default(), sources)
    }

    fn with_comments(&self, form: &Form, part: Span, forms: Vec<Node>, sources: &Sources) -> Vec<Node> {
        let Some(mut source) = form.written(part).cloned() else { return forms };
        source.edit_comments(|own| (own.before, own.after) = Default::default());
        settle_comments(&source, forms, &[], &|node| self.site(node), sources)
    }

    /// The first run of forms that stand for a part of the source. A macro around it may have made more,
    /// and may have quoted one, which is still the `call` as it was written.
    fn remains(&self, forms: &[Node], part: Span, call: Option<&Node>) -> Option<Vec<Node>> {
        let is_quoted = |form: &Node| call.is_some_and(|call| form.span == part && form.same_form(call));
        let is_within = |form: &Node| part.contains(self.site(form)) && !is_quoted(form);
        let Some(first) = forms.iter().position(is_within) else {
            let mut others = forms.iter().filter(|form| !is_quoted(form));
            return others.find_map(|form| form.descend(|| self.remains(form.items(), part, call)));
        };
        let (mut seen, mut steps) = (FxHashSet::default(), FxHashMap::default());
        let is_same_copy = |form: &&Node| {
            let root = self.roots.get(&form.origin);
            // The forms that a procedure makes share one place.
            (root.is_some_and(|(site, _)| form.span == *site) || seen.insert((form.span, form.origin)))
                && root.is_none_or(|(site, step)| *steps.entry(*site).or_insert(*step) == *step)
        };
        Some(
            forms[first..]
                .iter()
                .take_while(|form| is_within(form))
                .take_while(is_same_copy)
                .cloned()
                .collect(),
        )
    }

    /// newLISP expands the calls in arguments first.
    fn with_arguments_as_written(&self, form: &Form, call: &Call, node: &Node) -> Node {
        let site = self.site(node);
        let is_inner_call = node.origin != Origin::SOURCE && site != call.span && call.span.contains(site);
        match is_inner_call.then(|| form.written(site)).flatten() {
            Some(written) => written.clone().in_place_of(node),
            None => with_each(node, |item| self.with_arguments_as_written(form, call, item)),
        }
    }

    fn step(&mut self, step: &Step<'_>) {
        let Some(Some(form)) = self.open.last_mut() else { return };
        let span = step.call.span;
        let root = self.roots.get(&step.call.origin).copied().unwrap_or((span, step.origin));
        self.roots.insert(step.origin, root);
        if step.call.origin == Origin::SOURCE && form.source.span.contains(span) {
            form.calls.push(Call { of: step.of.clone(), span, result: step.result.clone() });
        }
    }
}

impl Observer for Calls {
    fn notice(&mut self, event: &Event<'_>) {
        match *event {
            Event::Form { dialect, source } => {
                let is_new = self.forms.last().is_none_or(|last| last.source.span.end <= source.span.start);
                let form = || Form {
                    dialect,
                    source: source.clone(),
                    output: Vec::new(),
                    is_final: false,
                    calls: Vec::new(),
                };
                self.open.push((is_new && self.file == Some(source.span.file)).then(form));
            }
            Event::Expanded { output, .. } => {
                let form = self.open.pop().flatten();
                self.forms.extend(form.map(|form| Form { output: output.to_vec(), ..form }));
            }
            Event::Printed { source, output } => {
                let index = self.forms.binary_search_by_key(&source, |form| form.source.span);
                if let Some(form) =
                    index.ok().map(|index| &mut self.forms[index]).filter(|form| !form.is_final)
                {
                    (form.output, form.is_final) = (output.to_vec(), true);
                }
            }
            Event::Step(step) => self.step(step),
            _ => {}
        }
    }
}
