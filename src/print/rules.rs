//! How each dialect's forms are indented.

use super::Style;
use crate::syntax::{Dialect, Node, Shape};

/// What a list is to the form around it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Code,
    Data,
    /// The bindings of a `let`: nested, or in newLISP also flat pairs.
    Bindings,
    /// A name and what follows it: one binding, or a definition's header.
    Named,
    /// A test or pattern and its consequents.
    Clause,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// Arguments align under the first.
    Call,
    /// A call whose arguments are branches, so that they are never filled.
    Branches,
    /// Like `Branches`, with a test that stays beside the operator even in a deep form.
    If,
    /// Ol's `if` with the words `then` and `else`, which stand left of their statements.
    ThenElse,
    /// A name and a body, whose constructor and predicate may share the first line.
    Record,
    /// `header` arguments, of which the first has the role `first`, then a body indented by two.
    Body { header: usize, first: Role, rest: Role },
    /// Clauses align under the first.
    Clauses,
    /// Places and values, a pair to a line.
    Pairs,
    /// No operator: items align under the first.
    Column(Role),
    /// A test and its consequents: a column, unless the author began them beside a short test.
    Clause,
    /// Names and values with no operator, a pair to a line.
    PairColumn,
}

const fn body(header: usize, first: Role) -> Form {
    Form::Body { header, first, rest: Role::Code }
}

const fn clauses(header: usize, first: Role) -> Form {
    Form::Body { header, first, rest: Role::Clause }
}

fn newlisp(name: &[u8]) -> Option<Form> {
    Some(match name {
        b"define" | b"define-macro" | b"macro" => body(1, Role::Named),
        b"lambda" | b"fn" | b"lambda-macro" | b"fn-macro" | b"local" => body(1, Role::Data),
        b"let" | b"letn" | b"letex" => body(1, Role::Bindings),
        b"dolist" | b"dotimes" | b"dostring" | b"dotree" | b"doargs" | b"for" => body(1, Role::Named),
        b"when" | b"unless" | b"while" | b"until" | b"do-while" | b"do-until" => body(1, Role::Code),
        b"begin" | b"silent" => body(0, Role::Code),
        b"case" => clauses(1, Role::Code),
        b"cond" => Form::Clauses,
        b"if" | b"if-not" => Form::If,
        b"and" | b"or" => Form::Branches,
        b"set" | b"setq" | b"setf" | b"constant" => Form::Pairs,
        _ => return None,
    })
}

pub fn is_branch_word(item: &Node) -> bool {
    item.is_symbol("then") || item.is_symbol("else")
}

/// The forms of the reports, the SRFIs and the implementations. Gambit's are taken without their `##`.
fn scheme(name: &[u8], items: &[Node]) -> Option<Form> {
    let is_named = items.len() > 3 && items[1].as_symbol().is_some();
    Some(match name {
        b"let" | b"match-let" | b"trace-let" | b"defmacro" | b"module" if is_named => body(2, Role::Code),
        b"syntax-rules" if is_named => clauses(2, Role::Code),
        b"let" | b"let*" | b"letrec" | b"letrec*" | b"fluid-let" | b"and-let*" | b"lets" | b"guard" => {
            body(1, Role::Bindings)
        }
        b"let-values" | b"let*-values" | b"letrec-values" | b"match-let" | b"match-let*"
        | b"match-letrec" => body(1, Role::Bindings),
        b"let-syntax" | b"letrec-syntax" | b"fluid-let-syntax" | b"with-syntax" | b"with-syntax*" => {
            body(1, Role::Bindings)
        }
        b"parameterize" | b"parameterize*" | b"syntax-parameterize" | b"with-fluids" | b"let-location" => {
            body(1, Role::Bindings)
        }
        b"lambda" | b"lambda*" | b"\xce\xbb" | b"opt-lambda" | b"eval-when" | b"with-implicit" => {
            body(1, Role::Data)
        }
        b"named-lambda" | b"rec" => body(1, Role::Named),
        b"do" => body(2, Role::Bindings),
        b"receive" => body(2, Role::Data),
        b"let-optional" | b"let-optional*" | b"let-optionals" | b"let-optionals*" => body(2, Role::Code),
        b"handle-exceptions" | b"trace-lambda" | b"define-class" => body(2, Role::Code),
        b"let-keywords" | b"let-keywords*" if items.len() > 4 => body(3, Role::Code),
        b"when" | b"unless" | b"while" | b"library" | b"module" | b"with-ellipsis" | b"let/ec" => {
            body(1, Role::Code)
        }
        b"call-with-input-file" | b"call-with-output-file" | b"call-with-port" | b"call-with-values" => {
            body(1, Role::Code)
        }
        b"call-with-input-string"
        | b"call-with-prompt"
        | b"with-throw-handler"
        | b"with-mutex"
        | b"catch" => body(1, Role::Code),
        b"with-input-from-file" | b"with-output-to-file" | b"with-exception-handler" | b"with-values" => {
            body(1, Role::Code)
        }
        b"begin" | b"dynamic-wind" | b"delay" | b"delay-force" | b"begin-for-syntax" => body(0, Role::Code),
        b"er-macro-transformer" | b"ir-macro-transformer" | b"sc-macro-transformer" => body(0, Role::Code),
        b"rsc-macro-transformer" | b"make-variable-transformer" => body(0, Role::Code),
        b"case-lambda" | b"case-lambda*" | b"cond-expand" | b"match-lambda" | b"match-lambda*" => {
            clauses(0, Role::Code)
        }
        b"case" | b"match" | b"record-case" | b"condition-case" | b"tuple-case" => clauses(1, Role::Code),
        b"syntax-rules" => clauses(1, Role::Data),
        b"syntax-case" => clauses(2, Role::Code),
        b"cond" | b"exclusive-cond" | b"meta-cond" => Form::Clauses,
        b"if" => Form::If,
        b"and" | b"or" => Form::Branches,
        b"define-record-type" => Form::Record,
        b"set!" | b"setq" => Form::Pairs,
        _ if name.starts_with(b"define") || name == b"defmacro" => body(1, Role::Named),
        _ => return None,
    })
}

#[derive(Clone, Copy)]
pub struct Rules<'a> {
    pub dialect: Dialect,
    pub style: &'a Style,
}

/// A form with several statements or clauses stays on one line only up to this width.
const SHORT_BODY: u32 = 40;

impl Rules<'_> {
    /// The rule for a list that starts with the name of a known form.
    fn known(self, items: &[Node]) -> Option<Form> {
        let name = items.first()?.as_symbol()?;
        if !self.style.indents.is_empty()
            && let Some(&header) = self.style.indents.get(&*name.lossy())
        {
            return Some(body(header, Role::Code));
        }
        match self.dialect {
            Dialect::Newlisp => newlisp(name),
            Dialect::Classic => scheme(&name.to_ascii_lowercase(), items),
            Dialect::Ol if name == "if" && items.iter().any(is_branch_word) => Some(Form::ThenElse),
            _ => scheme(name.strip_prefix(b"##").unwrap_or(name), items),
        }
    }

    pub fn form(self, shape: Shape, items: &[Node], role: Role) -> Form {
        let named = items.first().is_some_and(|first| first.as_symbol().is_some());
        match (shape, role) {
            (Shape::Curly, _) => Form::PairColumn,
            (Shape::Vector | Shape::Tagged, _) => Form::Column(Role::Data),
            (Shape::Square, _) if self.dialect == Dialect::Ol => Form::Column(Role::Code),
            (_, Role::Clause) => Form::Clause,
            (_, Role::Bindings) if named && self.dialect == Dialect::Newlisp => Form::PairColumn,
            (_, Role::Bindings) if named => Form::Clauses,
            (_, Role::Bindings) => Form::Column(Role::Named),
            (_, Role::Named) if named => Form::Call,
            (_, Role::Data) => self.known(items).unwrap_or(Form::Column(Role::Data)),
            _ if named => self.known(items).unwrap_or(Form::Call),
            _ => Form::Column(Role::Code),
        }
    }

    /// Where the body of a form starts, if it has one.
    pub fn body_start(self, node: &Node) -> Option<usize> {
        match self.known(node.items())? {
            Form::Body { header, .. } => Some(header.saturating_add(1)),
            Form::Clauses => Some(1),
            Form::Record => Some(2),
            _ => None,
        }
    }

    /// Whether a list goes on several lines even where it would fit on one.
    #[inline(always)]
    pub fn always_breaks(self, node: &Node) -> bool {
        node.weight() > SHORT_BODY && self.has_several_statements(node)
    }

    fn has_several_statements(self, node: &Node) -> bool {
        node.items().len() > 2
            && self.body_start(node).is_some_and(|start| {
                node.items().iter().skip(start).filter(|item| item.as_list().is_some()).count() > 1
            })
    }
}
