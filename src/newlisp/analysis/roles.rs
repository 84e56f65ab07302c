//! What the expander must know about built-ins without running them.

use crate::newlisp::evaluator::{Flag, Sym, Symbols};
use crate::newlisp::tree::{head_of, string_of};
use crate::syntax::Node;

/// The role of each symbol, by its id.
pub struct Roles(Vec<Role>);

impl Roles {
    pub fn new(symbols: &Symbols) -> Roles {
        let role = |id: usize| match (id > 0).then(|| Sym::from_id(id as u32)) {
            Some(symbol) if symbols.name(symbol) == "module" => Role::Module,
            Some(Sym::NIL | Sym::TRUE) => Role::Plain,
            Some(symbol) if symbols.name(symbol).starts_with(b"$") || symbols.is_context(symbol) => {
                Role::User
            }
            Some(symbol) if symbols.has(symbol, Flag::Builtin) => Role::of(symbols.name(symbol)),
            _ => Role::User,
        };
        Roles((0..symbols.count()).map(role).collect())
    }

    #[inline]
    pub fn get(&self, symbol: Sym) -> Role {
        self.0.get(symbol.id() as usize).copied().unwrap_or_default()
    }

    /// The role of the symbol that a list starts with.
    pub fn of_call(&self, form: &Node) -> Role {
        head_of(form).map_or(Role::User, |head| self.get(head))
    }

    /// Notes that the program gives a built-in another name. A plain one needs no notice.
    pub fn alias(&mut self, name: Sym, builtin: Sym) {
        let (role, index) = (self.get(builtin), name.id() as usize);
        if role.assigns() && self.get(name) == Role::User {
            self.0.resize(self.0.len().max(index + 1), Role::User);
            self.0[index] = role;
        }
    }

    /// Whether the form loads one of the modules that come with newLISP, which define no macro.
    pub fn loads_module(&self, form: &Node) -> bool {
        let mut found = self.of_call(form) == Role::Module;
        if self.of_call(form) == Role::Load {
            form.walk(&mut |node| {
                let holds = |text: &[u8], part: &str| memchr::memmem::find(text, part.as_bytes()).is_some();
                found |= string_of(node)
                    .is_some_and(|text| holds(text, "NEWLISPDIR") || holds(text, "share/newlisp/"));
                !found
            });
        }
        found
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Role {
    /// Not a built-in.
    #[default]
    User,
    /// Evaluates its arguments and changes no symbol.
    Plain,
    Quote,
    Begin,
    If,
    When,
    Unless,
    While,
    Macro,
    Define,
    DefineMacro,
    Set,
    Setq,
    Constant,
    /// Changes the place that is its argument at this index.
    Changes(u8),
    /// Adds to a string, or writes to a file.
    Write,
    Swap,
    Catch,
    /// Assigns the symbols that it finds in its data.
    Bind,
    /// Its first argument is a symbol to remove.
    Delete,
    /// Its first argument is a symbol that gets something from outside.
    Names,
    Let,
    Letex,
    Local,
    /// Its first argument starts with a loop variable.
    Loop,
    Dotree,
    /// Each argument from this index on is a list of expressions.
    Clauses(u8),
    /// Its value is a place within its argument at this index.
    Selects(u8),
    /// Its value may be the place that any argument is.
    Passes,
    Curry,
    /// Calls its first argument.
    Maps,
    Apply,
    /// May call its arguments from the third on, and sets `$0`, `$1` and so on.
    Searches,
    Replace,
    Sort,
    /// Sends a message to an object.
    Send,
    Eval,
    Expand,
    EvalString,
    ReadExpr,
    Sym,
    /// Lists the symbols that exist.
    Symbols,
    /// Tells macros from other symbols.
    Inspects,
    Context,
    /// Copies or creates symbols in a context.
    New,
    Global,
    Load,
    /// Loads one of the modules that come with newLISP.
    Module,
    ReaderEvent,
    /// Changes a setting of the evaluator.
    Configures,
    Prints,
    /// Changes the state of the random numbers.
    Draws,
}

impl Role {
    /// The role of a built-in.
    fn of(name: &[u8]) -> Role {
        match name {
            b"quote" => Role::Quote,
            b"begin" => Role::Begin,
            b"if" => Role::If,
            b"when" => Role::When,
            b"unless" => Role::Unless,
            b"macro" => Role::Macro,
            b"define" => Role::Define,
            b"define-macro" => Role::DefineMacro,
            b"set" => Role::Set,
            b"setq" | b"setf" => Role::Setq,
            b"constant" => Role::Constant,
            b"inc" | b"dec" | b"++" | b"--" | b"pop" | b"extend" | b"reverse" | b"rotate" => Role::Changes(0),
            b"write" | b"write-buffer" | b"write-line" => Role::Write,
            b"and" | b"or" | b"if-not" | b"silent" | b"default" => Role::Passes,
            b"while" | b"until" | b"do-while" | b"do-until" => Role::While,
            b"curry" => Role::Curry,
            b"push" | b"pop-assoc" | b"read" | b"read-buffer" | b"receive" | b"net-receive" => {
                Role::Changes(1)
            }
            b"swap" => Role::Swap,
            b"catch" => Role::Catch,
            b"bind" => Role::Bind,
            b"spawn" | b"struct" => Role::Names,
            b"delete" => Role::Delete,
            b"let" | b"letn" => Role::Let,
            b"letex" => Role::Letex,
            b"local" => Role::Local,
            b"dolist" | b"dotimes" | b"dostring" | b"doargs" | b"for" => Role::Loop,
            b"dotree" => Role::Dotree,
            b"cond" => Role::Clauses(0),
            b"case" => Role::Clauses(1),
            b"first" | b"last" => Role::Selects(0),
            b"nth" | b"assoc" | b"lookup" => Role::Selects(1),
            b"map" | b"filter" | b"clean" | b"index" | b"exists" | b"for-all" => Role::Maps,
            b"apply" => Role::Apply,
            b"find" | b"find-all" | b"ref" | b"ref-all" | b"regex" | b"search" | b"starts-with"
            | b"ends-with" | b"member" | b"parse" | b"xml-parse" => Role::Searches,
            b"replace" | b"set-ref" | b"set-ref-all" => Role::Replace,
            b"sort" | b"series" => Role::Sort,
            b":" => Role::Send,
            b"eval" => Role::Eval,
            b"expand" => Role::Expand,
            b"eval-string" => Role::EvalString,
            b"read-expr" => Role::ReadExpr,
            b"sym" => Role::Sym,
            b"symbols" | b"source" | b"save" => Role::Symbols,
            b"macro?" | b"protected?" => Role::Inspects,
            b"context" => Role::Context,
            b"new" | b"def-new" | b"bayes-train" => Role::New,
            b"global" => Role::Global,
            b"load" => Role::Load,
            b"reader-event" => Role::ReaderEvent,
            b"pretty-print" | b"set-locale" | b"xml-type-tags" => Role::Configures,
            b"print" | b"println" => Role::Prints,
            b"seed" | b"rand" | b"random" | b"normal" | b"randomize" | b"amb" => Role::Draws,
            _ => Role::Plain,
        }
    }

    /// Whether it assigns a symbol or a place that its arguments name.
    pub fn assigns(self) -> bool {
        use Role::*;
        matches!(
            self,
            Define
                | DefineMacro
                | Set
                | Setq
                | Constant
                | Changes(_)
                | Write
                | Swap
                | Bind
                | Delete
                | Replace
                | Sort
        )
    }

    /// Whether it can change how later forms are read.
    pub fn steers_reader(self) -> bool {
        matches!(self, Role::Macro | Role::Context | Role::Global | Role::Load | Role::ReaderEvent)
    }
}
