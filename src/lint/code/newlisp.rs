//! The parts of newLISP's special forms.

use super::{Part, branch, code, head, keyed, rest, tested, unquoted, variable};
use crate::syntax::{Dialect, Node};

pub(super) fn parts(form: &Node) -> Vec<Part<'_>> {
    let Some((first, others)) = rest(form).split_first() else { return code(form.items()).collect() };
    match &*head(form, Dialect::Newlisp) {
        b"quote" | b"macro" => Vec::new(),
        b"lambda" | b"fn" | b"lambda-macro" | b"fn-macro" => vec![function(first.items(), others)],
        b"define" | b"define-macro" if first.height() > 0 => {
            vec![Part::Code(variable(first)), function(rest(first), others)]
        }
        b"let" | b"letex" => {
            let (variables, values): (Vec<_>, Vec<_>) = bindings(first).into_iter().unzip();
            let bound = values.into_iter().flat_map(code).chain(variables.into_iter().map(Part::Bind));
            bound.chain(code(others)).collect()
        }
        b"letn" => {
            let bound =
                bindings(first).into_iter().flat_map(|(name, value)| code(value).chain([Part::Bind(name)]));
            bound.chain(code(others)).collect()
        }
        b"local" => first.items().iter().map(Part::Bind).chain(code(others)).collect(),
        b"dolist" | b"dotimes" | b"dostring" | b"dotree" | b"doargs" | b"for" => code(rest(first))
            .chain([Part::Bind(variable(first)), Part::Loop(code(others).collect())])
            .collect(),
        b"while" | b"until" | b"do-while" | b"do-until" => vec![Part::Loop(code(rest(form)).collect())],
        b"if" | b"if-not" => {
            rest(form).chunks(2).flat_map(|pair| [Part::Code(&pair[0]), branch(&pair[1..])]).collect()
        }
        b"cond" => tested(rest(form)).collect(),
        b"case" => [Part::Code(first)].into_iter().chain(keyed(others)).collect(),
        b"set" | b"constant" => {
            let pairs = rest(form).chunks(2);
            pairs
                .flat_map(|pair| [Part::Code(unquoted(&pair[0]))].into_iter().chain(code(&pair[1..])))
                .collect()
        }
        _ => code(form.items()).collect(),
    }
}

fn function<'a>(parameters: &'a [Node], body: &'a [Node]) -> Part<'a> {
    let bound = parameters.iter().flat_map(|each| code(rest(each)).chain([Part::Bind(variable(each))]));
    Part::Function(parameters.len(), bound.chain(code(body)).collect())
}

/// Each variable with its value, if it has one. The first item decides between flat and nested pairs.
pub fn bindings(list: &Node) -> Vec<(&Node, &[Node])> {
    match list.items() {
        nested @ [first, ..] if first.height() > 0 => {
            nested.iter().map(|pair| (variable(pair), rest(pair))).collect()
        }
        flat => flat.chunks(2).map(|pair| (&pair[0], &pair[1..])).collect(),
    }
}
