//! Optional and keyword parameters: Guile's after `#:optional`, and those of DSSSL after `#!optional`.

use super::{Analyzer, Lowered};
use crate::scheme::evaluator::library::Layer;
use crate::scheme::evaluator::tree::{Expr, Local, Step};
use crate::scheme::evaluator::value::{Immediate, Value};
use crate::syntax::{Implementation, Kind, LiteralKind, Node};

/// The parameters after the required ones.
#[derive(Default)]
struct Extras<'n> {
    optional: Vec<&'n Node>,
    keys: Vec<&'n Node>,
    rest: Option<&'n Node>,
    /// Whether the rest is what follows the keyword arguments, as in Gambit, rather than including them.
    rest_follows_keys: bool,
    takes_other_keys: bool,
    /// Whether an optional parameter takes even a keyword, and the first value for a key counts.
    is_dsssl: bool,
}

pub fn is_marker(node: &Node) -> bool {
    matches!(node.kind(), Kind::Literal { kind: LiteralKind::Keyword | LiteralKind::Other, .. })
}

impl Analyzer<'_> {
    fn extras<'n>(&self, form: &Node, names: &'n [Node], dotted: bool) -> Lowered<Extras<'n>> {
        let is_dsssl = names[0].spelling().is_some_and(|marker| marker.starts_with(b"#!"));
        let target = self.vm.rt.notation.target;
        let mut extras = Extras {
            rest: names.last().filter(|_| dotted),
            rest_follows_keys: target == Some(Implementation::Gambit),
            takes_other_keys: target == Some(Implementation::Chicken),
            is_dsssl,
            ..Extras::default()
        };
        for section in names[..names.len() - usize::from(dotted)].chunk_by(|_, next| !is_marker(next)) {
            match (section[0].spelling().map(|marker| marker.bytes()), &section[1..]) {
                (Some(b"#:optional" | b"#!optional"), specs) => extras.optional.extend(specs),
                (Some(b"#:key" | b"#!key"), specs) => extras.keys.extend(specs),
                (Some(b"#:rest" | b"#!rest"), [name]) => {
                    extras.rest = Some(name);
                    extras.rest_follows_keys &= !extras.keys.is_empty();
                }
                (Some(b"#:allow-other-keys"), []) => extras.takes_other_keys = true,
                _ => return Err(self.malformed(form, &section[0])),
            }
        }
        extras.rest_follows_keys &= !extras.keys.is_empty();
        Ok(extras)
    }

    /// The name of an optional or keyword parameter, and its default.
    fn defaulted<'n>(&mut self, form: &Node, spec: &'n Node) -> Lowered<(&'n Node, Expr)> {
        match self.list(spec) {
            None if self.layer == Layer::Program
                && self.vm.rt.notation.target == Some(Implementation::Mit) =>
            {
                Ok((spec, self.expression(&Node::literal(LiteralKind::Other, "#!default", spec.span))?))
            }
            None => Ok((spec, Expr::Constant(Value::FALSE))),
            Some([name, default] | [name, default, _]) => Ok((name, self.expression(default)?)),
            Some(_) => Err(self.malformed(form, spec)),
        }
    }

    /// Takes the parameters `names`, which start with a marker, from the list of arguments in `left`.
    pub(super) fn bind_extras(
        &mut self,
        form: &Node,
        names: &[Node],
        dotted: bool,
        mut left: Local,
    ) -> Lowered<Vec<Step>> {
        let (extras, mut steps) = (self.extras(form, names, dotted)?, Vec::new());
        let is_given = if extras.keys.is_empty() || extras.is_dsssl { "pair?" } else { "%positional?" };
        for spec in &extras.optional {
            let (name, default) = self.defaulted(form, spec)?;
            let unchanged = self.read(left);
            let [value, after] = [("car", default), ("cdr", unchanged)].map(|(part, otherwise)| {
                Expr::choice(
                    self.invoke_on(is_given, left, None, form),
                    self.invoke_on(part, left, None, form),
                    otherwise,
                )
            });
            left = self.temporary();
            steps.extend([Step::Bind(self.declare(name)?, value), Step::Bind(left, after)]);
        }
        if let Some(name) = extras.rest {
            let rest = match extras.rest_follows_keys {
                true => self.invoke_on("%after-keys", left, None, form),
                false => self.read(left),
            };
            steps.push(Step::Bind(self.declare(name)?, rest));
        }
        let keys = self.bind_keys(form, &extras, left, &mut steps)?;
        if extras.rest.is_none() && !extras.takes_other_keys {
            let keys = self.vm.rt.heap.list(&keys);
            steps.push(Step::Effect(self.invoke_on("%check-keys", left, Some(keys), form)));
        }
        Ok(steps)
    }

    /// Gives the keywords that the procedure takes.
    fn bind_keys(
        &mut self,
        form: &Node,
        extras: &Extras<'_>,
        left: Local,
        steps: &mut Vec<Step>,
    ) -> Lowered<Vec<Value>> {
        let (mut keys, search) = (Vec::new(), if extras.is_dsssl { "%first-key" } else { "%last-key" });
        for spec in &extras.keys {
            let ((name, default), found) = (self.defaulted(form, spec)?, self.temporary());
            let key = match spec.items() {
                [_, _, key] => self.datum(key)?,
                _ => Value::immediate(Immediate::Keyword, self.name(&name.with_id(0))?.index()),
            };
            keys.push(key);
            steps.push(Step::Bind(found, self.invoke_on(search, left, Some(key), form)));
            let value = Expr::choice(self.read(found), self.invoke_on("car", found, None, form), default);
            steps.push(Step::Bind(self.declare(name)?, value));
        }
        Ok(keys)
    }
}
