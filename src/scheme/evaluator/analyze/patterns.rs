//! The `match` of Guile's `(ice-9 match)`.
//!
//! A pattern becomes a test that assigns the pattern's variables, so a clause is a plain conditional.

use super::{Analyzer, Lowered, undotted};
use crate::scheme::evaluator::code::Place;
use crate::scheme::evaluator::tree::{Expr, Formals, Local, Step};
use crate::scheme::evaluator::value::Value;
use crate::syntax::{Node, Shape, Text, deeper};

/// The variables of a pattern so far, by name.
#[derive(Default)]
struct Variables {
    all: Vec<(Value, Local)>,
    /// Those that have a value on the way being compiled, which a second mention must equal.
    bound: Vec<Value>,
}

const YES: Expr = Expr::Constant(Value::TRUE);

fn bare(word: &Text) -> Text {
    Text::new(word.strip_prefix(super::PRISTINE.as_bytes()).unwrap_or(word))
}

fn is_spelled(node: &Node, word: &str) -> bool {
    node.as_symbol().is_some_and(|text| bare(text) == *word)
}

fn is_ellipsis(node: &Node) -> bool {
    ["...", "___", "..1"].iter().any(|ellipsis| is_spelled(node, ellipsis))
}

/// Such a name starts a pattern even in the middle of a list, since `(a . (? f))` reads as `(a ? f)`.
fn is_operator(node: &Node) -> bool {
    ["?", "=", "$", "and", "or", "not", "quote"].iter().any(|name| is_spelled(node, name))
}

impl Analyzer<'_> {
    pub(super) fn match_value(&mut self, form: &Node, operands: &[Node]) -> Lowered {
        let [subject, clauses @ ..] = operands else { return Err(self.malformed(form, form)) };
        let (value, subject) = (self.expression(subject)?, self.temporary());
        Ok(Expr::block(vec![Step::Bind(subject, value)], self.match_clauses(form, clauses, subject)?))
    }

    pub(super) fn match_lambda(&mut self, form: &Node, clauses: &[Node]) -> Lowered {
        let subject = self.temporary();
        let body = self.match_clauses(form, clauses, subject)?;
        Ok(Expr::lambda(Formals { locals: vec![subject], rest: false }, body, Place::of(form)))
    }

    pub(super) fn match_let(&mut self, form: &Node, operands: &[Node]) -> Lowered {
        let (pairs, body) = self.pairs(form, operands)?;
        let is_sequential = form.head().is_some_and(|name| name.ends_with(b"*"));
        self.scoped(|this| {
            let (mut steps, mut variables) = (Vec::new(), Variables::default());
            for (pattern, value) in pairs {
                let (subject, first) = (this.temporary(), variables.all.len());
                steps.push(Step::Bind(subject, this.expression(value)?));
                let test = this.pattern(pattern, subject, &mut variables)?;
                steps.extend(variables.all[first..].iter().map(|&(_, local)| Step::Reserve(local)));
                steps.push(Step::Effect(Expr::Or(vec![
                    test,
                    this.invoke_on("%no-match", subject, None, form),
                ])));
                if is_sequential {
                    this.bring_into_scope(std::mem::take(&mut variables));
                }
            }
            this.bring_into_scope(variables);
            Ok(Expr::block(steps, this.body(body)?))
        })
    }

    fn bring_into_scope(&mut self, variables: Variables) {
        for (name, local) in variables.all {
            self.shadowed.push((name, self.scope.insert(name, local)));
        }
    }

    fn match_clauses(&mut self, form: &Node, clauses: &[Node], subject: Local) -> Lowered {
        let mut result = self.invoke_on("%no-match", subject, None, form);
        for clause in clauses.iter().rev() {
            let [pattern, body @ ..] = self.sublist(form, clause)? else {
                return Err(self.malformed(form, clause));
            };
            result = self.scoped(|this| {
                let mut variables = Variables::default();
                let test = this.pattern(pattern, subject, &mut variables)?;
                let boxes = variables.all.iter().map(|&(_, local)| Step::Reserve(local)).collect();
                this.bring_into_scope(variables);
                Ok(Expr::block(boxes, Expr::choice(test, this.body(body)?, result)))
            })?;
        }
        Ok(result)
    }

    fn pattern(&mut self, pattern: &Node, subject: Local, variables: &mut Variables) -> Lowered {
        let pattern = &*undotted(pattern);
        deeper(|| match (pattern.as_list(), self.symbol(pattern)) {
            _ if is_spelled(pattern, "_") => Ok(YES),
            (_, Some(name)) => {
                let value = self.read(subject);
                Ok(self.capture(name, value, pattern, variables))
            }
            (Some(list), _) if list.shape == Shape::Vector => {
                let items = self.invoke_on("vector->list", subject, None, pattern);
                let inner = self.nested(&Node::list(list.items.clone(), pattern.span), items, variables)?;
                Ok(Expr::And(vec![self.invoke_on("vector?", subject, None, pattern), inner]))
            }
            (Some(list), _) if self.is_round(list.shape) => {
                match self.operator(pattern, subject, variables)? {
                    Some(test) => Ok(test),
                    None => self.sequence(pattern, &list.items, subject, variables),
                }
            }
            _ => self.constant_pattern(pattern, subject),
        })
    }

    fn constant_pattern(&mut self, datum: &Node, subject: Local) -> Lowered {
        let value = self.datum(datum)?;
        Ok(self.invoke_on(if value.is_symbol() { "eq?" } else { "equal?" }, subject, Some(value), datum))
    }

    fn capture(&mut self, name: Value, value: Expr, at: &Node, variables: &mut Variables) -> Expr {
        let known = variables.all.iter().find(|(other, _)| *other == name).map(|&(_, local)| local);
        let local = known.unwrap_or_else(|| self.temporary());
        variables.all.extend(known.is_none().then_some((name, local)));
        if variables.bound.contains(&name) {
            let earlier = self.read(local);
            return self.invoke("equal?", [earlier, value], at);
        }
        variables.bound.push(name);
        Expr::block(vec![Step::Effect(self.assign(local, value))], YES)
    }

    /// Matches the value of an expression.
    fn nested(&mut self, pattern: &Node, value: Expr, variables: &mut Variables) -> Lowered {
        let subject = self.temporary();
        Ok(Expr::block(vec![Step::Bind(subject, value)], self.pattern(pattern, subject, variables)?))
    }

    fn all_patterns(&mut self, patterns: &[Node], subject: Local, variables: &mut Variables) -> Lowered {
        let tests = patterns.iter().map(|pattern| self.pattern(pattern, subject, variables));
        Ok(Expr::And(tests.chain([Ok(YES)]).collect::<Lowered<_>>()?))
    }

    /// The test for a pattern that starts with one of the special names.
    fn operator(
        &mut self,
        pattern: &Node,
        subject: Local,
        variables: &mut Variables,
    ) -> Lowered<Option<Expr>> {
        let (Some(head), Some([_, operands @ ..])) = (pattern.head().map(bare), self.list(pattern)) else {
            return Ok(None);
        };
        let applied = |this: &mut Self, procedure| -> Lowered {
            let (procedure, argument) = (this.expression(procedure)?, this.read(subject));
            Ok(this.call(procedure, vec![argument], pattern))
        };
        Ok(Some(match (head.bytes(), operands) {
            (b"quote", [datum]) => self.constant_pattern(datum, subject)?,
            (b"quasiquote", [template]) => self.pattern(&unquoted(template), subject, variables)?,
            (b"and", _) => self.all_patterns(operands, subject, variables)?,
            (b"?", [test, more @ ..]) => {
                Expr::And(vec![applied(self, test)?, self.all_patterns(more, subject, variables)?])
            }
            (b"=", [procedure, inner]) => {
                applied(self, procedure).and_then(|value| self.nested(inner, value, variables))?
            }
            (b"or" | b"not", [_, ..]) => {
                let (before, mut tests) = (variables.bound.len(), Vec::new());
                for choice in operands {
                    variables.bound.truncate(before);
                    tests.push(self.pattern(choice, subject, variables)?);
                }
                if head == *"or" { Expr::Or(tests) } else { self.invoke("not", [Expr::Or(tests)], pattern) }
            }
            (b"$", [kind, fields @ ..]) => {
                let operands = [self.read(subject), self.expression(kind)?];
                let mut tests = vec![self.invoke("%record?", operands, pattern)];
                for (index, field) in fields.iter().enumerate() {
                    let operands =
                        [self.read(subject), self.expression(kind)?, Expr::Constant(Value::small(index))];
                    let value = self.invoke("%field", operands, field);
                    tests.push(self.nested(field, value, variables)?);
                }
                Expr::And(tests)
            }
            _ => return Ok(None),
        }))
    }

    /// Matches a list against `items`, the end of the list pattern `whole`.
    fn sequence(
        &mut self,
        whole: &Node,
        items: &[Node],
        subject: Local,
        variables: &mut Variables,
    ) -> Lowered {
        let rest = self.temporary();
        deeper(|| match items {
            [] => Ok(self.invoke_on("null?", subject, None, whole)),
            [tail] if whole.as_list().is_some_and(|list| list.dotted) => {
                self.pattern(tail, subject, variables)
            }
            [first, _, ..] if items.len() < whole.items().len() && is_operator(first) => {
                self.pattern(&whole.with_items(items), subject, variables)
            }
            [item, ellipsis, after @ ..] if is_ellipsis(ellipsis) => {
                let mut tests = Vec::from_iter(
                    is_spelled(ellipsis, "..1").then(|| self.invoke_on("pair?", subject, None, item)),
                );
                let (found, names) = self.repetition(item, subject, after.len())?;
                tests.push(self.read(rest));
                for (name, index) in names.into_iter().zip(1..) {
                    let values = self.invoke_on("list-ref", rest, Some(Value::small(index)), item);
                    tests.push(self.capture(name, values, item, variables));
                }
                let left = self.temporary();
                let step = Step::Bind(left, self.invoke_on("car", rest, None, item));
                tests.push(Expr::block(vec![step], self.sequence(whole, after, left, variables)?));
                Ok(Expr::block(vec![Step::Bind(rest, found)], Expr::And(tests)))
            }
            [item, after @ ..] => {
                let [is_pair, first, others] =
                    ["pair?", "car", "cdr"].map(|name| self.invoke_on(name, subject, None, item));
                let first = self.nested(item, first, variables)?;
                let others = Expr::block(
                    vec![Step::Bind(rest, others)],
                    self.sequence(whole, after, rest, variables)?,
                );
                Ok(Expr::And(vec![is_pair, first, others]))
            }
        })
    }

    /// The call of `%match-repeated` for a pattern, and the names whose values it gives.
    fn repetition(&mut self, pattern: &Node, list: Local, left: usize) -> Lowered<(Expr, Vec<Value>)> {
        let (item, mut inner) = (self.temporary(), Variables::default());
        let test = self.pattern(pattern, item, &mut inner)?;
        let (names, locals): (Vec<_>, Vec<_>) = inner.all.into_iter().unzip();
        let values: Vec<_> = locals.iter().map(|&local| self.read(local)).collect();
        let row = Expr::And(vec![test, self.invoke("list", values, pattern)]);
        let body = Expr::block(locals.into_iter().map(Step::Reserve).collect(), row);
        let matcher = Expr::lambda(Formals { locals: vec![item], rest: false }, body, Place::of(pattern));
        let [left, count] = [left, names.len()].map(|count| Expr::Constant(Value::small(count)));
        let list = self.read(list);
        Ok((self.invoke("%match-repeated", [list, left, count, matcher], pattern), names))
    }
}

/// The pattern that a quasiquoted one stands for.
fn unquoted(template: &Node) -> Node {
    let template = &*undotted(template);
    match template.items() {
        [mark, pattern] if is_spelled(mark, "unquote") => pattern.clone(),
        [before @ .., mark, tail] if is_spelled(mark, "unquote") => {
            let items: Vec<_> = before.iter().map(unquoted).chain([tail.clone()]).collect();
            Node::shaped(Shape::Round, items, true, template.span)
        }
        _ if template.as_symbol().is_some() && !is_ellipsis(template) => {
            Node::prefixed("quote", template.clone(), template.span)
        }
        [] => template.clone(),
        items => {
            let parts = items.iter().flat_map(|item| match item.items() {
                [mark, pattern] if is_spelled(mark, "unquote-splicing") => {
                    vec![pattern.clone(), Node::symbol("...", item.span)]
                }
                _ => vec![deeper(|| unquoted(item))],
            });
            template.with_items(parts.collect::<Vec<_>>())
        }
    }
}
