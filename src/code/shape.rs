//! How each built-in form binds: which of its items are expressions, variables and data, in which scopes.

use std::borrow::Cow;
use std::ops::Range;

use super::tree::{as_pairs, is_bracket, proper};
use super::{Binders, Form};
use crate::syntax::{Dialect, Node, Shape};

/// Tells what the keywords in some code mean.
pub trait Vocabulary {
    fn dialect(&self) -> Dialect;

    /// The built-in form that a symbol names.
    fn form(&mut self, keyword: &Node) -> Option<Form>;

    /// Whether a node is the built-in of this name, such as `else`.
    fn is_word(&mut self, node: &Node, word: &str) -> bool;

    /// The built-in form that a list is a use of.
    #[inline]
    fn form_of(&mut self, list: &Node) -> Option<Form> {
        self.form(as_pairs(self.dialect(), list)?.items.first()?)
    }
}

/// What a node is to the form around it.
#[derive(Clone, Copy, Debug)]
pub enum Role {
    Expression,
    Datum,
    /// A keyword or variable that is not evaluated.
    Name,
    /// A symbol, or any tree of them, that the current scope binds.
    Binder,
    /// A keyword parameter, which callers spell.
    Key,
    /// A symbol, or any tree of them, that the surrounding body binds.
    Defined,
    /// The literals of `syntax-case` and `syntax-rules`.
    Literals,
    /// Their patterns. The first item of a rule's is the keyword.
    SyntaxPattern {
        is_rule: bool,
    },
    Template {
        is_quasi: bool,
    },
    /// Nothing is known of it.
    Opaque,

    // The rest are lists, which `steps` takes apart.
    List(&'static [Step]),
    Form(Form),
    Formals,
    /// `(name . formals)`, where the name may be a header itself.
    Header,
    Clause,
    CaseClause,
    /// A test of `and-let*`.
    Claw,
    MatchClause,
    Pattern,
    QuasiPattern,
    Quasi(u32),
    /// A clause of an R6RS record type.
    RecordClause,
}

/// When a stretch of a form runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arm {
    Once,
    /// If it runs, no later branch of the form does.
    Branch,
    Loop,
    /// When it is called.
    Function,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Body {
    /// It may start with definitions.
    Full,
    /// The consequents of a clause and the like, where not every Scheme allows them.
    Sequence,
}

/// Items from one place up to another. A negative place counts from the end, and never is the first.
#[derive(Clone, Copy, Debug)]
pub struct Items(i32, i32);

impl Items {
    #[inline]
    pub fn of(self, length: usize) -> Range<usize> {
        let place = |at: i32| {
            length.min(if at < 0 {
                length.saturating_sub(at.unsigned_abs() as usize).max(1)
            } else {
                at as usize
            })
        };
        place(self.0)..place(self.1).max(place(self.0))
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Step {
    /// The list is proper, and has at least so many items.
    Least(usize),
    Each(Items, Role),
    Body(Items, Body),
    /// Starts an arm, which ends at `Leave` or with the list.
    Enter(Arm),
    Leave,
    /// Starts a scope, which ends with the arm or form that it is in.
    Scope,
}

use Role::{Binder, Datum, Defined, Expression, List, Name, Opaque};
use Step::{Enter, Least, Leave, Scope};

const END: i32 = i32::MAX;

const fn at(index: i32, role: Role) -> Step {
    Step::Each(Items(index, if index == -1 { END } else { index + 1 }), role)
}

const fn from(index: i32, role: Role) -> Step {
    Step::Each(Items(index, END), role)
}

const fn between(start: i32, end: i32, role: Role) -> Step {
    Step::Each(Items(start, end), role)
}

const fn body(index: i32) -> Step {
    Step::Body(Items(index, END), Body::Full)
}

const fn sequence(index: i32) -> Step {
    Step::Body(Items(index, END), Body::Sequence)
}

macro_rules! fixed {
    ($($step:expr),* $(,)?) => { const { &[$($step),*] as &[Step] } };
}

/// A list of bindings, each with these steps.
macro_rules! bindings {
    ($($step:expr),*) => { List(fixed![Least(0), from(0, List(fixed![$($step),*]))]) };
}

const FUNCTION: Step = Enter(Arm::Function);
const BRANCH: Step = Enter(Arm::Branch);
const TEMPLATE: Role = Role::Template { is_quasi: false };
const PATTERN: Role = Role::SyntaxPattern { is_rule: false };
const RULE_PATTERN: Role = Role::SyntaxPattern { is_rule: true };
/// A pattern, perhaps a fender, and a template.
const RULE: Role = List(fixed![
    Least(2),
    FUNCTION,
    Scope,
    at(0, RULE_PATTERN),
    between(1, -1, Expression),
    at(-1, TEMPLATE)
]);

// All items of a binding but the last are variables, which covers `let-values` and Ol's `let*` too.
const VALUES: Role = bindings![Least(1), at(-1, Expression)];
const VARIABLES: Role = bindings![at(0, Binder), between(1, -1, Binder)];
const IN_TURN: Role = bindings![Least(1), at(-1, Expression), Scope, at(0, Binder), between(1, -1, Binder)];
const PATTERN_VALUES: Role = bindings![Least(2), at(1, Expression)];
const PATTERNS: Role = bindings![at(0, Role::Pattern)];

pub type Steps = Cow<'static, [Step]>;

/// The steps through a list in this role, or else the simple role that the node has as a whole.
#[inline]
pub fn steps(role: Role, node: &Node, words: &mut impl Vocabulary) -> Result<Steps, Role> {
    let (items, is_list) = (node.items(), node.height() > 0);
    Ok(Cow::Borrowed(match role {
        List(steps) => steps,
        Role::Form(form) => return Ok(form_steps(form, items, words)),
        Role::Formals if is_list && !are_plain(items) => return Ok(parameters(items, 0).collect()),
        Role::Formals => return Err(Binder),
        Role::Header if !is_list => return Err(Defined),
        Role::Header if are_plain(items) => fixed![at(0, Role::Header), Scope, from(1, Binder)],
        Role::Header => {
            return Ok([at(0, Role::Header), Scope].into_iter().chain(parameters(items, 1)).collect());
        }
        Role::Clause if has_receiver(items, words) => fixed![at(0, Expression), BRANCH, from(1, Expression)],
        Role::Clause => fixed![Least(1), at(0, Expression), BRANCH, sequence(1)],
        Role::CaseClause => case_clause(items, words),
        Role::Claw => match items {
            [name, _] if name.as_symbol().is_some() => fixed![at(1, Expression), Scope, at(0, Binder)],
            [_] => fixed![at(0, Expression)],
            _ => return Err(Expression),
        },
        Role::MatchClause => match items.get(1).map(Node::items) {
            Some([arrow, _]) if words.is_word(arrow, "=>") => {
                fixed![
                    BRANCH,
                    Scope,
                    at(0, Role::Pattern),
                    at(1, List(fixed![at(0, Name), at(1, Binder)])),
                    sequence(2)
                ]
            }
            _ => fixed![Least(1), BRANCH, Scope, at(0, Role::Pattern), sequence(1)],
        },
        Role::Pattern => return pattern(node, words),
        Role::QuasiPattern => match items {
            [] => return Err(Datum),
            [mark, _] if words.is_word(mark, "unquote") || words.is_word(mark, "unquote-splicing") => {
                fixed![at(0, Name), at(1, Role::Pattern)]
            }
            [_, .., mark, _] if words.is_word(mark, "unquote") => {
                fixed![between(0, -2, Role::QuasiPattern), at(-2, Name), at(-1, Role::Pattern)]
            }
            _ => fixed![from(0, Role::QuasiPattern)],
        },
        Role::Quasi(level) => return quasi(level, node, words),
        Role::RecordClause => match items.first() {
            Some(word) if words.is_word(word, "fields") => {
                fixed![at(0, Name), from(1, List(fixed![at(0, Name), at(1, Datum), from(2, Defined)]))]
            }
            Some(word) if words.is_word(word, "nongenerative") => fixed![at(0, Name), from(1, Datum)],
            Some(word) if words.is_word(word, "parent") => fixed![from(0, Name)],
            _ => fixed![Least(1), at(0, Name), from(1, Expression)],
        },
        simple => return Err(simple),
    }))
}

/// Whether a form has the shape that its keyword asks for.
pub fn fits(role: Role, node: &Node, words: &mut impl Vocabulary) -> bool {
    let Ok(steps) = steps(role, node, words) else { return true };
    steps.iter().all(|step| match *step {
        Least(count) => match proper(words.dialect(), node) {
            Some(items) => items.len() >= count,
            None if matches!(role, Role::Form(Form::Quasiquote)) => node.items().len() >= count,
            None => count == 0 && words.dialect() == Dialect::Classic && words.is_word(node, "nil"),
        },
        Step::Each(
            items,
            role @ (List(_) | Role::Clause | Role::CaseClause | Role::MatchClause | Role::RecordClause),
        ) => node.items()[items.of(node.items().len())].iter().all(|item| fits(role, item, words)),
        _ => true,
    })
}

/// A form's keyword is not among its steps.
fn form_steps(form: Form, items: &[Node], words: &mut impl Vocabulary) -> Steps {
    let dialect = words.dialect();
    let is_named = items.get(1).is_some_and(|name| name.as_symbol().is_some());
    let has_header = items.get(1).is_some_and(|header| header.height() > 0);
    Cow::Borrowed(match form {
        Form::Operands | Form::Auxiliary | Form::Assignment | Form::SyntaxError => {
            fixed![from(1, Expression)]
        }
        Form::Quote | Form::Qualified | Form::SyntaxQuote | Form::Enumeration => fixed![from(1, Datum)],
        Form::Quasiquote => fixed![Least(2), from(1, Role::Quasi(1))],
        Form::Lambda => fixed![Least(2), FUNCTION, Scope, at(1, Role::Formals), body(2)],
        Form::NamedLambda => {
            let header = items.get(1).map_or(&[][..], Node::items);
            if !are_plain(header) {
                return Cow::Borrowed(fixed![Least(usize::MAX)]);
            }
            fixed![Least(3), FUNCTION, Scope, at(1, List(fixed![at(0, Datum), from(1, Binder)])), body(2)]
        }
        Form::CaseLambda if items.get(1).is_some_and(|documentation| documentation.height() == 0) => {
            fixed![from(2, List(fixed![Least(1), FUNCTION, Scope, at(0, Role::Formals), body(1)]))]
        }
        Form::CaseLambda => {
            fixed![from(1, List(fixed![Least(1), FUNCTION, Scope, at(0, Role::Formals), body(1)]))]
        }
        Form::Delay => fixed![FUNCTION, from(1, Expression)],
        Form::Rec if has_header => {
            fixed![
                Least(3),
                Scope,
                at(1, List(fixed![at(0, Binder), Scope, from(1, Binder)])),
                FUNCTION,
                body(2)
            ]
        }
        Form::Rec => fixed![Least(3), Scope, at(1, Binder), from(2, Expression)],
        Form::Let(_) if is_named && !(dialect == Dialect::Classic && words.is_word(&items[1], "nil")) => {
            if dialect == Dialect::Ol {
                // There the first values of a loop are in the scope of its name.
                fixed![
                    Least(3),
                    Scope,
                    at(1, Binder),
                    at(2, VALUES),
                    Enter(Arm::Loop),
                    Scope,
                    at(2, VARIABLES),
                    body(3)
                ]
            } else {
                fixed![
                    Least(3),
                    at(2, VALUES),
                    Scope,
                    at(1, Binder),
                    Enter(Arm::Loop),
                    Scope,
                    at(2, VARIABLES),
                    body(3)
                ]
            }
        }
        Form::Let(Binders::Parallel) if items.get(1).is_some_and(|list| list.items().len() > 1) => {
            fixed![at(1, VALUES), Scope, at(1, VARIABLES), body(2)]
        }
        Form::Let(Binders::Recursive) => fixed![Least(2), Scope, at(1, VARIABLES), at(1, VALUES), body(2)],
        Form::Let(_) => fixed![Least(2), at(1, IN_TURN), body(2)],
        Form::LetEval => {
            fixed![
                Least(4),
                Scope,
                at(1, Binder),
                at(2, List(fixed![Least(0), from(0, Expression)])),
                from(3, Expression)
            ]
        }
        Form::While => fixed![Enter(Arm::Loop), from(1, Expression)],
        Form::LetEscape => fixed![Least(3), Scope, at(1, Binder), body(2)],
        Form::LetStarEscape => fixed![Least(3), Scope, at(1, Binder), at(2, IN_TURN), body(3)],
        Form::AndLet => fixed![Least(2), at(1, List(fixed![Least(0), from(0, Role::Claw)])), sequence(2)],
        Form::LetOptionals => fixed![Least(3), at(1, Expression), Scope, at(2, Role::Formals), body(3)],
        Form::Receive => fixed![Least(3), at(2, Expression), Scope, at(1, Binder), body(3)],
        Form::Do => fixed![
            Least(3),
            at(1, bindings![Least(2), at(1, Expression)]),
            Scope,
            at(1, bindings![at(0, Binder)]),
            Enter(Arm::Loop),
            at(1, bindings![from(2, Expression)]),
            at(2, Role::Clause),
            sequence(3),
        ],
        Form::Parameterize => fixed![Least(2), at(1, bindings![Least(1), from(0, Expression)]), sequence(2)],
        Form::If if dialect == Dialect::Ol && items.iter().any(|item| is_branch_word(item, words)) => {
            return branches(items, words);
        }
        Form::If => fixed![at(1, Expression), BRANCH, at(2, Expression), Leave, BRANCH, from(3, Expression)],
        Form::Logic => fixed![at(1, Expression), BRANCH, from(2, Expression)],
        Form::Begin | Form::BeginForSyntax => fixed![sequence(1)],
        Form::When => fixed![Least(2), at(1, Expression), BRANCH, sequence(2)],
        Form::Cond => fixed![from(1, Role::Clause)],
        Form::Case => fixed![Least(2), at(1, Expression), from(2, Role::CaseClause)],
        Form::Guard => fixed![
            Least(2),
            at(1, List(fixed![Least(1), Enter(Arm::Once), Scope, at(0, Binder), from(1, Role::Clause)])),
            sequence(2),
        ],
        Form::Match => fixed![Least(2), at(1, Expression), from(2, Role::MatchClause)],
        Form::MatchLambda => fixed![FUNCTION, from(1, Role::MatchClause)],
        Form::MatchLet(_) if is_named => {
            fixed![
                Least(3),
                at(2, PATTERN_VALUES),
                Scope,
                at(1, Binder),
                Enter(Arm::Loop),
                Scope,
                at(2, PATTERNS),
                body(3)
            ]
        }
        Form::MatchLet(Binders::Parallel) => {
            fixed![Least(2), at(1, PATTERN_VALUES), Scope, at(1, PATTERNS), body(2)]
        }
        Form::MatchLet(Binders::Recursive) => {
            fixed![Least(2), Scope, at(1, PATTERNS), at(1, PATTERN_VALUES), body(2)]
        }
        Form::MatchLet(Binders::Sequential) => {
            fixed![
                Least(2),
                at(1, bindings![Least(2), at(1, Expression), Scope, at(0, Role::Pattern)]),
                body(2)
            ]
        }

        Form::SyntaxRules => {
            // A custom ellipsis may come before the literals, and documentation after them.
            let literals = 1 + i32::from(is_named);
            let is_text = items.get(literals as usize + 1).is_some_and(|text| text.height() == 0);
            let rules = from(literals + 1 + i32::from(is_text), RULE);
            return Cow::Owned(vec![Least(2), between(1, literals + 1, Role::Literals), rules]);
        }
        Form::IdentifierSyntax if items.len() == 2 => fixed![at(1, TEMPLATE)],
        Form::IdentifierSyntax => fixed![
            Least(3),
            at(1, List(fixed![Least(2), FUNCTION, Scope, at(0, PATTERN), at(1, TEMPLATE)])),
            at(2, RULE),
        ],
        Form::SyntaxCase => fixed![
            Least(3),
            at(1, Expression),
            at(2, Role::Literals),
            from(3, List(fixed![Least(2), BRANCH, Scope, at(0, PATTERN), from(1, Expression)])),
        ],
        Form::WithSyntax => {
            fixed![Least(3), at(1, PATTERN_VALUES), Scope, at(1, bindings![at(0, PATTERN)]), body(2)]
        }
        Form::WithImplicit => {
            fixed![Least(3), at(1, List(fixed![Least(1), at(0, TEMPLATE), Scope, from(1, PATTERN)])), body(2)]
        }
        Form::Syntax => fixed![Least(2), at(1, TEMPLATE)],
        Form::Quasisyntax => fixed![Least(2), at(1, Role::Template { is_quasi: true })],
        Form::SyntaxParameterize => {
            fixed![Least(2), at(1, bindings![Least(2), at(0, Name), at(1, Expression)]), body(2)]
        }

        Form::Define | Form::DefineForSyntax | Form::DefineSyntax | Form::DefineMacro(_)
            if has_header && !items[0].is_symbol("setq") =>
        {
            fixed![FUNCTION, at(1, Role::Header), body(2)]
        }
        // Ol takes a body for the value.
        Form::Define | Form::DefineValues if items.len() > 3 => fixed![at(1, Defined), sequence(2)],
        Form::Define
        | Form::DefineForSyntax
        | Form::DefineValues
        | Form::DefineSyntax
        | Form::DefineMacro(_) => {
            fixed![Least(2), at(1, Defined), from(2, Expression)]
        }
        Form::DefineRecordType if is_r6rs_record(items) => {
            fixed![Least(2), at(1, Defined), from(2, Role::RecordClause)]
        }
        Form::DefineRecordType => return record(items),
        Form::DefineConditionType => fixed![
            Least(5),
            at(1, Defined),
            at(2, Name),
            between(3, 5, Defined),
            from(5, List(fixed![Least(2), at(0, Datum), from(1, Defined)])),
        ],
        Form::DefineSyntaxRule => {
            fixed![
                Least(3),
                FUNCTION,
                Scope,
                at(1, List(fixed![at(0, Defined), from(1, PATTERN)])),
                at(-1, TEMPLATE)
            ]
        }
        Form::Defmacro => fixed![Least(3), at(1, Defined), FUNCTION, Scope, at(2, Role::Formals), body(3)],
        Form::DefineProperty => fixed![Least(4), between(1, 3, Name), at(3, Expression)],
        Form::LetSyntax(Binders::Recursive) => {
            fixed![Least(2), Scope, at(1, VARIABLES), at(1, VALUES), from(2, Expression)]
        }
        Form::LetSyntax(_) => fixed![Least(2), at(1, VALUES), Scope, at(1, VARIABLES), from(2, Expression)],
        Form::EvalWhen => fixed![Least(2), from(2, Expression)],
        Form::CondExpand => fixed![from(1, List(fixed![Least(1), BRANCH, from(1, Expression)]))],
        // The expander adds a list for each included form, of a label and what the form became.
        Form::Include(_) | Form::IncludeDeclarations => fixed![from(1, List(fixed![from(1, Expression)]))],
        Form::DefineLibrary | Form::Library => fixed![Least(2), from(2, Expression)],
        Form::Module if is_named => fixed![Least(3), at(1, Defined), at(2, Opaque), from(3, Expression)],
        Form::Module => fixed![Least(2), at(1, Opaque), from(2, Expression)],
        Form::Meta => fixed![from(1, Expression)],
        Form::Foreign
        | Form::Import
        | Form::UseModules
        | Form::Export
        | Form::IndirectExport
        | Form::DefineModule => {
            fixed![from(1, Opaque)]
        }
    })
}

/// In R6RS, clauses follow the name. In R7RS, the third operand is a predicate.
pub fn is_r6rs_record(items: &[Node]) -> bool {
    items.get(3).is_none_or(|predicate| predicate.height() > 0)
}

/// Fields are no variables, but two of one spelling must be told apart as variables are.
fn record(items: &[Node]) -> Steps {
    let pick = |index: usize, list: &'static [Step], atom: Role| {
        at(index as i32, if items[index].height() > 0 { List(list) } else { atom })
    };
    let fields = || 4..items.len();
    let mut steps = vec![
        pick(1, fixed![at(0, Defined), from(1, Expression)], Defined),
        pick(2, fixed![at(0, Defined)], Defined),
        at(3, Defined),
    ];
    steps.extend(
        fields()
            .map(|index| pick(index, fixed![between(1, 3, Defined), from(3, Expression)], List(fixed![]))),
    );
    steps.extend([Enter(Arm::Once), Scope]);
    steps.extend(fields().map(|index| pick(index, fixed![at(0, Binder)], Binder)));
    steps.push(at(2, List(fixed![from(1, Binder)])));
    steps.into()
}

#[inline]
fn are_plain(parameters: &[Node]) -> bool {
    parameters.iter().all(|parameter| parameter.as_symbol().is_some())
}

/// Parameters with the defaults and keywords of `lambda*` and its kin.
fn parameters(items: &[Node], first: usize) -> impl Iterator<Item = Step> {
    let mut are_keys = false;
    items.iter().enumerate().skip(first).map(move |(index, parameter)| {
        if let Some(marker) = parameter.spelling().filter(|text| text.starts_with(b"#")) {
            are_keys = matches!(&**marker, b"#:key" | b"#!key");
        }
        let role = match (parameter.items(), are_keys) {
            ([], true) => Role::Key,
            ([], false) => Binder,
            ([_, _], true) => List(fixed![at(1, Expression), at(0, Role::Key)]),
            _ => List(fixed![from(1, Expression), at(0, Binder)]),
        };
        at(index as i32, role)
    })
}

fn has_receiver(clause: &[Node], words: &mut impl Vocabulary) -> bool {
    matches!(clause, [_, .., arrow, _] if words.is_word(arrow, "=>"))
}

fn case_clause(clause: &[Node], words: &mut impl Vocabulary) -> &'static [Step] {
    let is_ol = words.dialect() == Dialect::Ol;
    match clause {
        [otherwise, is, _, ..] if is_ol && words.is_word(otherwise, "else") && words.is_word(is, "is") => {
            fixed![BRANCH, between(0, 2, Name), Scope, at(2, Binder), sequence(3)]
        }
        [vector, ..] if is_ol && is_bracket(vector) && !vector.items().is_empty() => {
            fixed![BRANCH, at(0, List(fixed![at(0, Expression), Scope, from(1, Binder)])), sequence(1)]
        }
        // Ol evaluates a lone key, and Chez Scheme takes it for a datum.
        [key, ..] if key.height() == 0 && (is_ol || words.is_word(key, "else")) => {
            match has_receiver(clause, words) {
                true => fixed![BRANCH, from(0, Expression)],
                false => fixed![BRANCH, at(0, Expression), sequence(1)],
            }
        }
        _ if has_receiver(clause, words) => fixed![BRANCH, at(0, Datum), from(1, Expression)],
        _ => fixed![Least(1), BRANCH, at(0, Datum), sequence(1)],
    }
}

fn is_branch_word(item: &Node, words: &mut impl Vocabulary) -> bool {
    words.is_word(item, "then") || words.is_word(item, "else")
}

/// Ol's `(if test then body ... else body ...)`, where `then` or `else` may be absent.
fn branches(items: &[Node], words: &mut impl Vocabulary) -> Steps {
    let places: Vec<i32> =
        (1..items.len()).filter(|at| is_branch_word(&items[*at], words)).map(|at| at as i32).collect();
    let first = places.first().map_or(END, |first| *first);
    let mut steps = vec![between(1, first.min(2), Expression), BRANCH, between(2, first, Expression), Leave];
    for (&word, &end) in places.iter().zip(places.iter().skip(1).chain(&[END])) {
        steps.extend([BRANCH, at(word, Name), Step::Body(Items(word + 1, end), Body::Sequence), Leave]);
    }
    steps.into()
}

/// A pattern of the `match` that Guile and Chibi Scheme ship.
fn pattern(node: &Node, words: &mut impl Vocabulary) -> Result<Steps, Role> {
    let Some(list) = node.as_list().filter(|list| list.shape != Shape::Tagged) else {
        let is_marker =
            ["_", "...", "___", "..1", "***", "..=", "..*"].iter().any(|marker| node.is_symbol(marker));
        return Err(if is_marker { Name } else { Binder });
    };
    let items = if list.shape == Shape::Vector { &[] } else { &list.items[..] };
    // An operator also starts a pattern after a dot, since `(a . (? f))` reads as `(a ? f)`.
    let operator = items.iter().enumerate().find_map(|(index, item)| {
        let (expressions, rest) = match item.as_symbol()?.bytes() {
            _ if index + 1 == items.len() && index > 0 => return None,
            b"quote" if index + 2 == items.len() => (0, Datum),
            b"quasiquote" if index + 2 == items.len() => (0, Role::QuasiPattern),
            b"and" | b"or" | b"not" | b"set!" | b"get!" => (0, Role::Pattern),
            b"?" | b"=" | b"$" => (1, Role::Pattern),
            _ => return None,
        };
        words.is_word(item, &item.as_symbol()?.lossy()).then_some((index as i32, expressions, rest))
    });
    let Some((index, expressions, rest)) = operator else {
        return Ok(Cow::Borrowed(fixed![from(0, Role::Pattern)]));
    };
    let after = index + 1 + expressions;
    Ok(vec![
        between(0, index, Role::Pattern),
        at(index, Name),
        between(index + 1, after, Expression),
        from(after, rest),
    ]
    .into())
}

fn quasi(level: u32, node: &Node, words: &mut impl Vocabulary) -> Result<Steps, Role> {
    let dialect = words.dialect();
    let items = match node.as_list() {
        _ if level == 0 => return Err(Expression),
        Some(list) if !matches!(list.shape, Shape::Tagged | Shape::Label) => &list.items[..],
        _ => return Err(Datum),
    };
    let mut level_after = |keyword: &Node| {
        let splices = level == 1 || dialect != Dialect::Ol;
        if words.is_word(keyword, "unquote") || (splices && words.is_word(keyword, "unquote-splicing")) {
            return Some(level - 1);
        }
        (dialect != Dialect::Classic && words.is_word(keyword, "quasiquote")).then_some(level + 1)
    };
    // A keyword counts at the head of a list, and before the last item, as `(a . ,b)` reads so.
    let is_call = proper(dialect, node).is_some() && items.len() > 1;
    let mut places = [0, items.len().saturating_sub(2)].into_iter().filter(|_| is_call);
    Ok(match places.find_map(|index| Some((index as i32, level_after(&items[index])?))) {
        None if level == 1 => Cow::Borrowed(fixed![from(0, Role::Quasi(1))]),
        None => vec![from(0, Role::Quasi(level))].into(),
        Some((index, inner)) => {
            vec![between(0, index, Role::Quasi(level)), at(index, Name), from(index + 1, Role::Quasi(inner))]
                .into()
        }
    })
}
