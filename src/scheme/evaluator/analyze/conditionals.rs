//! The forms that choose: `if`, `cond`, `case`, `and`, `or` and their relatives.

use super::{Analyzer, Lowered, rewritten};
use crate::scheme::evaluator::code::Place;
use crate::scheme::evaluator::tree::{Expr, Local, Step};
use crate::scheme::evaluator::value::Value;
use crate::syntax::{Dialect, Implementation, Node, Shape};

/// A `case` clause with more data than this searches them as a list.
const MOST_COMPARISONS: usize = 8;

enum Clause {
    Plain(Expr, Expr),
    /// The variable takes the value of the test, for the result to use.
    Binding(Local, Expr, Expr),
}

impl Analyzer<'_> {
    pub(super) fn conditional(&mut self, form: &Node, operands: &[Node]) -> Lowered {
        let (test, then, otherwise) = match operands {
            [test, then] => (self.expression(test)?, self.expression(then)?, self.nothing()),
            [test, then, otherwise] => {
                (self.expression(test)?, self.expression(then)?, self.expression(otherwise)?)
            }
            _ => return Err(self.malformed(form, form)),
        };
        Ok(Expr::choice(test, then, otherwise))
    }

    /// Ol's `if`, whose branches may be sequences after `then` and `else`.
    pub(super) fn if_then_else(&mut self, form: &Node, operands: &[Node]) -> Lowered {
        let [test, branches @ ..] = operands else { return Err(self.malformed(form, form)) };
        let (then, otherwise) = match branches.iter().position(|branch| self.is_word(branch, "else")) {
            Some(at) => (&branches[..at], Some(&branches[at + 1..])),
            None => (branches, None),
        };
        let then = match (then, otherwise) {
            ([word, rest @ ..], _) if self.is_word(word, "then") && !rest.is_empty() => rest,
            ([_], Some([_, ..])) => then,
            _ => return self.conditional(form, operands),
        };
        Ok(Expr::choice(self.expression(test)?, self.body(then)?, self.body(otherwise.unwrap_or_default())?))
    }

    pub(super) fn if_same(&mut self, form: &Node, operands: &[Node]) -> Lowered {
        let [a, b, then, otherwise] = operands else { return Err(self.malformed(form, form)) };
        self.conditional(
            form,
            &[rewritten("eq?", [a.clone(), b.clone()], form), then.clone(), otherwise.clone()],
        )
    }

    pub(super) fn guarded_body(&mut self, form: &Node, operands: &[Node]) -> Lowered<(Expr, Expr)> {
        let [test, body @ ..] = operands else { return Err(self.malformed(form, form)) };
        Ok((self.expression(test)?, self.body(body)?))
    }

    pub(super) fn and(&mut self, form: &Node, operands: &[Node]) -> Lowered {
        let mut operands = self.expressions(operands)?;
        if self.dialect == Dialect::Classic || operands.is_empty() {
            operands.push(self.truth(form));
        }
        Ok(Expr::And(operands))
    }

    /// In classic Lisp it gives `t`, not the value that was true.
    pub(super) fn or(&mut self, form: &Node, operands: &[Node]) -> Lowered {
        let operands = self.expressions(operands)?;
        Ok(match self.dialect {
            Dialect::Classic if operands.is_empty() => self.nothing(),
            Dialect::Classic => Expr::choice(Expr::Or(operands), self.truth(form), self.nothing()),
            _ if operands.is_empty() => Expr::Constant(Value::FALSE),
            _ => Expr::Or(operands),
        })
    }

    /// The book's macros give the variable `t`, which the program may have bound.
    fn truth(&mut self, form: &Node) -> Expr {
        if self.dialect != Dialect::Classic {
            return Expr::Constant(Value::TRUE);
        }
        let symbols = &mut self.vm.rt.symbols;
        let truth = symbols.intern("T");
        let innermost = self.shadowed.iter().rev().find(|&&(symbol, _)| &**symbols.name(symbol) == "T");
        match innermost.and_then(|(symbol, _)| self.scope.get(symbol)) {
            Some(&local) => self.read(local),
            None if self.vm.globals.is_changed(self.layer, truth) => {
                Expr::Global(self.global(truth), Place::of(form))
            }
            None => Expr::Constant(truth),
        }
    }

    pub(super) fn cond(&mut self, form: &Node, clauses: &[Node], otherwise: Expr) -> Lowered {
        self.cond_giving(form, clauses, otherwise, |result| result)
    }

    /// A `cond` in which what each clause leads to is passed through `give`.
    pub(super) fn cond_giving(
        &mut self,
        form: &Node,
        clauses: &[Node],
        mut otherwise: Expr,
        give: impl Fn(Expr) -> Expr,
    ) -> Lowered {
        let mut lowered = Vec::new();
        for clause in clauses {
            let [test, rest @ ..] = self.sublist(form, clause)? else {
                return Err(self.malformed(form, clause));
            };
            if self.dialect != Dialect::Classic && self.is_word(test, "else") {
                otherwise = give(self.body(rest)?);
                break;
            }
            lowered.push(match self.cond_clause(clause, test, rest)? {
                Clause::Plain(test, result) => Clause::Plain(test, give(result)),
                Clause::Binding(value, test, result) => Clause::Binding(value, test, give(result)),
            });
        }
        Ok(self.chain(lowered, otherwise))
    }

    fn cond_clause(&mut self, clause: &Node, test: &Node, rest: &[Node]) -> Lowered<Clause> {
        let test = self.expression(test)?;
        if self.dialect == Dialect::Classic || !(rest.is_empty() || self.receiver(rest).is_some()) {
            return Ok(Clause::Plain(test, self.body(rest)?));
        }
        let value = self.temporary();
        let result = if rest.is_empty() { self.read(value) } else { self.outcome(clause, rest, value)? };
        Ok(Clause::Binding(value, test, result))
    }

    /// The procedure of a clause that ends `=> procedure`.
    fn receiver<'n>(&mut self, rest: &'n [Node]) -> Option<&'n Node> {
        match rest {
            [arrow, receiver] if self.is_word(arrow, "=>") => Some(receiver),
            _ => None,
        }
    }

    /// What follows the test of a clause, which may pass `value` on.
    fn outcome(&mut self, clause: &Node, rest: &[Node], value: Local) -> Lowered {
        let Some(receiver) = self.receiver(rest) else { return self.body(rest) };
        let (receiver, value) = (self.expression(receiver)?, self.read(value));
        Ok(self.call(receiver, vec![value], clause))
    }

    fn chain(&mut self, clauses: Vec<Clause>, mut otherwise: Expr) -> Expr {
        let mut run = Vec::new();
        let close =
            |run: &mut Vec<_>, otherwise| Expr::Cond(run.drain(..).rev().collect(), Box::new(otherwise));
        for clause in clauses.into_iter().rev() {
            match clause {
                Clause::Plain(test, result) => run.push((test, result)),
                Clause::Binding(local, value, result) => {
                    run.push((self.read(local), result));
                    otherwise = Expr::block(vec![Step::Bind(local, value)], close(&mut run, otherwise));
                }
            }
        }
        close(&mut run, otherwise)
    }

    pub(super) fn case(&mut self, form: &Node, operands: &[Node]) -> Lowered {
        let [subject, clauses @ ..] = operands else { return Err(self.malformed(form, form)) };
        let (subject, key) = (self.expression(subject)?, self.temporary());
        let (mut lowered, mut otherwise) = (Vec::new(), self.nothing());
        for clause in clauses {
            let [head, rest @ ..] = self.sublist(form, clause)? else {
                return Err(self.malformed(form, clause));
            };
            if self.is_word(head, "else") {
                otherwise = self.case_default(clause, rest, key)?;
                break;
            }
            lowered.push(match (self.list(head), self.dialect) {
                (Some(data), _) => (self.is_among(key, head, data)?, self.outcome(clause, rest, key)?),
                (None, Dialect::Ol) => self.ol_case_clause(head, rest, key)?,
                (None, _) if self.vm.rt.notation.target == Some(Implementation::Chez) => {
                    (self.is_among(key, head, std::slice::from_ref(head))?, self.outcome(clause, rest, key)?)
                }
                (None, _) => return Err(self.malformed(form, head)),
            });
        }
        Ok(Expr::block(vec![Step::Bind(key, subject)], Expr::Cond(lowered, Box::new(otherwise))))
    }

    fn case_default(&mut self, clause: &Node, rest: &[Node], key: Local) -> Lowered {
        match rest {
            [is, name, body @ ..] if self.dialect == Dialect::Ol && self.is_word(is, "is") => {
                self.scoped(|this| {
                    Ok(Expr::block(vec![Step::Bind(this.declare(name)?, this.read(key))], this.body(body)?))
                })
            }
            _ => self.outcome(clause, rest, key),
        }
    }

    fn is_among(&mut self, key: Local, list: &Node, data: &[Node]) -> Lowered {
        // Chez Scheme's own `case` compares by `equal?`.
        let by_contents = self.vm.rt.notation.target == Some(Implementation::Chez)
            && data.iter().any(|datum| {
                datum.as_list().is_some() || datum.spelling().is_some_and(|text| text.starts_with(b"\""))
            });
        let mut compare = |procedure, datum| {
            let operands = [self.read(key), Expr::Constant(self.datum(datum)?)];
            Ok(self.invoke(procedure, operands, list))
        };
        match data.len() {
            _ if by_contents => {
                data.iter().map(|datum| compare("equal?", datum)).collect::<Lowered<_>>().map(Expr::Or)
            }
            1..=MOST_COMPARISONS => {
                data.iter().map(|datum| compare("eqv?", datum)).collect::<Lowered<_>>().map(Expr::Or)
            }
            _ => compare("memv", list),
        }
    }

    /// A clause for one value, or `[tag name...]` for a vector that starts with the tag.
    fn ol_case_clause(&mut self, head: &Node, body: &[Node], key: Local) -> Lowered<(Expr, Expr)> {
        let pattern = head.as_list().filter(|list| list.shape == Shape::Square);
        let Some([tag, names @ ..]) = pattern.map(|list| &*list.items) else {
            let operands = [self.read(key), self.expression(head)?];
            return Ok((self.invoke("eqv?", operands, head), self.outcome(head, body, key)?));
        };
        let operands = [self.read(key), self.expression(tag)?];
        let test = self.invoke("%tagged?", operands, head);
        self.scoped(|this| {
            let vector = this.read(key);
            let items = this.invoke("%items", [vector], head);
            let mut formals = this.formals(&Node::list(names, head.span))?;
            formals.locals.insert(0, this.temporary());
            Ok((test, Expr::block(vec![Step::Unpack(formals, items, Place::of(head))], this.body(body)?)))
        })
    }

    /// Also Ol's `(assert expression ===> value)`.
    pub(super) fn assert(&mut self, form: &Node, operands: &[Node]) -> Lowered {
        let test = match operands {
            [actual, arrow, expected] if arrow.is_symbol("===>") => {
                let expected = rewritten("quote", [expected.clone()], form);
                self.expression(&rewritten("equal?", [actual.clone(), expected], form))?
            }
            [test, ..] => self.expression(test)?,
            [] => return Err(self.malformed(form, form)),
        };
        let written = Expr::Constant(self.datum(&operands[0])?);
        Ok(Expr::Or(vec![test, self.invoke("%assertion-failed", [written], form)]))
    }
}
