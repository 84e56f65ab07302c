//! Lowers `syntax-case` and its kin to calls of the expander's matcher.

use super::lowering::{Lowered, Lowering, built_in};
use crate::code::tree::{list_by, proper, symbols, word};
use crate::code::{Form, LocalId, Note};
use crate::diagnostic::Diagnostic;
use crate::scheme::evaluator::Fault;
use crate::scheme::expander::environment::PROGRAM;
use crate::scheme::expander::transformer::escape;
use crate::scheme::expander::transformer::rules::{Compiler, Specification, Template};
use crate::syntax::{Dialect, Kind, List, LiteralKind, Node, deeper};

/// What follows a pattern.
#[derive(Clone, Copy)]
enum Outcome<'a> {
    Template(&'a Node),
    Code(&'a [Node]),
}

struct Clause<'a> {
    pattern: Node,
    is_rule: bool,
    fenders: &'a [Node],
    outcome: Outcome<'a>,
}

fn number(value: usize, place: &Node) -> Node {
    Node::literal(LiteralKind::Number, value.to_string().as_str(), place.span)
}

fn bound(
    place: &Node,
    bindings: impl IntoIterator<Item = [Node; 2]>,
    body: impl IntoIterator<Item = Node>,
) -> Node {
    let bindings: Vec<Node> = bindings.into_iter().map(|binding| list_by(place, binding)).collect();
    built_in("let", place, std::iter::once(list_by(place, bindings)).chain(body))
}

/// Sorts the parts of a clause that has been found to have two or more.
fn clause<'a>(form: &'a Node, is_rule: bool) -> Clause<'a> {
    let (items, last) = (form.items(), form.items().len() - 1);
    let outcome = if is_rule { Outcome::Template(&items[last]) } else { Outcome::Code(&items[last..]) };
    Clause { pattern: items[0].clone(), is_rule, fenders: &items[1..last], outcome }
}

impl Lowering<'_> {
    /// The ids of locals count up from 0, and these count down.
    fn temporary(&mut self, place: &Node) -> Node {
        self.temporaries += 1;
        word("form", place).with_id(Note::Local(LocalId(Note::CAPACITY - self.temporaries)).id())
    }

    fn refusal(&self, error: Diagnostic, place: &Node) -> Fault {
        Fault::Error(self.env.session.trace(error, place.origin))
    }

    pub(super) fn syntax_form(&mut self, kind: Form, form: &Node) -> Lowered {
        let (items, plain) = (form.items(), Specification::default());
        match kind {
            Form::Syntax if self.name_of(&items[0]) == b"datum" => {
                Ok(built_in("syntax->datum", form, [self.template(&items[1], &plain)?]))
            }
            Form::Syntax => self.template(&items[1], &plain),
            Form::Quasisyntax => {
                let mut bindings = Vec::new();
                let template = self.without_unsyntax(&items[1], 1, &mut bindings)?;
                Ok(bound(form, bindings, [self.template(&template, &plain)?]))
            }
            Form::SyntaxCase => {
                let specification = Specification { literals: items[2].items(), ..plain };
                let subject = self.code(&items[1])?;
                self.dispatch(
                    form,
                    subject,
                    items[3..].iter().map(|each| clause(each, false)).collect(),
                    &specification,
                )
            }
            Form::WithSyntax => {
                let patterns = list_by(
                    form,
                    items[1].items().iter().map(|pair| pair.items()[0].clone()).collect::<Vec<_>>(),
                );
                let values = items[1]
                    .items()
                    .iter()
                    .map(|pair| self.code(&pair.items()[1]))
                    .collect::<Result<Vec<_>, _>>()?;
                let only = Clause {
                    pattern: patterns,
                    is_rule: false,
                    fenders: &[],
                    outcome: Outcome::Code(&items[2..]),
                };
                self.dispatch(form, built_in("list", form, values), vec![only], &plain)
            }
            Form::WithImplicit => {
                let (context, names) = (self.template(&items[1].items()[0], &plain)?, &items[1].items()[1..]);
                let implicit = |name: &Node| {
                    built_in(
                        "datum->syntax",
                        name,
                        [context.clone(), built_in("quote", name, [name.with_id(0)])],
                    )
                };
                let only = Clause {
                    pattern: list_by(form, names),
                    is_rule: false,
                    fenders: &[],
                    outcome: Outcome::Code(&items[2..]),
                };
                self.dispatch(form, built_in("list", form, names.iter().map(implicit)), vec![only], &plain)
            }
            Form::SyntaxRules => {
                let specification =
                    Specification::of(self.env.dialect, form).map_err(|error| self.refusal(error, form))?;
                if let Some(rule) = specification.rules.iter().find(|rule| rule.items().len() < 2) {
                    let error = Diagnostic::error("a rule needs a pattern and a template").at(rule.span, "");
                    return Err(self.refusal(error, form));
                }
                let call = self.temporary(form);
                let clauses = specification.rules.iter().map(|rule| clause(rule, true)).collect();
                let body = self.dispatch(form, call.clone(), clauses, &specification)?;
                Ok(built_in("lambda", form, [list_by(form, [call]), body]))
            }
            _ => self.identifier_syntax(form),
        }
    }

    fn identifier_syntax(&mut self, form: &Node) -> Lowered {
        let (items, plain, call) = (form.items(), Specification::default(), self.temporary(form));
        let reference = match items {
            [_, first, _] => Clause { is_rule: false, ..clause(first, true) },
            _ => Clause {
                pattern: word("_", form),
                is_rule: false,
                fenders: &[],
                outcome: Outcome::Template(&items[1]),
            },
        };
        let (keyword, rest) = (self.temporary(form), self.temporary(form));
        let value = self.dispatch(form, keyword.clone(), vec![reference], &plain)?;
        let procedure = self.temporary(form);
        let applied = |operand: Node| list_by(form, [procedure.clone(), operand]);
        let as_operator = built_in(
            "cons",
            form,
            [applied(built_in("car", form, [rest.clone()])), built_in("cdr", form, [rest.clone()])],
        );
        let mut body = bound(
            form,
            [
                [procedure.clone(), built_in("lambda", form, [list_by(form, [keyword]), value])],
                [rest.clone(), built_in("syntax->list", form, [call.clone()])],
            ],
            [built_in("if", form, [rest, as_operator, applied(call.clone())])],
        );
        let Some(assignment) = items.get(2) else {
            return Ok(built_in("lambda", form, [list_by(form, [call]), body]));
        };
        // Its pattern starts with `set!`, which is a literal.
        let rule = Clause { is_rule: false, ..clause(assignment, true) };
        let literals = assignment.items()[0].items().get(..1).unwrap_or_default();
        body = self.clause(&call, rule, &Specification { literals, ..plain }, body)?;
        Ok(built_in(
            "make-variable-transformer",
            form,
            [built_in("lambda", form, [list_by(form, [call]), body])],
        ))
    }

    fn dispatch(
        &mut self,
        form: &Node,
        value: Node,
        clauses: Vec<Clause<'_>>,
        specification: &Specification<'_>,
    ) -> Lowered {
        let subject = self.temporary(form);
        let mut code = built_in("%no-syntax-clause", form, [subject.clone()]);
        for clause in clauses.into_iter().rev() {
            code = self.clause(&subject, clause, specification, code)?;
        }
        Ok(bound(form, [[subject, value]], [code]))
    }

    fn clause(
        &mut self,
        subject: &Node,
        clause: Clause<'_>,
        specification: &Specification<'_>,
        otherwise: Node,
    ) -> Lowered {
        let (place, home) = (&clause.pattern, self.env.namespace(PROGRAM).scope);
        let mut compiler = Compiler::new(self.env, home, specification);
        let pattern = if clause.is_rule { compiler.rule_pattern(place) } else { compiler.pattern(place, 0) };
        let variables = compiler.variables;
        let pattern = pattern.map_err(|error| self.refusal(error, place))?;
        let (index, matched) = (self.compiled.add_pattern(pattern, variables.len()), self.temporary(place));
        let mut bindings = Vec::new();
        for (at, (variable, depth)) in variables.iter().enumerate() {
            self.depths.extend(Note::of(variable).local().map(|local| (local, *depth)));
            bindings.push([
                self.code(variable)?,
                built_in("vector-ref", place, [matched.clone(), number(at, place)]),
            ]);
        }
        let test = match self.all(clause.fenders)? {
            fenders if fenders.is_empty() => matched.clone(),
            fenders => built_in("and", place, [matched.clone(), bound(place, bindings.clone(), fenders)]),
        };
        let outcome = match clause.outcome {
            Outcome::Template(template) => vec![self.template(template, specification)?],
            Outcome::Code(forms) => self.all(forms)?,
        };
        let matching = built_in("%syntax-match", place, [subject.clone(), number(index, place)]);
        Ok(bound(
            place,
            [[matched, matching]],
            [built_in("if", place, [test, bound(place, bindings, outcome), otherwise])],
        ))
    }

    fn template(&mut self, template: &Node, specification: &Specification<'_>) -> Lowered {
        let home = self.env.namespace(PROGRAM).scope;
        let (mut compiler, mut variables) = (Compiler::new(self.env, home, specification), Vec::new());
        for symbol in symbols(template) {
            let Some(local) = Note::of(symbol).local() else { continue };
            let is_new = compiler.declare(symbol, self.depths.get(&local).copied().unwrap_or(0)).is_some();
            variables.extend(is_new.then(|| symbol.with_id(Note::Local(local).id())));
        }
        let (compiled, slots) = (compiler.whole_template(template), compiler.slots);
        match compiled.map_err(|error| self.refusal(error, template))? {
            Template::Variable(..) => Ok(variables.swap_remove(0)),
            compiled => {
                let index = number(
                    self.compiled.add_template(compiled, slots, self.env.target.strips_arguments),
                    template,
                );
                Ok(built_in("%syntax-fill", template, std::iter::once(index).chain(variables)))
            }
        }
    }

    /// Puts a new pattern variable in place of each `unsyntax`.
    fn without_unsyntax(&mut self, template: &Node, level: usize, bindings: &mut Vec<[Node; 2]>) -> Lowered {
        let Some(list) = template.as_list() else { return Ok(template.clone()) };
        let home = self.env.namespace(PROGRAM).scope;
        let own = escape(self.env, home, template);
        let (mut items, mut dotted) = (Vec::new(), list.dotted);
        let (plain, inner) = own.map_or((list.items.len(), level), |(at, escape)| (at, escape.level(level)));
        for (index, item) in list.items.iter().enumerate() {
            if index == plain && inner == 0 {
                let variable = self.unsyntaxed(&list.items[index + 1], 0, bindings)?;
                if index == 0 {
                    return Ok(variable.in_place_of(template));
                }
                items.push(variable);
                dotted = true;
                break;
            }
            let level = if index > plain { inner } else { level };
            match escape(self.env, home, item) {
                Some((0, escape)) if escape.level(level) == 0 && proper(Dialect::Scheme, item).is_some() => {
                    for operand in &item.items()[1..] {
                        items.push(self.unsyntaxed(operand, usize::from(escape.splices()), bindings)?);
                        items.extend(escape.splices().then(|| word("...", item)));
                    }
                }
                _ => items.push(deeper(|| self.without_unsyntax(item, level, bindings))?),
            }
        }
        Ok(template.with_kind(Kind::List(List { items: items.into(), shape: list.shape, dotted })))
    }

    fn unsyntaxed(&mut self, operand: &Node, depth: usize, bindings: &mut Vec<[Node; 2]>) -> Lowered {
        let (variable, value) = (self.temporary(operand), self.code(operand)?);
        self.depths.extend(Note::of(&variable).local().map(|local| (local, depth)));
        bindings.push([
            variable.clone(),
            if depth == 0 { value } else { built_in("%syntax-items", operand, [value]) },
        ]);
        Ok(variable)
    }
}
