//! The table of built-in forms: their names, their dialects, their shapes and who lowers them.

use super::{Analyzer, Lowered};
use crate::scheme::evaluator::tree::Expr;
use crate::syntax::{Dialect, Node};

/// Takes the form and its operands.
type Lower = fn(&mut Analyzer<'_>, &Node, &[Node]) -> Lowered;

pub struct Keyword {
    pub names: &'static [&'static str],
    dialects: &'static [Dialect],
    /// The operands, for the message about a malformed use.
    pub usage: &'static str,
    pub lower: Lower,
}

impl Keyword {
    pub fn find(name: &str, dialect: Dialect) -> Option<&'static Keyword> {
        KEYWORDS.iter().find(|keyword| keyword.names.contains(&name) && keyword.dialects.contains(&dialect))
    }
}

const fn form(
    names: &'static [&'static str],
    dialects: &'static [Dialect],
    usage: &'static str,
    lower: Lower,
) -> Keyword {
    Keyword { names, dialects, usage, lower }
}

const ALL: &[Dialect] = &[Dialect::Scheme, Dialect::Ol, Dialect::Classic];
const SCHEMES: &[Dialect] = &[Dialect::Scheme, Dialect::Ol];
const SCHEME: &[Dialect] = &[Dialect::Scheme];
const OL: &[Dialect] = &[Dialect::Ol];

const BINDINGS: &str = "((name value)...) body...";
const VALUES: &str = "(((name...) values)...) body...";
const PARAMETERS: &str = "((parameter value)...) body...";
const LAMBDA: &str = "(parameter...) body...";
const DEFINE: &str = "name value) or (define (name parameter...) body...";

static KEYWORDS: &[Keyword] = &[
    form(&["quote"], ALL, "datum", |a, form, rest| a.quote(form, rest)),
    form(&["quasiquote"], ALL, "template", |a, form, rest| a.quasiquote(form, rest)),
    form(&["unquote", "unquote-splicing"], SCHEMES, "expression", |a, form, _| {
        Err(a.error("this `unquote` is outside any quasiquote", form))
    }),
    form(&["if"], OL, "test then body... else body...", |a, form, rest| a.if_then_else(form, rest)),
    form(&["if"], ALL, "test consequent alternative", |a, form, rest| a.conditional(form, rest)),
    form(&["ifeq"], OL, "a b consequent alternative", |a, form, rest| a.if_same(form, rest)),
    form(&["cond"], ALL, "(test body...)...", |a, form, rest| a.cond(form, rest, a.nothing())),
    form(&["case"], SCHEMES, "key ((datum...) body...)...", |a, form, rest| a.case(form, rest)),
    form(&["and"], ALL, "test...", |a, _, rest| a.and(rest)),
    form(&["or"], ALL, "test...", |a, _, rest| a.or(rest)),
    form(&["when"], ALL, "test body...", |a, form, rest| {
        a.guarded_body(form, rest).map(|(test, body)| Expr::choice(test, body, a.nothing()))
    }),
    form(&["unless"], ALL, "test body...", |a, form, rest| {
        a.guarded_body(form, rest).map(|(test, body)| Expr::choice(test, a.nothing(), body))
    }),
    form(&["begin"], ALL, "body...", |a, _, rest| a.body(rest)),
    form(&["lambda"], ALL, LAMBDA, |a, form, rest| a.lambda(form, rest)),
    form(&["lambda", "λ", "lambda*"], SCHEMES, LAMBDA, |a, form, rest| a.lambda(form, rest)),
    form(&["lambda", "\\"], OL, LAMBDA, |a, form, rest| a.lambda(form, rest)),
    form(&["case-lambda", "case-lambda*"], SCHEMES, "((parameter...) body...)...", |a, form, rest| {
        a.case_lambda(form, rest)
    }),
    form(&["cut"], SCHEMES, "procedure argument-or-<>...", |a, form, rest| a.cut(form, rest)),
    form(&["cute"], SCHEMES, "procedure argument-or-<>...", |a, form, rest| a.cute(form, rest)),
    form(&["define"], ALL, DEFINE, |a, form, _| a.stray_definition(form)),
    form(&["define", "define*", "define-public", "define-inlinable"], SCHEME, DEFINE, |a, form, _| {
        a.stray_definition(form)
    }),
    form(&["define", "setq"], OL, DEFINE, |a, form, _| a.stray_definition(form)),
    form(&["define-values"], SCHEMES, "(name...) values", |a, form, _| a.stray_definition(form)),
    form(
        &["define-record-type"],
        SCHEMES,
        "type (constructor field...) predicate (field accessor modifier)...",
        |a, form, _| a.stray_definition(form),
    ),
    form(&["set!"], ALL, "name value", |a, form, rest| a.set(form, rest)),
    form(&["let"], ALL, BINDINGS, |a, form, rest| a.parallel_let(form, rest)),
    form(&["let*"], SCHEMES, BINDINGS, |a, form, rest| a.sequential_let(form, rest)),
    form(&["let*", "lets"], OL, BINDINGS, |a, form, rest| a.sequential_let(form, rest)),
    form(&["letrec", "letrec*"], SCHEMES, BINDINGS, |a, form, rest| a.recursive_let(form, rest)),
    form(&["let-eval"], OL, "(name...) (value...) body", |a, form, rest| a.let_eval(form, rest)),
    form(&["let-values"], SCHEMES, VALUES, |a, form, rest| a.let_values(form, rest)),
    form(&["let*-values"], SCHEMES, VALUES, |a, form, rest| a.sequential_values(form, rest)),
    form(&["receive"], SCHEME, "(name...) values body...", |a, form, rest| a.receive(form, rest)),
    form(&["and-let*"], SCHEME, BINDINGS, |a, form, rest| a.and_let(form, rest)),
    form(&["match"], SCHEME, "value (pattern body...)...", |a, form, rest| a.match_value(form, rest)),
    form(&["lambda", "match-lambda"], SCHEME, "(pattern body...)...", |a, form, rest| {
        a.match_lambda(form, rest)
    }),
    form(&["match-let", "match-let*"], SCHEME, "((pattern value)...) body...", |a, form, rest| {
        a.match_let(form, rest)
    }),
    form(&["do"], SCHEMES, "((name start step)...) (test result...) body...", |a, form, rest| {
        a.do_loop(form, rest)
    }),
    form(&["while"], SCHEME, "test body...", |a, form, rest| a.while_loop(form, rest)),
    form(&["parameterize"], SCHEMES, PARAMETERS, |a, form, rest| a.parameterize(form, rest)),
    form(&["with-fluids"], SCHEME, PARAMETERS, |a, form, rest| a.parameterize(form, rest)),
    form(&["fluid-let"], SCHEME, BINDINGS, |a, form, rest| a.fluid_let(form, rest)),
    form(&["guard"], SCHEMES, "(name (test body...)...) body...", |a, form, rest| a.guard(form, rest)),
    form(&["false-if-exception"], SCHEME, "expression", |a, form, rest| a.delayed("%attempt", form, rest)),
    form(&["let/ec", "let/cc"], SCHEME, "name body...", |a, form, rest| a.let_continuation(form, rest)),
    form(&["let*/cc"], OL, "name body...", |a, form, rest| a.let_continuation(form, rest)),
    form(&["assert"], SCHEMES, "test", |a, form, rest| a.assert(form, rest)),
    form(&["delay"], OL, "expression", |a, form, rest| a.thunk(form, rest)),
    form(&["lcons"], OL, "first rest", |a, form, rest| a.lazy_pair(form, rest)),
    form(&["delay"], SCHEME, "expression", |a, form, rest| a.delayed("%delay", form, rest)),
    form(&["delay-force", "lazy"], SCHEME, "expression", |a, form, rest| a.delayed("%lazy", form, rest)),
    form(&["cons-stream"], SCHEME, "first rest", |a, form, rest| a.lazy_pair(form, rest)),
];
