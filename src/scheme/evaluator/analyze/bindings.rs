//! The `let` family and the loops.

use super::bodies::{Init, Item};
use super::{Analyzer, Lowered, rewritten};
use crate::scheme::evaluator::code::Place;
use crate::scheme::evaluator::tree::{Expr, Formals, Lambda, Local, Loop, Step};
use crate::scheme::evaluator::value::Value;
use crate::syntax::{Dialect, Node};

type Pairs<'n> = Vec<(&'n Node, &'n Node)>;

impl Analyzer<'_> {
    /// The list that comes first among the operands, and the body after it.
    pub(super) fn headed<'n>(&self, form: &Node, operands: &'n [Node]) -> Lowered<(&'n [Node], &'n [Node])> {
        match operands {
            [head, body @ ..] if !body.is_empty() => Ok((self.sublist(form, head)?, body)),
            _ => Err(self.malformed(form, form)),
        }
    }

    /// The operands as `((a b)...) body...`.
    pub(super) fn pairs<'n>(&self, form: &Node, operands: &'n [Node]) -> Lowered<(Pairs<'n>, &'n [Node])> {
        let (bindings, body) = self.headed(form, operands)?;
        let pairs = bindings.iter().map(|binding| match self.list(binding) {
            Some([name, value]) => Ok((name, value)),
            _ => Err(self.malformed(form, binding)),
        });
        Ok((pairs.collect::<Lowered<_>>()?, body))
    }

    fn named_value(&mut self, name: &Node, value: &Node) -> Lowered {
        let symbol = self.name(name)?;
        self.init(symbol, Init::Form(value.clone()))
    }

    pub(super) fn set(&mut self, form: &Node, operands: &[Node]) -> Lowered {
        let [name, value] = operands else { return Err(self.malformed(form, form)) };
        let value = self.expression(value)?;
        let assignment = self.assignment(name, value)?;
        Ok(match self.dialect {
            Dialect::Classic => {
                Expr::block(vec![Step::Effect(assignment)], self.name(name).map(|name| self.defined(name))?)
            }
            _ => assignment,
        })
    }

    pub(super) fn parallel_let(&mut self, form: &Node, operands: &[Node]) -> Lowered {
        let label = operands.first().filter(|first| first.as_symbol().is_some() && !self.is_nil(first));
        let (pairs, body) = self.pairs(form, &operands[usize::from(label.is_some())..])?;
        let values: Vec<_> =
            pairs.iter().map(|(name, value)| self.named_value(name, value)).collect::<Lowered<_>>()?;
        self.scoped(|this| {
            let label = label
                .map(|label| Ok::<_, super::Fault>((this.declare(label)?, this.name(label)?)))
                .transpose()?;
            let locals = pairs.iter().map(|(name, _)| this.declare(name)).collect::<Lowered<Vec<_>>>()?;
            let (bindings, body) = (locals.into_iter().zip(values), this.body(body)?);
            Ok(match label {
                Some((label, name)) => {
                    this.recursion(Loop { label, bindings: bindings.collect(), body }, name, form)
                }
                None => Expr::block(bindings.map(|(local, value)| Step::Bind(local, value)).collect(), body),
            })
        })
    }

    /// A named `let`: a loop if it can be one, and otherwise a procedure and its first call.
    fn recursion(&mut self, inner: Loop, name: Value, form: &Node) -> Expr {
        let (label, usage) = (inner.label, &self.locals[inner.label.0]);
        if usage.references == inner.body.tail_calls(label, inner.bindings.len()) {
            return Expr::Loop(Box::new(inner));
        }
        let mut steps = Vec::from_iter(usage.is_boxed().then_some(Step::Reserve(label)));
        let (locals, values) = inner.bindings.into_iter().unzip();
        let clauses = vec![(Formals { locals, rest: false }, inner.body)];
        steps.push(Step::Functions(vec![(
            label,
            Lambda { name: Some(name), clauses, place: Place::of(form) },
        )]));
        let procedure = self.read(label);
        Expr::block(steps, self.call(procedure, values, form))
    }

    pub(super) fn sequential_let(&mut self, form: &Node, operands: &[Node]) -> Lowered {
        let (bindings, body) = self.headed(form, operands)?;
        self.scoped(|this| {
            let steps = bindings.iter().map(|binding| this.sequential_binding(form, binding));
            Ok(Expr::block(steps.collect::<Lowered<_>>()?, this.body(body)?))
        })
    }

    /// In Ol several names take the values of a call, or the items of a vector.
    fn sequential_binding(&mut self, form: &Node, binding: &Node) -> Lowered<Step> {
        let is_ol = self.dialect == Dialect::Ol;
        match self.list(binding) {
            Some([formals, value]) if is_ol && formals.as_list().is_some() => self.unpacking(formals, value),
            Some([name, value]) => {
                let value = self.named_value(name, value)?;
                Ok(Step::Bind(self.declare(name)?, value))
            }
            Some([names @ .., value]) if is_ol && value.as_list().is_some() => {
                self.unpacking(&binding.with_items(names), value)
            }
            Some([names @ .., vector]) if is_ol => {
                self.unpacking(&binding.with_items(names), &rewritten("%items", [vector.clone()], binding))
            }
            _ => Err(self.malformed(form, binding)),
        }
    }

    fn unpacking(&mut self, formals: &Node, value: &Node) -> Lowered<Step> {
        let values = self.expression(value)?;
        Ok(Step::Unpack(self.formals(formals)?, values, Place::of(formals)))
    }

    pub(super) fn recursive_let(&mut self, form: &Node, operands: &[Node]) -> Lowered {
        let (pairs, body) = self.pairs(form, operands)?;
        self.recursive_bindings(&pairs, body, form)
    }

    pub(super) fn let_eval(&mut self, form: &Node, operands: &[Node]) -> Lowered {
        let [names, values, body @ ..] = operands else { return Err(self.malformed(form, form)) };
        let pairs = self.sublist(form, names)?.iter().zip(self.sublist(form, values)?).collect();
        self.recursive_bindings(&pairs, body, form)
    }

    fn recursive_bindings(&mut self, pairs: &Pairs<'_>, body: &[Node], form: &Node) -> Lowered {
        self.scoped(|this| {
            let (mut items, mut defined) = (Vec::new(), Default::default());
            for &(name, value) in pairs {
                this.hoist(name, &mut defined)?;
                items.push(Item::Definition(name.clone(), Init::Form(value.clone())));
            }
            items.push(Item::Expression(rewritten("begin", body.iter().cloned(), form)));
            this.local_items(items, defined)
        })
    }

    pub(super) fn let_values(&mut self, form: &Node, operands: &[Node]) -> Lowered {
        let (pairs, body) = self.pairs(form, operands)?;
        let values = pairs.iter().map(|(_, value)| self.expression(value)).collect::<Lowered<Vec<_>>>()?;
        self.scoped(|this| {
            let steps = pairs.iter().zip(values).map(|((formals, _), values)| {
                Ok(Step::Unpack(this.formals(formals)?, values, Place::of(formals)))
            });
            Ok(Expr::block(steps.collect::<Lowered<_>>()?, this.body(body)?))
        })
    }

    pub(super) fn sequential_values(&mut self, form: &Node, operands: &[Node]) -> Lowered {
        let (pairs, body) = self.pairs(form, operands)?;
        self.scoped(|this| {
            let steps = pairs.iter().map(|(formals, value)| this.unpacking(formals, value));
            Ok(Expr::block(steps.collect::<Lowered<_>>()?, this.body(body)?))
        })
    }

    pub(super) fn receive(&mut self, form: &Node, operands: &[Node]) -> Lowered {
        let [formals, value, body @ ..] = operands else { return Err(self.malformed(form, form)) };
        self.scoped(|this| Ok(Expr::block(vec![this.unpacking(formals, value)?], this.body(body)?)))
    }

    pub(super) fn and_let(&mut self, form: &Node, operands: &[Node]) -> Lowered {
        let [claws, body @ ..] = operands else { return Err(self.malformed(form, form)) };
        self.scoped(|this| {
            let mut tests = Vec::new();
            for claw in this.sublist(form, claws)? {
                tests.push(match this.list(claw) {
                    Some([name, value]) => (this.expression(value)?, this.declare(name)?),
                    Some([test]) => (this.expression(test)?, this.temporary()),
                    Some(_) => return Err(this.malformed(form, claw)),
                    None => (this.expression(claw)?, this.temporary()),
                });
            }
            let result = match (body, tests.last()) {
                ([], Some(&(_, last))) => this.read(last),
                ([], None) => Expr::Constant(Value::TRUE),
                _ => this.body(body)?,
            };
            Ok(tests.into_iter().rfold(result, |rest, (value, local)| {
                Expr::block(vec![Step::Bind(local, value)], Expr::And(vec![this.read(local), rest]))
            }))
        })
    }

    pub(super) fn do_loop(&mut self, form: &Node, operands: &[Node]) -> Lowered {
        let [variables, end, body @ ..] = operands else { return Err(self.malformed(form, form)) };
        let [test, results @ ..] = self.sublist(form, end)? else { return Err(self.malformed(form, end)) };
        let mut specs = Vec::new();
        for variable in self.sublist(form, variables)? {
            specs.push(match self.list(variable) {
                Some([name, start]) => (name, self.expression(start)?, name),
                Some([name, start, step]) => (name, self.expression(start)?, step),
                _ => return Err(self.malformed(form, variable)),
            });
        }
        self.scoped(|this| {
            let (label, mut bindings, mut steps) = (this.temporary(), Vec::new(), Vec::new());
            for (name, start, step) in specs {
                bindings.push((this.declare(name)?, start));
                steps.push(step.clone());
            }
            let (test, result, body) = (this.expression(test)?, this.body(results)?, this.body(body)?);
            let steps = this.expressions(&steps)?;
            let body = Expr::choice(test, result, this.again(label, body, steps, form));
            Ok(Expr::Loop(Box::new(Loop { label, bindings, body })))
        })
    }

    /// Runs the body of a loop, then its next round.
    fn again(&mut self, label: Local, body: Expr, mut values: Vec<Expr>, form: &Node) -> Expr {
        values.insert(0, self.read(label));
        Expr::block(vec![Step::Effect(body)], Expr::Call(values, Place::of(form)))
    }

    /// Guile's, in which `break` and `continue` are procedures.
    pub(super) fn while_loop(&mut self, form: &Node, operands: &[Node]) -> Lowered {
        let [test, body @ ..] = operands else { return Err(self.malformed(form, form)) };
        self.with_exit("break", "%breakable", form, |this| {
            let (label, test) = (this.temporary(), this.expression(test)?);
            let body = this.with_exit("continue", "call/cc", form, |this| this.body(body))?;
            let body =
                Expr::choice(test, this.again(label, body, Vec::new(), form), Expr::Constant(Value::FALSE));
            Ok(Expr::Loop(Box::new(Loop { label, bindings: Vec::new(), body })))
        })
    }

    /// The exit of the nearest `while`, if that is what a variable without a binding is named after.
    pub(super) fn loop_exit(&mut self, variable: Value) -> Option<Local> {
        let is_exit = matches!(&**self.vm.rt.symbols.name(variable), "break" | "continue");
        let name = (is_exit && !self.vm.globals.is_changed(self.layer, variable))
            .then(|| self.interned(variable))?;
        self.scope.get(&name).copied()
    }

    /// Lowers with `name` bound to an exit that `provider` makes, but only if the name is used.
    fn with_exit(
        &mut self,
        name: &str,
        provider: &str,
        form: &Node,
        lower: impl FnOnce(&mut Self) -> Lowered,
    ) -> Lowered {
        self.scoped(|this| {
            let symbol = this.vm.rt.symbols.intern(name);
            let (exit, inner) = (this.declare_symbol(symbol), lower(this)?);
            if this.locals[exit.0].references == 0 {
                return Ok(inner);
            }
            let receiver = Expr::lambda(Formals { locals: vec![exit], rest: false }, inner, Place::of(form));
            Ok(this.invoke(provider, [receiver], form))
        })
    }
}
