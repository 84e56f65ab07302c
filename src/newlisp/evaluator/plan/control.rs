//! Plans for conditionals and sequences.

use super::{Eval, Operand, Planner, Step, Value, Vm};

/// Forms that are evaluated in order, for the value of the last.
struct Body {
    leading: Box<[Operand]>,
    last: Operand,
}

impl Body {
    #[inline(always)]
    fn eval(&self, vm: &mut Vm) -> Eval {
        for operand in &self.leading {
            operand.eval(vm)?.discard();
        }
        self.last.eval(vm)
    }
}

impl Planner<'_> {
    pub(super) fn control(&mut self, name: &str, forms: &[Value]) -> Option<Step> {
        Some(match (name, forms) {
            ("if", [test, then, otherwise @ ..])
                if otherwise.len() < 2 && !self.vm.symbols.is_anaphoric() =>
            {
                let [test, then] = [test, then].map(|form| self.operand(form));
                let otherwise = otherwise.first().map(|form| self.operand(form));
                Box::new(move |vm, _| {
                    let value = test.eval(vm)?;
                    let Some(branch) = (if value.is_true() { Some(&then) } else { otherwise.as_ref() })
                    else {
                        return Ok(value);
                    };
                    value.discard();
                    branch.eval(vm)
                })
            }
            ("when" | "unless", [test, body @ ..]) => {
                let (wanted, test, body) = (name == "when", self.operand(test), self.body(body)?);
                Box::new(move |vm, _| {
                    let value = test.eval(vm)?;
                    if value.is_true() != wanted {
                        return Ok(value);
                    }
                    value.discard();
                    body.eval(vm)
                })
            }
            ("begin", _) => {
                let body = self.body(forms)?;
                Box::new(move |vm, _| body.eval(vm))
            }
            ("not", [operand]) => {
                let operand = self.operand(operand);
                Box::new(move |vm, _| {
                    let value = operand.eval(vm)?;
                    let truth = value.is_true();
                    value.discard();
                    Ok((!truth).into())
                })
            }
            ("and" | "or", _) => self.connective(name == "or", forms)?,
            ("cond", _) => self.cond(forms)?,
            _ => return None,
        })
    }

    fn body(&mut self, forms: &[Value]) -> Option<Body> {
        let (last, leading) = forms.split_last()?;
        Some(Body { leading: self.operands(leading), last: self.operand(last) })
    }

    fn connective(&mut self, decisive: bool, forms: &[Value]) -> Option<Step> {
        let Body { leading, last } = self.body(forms)?;
        Some(Box::new(move |vm, _| {
            for operand in &leading {
                let value = operand.eval(vm)?;
                if value.is_true() == decisive {
                    return Ok(value);
                }
                value.discard();
            }
            last.eval(vm)
        }))
    }

    fn cond(&mut self, clauses: &[Value]) -> Option<Step> {
        let plan = |clause: &Value| {
            let Value::List(clause) = clause else { return None };
            let (test, body) = clause.split_first()?;
            Some((self.operand(test), self.body(body)?))
        };
        let clauses: Box<[_]> = clauses.iter().map(plan).collect::<Option<_>>()?;
        Some(Box::new(move |vm, _| {
            let mut value = Value::Nil;
            for (test, body) in &clauses {
                value.set(test.eval(vm)?);
                if value.is_true() {
                    value.discard();
                    return body.eval(vm);
                }
            }
            Ok(value)
        }))
    }
}
