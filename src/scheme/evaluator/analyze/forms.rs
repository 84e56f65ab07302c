//! The table of built-in forms: their names, their dialects, their shapes and who lowers them.

use super::{Analyzer, Lowered, PRISTINE, rewritten};
use crate::scheme::evaluator::tree::Expr;
use crate::syntax::Implementation::{self, Chez, Chicken, Guile, Mit};
use crate::syntax::{Dialect, Node};

/// Takes the form and its operands.
type Lower = fn(&mut Analyzer<'_>, &Node, &[Node]) -> Lowered;

pub struct Keyword {
    pub names: &'static [&'static str],
    dialects: &'static [Dialect],
    /// If there are any, the form needs the mark of a built-in under other targets.
    targets: &'static [Implementation],
    /// The operands, for the message about a malformed use.
    pub usage: &'static str,
    pub lower: Lower,
}

impl Keyword {
    pub fn find(name: &str, dialect: Dialect, target: Option<Implementation>) -> Option<&'static Keyword> {
        let marked = name.strip_prefix(PRISTINE);
        KEYWORDS.iter().find(|keyword| {
            keyword.names.contains(&marked.unwrap_or(name))
                && keyword.dialects.contains(&dialect)
                && (keyword.targets.is_empty()
                    || marked.is_some()
                    || target.is_some_and(|target| keyword.targets.contains(&target)))
        })
    }

    const fn only(self, targets: &'static [Implementation]) -> Keyword {
        Keyword { targets, ..self }
    }
}

const fn form(
    names: &'static [&'static str],
    dialects: &'static [Dialect],
    usage: &'static str,
    lower: Lower,
) -> Keyword {
    Keyword { names, dialects, targets: &[], usage, lower }
}

const ALL: &[Dialect] = &[Dialect::Scheme, Dialect::Ol, Dialect::Classic];
const SCHEMES: &[Dialect] = &[Dialect::Scheme, Dialect::Ol];
const SCHEME: &[Dialect] = &[Dialect::Scheme];
const OL: &[Dialect] = &[Dialect::Ol];

const BINDINGS: &str = "((name value)...) body...";
const VALUES: &str = "(((name...) values)...) body...";
const PARAMETERS: &str = "((parameter value)...) body...";
const LAMBDA: &str = "(parameter...) body...";
const DO: &str = "((name start step)...) (test result...) body...";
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
    form(&["and"], ALL, "test...", |a, form, rest| a.and(form, rest)),
    form(&["or"], ALL, "test...", |a, form, rest| a.or(form, rest)),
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
    form(&["do"], SCHEMES, DO, |a, form, rest| a.do_loop(form, rest)),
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
    form(&["define-once"], SCHEME, "name value", |a, form, _| a.stray_definition(form)).only(&[Guile]),
    form(&["define", "define-constant", "define-inline"], SCHEME, DEFINE, |a, form, _| {
        a.stray_definition(form)
    })
    .only(&[Chicken]),
    form(&["define", "define-integrable"], SCHEME, DEFINE, |a, form, _| a.stray_definition(form))
        .only(&[Mit]),
    form(&["named-lambda"], SCHEME, "(name parameter...) body...", |a, form, rest| {
        a.named_lambda(form, rest)
    })
    .only(&[Mit]),
    form(&["rec"], SCHEME, "name value", |a, form, rest| a.recursive_value(form, rest))
        .only(&[Chez, Chicken]),
    form(&["exclusive-cond"], SCHEME, "(test body...)...", |a, form, rest| a.cond(form, rest, a.nothing()))
        .only(&[Chez]),
    form(&["define", "trace-define"], SCHEME, DEFINE, |a, form, _| a.stray_definition(form)).only(&[Chez]),
    form(&["trace-let"], SCHEME, "name ((name value)...) body...", |a, form, rest| {
        a.parallel_let(form, rest)
    })
    .only(&[Chez]),
    form(&["trace-lambda"], SCHEME, "name (parameter...) body...", |a, form, rest| {
        a.lambda(form, after_name(rest))
    })
    .only(&[Chez]),
    form(&["trace-case-lambda"], SCHEME, "name ((parameter...) body...)...", |a, form, rest| {
        a.case_lambda(form, after_name(rest))
    })
    .only(&[Chez]),
    form(&["trace-do"], SCHEME, DO, |a, form, rest| a.do_loop(form, rest)).only(&[Chez]),
    form(
        &["define-condition-type"],
        SCHEME,
        "type parent constructor predicate (field accessor)...",
        |a, form, _| a.stray_definition(form),
    )
    .only(&[Chez]),
    form(&["record-type-descriptor"], SCHEME, "type", |a, form, rest| a.applied("values", form, rest))
        .only(&[Chez]),
    form(&["record-constructor-descriptor"], SCHEME, "type", |a, form, rest| {
        a.applied("%descriptor-of", form, rest)
    })
    .only(&[Chez]),
    form(&["endianness"], SCHEME, "order", |a, form, rest| {
        a.expression(&rewritten("quote", rest.iter().map(|order| order.with_id(0)), form))
    })
    .only(&[Chez]),
];

fn after_name(operands: &[Node]) -> &[Node] {
    operands.get(1..).unwrap_or_default()
}
