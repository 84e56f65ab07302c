//! Hands resolved code to the evaluator, which has one namespace and knows no macros.
//!
//! Each binding becomes a symbol of its own, and each built-in its name behind `#%`.

use rustc_hash::FxHashMap;

use crate::code::tree::{list_at, list_by, respelled, word};
use crate::code::{Flags, Form, GlobalId, LocalId, Note, members};
use crate::diagnostic::Diagnostic;
use crate::scheme::evaluator::{Fault, is_builtin};
use crate::scheme::expander::environment::{Environment, Meaning, PROGRAM, chosen_clause};
use crate::scheme::expander::transformer::Compiled;
use crate::syntax::{Dialect, Node, Text, deeper};

pub(super) type Lowered = Result<Node, Fault>;

pub(super) struct Lowering<'a> {
    pub env: &'a mut Environment,
    pub compiled: &'a mut Compiled,
    /// The number of ellipses that each pattern variable stands under.
    pub depths: FxHashMap<LocalId, usize>,
    pub temporaries: u32,
}

pub fn lower(env: &mut Environment, compiled: &mut Compiled, form: &Node) -> Lowered {
    Lowering { env, compiled, depths: FxHashMap::default(), temporaries: 0 }.code(form)
}

/// `(#%name operand ...)`.
pub(super) fn built_in(name: &str, place: &Node, operands: impl IntoIterator<Item = Node>) -> Node {
    list_by(
        place,
        std::iter::once(word(format!("#%{name}").as_str(), place)).chain(operands).collect::<Vec<_>>(),
    )
}

impl Lowering<'_> {
    pub fn all(&mut self, forms: &[Node]) -> Result<Vec<Node>, Fault> {
        forms.iter().map(|form| self.code(form)).collect()
    }

    pub fn code(&mut self, form: &Node) -> Lowered {
        if form.height() == 0 {
            return self.symbol(form);
        }
        deeper(|| match self.env.output_form(form) {
            Some(kind) => self.form(kind, form),
            None => Ok(form.with_items(self.all(form.items())?)),
        })
    }

    fn form(&mut self, kind: Form, form: &Node) -> Lowered {
        let items = form.items();
        let sequence = |forms: Vec<Node>| Ok(built_in("begin", form, forms));
        match kind {
            Form::Qualified if Note::of(&items[items.len() - 1]) != Note::Plain => {
                self.code(&items[items.len() - 1])
            }
            Form::SyntaxRules | Form::IdentifierSyntax | Form::SyntaxCase | Form::WithSyntax => {
                self.syntax_form(kind, form)
            }
            Form::WithImplicit | Form::Syntax | Form::Quasisyntax => self.syntax_form(kind, form),
            Form::Quasiquote => {
                Ok(form.with_items([vec![self.code(&items[0])?], self.quasi(&items[1..], 1)?].concat()))
            }
            Form::SyntaxQuote => Ok(built_in("quote", form, items[1..].to_vec())),
            Form::SyntaxParameterize => Ok(built_in(
                "let",
                form,
                [list_by(form, [])].into_iter().chain(self.all(items.get(2..).unwrap_or_default())?),
            )),
            Form::CondExpand => match chosen_clause(self.env, form) {
                Ok(index) => sequence(self.all(index.map_or(&[][..], |index| &items[index].items()[1..]))?),
                Err(_) => Err(self.unknown(&items[0], "`cond-expand` depends on the implementation".into())),
            },
            Form::Define | Form::DefineForSyntax
                if !matches!(self.name_of(&items[0]), b"define-once" | b"setq" | b"DEFINE") =>
            {
                let keyword = if self.env.dialect == Dialect::Scheme { "#%define*" } else { "#%define" };
                Ok(list_at(form, [vec![word(keyword, form)], self.all(&items[1..])?].concat()))
            }
            _ if kind.is_declaration() && !kind.defines_variables() && kind != Form::DefineForSyntax => {
                sequence(
                    members(kind, form)
                        .into_iter()
                        .flatten()
                        .map(|member| self.code(member))
                        .collect::<Result<_, _>>()?,
                )
            }
            _ => Ok(form.with_items(self.all(items)?)),
        }
    }

    /// The items of a quasiquoted list. The keywords of inner levels are data.
    fn quasi(&mut self, items: &[Node], mut level: usize) -> Result<Vec<Node>, Fault> {
        let mut lowered = Vec::with_capacity(items.len());
        for (index, item) in items.iter().enumerate() {
            let keyword = if index + 2 == items.len() || index == 0 {
                self.name_of(item).to_ascii_lowercase()
            } else {
                Vec::new()
            };
            match &*keyword {
                b"quasiquote" if self.env.dialect != Dialect::Classic => level += 1,
                b"unquote" | b"unquote-splicing" => level -= 1,
                _ => {}
            }
            if level == 0 {
                return Ok([lowered, self.all(&items[index..])?].concat());
            }
            lowered.push(match item.height() {
                0 if !keyword.is_empty() => item.with_id(0),
                0 => self.symbol(item)?,
                _ => item.with_items(deeper(|| self.quasi(item.items(), level))?),
            });
        }
        Ok(lowered)
    }

    pub fn name_of(&self, keyword: &Node) -> &[u8] {
        Note::of(keyword).global().and_then(|global| self.env.external_name(global)).unwrap_or_default()
    }

    fn unknown(&self, node: &Node, message: String) -> Fault {
        let error = self.env.session.trace(Diagnostic::error(message).at(node.span, ""), node.origin);
        Fault::Unbound(node.as_symbol().cloned().unwrap_or_default(), error)
    }

    fn symbol(&mut self, node: &Node) -> Lowered {
        let flags = Flags::of(node);
        Ok(match Note::of(node) {
            // In Ol and classic Lisp the evaluator knows better what a body's names mean.
            Note::Binder(_) | Note::Local(_)
                if self.env.dialect != Dialect::Scheme && !flags.has(Flags::MARKED) =>
            {
                node.with_id(0)
            }
            Note::Local(local) if flags.has(Flags::LOOSE) && flags.has(Flags::FRESH) => {
                node.with_id(Note::Local(local).id())
            }
            Note::Local(_) if flags.has(Flags::LOOSE) && self.env.dialect == Dialect::Scheme => {
                return Err(self.staying(node));
            }
            Note::Binder(local) | Note::Local(local) => node.with_id(Note::Local(local).id()),
            Note::Global(global) | Note::Definition(global) => {
                let origin = self.env.origin(global);
                match self.env.global(origin).meaning {
                    Meaning::Macro(_) => return Err(self.staying(node)),
                    Meaning::Supplied { export, form: Some(Form::Foreign), .. }
                        if flags.has(Flags::LOOSE) && !is_builtin(self.env.session.notation, export.name) =>
                    {
                        let library = export.origin;
                        return Err(self.unknown(
                            node,
                            format!("`{node:?}` of ({library}) is not part of the included evaluator"),
                        ));
                    }
                    _ => {}
                }
                let (text, id) = evaluator_name(self.env, global);
                respelled(node, text, id)
            }
            _ => node.clone(),
        })
    }

    fn staying(&self, node: &Node) -> Fault {
        self.unknown(node, format!("`{node:?}` is used here in a way that cannot be expanded"))
    }
}

/// The text and the id of the symbol that the evaluator knows a global by.
pub fn evaluator_name(env: &Environment, global: GlobalId) -> (Text, u32) {
    let (origin, dialect) = (env.origin(global), env.dialect);
    let own = env.global(origin);
    let text = env.ids.text(own.symbol).clone();
    let is_listed = || env.namespace(PROGRAM).table.get(&own.name) == Some(&origin) && !own.name.0.is_alias();
    let pristine = |name: &str| (format!("#%{name}").as_str().into(), 0);
    let external = env.external_name(origin).map(String::from_utf8_lossy).filter(|_| !own.name.0.is_alias());
    match (own.meaning, external) {
        (Meaning::Supplied { export, form: None, .. }, Some(name)) => {
            let variant = format!("{}:{name}", export.origin.split(' ').next().unwrap_or_default());
            match is_builtin(env.session.notation, &variant) {
                true => pristine(&variant),
                // The program may yet define it, which the code before must see.
                false if is_listed() && text == *name && dialect != Dialect::Ol => (text, 0),
                false => pristine(&name),
            }
        }
        (Meaning::Supplied { .. } | Meaning::Assumed(_) | Meaning::Unread(_), Some(name)) => pristine(&name),
        (_, Some(name))
            if (dialect == Dialect::Ol || !is_listed()) && is_builtin(env.session.notation, &name) =>
        {
            pristine(&name)
        }
        // The evaluator's `while` binds these by their spelling.
        _ if own.meaning.is_own() && matches!(&*text, b"break" | b"continue") => {
            (text, Note::Global(origin).id())
        }
        // Each definition of Ol makes a new variable.
        _ if is_listed() && (dialect != Dialect::Ol || own.meaning == Meaning::Unbound) => (text, 0),
        _ => (text, Note::Global(origin).id()),
    }
}
