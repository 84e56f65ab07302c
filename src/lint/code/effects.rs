//! Tells whether evaluating a form has an effect. What is not known to have one counts as pure.

use rustc_hash::FxHashMap;

use super::{Functions, Scope, head, newlisp, rest, scheme, walk};
use crate::newlisp::analysis::acts_outside;
use crate::syntax::{Dialect, Node, Text};

/// Built-ins that do input or output, or give another value each time.
const SCHEME_EFFECTS: &str = "display write write-shared write-simple write-char write-string write-u8 \
    write-bytevector write-line write-bytes newline print print-to display-to write-to printf fprintf pretty-print \
    read read-char read-line read-string read-u8 read-bytevector get-char get-line get-datum put-char put-string \
    open-input-file open-output-file open-binary-input-file open-binary-output-file call-with-output-file \
    with-output-to-file delete-file system load random random-integer random-real gensym mail await";

/// What makes a form more than a value.
#[derive(Clone)]
pub enum Effect {
    /// It assigns this variable, or a part of its value.
    Changes(Text),
    /// It calls this function, which has effects.
    Calls(Text),
}

pub struct Effects<'a> {
    functions: &'a Functions<'a>,
    /// Whether calling each function has an effect. While that is being worked out, it has none.
    known: FxHashMap<&'a Text, bool>,
}

impl<'a> Effects<'a> {
    pub fn new(functions: &'a Functions<'a>) -> Effects<'a> {
        Effects { functions, known: FxHashMap::default() }
    }

    /// The first effect of evaluating a form. Making a function has none; one that is passed on is
    /// taken to be called.
    pub fn of(&mut self, form: &Node, around: &Scope<'_>, context: Option<&Text>) -> Option<Effect> {
        let is_function = scheme::is_lambda(form, self.functions.dialect)
            || matches!(&*head(form, self.functions.dialect), b"fn" | b"case-lambda" | b"delay");
        if is_function { None } else { self.search(form, Some(around), context) }
    }

    /// `around` is the scope of an expression, and `None` for the definition of a function.
    fn search(&mut self, form: &Node, around: Option<&Scope<'_>>, context: Option<&Text>) -> Option<Effect> {
        let mut found = None;
        walk(form, self.functions.dialect, (), |node, scope, ()| {
            found = found.take().or_else(|| self.of_call(node, scope, around, context));
            found.is_none().then_some(())
        });
        found
    }

    fn of_call(
        &mut self,
        call: &Node,
        scope: &Scope<'_>,
        around: Option<&Scope<'_>>,
        context: Option<&Text>,
    ) -> Option<Effect> {
        let (operator, dialect) = (call.items().first()?, self.functions.dialect);
        let callee = operator.as_symbol().filter(|_| !scope.binds(operator))?;
        let calls = Effect::Calls(callee.clone());
        if around.is_some_and(|around| around.binds(operator)) {
            return callee.ends_with(b"!").then_some(calls);
        }
        if let Some((name, function)) = self.functions.named(operator, context) {
            if !self.known.contains_key(name) {
                self.known.insert(name, false);
                let effect = self.search(function.form, None, function.context);
                self.known.insert(name, effect.is_some());
            }
            return (self.known[name] || name.ends_with(b"!")).then_some(calls);
        }
        let keyword = head(call, dialect);
        if let Some(place) = changed_place(&keyword, call, dialect) {
            // Scheme passes data by reference, so a local name may lead to the caller's.
            let is_shared = keyword.ends_with(b"!") && keyword != *"set!" && scope.is_parameter(place);
            // A function that `let` closes over a variable keeps that between calls.
            let is_private = |symbol| if around.is_some() { scope.binds(symbol) } else { scope.owns(symbol) };
            let is_local = std::iter::once(place).chain(place.items()).any(is_private);
            return (is_shared || !is_local)
                .then(|| place.as_symbol().cloned().map_or(calls, Effect::Changes));
        }
        let is_listed = match dialect {
            Dialect::Newlisp => acts_outside(&keyword),
            _ => SCHEME_EFFECTS.split(' ').any(|name| keyword == *name),
        };
        let prints =
            keyword == *"format" && rest(call).first().and_then(Node::spelling).is_some_and(|to| to == "#t");
        (prints || keyword.ends_with(b"!") || is_listed).then_some(calls)
    }
}

/// The argument that a built-in assigns to.
fn changed_place<'n>(keyword: &[u8], call: &'n Node, dialect: Dialect) -> Option<&'n Node> {
    match (dialect, rest(call).first()) {
        (Dialect::Newlisp, _) => newlisp::changed_place(call),
        (Dialect::Classic, first) if keyword == b"define" => {
            first.filter(|place| place.as_symbol().is_some())
        }
        (_, first) => first.filter(|_| keyword.ends_with(b"!")),
    }
}
