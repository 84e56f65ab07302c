//! Definitions: at the top level, where they make globals, and in bodies, where they make locals.

use rustc_hash::FxHashMap;

use super::{Analyzer, Lowered, rewritten, undotted};
use crate::scheme::evaluator::code::Place;
use crate::scheme::evaluator::tree::{Expr, Formals, Local, Step};
use crate::scheme::evaluator::value::Value;
use crate::syntax::{Dialect, Node, Shape, deeper};

pub enum Item {
    Definition(Node, Init),
    /// The formals and the expression of a `define-values`.
    Values(Node, Node),
    Expression(Node),
}

pub enum Init {
    Form(Node),
    /// It mentions no variable of the program.
    Made(Expr),
}

/// The variables of one body, by name.
type Defined = FxHashMap<Value, Local>;

impl Analyzer<'_> {
    pub(super) fn top_level(&mut self, forms: &[Node]) -> Lowered {
        let mut items = Vec::new();
        self.scan(forms, &mut items, &mut |this, name| {
            this.name(name).map(|name| _ = this.changed_global(name))
        })?;
        let (mut steps, mut result) = (Vec::new(), Expr::UNSPECIFIED);
        for item in items {
            let next = self.global_item(item)?;
            steps.push(Step::Effect(std::mem::replace(&mut result, next)));
        }
        Ok(Expr::block(steps, result))
    }

    fn global_item(&mut self, item: Item) -> Lowered {
        match item {
            Item::Expression(form) => self.expression(&form),
            Item::Definition(name, init) => {
                let symbol = self.name(&name)?;
                let definition =
                    Expr::Define(self.changed_global(symbol), Box::new(self.init(symbol, init)?));
                Ok(Expr::block(vec![Step::Effect(definition)], self.defined(symbol)))
            }
            Item::Values(formals, value) => {
                let values = self.expression(&value)?;
                let (names, rest) = self.formal_names(&formals);
                let locals: Vec<_> = names.iter().map(|_| self.temporary()).collect();
                let mut steps =
                    vec![Step::Unpack(Formals { locals: locals.clone(), rest }, values, Place::of(&formals))];
                for (name, local) in names.iter().zip(locals) {
                    let symbol = self.name(name)?;
                    steps.push(Step::Effect(Expr::Define(
                        self.changed_global(symbol),
                        Box::new(self.read(local)),
                    )));
                }
                Ok(Expr::block(steps, Expr::UNSPECIFIED))
            }
        }
    }

    /// The value of a definition.
    pub(super) fn defined(&mut self, name: Value) -> Expr {
        if self.dialect == Dialect::Classic { Expr::Constant(self.interned(name)) } else { Expr::UNSPECIFIED }
    }

    /// A definition where an expression belongs, as in a branch of a top-level `if`.
    pub(super) fn stray_definition(&mut self, form: &Node) -> Lowered {
        match self.depth {
            0 => self.top_level(std::slice::from_ref(form)),
            _ => Err(self.error("a definition cannot stand here, where an expression is needed", form)),
        }
    }

    /// Splices in each `begin`, and takes definitions apart. `found` is told of each name.
    fn scan(
        &mut self,
        forms: &[Node],
        items: &mut Vec<Item>,
        found: &mut dyn FnMut(&mut Self, &Node) -> Lowered<()>,
    ) -> Lowered<()> {
        for form in forms {
            let form = &*undotted(form);
            let operands = self.list(form).and_then(|items| items.get(1..));
            match (self.form_name(form), operands) {
                (Some("begin"), Some(inner)) if self.dialect != Dialect::Classic => {
                    deeper(|| self.scan(inner, items, found))?;
                }
                (Some("define"), Some(operands)) => {
                    let (name, init) = self.definition(form, operands)?;
                    found(self, &name)?;
                    items.push(Item::Definition(name, init));
                }
                (Some("define-values"), Some([formals, value @ ..])) if !value.is_empty() => {
                    self.formal_names(formals).0.iter().try_for_each(|name| found(self, name))?;
                    items
                        .push(Item::Values(formals.clone(), rewritten("begin", value.iter().cloned(), form)));
                }
                (Some("define-once"), Some(operands)) => {
                    let (name, init) = self.definition(form, operands)?;
                    if !self.is_defined_already(&name, items)? {
                        found(self, &name)?;
                        items.push(Item::Definition(name, init));
                    }
                }
                (Some(keyword @ ("define-record-type" | "define-condition-type")), Some(operands)) => {
                    for (name, init) in self.type_definitions(keyword, form, operands)? {
                        found(self, &name)?;
                        items.push(Item::Definition(name, init));
                    }
                }
                (Some("define-values"), _) => return Err(self.malformed(form, form)),
                _ => items.push(Item::Expression(form.clone())),
            }
        }
        Ok(())
    }

    /// Whether the program has given a global its value, or will have by the end of `items`.
    fn is_defined_already(&mut self, name: &Node, items: &[Item]) -> Lowered<bool> {
        let symbol = self.name(name)?;
        let defines =
            |item: &Item| matches!(item, Item::Definition(other, _) if self.symbol(other) == Some(symbol));
        let is_pending = items.iter().any(defines);
        Ok(is_pending || (self.depth == 0 && self.vm.globals.is_defined(self.layer, symbol)))
    }

    fn type_definitions(
        &mut self,
        keyword: &str,
        form: &Node,
        operands: &[Node],
    ) -> Lowered<Vec<(Node, Init)>> {
        let header = operands.first().and_then(|header| header.items().try_into().ok());
        let forms = match header {
            _ if keyword == "define-condition-type" => self.condition_type(form, operands)?,
            Some(names) => self.r6rs_record_type(form, names, &operands[1..])?,
            None => {
                let made = self.record_type(form, operands)?.into_iter();
                return Ok(made.map(|(name, value)| (name, Init::Made(value))).collect());
            }
        };
        Ok(forms.into_iter().map(|(name, value)| (name, Init::Form(value))).collect())
    }

    pub(super) fn definition(&mut self, form: &Node, operands: &[Node]) -> Lowered<(Node, Init)> {
        let Some((header, body)) = operands.split_first() else { return Err(self.malformed(form, form)) };
        let (mut header, mut body) = (header.clone(), body.to_vec());
        while let Some(list) = header.as_list() {
            let (inner, formals) = match &*list.items {
                [inner, rest] if list.dotted => (inner, rest.clone()),
                [inner, formals @ ..] if !body.is_empty() => (
                    inner,
                    Node::shaped(Shape::Round, formals, list.dotted, header.span).made_by(header.origin),
                ),
                _ => return Err(self.malformed(form, form)),
            };
            body = vec![rewritten("lambda", std::iter::once(formals).chain(body), form)];
            header = inner.clone();
        }
        let init = match &body[..] {
            [] => Init::Made(Expr::UNSPECIFIED),
            [value] => Init::Form(value.clone()),
            _ if self.dialect == Dialect::Ol => Init::Form(rewritten("begin", body, form)),
            _ => return Err(self.malformed(form, form)),
        };
        Ok((header, init))
    }

    /// The value for a variable, whose name a procedure takes.
    pub(super) fn init(&mut self, name: Value, init: Init) -> Lowered {
        let mut value = match init {
            Init::Form(form) => self.expression(&form)?,
            Init::Made(value) => value,
        };
        if let Expr::Lambda(lambda) = &mut value {
            lambda.name = Some(name);
        }
        Ok(value)
    }

    /// A sequence of forms with a scope of its own.
    pub(super) fn body(&mut self, forms: &[Node]) -> Lowered {
        self.scoped(|this| {
            let (mut items, mut defined) = (Vec::new(), Defined::default());
            this.scan(forms, &mut items, &mut |this, name| match this.dialect {
                Dialect::Ol => Ok(()),
                _ => this.hoist(name, &mut defined),
            })?;
            match this.dialect {
                Dialect::Ol => this.ol_body(items),
                _ => this.local_items(items, defined),
            }
        })
    }

    /// In Ol only adjacent definitions see each other, and a later one may hide an earlier one.
    fn ol_body(&mut self, items: Vec<Item>) -> Lowered {
        let is_definition = |item: &Item| matches!(item, Item::Definition(..));
        let (mut steps, mut result, mut items) = (Vec::new(), None, items.into_iter().peekable());
        while let Some(first) = items.next() {
            let (mut run, mut defined) = (vec![first], Defined::default());
            if is_definition(&run[0]) {
                run.extend(std::iter::from_fn(|| items.next_if(is_definition)));
            }
            for item in &run {
                if let Item::Definition(name, _) = item {
                    self.hoist(name, &mut defined)?;
                }
            }
            steps.extend(result.take().map(Step::Effect));
            result = self.item_steps(run, &defined, &mut steps)?;
        }
        Ok(Expr::block(steps, result.unwrap_or_else(|| self.nothing())))
    }

    /// Brings a name into scope before its definition. A second definition assigns it.
    pub(super) fn hoist(&mut self, name: &Node, defined: &mut Defined) -> Lowered<()> {
        let symbol = self.name(name)?;
        if let Some(known) = defined.get(&symbol) {
            self.locals[known.0].assigned = true;
        } else {
            let local = self.declare_symbol(symbol);
            self.locals[local.0].ready = false;
            defined.insert(symbol, local);
        }
        Ok(())
    }

    fn is_function(&mut self, item: &Item) -> bool {
        match item {
            Item::Definition(_, Init::Made(value)) => matches!(value, Expr::Lambda(_)),
            Item::Definition(_, Init::Form(form)) => {
                matches!(self.form_name(form), Some("lambda" | "case-lambda"))
            }
            _ => false,
        }
    }

    /// The variable that a definition has just given its value. Ol's `define-values` makes new ones.
    fn settle(&mut self, name: &Node, defined: &Defined, all: &mut Vec<Local>) -> Lowered<Local> {
        let symbol = self.name(name)?;
        let local = defined.get(&symbol).copied().unwrap_or_else(|| self.declare_symbol(symbol));
        let was_ready = std::mem::replace(&mut self.locals[local.0].ready, true);
        if !was_ready || !defined.contains_key(&symbol) {
            all.push(local);
        }
        Ok(local)
    }

    pub(super) fn local_items(&mut self, items: Vec<Item>, defined: Defined) -> Lowered {
        let mut steps = Vec::new();
        let result = self.item_steps(items, &defined, &mut steps)?;
        Ok(Expr::block(steps, result.unwrap_or_else(|| self.nothing())))
    }

    /// Adds the steps for the items, and gives the value of the last one if it has a value.
    fn item_steps(
        &mut self,
        items: Vec<Item>,
        defined: &Defined,
        steps: &mut Vec<Step>,
    ) -> Lowered<Option<Expr>> {
        let (start, mut all, mut result) = (steps.len(), Vec::new(), None);
        let mut items = items.into_iter().peekable();
        while let Some(item) = items.next() {
            steps.extend(result.take().map(Step::Effect));
            if self.is_function(&item) {
                let mut group = vec![item];
                group.extend(std::iter::from_fn(|| items.next_if(|next| self.is_function(next))));
                steps.push(self.function_group(group, defined, &mut all)?);
                continue;
            }
            match item {
                Item::Expression(form) => result = Some(self.expression(&form)?),
                Item::Definition(name, init) => {
                    let symbol = self.name(&name)?;
                    let value = self.variable_init(symbol, init, defined)?;
                    steps.push(Step::Bind(self.settle(&name, defined, &mut all)?, value));
                    result = Some(self.defined(symbol));
                }
                Item::Values(formals, value) => {
                    let values = self.expression(&value)?;
                    let (names, rest) = self.formal_names(&formals);
                    let locals = names.iter().map(|name| self.settle(name, defined, &mut all));
                    let formals_bound = Formals { locals: locals.collect::<Lowered<_>>()?, rest };
                    steps.push(Step::Unpack(formals_bound, values, Place::of(&formals)));
                }
            }
        }
        let boxed = all.into_iter().filter(|local| self.locals[local.0].is_boxed());
        steps.splice(start..start, boxed.map(Step::Reserve));
        Ok(result)
    }

    /// In classic Lisp the value of a first definition still sees the outer variable of its name.
    fn variable_init(&mut self, symbol: Value, init: Init, defined: &Defined) -> Lowered {
        let is_first = defined.get(&symbol).is_some_and(|local| !self.locals[local.0].ready);
        if self.dialect != Dialect::Classic || !is_first {
            return self.init(symbol, init);
        }
        let outer =
            self.shadowed.iter().rev().find(|(other, _)| *other == symbol).and_then(|(_, outer)| *outer);
        self.scoped(|this| {
            this.shadowed.push((symbol, this.scope.remove(&symbol)));
            this.scope.extend(outer.map(|outer| (symbol, outer)));
            this.init(symbol, init)
        })
    }

    fn function_group(&mut self, group: Vec<Item>, defined: &Defined, all: &mut Vec<Local>) -> Lowered<Step> {
        let mut pending = Vec::new();
        for item in group {
            if let Item::Definition(name, init) = item {
                pending.push((self.settle(&name, defined, all)?, self.name(&name)?, init));
            }
        }
        let mut functions = Vec::new();
        for (local, symbol, init) in pending {
            if let Expr::Lambda(lambda) = self.init(symbol, init)? {
                functions.push((local, lambda));
            }
        }
        Ok(Step::Functions(functions))
    }
}
