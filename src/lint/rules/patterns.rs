//! `unreachable-rule` and `missing-literal`: what the patterns of `syntax-rules` let pass.

use rustc_hash::FxHashSet;

use super::{Written, finding, occurrences};
use crate::diagnostic::Diagnostic;
use crate::engine::{Macro, MacroKind};
use crate::lint::Record;
use crate::lint::code::{Grammar, Pattern};
use crate::lint::record::Defined;
use crate::source::Span;
use crate::syntax::{Dialect, Node, Text, prefix_spelling};

/// Words that macros take as keywords, and that nobody gives to a variable without using it.
const KEYWORDS: [&str; 16] = [
    "else", "=>", "->", "<-", "=", ":=", "then", "in", "from", "to", "by", "as", "with", "of", "until",
    "where",
];

/// The rules of one macro as they stand in the source.
struct Rules<'a> {
    of: &'a Macro,
    grammar: Grammar<'a>,
    /// `None` for `define-syntax-rule`.
    literals: Option<&'a Node>,
    /// Each pattern with its template.
    rules: Vec<(&'a Node, &'a Node)>,
}

impl<'a> Rules<'a> {
    fn of(defined: &'a Defined, written: &Written<'a>, dialect: Dialect) -> Option<Rules<'a>> {
        let first =
            defined.rules.first().filter(|_| defined.of.kind == MacroKind::Rules && defined.is_written)?;
        let around = written.around(first.pattern.span);
        let (ellipsis, literals) = match (around.get(1)?.items(), around.get(2).map(|form| form.items())) {
            ([head, ..], _) if head.is_symbol("define-syntax-rule") => (None, None),
            (_, Some([head, ellipsis, literals, ..]))
                if head.is_symbol("syntax-rules") && ellipsis.height() == 0 =>
            {
                (ellipsis.as_symbol(), Some(literals))
            }
            (_, Some([head, literals, ..])) if head.is_symbol("syntax-rules") => (None, Some(literals)),
            _ => return None,
        };
        let grammar = Grammar {
            dialect,
            name: &defined.of.name,
            ellipsis,
            literals: literals.map_or(&[], Node::items),
        };
        let rules = defined.rules.iter().map(|rule| (&rule.pattern, &rule.template)).collect();
        Some(Rules { of: &defined.of, grammar, literals, rules })
    }

    fn unreachable(&self) -> Vec<Diagnostic> {
        let patterns: Vec<Pattern<'_>> =
            self.rules.iter().map(|(pattern, _)| self.grammar.of_rule(pattern)).collect();
        let mut fuel = Pattern::FUEL;
        let mut found = Vec::new();
        for (index, later) in patterns.iter().enumerate() {
            let Some(earlier) = patterns[..index].iter().position(|earlier| earlier.covers(later, &mut fuel))
            else {
                continue;
            };
            let help = match later.covers(&patterns[earlier], &mut fuel) {
                true => "remove one of them, or list the word that tells them apart among the literals",
                false => "put the more specific rule first",
            };
            let message = format!("rule {} of `{}` can never match", index + 1, self.of.name);
            let unreachable = finding("unreachable-rule", message)
                .at(self.rules[index].0.span, "")
                .at(self.rules[earlier].0.span, format!("rule {} takes all of its calls", earlier + 1));
            found.push(unreachable.help(help));
        }
        found
    }

    fn missing_literals(&self) -> Vec<Diagnostic> {
        let variables =
            |pattern: &'a Node| self.grammar.variables(pattern).into_iter().filter(looks_like_keyword);
        let named = |variable: &'a Node| variable.as_symbol().map(|name| (variable, name));
        let suspects = |&(pattern, template): &(&'a Node, &'a Node)| {
            variables(pattern).filter_map(named).map(move |(variable, name)| (variable, name, template))
        };
        let all = || self.rules.iter().flat_map(suspects);
        // A name that one rule uses as a variable is meant as one in the others too.
        let used = all().filter(|(_, name, template)| !occurrences(template, name).is_empty());
        let mut settled: FxHashSet<&Text> = used.map(|(_, name, _)| name).collect();
        let idle = all().filter(|(_, name, _)| settled.insert(name));
        idle.map(|(variable, name, _)| self.missing_literal(variable, name)).collect()
    }

    fn missing_literal(&self, variable: &Node, name: &Text) -> Diagnostic {
        let found = finding("missing-literal", format!("`{name}` is not a literal of `{}`", self.of.name))
            .at(variable.span, "so this is a variable, which matches anything");
        let Some(literals) = self.literals else {
            return found.help(format!("write the macro with `(syntax-rules ({name}) ...)`"));
        };
        let end = Span { start: literals.span.end - 1, end: literals.span.end - 1, ..literals.span };
        let space = if literals.items().is_empty() { "" } else { " " };
        found
            .at(literals.span, "these are its literals")
            .help(format!("add `{name}` to them"))
            .repaired_by(format!("Add `{name}` to the literals"), vec![(end, format!("{space}{name}"))])
    }
}

/// The `quote` that `'x` stands for is a variable like any other, unless it is listed.
fn looks_like_keyword(variable: &&Node) -> bool {
    variable.as_symbol().is_some_and(|name| {
        KEYWORDS.iter().any(|keyword| name == *keyword)
            || prefix_spelling(name).is_some_and(|prefix| prefix.len() == variable.span.range().len())
            || (name.len() > 1 && (name.starts_with(b":") || name.ends_with(b":")))
    })
}

pub fn findings(record: &Record, written: &Written<'_>) -> Vec<Diagnostic> {
    let macros = record.defined.iter().filter_map(|defined| Rules::of(defined, written, record.dialect()));
    macros.flat_map(|rules| [rules.unreachable(), rules.missing_literals()]).flatten().collect()
}
