//! The functions and fexprs that a program defines at its top level.

use rustc_hash::FxHashMap;

use super::{head, name, rest, role, unquoted, variable};
use crate::lint::Record;
use crate::newlisp::analysis::shapes;
use crate::syntax::newlisp::Keyword;
use crate::syntax::{Dialect, Node, Text};

pub struct Function<'a> {
    /// A definition with a header, or the value that is given to a name.
    pub form: &'a Node,
    /// The newLISP context that it is read in.
    pub context: Option<&'a Text>,
}

impl<'a> Function<'a> {
    /// The parameters and the body, if it is a newLISP fexpr.
    pub fn as_fexpr(&self) -> Option<(&'a [Node], &'a [Node])> {
        let defined = shapes::definition(role(self.form), self.form).map(|(_, function)| function);
        let function =
            defined.or(shapes::lambda(self.form)).filter(|function| function.kind == Keyword::LambdaMacro)?;
        Some((function.parameters, function.body))
    }
}

pub struct Functions<'a> {
    pub(super) dialect: Dialect,
    by_name: FxHashMap<Text, Function<'a>>,
}

/// The full name of a symbol that is read in a newLISP context. That of one in `MAIN` has no prefix.
pub fn qualified(name: &Text, context: Option<&Text>) -> Text {
    match context {
        Some(context) if !name.contains(&b':') => Text::new(&[context, &b":"[..], name].concat()),
        _ => name.strip_prefix(b"MAIN:").map_or_else(|| name.clone(), Text::new),
    }
}

impl<'a> Functions<'a> {
    pub fn of(record: &'a Record) -> Functions<'a> {
        let mut functions = Functions { dialect: record.dialect(), by_name: FxHashMap::default() };
        for (form, output) in record.outputs() {
            output.walk(&mut |node| functions.note(node, form.context.as_ref()));
        }
        functions
    }

    /// Returns whether the form's items are at the top level too.
    fn note(&mut self, form: &'a Node, context: Option<&'a Text>) -> bool {
        let (keyword, is_newlisp) = (head(form, self.dialect), self.dialect == Dialect::Newlisp);
        let mut define = |symbol: &Node, form| {
            let full_name = name(symbol, self.dialect).map(|name| qualified(&name, context));
            self.by_name.extend(full_name.map(|name| (name, Function { form, context })));
        };
        match (&*keyword, rest(form)) {
            (b"define-macro", _) if !is_newlisp => {}
            (b"define" | b"define-public" | b"define-macro", [header, ..]) if header.height() > 0 => {
                define(variable(header), form);
            }
            (b"define" | b"define-public" | b"set" | b"setq" | b"constant", pairs) => {
                pairs.chunks_exact(2).for_each(|pair| define(unquoted(&pair[0]), &pair[1]));
            }
            _ => {}
        }
        matches!(&*keyword, b"begin" | b"define-library" | b"library")
    }

    /// What a call's operator names: in newLISP also a global of `MAIN`, or a context's default functor.
    pub fn named(&self, operator: &Node, context: Option<&Text>) -> Option<(&Text, &Function<'a>)> {
        let name = name(operator, self.dialect)?;
        let find = |name: &Text| self.by_name.get_key_value(name);
        find(&qualified(&name, context))
            .or_else(|| find(&name))
            .or_else(|| find(&qualified(&name, Some(&name))))
    }

    pub fn iter(&self) -> impl Iterator<Item = (&Text, &Function<'a>)> {
        self.by_name.iter()
    }
}
