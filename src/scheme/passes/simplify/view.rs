//! Recognises the few forms that the rules are about, and finds the built-in names that they may write.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::code::tree::{is_generated, list_by, proper, with_gap, word};
use crate::code::{Flags, Form, LocalId, Note, Vocabulary};
use crate::scheme::expander::environment::{Environment, Meaning, Resolved};
use crate::scheme::expander::hygiene::NamespaceId;
use crate::syntax::{Dialect, Kind, LiteralKind, Node, Text};

/// The weight up to which a rule may search or compare an expression.
pub const SMALL: u32 = 400;

/// What is known of a built-in procedure. Each of these has one value and changes nothing.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Primitive {
    /// It cannot fail when it has this many operands.
    Total(usize),
    Partial,
}

pub struct If<'a> {
    pub test: &'a Node,
    pub then: &'a Node,
    pub otherwise: Option<&'a Node>,
}

/// A `let` or `let*` without a name, each of whose bindings is a variable and a value.
pub struct Let<'a> {
    pub is_sequential: bool,
    pub bindings: &'a [Node],
    pub body: &'a [Node],
}

pub struct View<'e> {
    pub env: &'e mut Environment,
    namespace: NamespaceId,
    /// The spellings of the form's locals. To write one for a built-in would get the local renamed.
    bound: FxHashSet<Text>,
    built_ins: FxHashMap<String, Option<u32>>,
}

pub fn local(node: &Node) -> Option<LocalId> {
    Note::of(node).local()
}

pub fn variable(binding: &Node) -> &Node {
    &binding.items()[0]
}

pub fn value(binding: &Node) -> &Node {
    &binding.items()[1]
}

/// The value of `#t` or `#f`.
pub fn truth(node: &Node) -> Option<bool> {
    match node.kind() {
        Kind::Literal { kind: LiteralKind::Boolean, text } => Some(matches!(text.get(1), Some(b't' | b'T'))),
        _ => None,
    }
}

/// Whether two small expressions are the same code, of which the user has written at most one.
pub fn same(one: &Node, other: &Node) -> bool {
    fn alike(one: &Node, other: &Node) -> bool {
        Note::of(one) == Note::of(other) && one.items().iter().zip(other.items()).all(|(a, b)| alike(a, b))
    }
    (is_generated(one) || is_generated(other) || one.span == other.span)
        && one.weight() <= SMALL
        && one.same_form(other)
        && alike(one, other)
}

/// Whether an expression may refer to a variable of these bindings. A large one is taken to.
pub fn may_mention(expression: &Node, bindings: &[Node]) -> bool {
    let mut found = expression.weight() > SMALL;
    expression.walk(&mut |part| {
        found |=
            local(part).is_some_and(|own| bindings.iter().any(|other| local(variable(other)) == Some(own)));
        !found
    });
    found
}

/// A list made with `place`, which the printer is free to lay out.
pub fn list_of<'a>(place: &Node, items: impl IntoIterator<Item = &'a Node>) -> Node {
    list_by(place, items.into_iter().map(|item| with_gap(item.clone(), 0)).collect::<Vec<_>>())
}

impl<'e> View<'e> {
    pub fn new(env: &'e mut Environment, namespace: NamespaceId, form: &Node) -> View<'e> {
        let mut bound = FxHashSet::default();
        form.walk(&mut |part| {
            if let (Note::Binder(_), Some(text)) = (Note::of(part), part.as_symbol()) {
                bound.insert(Text::new(&text.to_ascii_lowercase()));
            }
            true
        });
        View { env, namespace, bound, built_ins: FxHashMap::default() }
    }

    pub fn is(&self, dialect: Dialect) -> bool {
        self.env.dialect == dialect
    }

    pub fn words(&self) -> Resolved<'_> {
        Resolved(self.env, self.env.dialect)
    }

    pub fn kind(&self, node: &Node) -> Option<Form> {
        self.words().form_of(node)
    }

    /// The operands of the built-in form `name`.
    pub fn operands<'a>(&self, node: &'a Node, name: &str) -> Option<&'a [Node]> {
        let (keyword, operands) = proper(self.env.dialect, node)?.split_first()?;
        self.kind(node)?;
        let own = self.env.external_name(Note::of(keyword).global()?)?;
        (own == name.as_bytes() || (self.is(Dialect::Classic) && own.eq_ignore_ascii_case(name.as_bytes())))
            .then_some(operands)
    }

    /// The same, if a macro wrote the form.
    pub fn made<'a>(&self, node: &'a Node, name: &str) -> Option<&'a [Node]> {
        self.operands(node, name).filter(|_| is_generated(node))
    }

    /// The operator and operands of a procedure call.
    pub fn call<'a>(&self, node: &'a Node) -> Option<(&'a Node, &'a [Node])> {
        proper(self.env.dialect, node).filter(|_| self.kind(node).is_none())?.split_first()
    }

    pub fn conditional<'a>(&self, node: &'a Node) -> Option<If<'a>> {
        let operands = self.operands(node, "if")?;
        let is_keyword =
            |item: &Node| self.is(Dialect::Ol) && (item.is_symbol("then") || item.is_symbol("else"));
        match operands {
            [test, then, rest @ ..] if rest.len() < 2 && !operands.iter().any(is_keyword) => {
                Some(If { test, then, otherwise: rest.first() })
            }
            _ => None,
        }
    }

    pub fn made_conditional<'a>(&self, node: &'a Node) -> Option<If<'a>> {
        self.conditional(node).filter(|_| is_generated(node))
    }

    pub fn binder<'a>(&self, node: &'a Node) -> Option<Let<'a>> {
        let parallel = self.operands(node, "let");
        let (list, body) = parallel.or_else(|| self.operands(node, "let*"))?.split_first()?;
        let is_plain = |binding: &Node| matches!(proper(self.env.dialect, binding), Some([name, _]) if local(name).is_some());
        let bindings =
            proper(self.env.dialect, list).filter(|all| all.iter().all(is_plain) && !body.is_empty())?;
        Some(Let { is_sequential: parallel.is_none() && bindings.len() > 1, bindings, body })
    }

    pub fn made_binder<'a>(&self, node: &'a Node) -> Option<Let<'a>> {
        self.binder(node).filter(|_| is_generated(node))
    }

    /// The parameters and body of a macro's `lambda` that takes a fixed number of operands.
    pub fn made_procedure<'a>(&self, node: &'a Node) -> Option<(&'a [Node], &'a [Node])> {
        let (formals, body) = self.made(node, "lambda")?.split_first()?;
        let parameters = proper(self.env.dialect, formals)?;
        (!body.is_empty() && parameters.iter().all(|name| local(name).is_some()))
            .then_some((parameters, body))
    }

    /// Whether a form of a body defines nothing.
    pub fn is_expression(&self, form: &Node) -> bool {
        match self.kind(form) {
            Some(Form::Begin) => {
                form.descend(|| form.items()[1..].iter().all(|item| self.is_expression(item)))
            }
            kind => !kind.is_some_and(Form::is_declaration),
        }
    }

    pub fn is_constant(&self, node: &Node) -> bool {
        matches!(node.kind(), Kind::Literal { kind, .. } if *kind != LiteralKind::Other)
            || self.operands(node, "quote").is_some_and(|operands| operands.len() == 1)
    }

    /// A constant whose copies `eq?` cannot tell apart.
    pub fn is_immediate(&self, node: &Node) -> bool {
        match (node.kind(), self.operands(node, "quote")) {
            (Kind::Literal { kind: LiteralKind::Number, text }, _) => {
                text.len() < 8 && text.iter().all(|byte| byte.is_ascii_digit() || *byte == b'-')
            }
            (Kind::Literal { kind, .. }, _) => *kind == LiteralKind::Boolean,
            (_, Some([datum])) => {
                datum.as_symbol().is_some_and(|name| !name.starts_with(b"#"))
                    || proper(self.env.dialect, datum).is_some_and(<[Node]>::is_empty)
            }
            _ => false,
        }
    }

    /// The name of the language's own procedure that a symbol means, if the program leaves that alone.
    pub fn standard_name(&self, operator: &Node) -> Option<&[u8]> {
        let global = self.env.origin(Note::of(operator).global()?);
        let is_standard = match self.env.meaning(global) {
            Meaning::Supplied { export, is_imported, .. } => {
                !is_imported || self.env.target.is_core(export.origin)
            }
            Meaning::Unbound => self.env.namespace(self.env.global(global).namespace).unseen.is_none(),
            _ => false,
        };
        self.env
            .external_name(global)
            .filter(|_| is_standard && self.is_steady(operator) && !self.is(Dialect::Classic))
    }

    /// Whether a symbol is a global that nothing assigns.
    pub fn is_steady(&self, symbol: &Node) -> bool {
        let is_assigned = |global| self.env.global(global).is_assigned;
        Note::of(symbol)
            .global()
            .is_some_and(|global| !is_assigned(global) && !is_assigned(self.env.origin(global)))
    }

    pub fn primitive(&self, operator: &Node) -> Option<Primitive> {
        Some(match self.standard_name(operator)? {
            b"pair?" | b"null?" | b"not" | b"symbol?" | b"number?" | b"string?" | b"char?" | b"boolean?"
            | b"vector?" | b"procedure?" | b"integer?" | b"real?" | b"list?" => Primitive::Total(1),
            b"eq?" | b"eqv?" | b"cons" => Primitive::Total(2),
            b"car" | b"cdr" | b"caar" | b"cadr" | b"cdar" | b"cddr" | b"equal?" | b"list" | b"vector"
            | b"length" | b"reverse" | b"vector-length" | b"vector-ref" | b"string-length"
            | b"string-ref" | b"memq" | b"memv" | b"assq" | b"assv" | b"zero?" | b"positive?"
            | b"negative?" | b"even?" | b"odd?" | b"+" | b"-" | b"*" | b"=" | b"<" | b">" | b"<=" | b">=" => {
                Primitive::Partial
            }
            _ => return None,
        })
    }

    /// The operand of a call of the standard procedure `name`.
    pub fn operand_of<'a>(&self, node: &'a Node, name: &str) -> Option<&'a Node> {
        let (operator, [operand]) = self.call(node)? else { return None };
        (self.standard_name(operator)? == name.as_bytes()).then_some(operand)
    }

    /// The letters and the operand of a call of `car`, `cdr`, `cadr` and so on.
    pub fn selection<'a>(&self, node: &'a Node) -> Option<(&[u8], &'a Node)> {
        let (operator, [operand]) = self.call(node)? else { return None };
        let path = self.standard_name(operator)?.strip_prefix(b"c")?.strip_suffix(b"r")?;
        (matches!(path.len(), 1..=4) && path.iter().all(|step| b"ad".contains(step)))
            .then_some((path, operand))
    }

    /// A reference to the built-in `name`, if that is what the name means all through the form.
    pub fn built_in(&mut self, name: &str, place: &Node) -> Option<Node> {
        if !self.built_ins.contains_key(name) {
            let id = self.find(name);
            self.built_ins.insert(name.into(), id);
        }
        Some(word(name, place).with_id(self.built_ins[name]?))
    }

    fn find(&mut self, name: &str) -> Option<u32> {
        let (env, text) = (&mut *self.env, Text::from(name));
        let global = env.lookup_text(self.namespace, &text);
        let home = env.namespace(env.outside_splices(self.namespace));
        let is_closed = (env.target.closes_programs || env.target.is_portable()) && !home.imports.is_empty();
        let has_default = env.dialect != Dialect::Scheme || (home.has_default && !is_closed);
        let is_there = match env.meaning(global) {
            Meaning::Supplied { export, is_imported: true, .. } => {
                export.name == name && env.target.is_core(export.origin)
            }
            Meaning::Supplied { .. } | Meaning::Assumed(_) => has_default,
            Meaning::Unbound => has_default && env.target.is_portable() && env.is_built_in(global),
            _ => false,
        };
        (is_there && !env.global(global).is_assigned && !self.bound.contains(&text))
            .then(|| Note::Global(global).with(Flags::MARKED))
    }

    /// `(name operand ...)`, made with `place`.
    pub fn form<'a>(
        &mut self,
        name: &str,
        place: &Node,
        operands: impl IntoIterator<Item = &'a Node>,
    ) -> Option<Node> {
        let operands = operands.into_iter().map(|operand| with_gap(operand.clone(), 0));
        Some(list_by(place, std::iter::once(self.built_in(name, place)?).chain(operands).collect::<Vec<_>>()))
    }
}
