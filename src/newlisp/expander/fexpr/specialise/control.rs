//! Conditionals and loops, which are decided where their tests and lists are known.

use super::{Binder, Obligation, Outcome, Partial, Specialiser, Stop, Unroll};
use crate::newlisp::analysis::shapes;
use crate::newlisp::analysis::{Over, Role};
use crate::newlisp::evaluator::Sym;
use crate::newlisp::expander::fexpr::write::placed;
use crate::newlisp::tree::{arguments, elements, quoted, symbol_node, symbol_of};
use crate::source::Span;
use crate::syntax::{LiteralKind, Node};

impl Specialiser<'_> {
    fn truth_of(&self, test: &Partial) -> Option<bool> {
        test.value().map(|value| self.is_true(value))
    }

    /// `if` and `cond`. The last branch of an `if` is like a clause with only a test.
    pub(super) fn conditional(&mut self, role: Role, form: &Node) -> Outcome {
        let given = arguments(form);
        let clauses: Vec<&[Node]> = if role == Role::If {
            given.chunks(2).collect()
        } else {
            given.iter().map(Node::items).collect()
        };
        if clauses.iter().any(|clause| clause.is_empty())
            || (role != Role::If && given.iter().any(|one| quoted(one).is_some()))
        {
            return Ok(self.leave(form.clone()));
        }
        // `if` gives its branch the value of the test as `$it`.
        let it = Binder { variable: Sym::IT, at: form.span };
        let (branches, mut items) = (self.branches, form.items()[..1].to_vec());
        for (index, clause) in clauses.iter().enumerate() {
            let (test, body) = (self.expression(&clause[0])?, &clause[1..]);
            let truth = self.truth_of(&test).filter(|&truth| !truth || !self.kept.contains(&it));
            if truth == Some(false) && index + 1 < clauses.len() {
                continue;
            }
            if items.len() == 1 && (truth.is_some() || index + 1 == clauses.len() && body.is_empty()) {
                if truth != Some(true) || body.is_empty() {
                    return Ok(test);
                }
                let result = self.sequence(body)?;
                if let (Role::If, Partial::Code(code)) = (role, &result) {
                    self.obligations.push(Obligation::Unseen {
                        binder: it,
                        code: code.clone(),
                        is_local: true,
                    });
                }
                return Ok(result);
            }
            self.branches = branches + 1;
            let is_default = role != Role::If && truth == Some(true) && !body.is_empty();
            let mut forms = vec![placed(
                if is_default { self.writer().truth(true) } else { self.code(test) },
                &clause[0],
            )];
            if let Some(first) = body.first().filter(|_| truth != Some(false)) {
                let result = self.sequence(body)?;
                forms.extend(if role == Role::If {
                    vec![placed(self.code(result), first)]
                } else {
                    self.body_code(result, body)
                });
            }
            if items.len() == 1 && role == Role::If {
                forms[0].gap = given[0].gap;
            }
            items.extend(if role == Role::If { forms } else { vec![given[index].with_items(forms)] });
            if truth == Some(true) {
                break;
            }
        }
        self.branches = branches;
        Ok(if items.len() == 1 { self.nil() } else { self.leave(form.with_items(items)) })
    }

    /// `when`, `unless` and `case`.
    pub(super) fn selection(&mut self, role: Role, form: &Node) -> Outcome {
        let Some((first, rest)) = arguments(form).split_first() else { return Ok(self.leave(form.clone())) };
        let subject = self.expression(first)?;
        let Some(value) =
            subject.value().filter(|value| role != Role::Clauses(1) || !self.holds_template_variable(value))
        else {
            return self.residual(role, form, vec![subject]);
        };
        if let Role::When | Role::Unless = role {
            let runs = self.is_true(value) == (role == Role::When) && !rest.is_empty();
            return if runs { self.sequence(rest) } else { Ok(subject) };
        }
        for (label, body) in rest.iter().filter_map(|clause| clause.items().split_first()) {
            let test = self.writer().call("=", [value, label].map(|one| self.writer().constant(one)));
            let is_default = symbol_of(label) == Some(Sym::TRUE) || label.is_symbol("true");
            if is_default || self.evaluate(&test, Vec::new())?.is_some_and(|equal| self.is_true(&equal)) {
                return self.sequence(body);
            }
        }
        Ok(self.nil())
    }

    /// `and`, `or` and `if-not`.
    pub(super) fn connective(&mut self, form: &Node) -> Outcome {
        let (name, given) = (self.name_of(form), arguments(form));
        let Some((first, rest)) =
            given.split_first().filter(|_| matches!(&*name, b"and" | b"or" | b"if-not"))
        else {
            return if name == *"default" || name == *"silent" {
                self.residual(Role::Passes, form, Vec::new())
            } else {
                self.builtin(Role::Plain, form)
            };
        };
        let test = self.expression(first)?;
        match (self.truth_of(&test), &*name) {
            (Some(truth), b"if-not") => {
                self.sequence(rest.get(usize::from(truth)..=usize::from(truth)).unwrap_or_default())
            }
            (_, b"and" | b"or") if rest.is_empty() => Ok(test),
            (Some(truth), name) if truth == (name == b"or") => Ok(test),
            (Some(_), _) => {
                let mut items = [&form.items()[..1], rest].concat();
                items[1].gap = first.gap;
                self.expression(&form.with_items(items))
            }
            (None, _) => self.residual(Role::Passes, form, vec![test]),
        }
    }

    fn number(&self, number: usize) -> Node {
        Node::literal(LiteralKind::Number, number.to_string().as_str(), Span::NONE).made_by(self.task.origin)
    }

    /// One turn of a loop or of `map`, with `$idx` bound if the turn has a number.
    pub(super) fn turn(
        &mut self,
        form: &Node,
        number: Option<usize>,
        run: impl FnOnce(&mut Self) -> Outcome,
    ) -> Outcome {
        let first = self.variables.len();
        number
            .into_iter()
            .for_each(|number| self.bind_known(Sym::IDX, form.items()[0].span, self.number(number)));
        let result = run(self)?;
        self.unbind(first, &result).map(|()| result)
    }

    pub(super) fn for_each(&mut self, over: Over, form: &Node) -> Outcome {
        let (role, body) = (Role::Loop(over), shapes::body(form));
        let header =
            arguments(form).first().filter(|header| header.head().is_some() && quoted(header).is_none());
        let Some((header, (name, operands))) =
            header.and_then(|header| Some((header, header.items().split_first()?)))
        else {
            return Ok(self.leave(form.clone()));
        };
        if over == Over::Arguments && self.value_of(Sym::ARGS).is_some() {
            let list = self.writer().call("args", []);
            let operator = self.writer().call("dolist", []).items()[0].clone();
            let header = header.with_items([&[name.clone(), list], operands].concat());
            return self.for_each(Over::Items, &form.with_items([&[operator, header], body].concat()));
        }
        let count = match over {
            Over::Arguments => 0,
            Over::Items | Over::Count => 1,
            Over::Range => 3,
        };
        let results = self.operands(&operands[..count.min(operands.len())])?;
        let least = if results.iter().any(Partial::is_known) { Unroll::OverArguments } else { Unroll::All };
        let own = Binder { variable: Sym::IDX, at: form.span };
        let is_fixed = self.is_own(name) && !results.is_empty() && !self.kept.contains(&own);
        let values: Option<Vec<Node>> =
            results.iter().map(|one| Some(self.writer().constant(one.value()?))).collect();
        let turns = match values.filter(|_| is_fixed && (self.unroll >= least || self.must_be_known)) {
            Some(_) if self.name_of(form) == *"dostring" => None,
            Some(_) if over == Over::Items => {
                results[0].value().filter(|list| list.as_list().is_some() && quoted(list).is_none()).cloned()
            }
            Some(values) => {
                let header = header.with_items([std::slice::from_ref(name), &values].concat());
                self.turns_of(&form.items()[0], &header)?
            }
            None => None,
        };
        let Some(turns) = turns else { return self.residual(role, form, results) };
        // The results of the turns, in stretches that a test may end the loop before.
        let (branches, mut stretches) = (self.branches, vec![(None, Vec::new())]);
        for (number, value) in elements(&turns).iter().enumerate() {
            let (mut test, mut result) = (None, None);
            self.turn(form, role.counts_turns().then_some(number), |this| {
                let first = this.variables.len();
                let kept = Vec::from_iter(this.bind(name, Some(Partial::Known(value.clone())), true));
                this.read(name);
                test = operands.get(count).map(|test| this.expression(test)).transpose()?;
                if test.is_some() && !kept.is_empty() {
                    return Err(Stop::Keep(own));
                }
                let verdict = test.as_ref().map_or(Some(false), |test| this.truth_of(test));
                this.branches += u32::from(verdict.is_none());
                let ran = if verdict == Some(true) {
                    test.clone().unwrap_or_else(|| this.nil())
                } else {
                    this.sequence(body)?
                };
                let both = match &test {
                    Some(Partial::Code(test)) => {
                        Partial::Code(this.writer().call("or", [test.clone(), this.code(ran.clone())]))
                    }
                    _ => ran.clone(),
                };
                let closed = this.close(first, None, kept, false, both)?;
                result = Some(if test.is_some() { ran } else { closed.clone() });
                Ok(closed)
            })?;
            let verdict = test.as_ref().map_or(Some(false), |test| self.truth_of(test));
            stretches.extend(verdict.is_none().then(|| (test, Vec::new())));
            stretches.last_mut().into_iter().for_each(|(_, results)| results.extend(result.take()));
            if verdict == Some(true) {
                break;
            }
        }
        self.branches = branches;
        let mut rest = None;
        for (test, mut results) in stretches.into_iter().rev() {
            results.extend(rest.take());
            let stretch = self.joined(results);
            rest = Some(match test {
                Some(test) => {
                    Partial::Code(self.writer().flat_call("or", [self.code(test), self.code(stretch)]))
                }
                None => stretch,
            });
        }
        Ok(rest.unwrap_or_else(|| self.nil()))
    }

    /// The values that the variable of a loop takes.
    fn turns_of(&mut self, operator: &Node, header: &Node) -> Outcome<Option<Node>> {
        let (writer, name) = (self.writer(), &header.items()[0]);
        let all = symbol_node(self.symbols(), Sym::X, name.span).made_by(writer.origin);
        let empty = Node::list([], name.span);
        let last = Node::literal(LiteralKind::Number, "-1", name.span);
        let turns = Node::list(
            [operator.clone(), header.clone(), writer.call("push", [name.clone(), all.clone(), last])],
            name.span,
        );
        let form =
            writer.call("let", [Node::list([all.clone(), writer.constant(&empty)], name.span), turns, all]);
        self.evaluate(&form, Vec::new())
    }

    /// `while` and its kin.
    pub(super) fn repetition(&mut self, form: &Node) -> Outcome {
        let (name, body) = (self.name_of(form), shapes::body(form));
        let own = Binder { variable: Sym::IDX, at: form.span };
        let unrolls = (self.unroll > Unroll::None || self.must_be_known) && !self.kept.contains(&own);
        let Some(test) = arguments(form).first().filter(|_| unrolls) else {
            return self.residual(Role::While, form, Vec::new());
        };
        let (mut results, tests_last) = (Vec::new(), name.starts_with(b"do-"));
        for number in 0.. {
            if number > 0 || !tests_last {
                let verdict =
                    self.turn(form, Some(number - usize::from(tests_last)), |this| this.expression(test))?;
                match self.truth_of(&verdict) {
                    None => return Err(Stop::Keep(own)),
                    // A test that nothing known changes would never end the loop.
                    Some(truth) if truth == name.ends_with(b"while") && !verdict.is_known() => {
                        return Err(Stop::Keep(own));
                    }
                    Some(truth) if truth == name.ends_with(b"while") => {}
                    Some(_) if number == 0 => return Ok(verdict),
                    Some(_) => break,
                }
            }
            results.push(self.turn(form, Some(number), |this| this.sequence(body))?);
        }
        Ok(self.joined(results))
    }
}
