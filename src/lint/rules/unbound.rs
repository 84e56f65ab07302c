//! `unbound-name`: a template evaluates a name that nothing binds, which only a run of that code would show.

use rustc_hash::FxHashSet;

use super::{Written, finding, occurrences};
use crate::code::{Part, Spellings, Visitor, parts};
use crate::diagnostic::{Diagnostic, nearest};
use crate::engine::{MacroKind, Mention};
use crate::lint::Record;
use crate::lint::record::{Defined, Rule};
use crate::source::Span;
use crate::syntax::{Node, Text};

/// Sorts the symbols of one template by whether they are sure to be evaluated.
struct Survey<'a, 'r> {
    words: Spellings,
    /// Whether the operands of a form with this head may be anything but expressions.
    is_syntax: &'r dyn Fn(&Node) -> bool,
    evaluated: Vec<&'a Node>,
    /// The names that the template binds, or may.
    others: FxHashSet<&'a Text>,
}

impl<'a> Visitor<'a> for Survey<'a, '_> {
    type Words = Spellings;

    fn words(&mut self) -> &mut Spellings {
        &mut self.words
    }

    fn visit(&mut self, part: Part<'a>) {
        match part {
            Part::Code(node) if node.height() == 0 => self.evaluated.push(node),
            Part::Code(call)
                if let [head, operands @ ..] = call.items()
                    && (self.is_syntax)(head) =>
            {
                self.evaluated.push(head);
                operands.iter().for_each(|operand| self.visit(Part::Opaque(operand)));
            }
            Part::Code(form) => form.descend(|| parts(form, self)),
            Part::Body(forms) => forms.iter().for_each(|form| self.visit(Part::Code(form))),
            Part::Bind(node) | Part::Define(node) | Part::Pattern(node) | Part::Opaque(node) => {
                node.walk(&mut |node| {
                    self.others.extend(node.as_symbol());
                    true
                })
            }
            Part::Name(_) | Part::Datum | Part::Enter(_) | Part::Leave | Part::Scope => {}
        }
    }
}

/// A template as if each of its ellipses stood for one repetition.
fn without_ellipses(template: &Node) -> Node {
    if template.height() == 0 {
        return template.clone();
    }
    let items = template.items().iter().filter(|item| !item.is_symbol("..."));
    template.with_items(template.descend(|| items.map(without_ellipses).collect::<Vec<_>>()))
}

/// Forms that say what a file starts with.
const HEADERS: [&str; 6] = ["import", "use-modules", "define-module", "define-library", "library", "module"];

/// What a program says about the names in its templates.
struct Program<'a> {
    record: &'a Record,
    /// The places where a definition names an earlier macro, and the names of all macros.
    macro_places: FxHashSet<Span>,
    macro_names: FxHashSet<&'a Text>,
}

pub fn findings(record: &Record, written: &Written<'_>) -> Vec<Diagnostic> {
    if record.unbound.is_empty() {
        return Vec::new();
    }
    let in_macros = record.mentions.iter().filter(|(.., how)| *how == Mention::InMacro);
    let macro_names = record.defined.iter().map(|defined| &defined.of.name).collect();
    let program = Program { record, macro_places: in_macros.map(|(_, at, _)| *at).collect(), macro_names };
    let has_header =
        |form: &Node| form.head().is_some_and(|head| HEADERS.iter().any(|header| head == *header));
    let is_whole = written.0.iter().any(|form| has_header(form));
    // A file that only defines macros may be included where their names are bound.
    let is_in_force = |defined: &&Defined| {
        let is_conditional = |form: &&Node| form.head().is_some_and(|head| head == "cond-expand");
        (is_whole || record.called.values().any(|called| called.contains(&defined.of)))
            && !written.around(defined.of.definition).iter().any(is_conditional)
    };
    let own =
        record.defined.iter().filter(|defined| defined.is_written && defined.of.kind == MacroKind::Rules);
    let rules =
        own.filter(is_in_force).flat_map(|defined| defined.rules.iter().map(move |rule| (defined, rule)));
    let found: Vec<Diagnostic> =
        rules.flat_map(|(defined, rule)| in_rule(&program, written, defined, rule)).collect();
    // Guile's code can add to its own module as it runs.
    let reflects = || written.0.iter().any(|form| !occurrences(form, &"current-module".into()).is_empty());
    if found.is_empty() || reflects() { Vec::new() } else { found }
}

fn in_rule(program: &Program<'_>, written: &Written<'_>, defined: &Defined, rule: &Rule) -> Vec<Diagnostic> {
    let Program { record, macro_places, macro_names } = program;
    let is_variable = |name: &Text| !occurrences(&rule.pattern, name).is_empty();
    let is_syntax = |head: &Node| {
        macro_places.contains(&head.span)
            || record.unbound.contains(&head.span)
            || head.as_symbol().is_some_and(|name| macro_names.contains(name) || is_variable(name))
    };
    let template = without_ellipses(&rule.template);
    let (evaluated, others) = Default::default();
    let mut survey = Survey { words: Spellings(record.dialect()), is_syntax: &is_syntax, evaluated, others };
    survey.visit(Part::Code(&template));
    let Survey { evaluated, mut others, .. } = survey;
    let unbound = evaluated.into_iter().filter(|symbol| record.unbound.contains(&symbol.span));
    let named = unbound.filter_map(|symbol| Some((symbol, symbol.as_symbol()?)));
    let reported = named.filter(|(_, name)| {
        !is_variable(name) && !is_keyword(name) && !macro_names.contains(name) && others.insert(name)
    });
    // A body may define the name after the macro.
    let is_named_beside = |name: &Text| {
        let (definition, around) = (defined.of.definition, written.around(defined.of.definition));
        around
            .last()
            .is_some_and(|form| occurrences(form, name).iter().any(|other| !definition.contains(other.span)))
    };
    reported
        .filter(|(_, name)| !is_named_beside(name))
        .map(|(symbol, name)| report(symbol, name, defined, rule))
        .collect()
}

/// Some implementations evaluate such a word to itself.
fn is_keyword(name: &Text) -> bool {
    name.starts_with(b":") || name.ends_with(b":")
}

fn report(symbol: &Node, name: &Text, defined: &Defined, rule: &Rule) -> Diagnostic {
    let found =
        finding("unbound-name", format!("nothing binds `{name}` in this template of `{}`", defined.of.name))
            .at(symbol.span, "this is no pattern variable, and is not defined where the macro is");
    let mut variables = Vec::new();
    rule.pattern.walk(&mut |node| {
        variables.extend(node.as_symbol().map(Text::lossy));
        true
    });
    match nearest(&name.lossy(), variables) {
        Some(near) => found
            .help(format!("did you mean the pattern variable `{near}`?"))
            .repaired_by(format!("Change `{name}` to `{near}`"), vec![(symbol.span, near.into_owned())]),
        None => {
            found.help("define or import it beside the macro, or pass it in: a caller's variable is not seen")
        }
    }
}
