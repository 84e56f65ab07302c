//! `fexpr-capture`: a call passes a symbol that the fexpr's own parameter hides when it is evaluated.

use rustc_hash::{FxHashMap, FxHashSet};

use super::finding;
use crate::diagnostic::Diagnostic;
use crate::lint::Record;
use crate::lint::code::{Function, Functions, qualified, variable, walk};
use crate::syntax::{Dialect, Node, Text};

/// These evaluate or assign what a parameter holds.
const EVALUATORS: [&str; 4] = ["eval", "set", "letex", "constant"];
/// A parameter that goes only to one of these is used as data.
const INSPECTORS: [&str; 12] = [
    "string", "print", "println", "term", "prefix", "length", "=", "!=", "symbol?", "list?", "atom?",
    "lookup",
];

struct Fexpr<'a> {
    /// By their full names.
    parameters: FxHashMap<Text, &'a Node>,
    /// For each parameter, whether its argument may be evaluated.
    evaluates: Vec<bool>,
    /// The same for the arguments after those.
    evaluates_rest: bool,
}

impl<'a> Fexpr<'a> {
    fn of(function: &Function<'a>) -> Option<Fexpr<'a>> {
        let (parameters, body) = function.as_fexpr()?;
        let mut passed_on: FxHashSet<&[u8]> = FxHashSet::default();
        for form in body {
            form.walk(&mut |node| {
                if !node.head().is_some_and(|head| INSPECTORS.iter().any(|name| head == *name)) {
                    passed_on
                        .extend(node.items().iter().filter_map(|item| item.as_symbol()).map(|name| &**name));
                }
                true
            });
        }
        let is_used = |name: &str| passed_on.contains(name.as_bytes());
        let variables = || parameters.iter().map(variable);
        let full_name = |symbol: &'a Node| Some((qualified(symbol.as_symbol()?, function.context), symbol));
        EVALUATORS.into_iter().any(is_used).then(|| Fexpr {
            parameters: variables().filter(|symbol| !symbol.is_symbol(",")).filter_map(full_name).collect(),
            evaluates: variables()
                .map(|each| each.as_symbol().is_some_and(|name| passed_on.contains(&**name)))
                .collect(),
            evaluates_rest: ["args", "$args", "doargs"].into_iter().any(is_used),
        })
    }

    /// The first symbol of each name in an argument that is also a parameter, with that parameter.
    fn captured<'c>(&self, argument: &'c Node, context: Option<&Text>) -> Vec<(&'c Node, &'a Node)> {
        let (mut captured, mut seen) = (Vec::new(), FxHashSet::default());
        walk(argument, Dialect::Newlisp, (), |node, scope, ()| {
            let name = node.as_symbol().filter(|name| !scope.binds(node) && seen.insert(*name));
            let parameter = name.and_then(|name| self.parameters.get(&qualified(name, context)));
            captured.extend(parameter.map(|parameter| (node, *parameter)));
            Some(())
        });
        captured
    }
}

pub fn findings(record: &Record, functions: &Functions<'_>) -> Vec<Diagnostic> {
    // The expander of a `macro` is a lambda-macro too, but it has run by the time the program does.
    let is_macro: FxHashSet<&Text> = record.defined.iter().map(|defined| &defined.of.name).collect();
    let fexprs = functions.iter().filter(|(name, _)| !is_macro.contains(name));
    let fexprs: FxHashMap<&Text, Fexpr<'_>> =
        fexprs.filter_map(|(name, function)| Some((name, Fexpr::of(function)?))).collect();
    let mut found = Vec::new();
    for form in record.forms.iter().filter(|_| !fexprs.is_empty()) {
        let context = form.context.as_ref();
        let mut inspect = |operator: &Node, arguments: &[Node]| {
            let fexpr = fexprs.get(functions.named(operator, context)?.0)?;
            let evaluates = fexpr.evaluates.iter().copied().chain(std::iter::repeat(fexpr.evaluates_rest));
            let evaluated = arguments.iter().zip(evaluates).filter(|(_, evaluates)| *evaluates);
            let captured = evaluated.flat_map(|(argument, _)| fexpr.captured(argument, context));
            found.extend(captured.map(|(symbol, parameter)| report(record, operator, symbol, parameter)));
            Some(())
        };
        for output in &form.output {
            walk(output, Dialect::Newlisp, (), |node, scope, ()| {
                if let Some((operator, arguments)) =
                    node.items().split_first().filter(|(first, _)| !scope.binds(first))
                {
                    inspect(operator, arguments);
                }
                Some(())
            });
        }
    }
    found
}

fn report(record: &Record, operator: &Node, symbol: &Node, parameter: &Node) -> Diagnostic {
    let (fexpr, name) = (record.brief(operator), record.brief(symbol));
    finding("fexpr-capture", format!("`{name}` is also a parameter of the fexpr `{fexpr}`"))
        .at(
            record.site(symbol.origin).unwrap_or(symbol.span),
            format!("`{fexpr}` takes this for its own `{name}`"),
        )
        .at(parameter.span, "the parameter that hides the caller's variable")
        .help("define the fexpr in a context of its own, or take its arguments with `(args)`")
}
