//! The few kinds of expression that all forms are lowered to, with every variable resolved.

use super::code::{Global, Place};
use super::value::Value;

/// A local variable: an index into its program's table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Local(pub usize);

#[derive(Default)]
pub struct Usage {
    pub references: usize,
    pub assigned: bool,
    /// Whether its value is in place at the point that the analysis has reached.
    pub ready: bool,
    /// Whether it is mentioned before that.
    pub early: bool,
}

impl Usage {
    /// Closures and continuations copy variables, so one that changes must live in the heap.
    pub fn is_boxed(&self) -> bool {
        self.assigned || self.early
    }
}

pub struct Program {
    pub procedure: Lambda,
    pub locals: Vec<Usage>,
}

pub enum Expr {
    Constant(Value),
    Local(Local, Place),
    Global(Global, Place),
    SetLocal(Local, Box<Expr>),
    SetGlobal(Global, Box<Expr>, Place),
    Define(Global, Box<Expr>),
    /// Tests with their results, and the result if all fail.
    Cond(Vec<(Expr, Expr)>, Box<Expr>),
    /// Each has at least one operand.
    And(Vec<Expr>),
    Or(Vec<Expr>),
    Lambda(Lambda),
    /// The procedure, then its arguments.
    Call(Vec<Expr>, Place),
    Block(Vec<Step>, Box<Expr>),
    Loop(Box<Loop>),
}

pub enum Step {
    Effect(Expr),
    Bind(Local, Expr),
    Unpack(Formals, Expr, Place),
    /// Makes an empty box, which a later step fills.
    Reserve(Local),
    /// Procedures that may call each other.
    Functions(Vec<(Local, Lambda)>),
}

#[derive(Clone, Default)]
pub struct Formals {
    /// With `rest`, the last one takes the list of the remaining values.
    pub locals: Vec<Local>,
    pub rest: bool,
}

impl Formals {
    pub fn required(&self) -> usize {
        self.locals.len() - usize::from(self.rest)
    }
}

pub struct Lambda {
    pub name: Option<Value>,
    pub clauses: Vec<(Formals, Expr)>,
    pub place: Place,
}

/// A named `let` whose name is only ever called in tail position, so that a call is a jump.
pub struct Loop {
    pub label: Local,
    pub bindings: Vec<(Local, Expr)>,
    pub body: Expr,
}

impl Expr {
    pub const UNSPECIFIED: Expr = Expr::Constant(Value::UNSPECIFIED);

    pub fn choice(test: Expr, then: Expr, otherwise: Expr) -> Expr {
        Expr::Cond(vec![(test, then)], Box::new(otherwise))
    }

    pub fn block(steps: Vec<Step>, result: Expr) -> Expr {
        if steps.is_empty() { result } else { Expr::Block(steps, Box::new(result)) }
    }

    pub fn lambda(formals: Formals, body: Expr, place: Place) -> Expr {
        Expr::Lambda(Lambda { name: None, clauses: vec![(formals, body)], place })
    }

    pub fn thunk(body: Expr, place: Place) -> Expr {
        Expr::lambda(Formals::default(), body, place)
    }

    /// How many calls of `label` with `count` arguments are in tail position.
    pub fn tail_calls(&self, label: Local, count: usize) -> usize {
        let (mut found, mut pending) = (0, vec![self]);
        while let Some(tail) = pending.pop() {
            match tail {
                Expr::Call(items, _) => {
                    let is_label = matches!(items[0], Expr::Local(local, _) if local == label);
                    found += usize::from(is_label && items.len() == count + 1);
                }
                Expr::Cond(clauses, otherwise) => {
                    pending.extend(clauses.iter().map(|(_, result)| result).chain([&**otherwise]));
                }
                Expr::And(operands) | Expr::Or(operands) => pending.extend(operands.last()),
                Expr::Block(_, result) => pending.push(result),
                Expr::Loop(inner) => pending.push(&inner.body),
                _ => {}
            }
        }
        found
    }
}
