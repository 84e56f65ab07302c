//! The traps of newLISP's fexprs: `fexpr-capture`, where a parameter hides the caller's variable from an
//! argument, and `double-evaluation` by `eval` or `letex`.

use rustc_hash::{FxHashMap, FxHashSet};

use super::evaluation::evaluated_again;
use super::finding;
use crate::diagnostic::Diagnostic;
use crate::lint::Record;
use crate::lint::code::{
    Copies, Effects, Function, Functions, qualified, rest, role, sequence, variable, walk,
};
use crate::newlisp::analysis::{Role, shapes};
use crate::syntax::{Dialect, Node, Text};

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
    /// By the index of an argument that one call can evaluate more than once: how often, and where.
    repeats: FxHashMap<usize, (usize, Vec<Node>)>,
}

/// The index of the argument that a parameter, or `(args N)`, holds.
fn argument_in(form: &Node, parameters: &[Node]) -> Option<usize> {
    match form.items() {
        [head, index] if head.is_symbol("args") => {
            parameters.len().checked_add(index.spelling()?.lossy().parse().ok()?)
        }
        _ => {
            parameters.iter().position(|parameter| form.height() == 0 && variable(parameter).same_form(form))
        }
    }
}

fn repeats(parameters: &[Node], body: &[Node]) -> FxHashMap<usize, (usize, Vec<Node>)> {
    let mut evaluations: FxHashMap<usize, (Copies, usize, Vec<Node>)> = FxHashMap::default();
    // The variables of `letex`, by their place, which stand for an argument's code.
    let mut pasted = FxHashMap::default();
    walk(&sequence(body), Dialect::Newlisp, (), |node, scope, ()| {
        let argument = |form: &Node| argument_in(form, parameters).filter(|_| !scope.binds(form));
        let evaluated = match (role(node), rest(node)) {
            (Role::Letex, [list, ..]) => {
                let held = |(name, value): (&Node, Option<&Node>)| Some((name.span, argument(value?)?));
                pasted.extend(shapes::bindings(list).into_iter().filter_map(held));
                None
            }
            (Role::Eval, [form]) => argument(form).map(|index| (index, form)),
            _ => scope.binders(node).next().and_then(|binder| Some((*pasted.get(&binder.span)?, node))),
        };
        if let Some((index, form)) = evaluated {
            let (copies, runs, uses) = evaluations.entry(index).or_default();
            *runs = copies.add(scope).max(*runs);
            uses.push(form.clone());
        }
        Some(())
    });
    let repeated = evaluations.into_iter().filter(|(_, (_, runs, _))| *runs > 1);
    repeated.map(|(index, (_, runs, uses))| (index, (runs, uses))).collect()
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
        let evaluates = passed_on
            .iter()
            .any(|name| matches!(Role::of(name), Role::Eval | Role::Set | Role::Letex | Role::Constant));
        let variables = || parameters.iter().map(variable);
        let full_name = |symbol: &'a Node| Some((qualified(symbol.as_symbol()?, function.context), symbol));
        evaluates.then(|| Fexpr {
            parameters: variables().filter(|symbol| !symbol.is_symbol(",")).filter_map(full_name).collect(),
            evaluates: variables()
                .map(|each| each.as_symbol().is_some_and(|name| passed_on.contains(&**name)))
                .collect(),
            evaluates_rest: ["args", "$args", "doargs"].into_iter().any(is_used),
            repeats: repeats(parameters, body),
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

pub fn findings(record: &Record, functions: &Functions<'_>, effects: &mut Effects<'_>) -> Vec<Diagnostic> {
    // The expander of a `macro` is a lambda-macro too, but it has run by the time the program does.
    let is_macro: FxHashSet<&Text> = record.defined.iter().map(|defined| &defined.of.name).collect();
    let fexprs = functions.iter().filter(|(name, _)| !is_macro.contains(name));
    let fexprs: FxHashMap<&Text, Fexpr<'_>> =
        fexprs.filter_map(|(name, function)| Some((name, Fexpr::of(function)?))).collect();
    let mut found = Vec::new();
    for (form, output) in record.outputs().filter(|_| !fexprs.is_empty()) {
        let context = form.context.as_ref();
        walk(output, Dialect::Newlisp, (), |call, scope, ()| {
            let operator = call.items().first().filter(|operator| !scope.binds(operator));
            let fexpr = operator.and_then(|operator| fexprs.get(functions.named(operator, context)?.0));
            let Some((operator, fexpr)) = operator.zip(fexpr) else { return Some(()) };
            for (index, argument) in rest(call).iter().enumerate() {
                if fexpr.evaluates.get(index).copied().unwrap_or(fexpr.evaluates_rest) {
                    let captured = fexpr.captured(argument, context).into_iter();
                    found.extend(
                        captured.map(|(symbol, parameter)| report(record, operator, symbol, parameter)),
                    );
                }
                if let Some((runs, uses)) = fexpr.repeats.get(&index)
                    && let Some(effect) = effects.of(argument, scope, context)
                {
                    let uses: Vec<&Node> = uses.iter().collect();
                    let again =
                        evaluated_again(record, (argument, record.place(argument)), *runs, &effect, &uses);
                    found.push(again.help("evaluate it once, and keep the value in a variable"));
                }
            }
            Some(())
        });
    }
    found
}

fn report(record: &Record, operator: &Node, symbol: &Node, parameter: &Node) -> Diagnostic {
    let (fexpr, name) = (record.brief(operator), record.brief(symbol));
    finding("fexpr-capture", format!("`{name}` is also a parameter of the fexpr `{fexpr}`"))
        .at(record.place(symbol), format!("`{fexpr}` takes this for its own `{name}`"))
        .at(parameter.span, "the parameter that hides the caller's variable")
        .help("define the fexpr in a context of its own, or take its arguments with `(args)`")
}
