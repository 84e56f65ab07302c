//! Definitions of variables: `define`, `define-values` and `define-record-type`.
//!
//! A body declares the names of all its definitions before it expands any of them, so here the
//! names are printed as references.

use super::body::{Block, Context};
use super::forms::Form;
use super::modules::Meaning;
use super::scopes::Note;
use super::tree::{flattened, header_name, proper, rewrite, symbols};
use super::{Expanded, Expander, Rewritten};
use crate::syntax::{Dialect, Node, deeper};

/// The parts of a record type as R7RS and SRFI 9 write it.
struct Record<'a> {
    name: &'a Node,
    constructor: &'a Node,
    predicate: &'a Node,
    fields: &'a [Node],
}

impl<'a> Record<'a> {
    fn of(form: &'a Node) -> Option<Record<'a>> {
        let [_, name, constructor, predicate, fields @ ..] = form.items() else { return None };
        // In R6RS, clauses follow the name.
        (predicate.height() == 0).then_some(Record { name, constructor, predicate, fields })
    }

    fn defined(self) -> Vec<&'a Node> {
        let accessors = self.fields.iter().flat_map(|field| field.items().iter().skip(1));
        [self.name, self.constructor, self.predicate]
            .into_iter()
            .chain(accessors)
            .filter_map(header_name)
            .collect()
    }
}

/// The symbols that a definition defines.
pub fn defined_names(kind: Form, form: &Node) -> Vec<&Node> {
    match (kind, form.items().get(1)) {
        (Form::DefineRecordType, _) => Record::of(form).map_or(Vec::new(), Record::defined),
        (Form::DefineValues, Some(names)) => symbols(names),
        (_, Some(names)) if form.items()[0].is_symbol("setq") => symbols(names),
        (_, header) => header.and_then(header_name).into_iter().collect(),
    }
}

impl Expander {
    /// Binds the variables of a definition where its block keeps them.
    pub(super) fn declare(&mut self, kind: Form, form: &Node, block: &Block) {
        let is_public = form.head().is_some_and(|keyword| keyword.ends_with(b"-public"));
        for name in defined_names(kind, form) {
            let Some(ident) = self.scopes.ident(name) else { continue };
            match block.context {
                Context::Untaken => {}
                Context::Top | Context::Declarations => {
                    self.define_global(ident, Meaning::Variable);
                    if is_public {
                        self.export_name(name);
                    }
                }
                Context::Body | Context::Sequence => {
                    let scope = std::mem::replace(&mut self.scope, block.home);
                    let local = self.bind(ident, name.origin);
                    self.scopes[local].definition = None;
                    self.scope = scope;
                }
            }
        }
    }

    pub(super) fn definition(&mut self, kind: Form, form: &mut Node) -> Rewritten {
        *form = match (kind, proper(self.dialect, form)) {
            (Form::DefineRecordType, Some(_)) if let Some(record) = Record::of(form) => {
                self.record_type(form, &record)?
            }
            (Form::Define, Some([keyword, target, ..])) if header_name(target).is_some() => {
                let is_procedure = target.height() > 0 && !keyword.is_symbol("setq");
                return if is_procedure {
                    self.procedure_definition(form)
                } else {
                    self.value_definition(form)
                };
            }
            (Form::DefineValues, Some([_, _, ..])) => return self.value_definition(form),
            _ => self.foreign(form),
        };
        Ok(())
    }

    fn procedure_definition(&mut self, form: &mut Node) -> Rewritten {
        let header = |this: &mut Expander, front: &mut [Node]| {
            front[0] = this.operator(&front[0]);
            this.header(&front[1]).map(|header| front[1] = header)
        };
        self.delayed(|this| this.in_scope(|this| this.with_body(form, (2, Context::Body), header)))
    }

    fn value_definition(&mut self, form: &mut Node) -> Rewritten {
        let header = |this: &mut Expander, front: &mut [Node]| {
            front[0] = this.operator(&front[0]);
            front[1] = this.defined(&front[1]);
            Ok(())
        };
        // Ol takes a body for the value.
        if form.items().len() > 3 {
            return self.with_body(form, (2, Context::Sequence), header);
        }
        form.edit_items(|items| header(self, items).and_then(|()| self.expand_all(&mut items[2..])))
    }

    fn defined(&mut self, names: &Node) -> Node {
        rewrite(names, &mut |name| name.as_symbol().map(|_| self.operator(name)))
            .unwrap_or_else(|| names.clone())
    }

    /// `(name . formals)`, where the name may be a header itself. It opens a scope for each.
    pub(super) fn header(&mut self, header: &Node) -> Expanded {
        let header = flattened(self.dialect, header);
        let Some((name, parameters)) = header.items().split_first() else {
            return Ok(self.operator(&header));
        };
        let (start, name) = (self.items.len(), deeper(|| self.header(name))?);
        self.items.push(name);
        self.open_scope();
        self.push_parameters(parameters)?;
        Ok(self.finish_list(&header, start))
    }

    fn record_type(&mut self, form: &Node, record: &Record<'_>) -> Expanded {
        let keyword = self.operator(&form.items()[0]);
        let mut items = vec![
            keyword,
            self.defined(record.name),
            record.constructor.clone(),
            self.operator(record.predicate),
        ];
        items.extend_from_slice(record.fields);
        let mut parts: Vec<Vec<Node>> = items.iter().map(|item| item.items().to_vec()).collect();
        match parts[2].first_mut() {
            Some(name) => *name = self.operator(name),
            None => items[2] = self.operator(record.constructor),
        }
        for accessor in parts[4..].iter_mut().flat_map(|field| field.iter_mut().skip(1)) {
            *accessor = self.operator(accessor);
        }
        // Fields are no variables, but two of one spelling must be told apart as variables are.
        self.in_scope(|this| {
            for (field, parts) in items[4..].iter_mut().zip(&mut parts[4..]) {
                let name = parts.first_mut().unwrap_or(field);
                *name = this.binder(name);
            }
            parts[2].iter_mut().skip(1).for_each(|field| *field = this.binder(field));
        });
        for index in (2..items.len()).filter(|index| !parts[*index].is_empty()) {
            items[index] = items[index].with_items(&parts[index][..]);
        }
        Ok(form.with_items(items))
    }

    /// A top-level definition of Ol, where only a `lambda` that is written out sees the new variable.
    pub(super) fn ol_definition(&mut self, kind: Form, mut whole: Node, block: &Block) -> Expanded {
        let form = &whole;
        let is_lambda = |value: &Node| {
            value.head().is_some_and(|head| head == "lambda")
                && value.items().get(1).is_some_and(|formals| proper(Dialect::Ol, formals).is_some())
        };
        let is_define = form.items()[0].is_symbol("define");
        let (target, value) = match form.items() {
            [_, target, value @ ..]
                if kind != Form::DefineRecordType
                    && !(is_define
                        && (target.height() > 0 || matches!(value, [only] if is_lambda(only)))) =>
            {
                (target, value)
            }
            _ => {
                self.declare(kind, form, block);
                return self.definition(kind, &mut whole).map(|()| whole);
            }
        };
        let (start, old) = (self.start_form(form), self.global_of(target));
        if value.len() > 1 {
            self.push_body(value, Context::Sequence)
        } else {
            self.push_expressions(value)
        }?;
        let sees_old = |value: &Node| {
            symbols(value).into_iter().any(|symbol| Some(Note::of(symbol)) == old.map(Note::Global))
        };
        if let Some(value) =
            self.items.pop_if(|last| is_define && value.len() == 1 && is_lambda(last) && sees_old(last))
        {
            let wrapped = self.wrapped_in_begin(value);
            self.items.push(wrapped);
        }
        self.declare(kind, form, block);
        let names = self.defined(target);
        self.items.insert(start + 1, names);
        Ok(self.finish_list(form, start))
    }
}
