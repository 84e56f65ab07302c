//! The parts of the special forms of Scheme, Ol and classic.

use super::{Part, branch, code, head, keyed, rest, tested};
use crate::syntax::{Dialect, Node, Shape, deeper};

const LAMBDAS: [&[u8]; 3] = [b"lambda", b"lambda*", "λ".as_bytes()];

/// Forms that hold no code that runs with the program.
const DECLARATIONS: [&[u8]; 14] = [
    b"quote",
    b"syntax",
    b"quasisyntax",
    b"define-syntax",
    b"define-syntax-rule",
    b"define-macro",
    b"define-instant-macro",
    b"define-lazy-macro",
    b"defmacro",
    b"define-record-type",
    b"define-module",
    b"use-modules",
    b"import",
    b"export",
];

pub(super) fn is_lambda(form: &Node, dialect: Dialect) -> bool {
    LAMBDAS.contains(&&*head(form, dialect))
}

pub(super) fn parts<'a>(form: &'a Node, dialect: Dialect) -> Vec<Part<'a>> {
    let (keyword, items) = (head(form, dialect), form.items());
    match form.as_list().map(|list| list.shape) {
        Some(Shape::Vector | Shape::Tagged | Shape::Label) => return Vec::new(),
        Some(Shape::Square | Shape::Curly) if dialect == Dialect::Ol => return code(items).collect(),
        _ if DECLARATIONS.contains(&&*keyword) => return Vec::new(),
        _ => {}
    }
    if let [operator, arguments @ ..] = items
        && let (true, [_, formals, forms @ ..]) = (is_lambda(operator, dialect), operator.items())
    {
        return code(arguments).chain(body(variables(formals), forms, dialect)).collect();
    }
    let Some((first, others)) = rest(form).split_first() else { return code(items).collect() };
    let function =
        |formals: Vec<&'a Node>, forms| Part::Function(formals.len(), body(formals, forms, dialect));
    match &*keyword {
        b"quasiquote" => unquoted_parts(first),
        _ if is_lambda(form, dialect) => vec![function(variables(first), others)],
        b"case-lambda" => {
            let clauses = rest(form).iter().filter_map(|clause| clause.items().split_first());
            clauses.map(|(formals, forms)| function(variables(formals), forms)).collect()
        }
        b"define" | b"define*" | b"define-public" if first.height() > 0 => {
            let mut formals = variables(first);
            let name = (!formals.is_empty()).then(|| Part::Code(formals.remove(0)));
            name.into_iter().chain([function(formals, others)]).collect()
        }
        b"delay" | b"delay-force" => vec![function(Vec::new(), rest(form))],
        b"if" => conditional(first, others),
        b"cond" => tested(rest(form)).collect(),
        b"case" | b"match" => [Part::Code(first)].into_iter().chain(keyed(others)).collect(),
        b"cond-expand" | b"match-lambda" => keyed(rest(form)).collect(),
        b"guard" => {
            let handler = first.items().iter().take(1).map(Part::Bind).chain(tested(rest(first)));
            vec![Part::Block(body(Vec::new(), others, dialect)), Part::Block(handler.collect())]
        }
        b"define-library" | b"library" => code(others).collect(),
        _ => binding_form(&keyword, first, others, dialect).unwrap_or_else(|| code(items).collect()),
    }
}

/// Ol's `if` may have `then` and `else`, with several forms after each.
fn conditional<'a>(test: &'a Node, arms: &'a [Node]) -> Vec<Part<'a>> {
    let has_then = arms.first().is_some_and(|first| first.is_symbol("then"));
    let otherwise = arms.iter().position(|form| form.is_symbol("else"));
    let (yes, no) = arms.split_at(otherwise.unwrap_or(if has_then { arms.len() } else { arms.len().min(1) }));
    vec![Part::Code(test), branch(yes), branch(no)]
}

fn binding_form<'a>(
    keyword: &[u8],
    first: &'a Node,
    forms: &'a [Node],
    dialect: Dialect,
) -> Option<Vec<Part<'a>>> {
    // All but the last item are variables, which covers `let-values` and Ol's `let*` too.
    let bindings = |list: &'a Node| {
        let split = list.items().iter().filter_map(|binding| binding.items().split_last());
        split.map(|(value, formals)| (formals.iter().flat_map(variables), Part::Code(value)))
    };
    let values = |list| bindings(list).map(|(_, value)| value);
    let bound = |list| bindings(list).flat_map(|(formals, _)| formals).collect::<Vec<_>>();
    let inner = |forms| Part::Block(body(Vec::new(), forms, dialect));
    Some(match (keyword, forms) {
        (b"let", [list, forms @ ..]) if first.as_symbol().is_some() => {
            values(list).chain([Part::Bind(first), Part::Loop(body(bound(list), forms, dialect))]).collect()
        }
        (b"let" | b"let-values", _) => values(first).chain(body(bound(first), forms, dialect)).collect(),
        (b"let*" | b"let*-values" | b"lets", _) => {
            let each = bindings(first)
                .flat_map(|(formals, value)| [value].into_iter().chain(formals.map(Part::Bind)));
            each.chain([inner(forms)]).collect()
        }
        (b"letrec" | b"letrec*", _) => {
            bound(first).into_iter().map(Part::Bind).chain(values(first)).chain([inner(forms)]).collect()
        }
        (b"let-syntax" | b"letrec-syntax", _) => vec![inner(forms)],
        (b"receive", [value, forms @ ..]) => {
            [Part::Code(value)].into_iter().chain(body(variables(first), forms, dialect)).collect()
        }
        (b"do", [end, forms @ ..]) => {
            let field = |index| first.items().iter().filter_map(move |variable| variable.items().get(index));
            let round = tested(std::slice::from_ref(end)).chain(code(forms)).chain(field(2).map(Part::Code));
            field(1)
                .map(Part::Code)
                .chain(field(0).map(Part::Bind))
                .chain([Part::Loop(round.collect())])
                .collect()
        }
        _ => return None,
    })
}

/// The symbols of a parameter list, of any shape. In a template, those that it computes are not known.
fn variables(formals: &Node) -> Vec<&Node> {
    let mut found = Vec::new();
    formals.walk(&mut |node| {
        found.extend(node.as_symbol().map(|_| node));
        node.as_list().is_some_and(|list| list.shape != Shape::Prefix)
    });
    found
}

/// A body's definitions are in scope throughout it.
fn body<'a>(mut bound: Vec<&'a Node>, forms: &'a [Node], dialect: Dialect) -> Vec<Part<'a>> {
    for form in forms {
        form.walk(&mut |node| {
            let keyword = head(node, dialect);
            match (&*keyword, rest(node).first()) {
                (b"define", Some(header)) => bound.extend(variables(header).first()),
                (b"define-values", Some(formals)) => bound.extend(variables(formals)),
                _ => {}
            }
            keyword == *"begin"
        });
    }
    bound.into_iter().map(Part::Bind).chain(code(forms)).collect()
}

/// The code in a quasiquotation. That in a nested one runs later, if ever.
fn unquoted_parts(template: &Node) -> Vec<Part<'_>> {
    match (template.head().map(|head| &**head), template.items()) {
        (Some(b"unquote" | b"unquote-splicing"), [_, form]) => vec![Part::Code(form)],
        (Some(b"quasiquote"), _) => Vec::new(),
        (_, items) => deeper(|| items.iter().flat_map(unquoted_parts).collect()),
    }
}
