//! What must be known about built-ins without running them.

use crate::newlisp::builtins::class_of;
use crate::newlisp::evaluator::{Class, Flag, Sym, Symbols};
use crate::newlisp::tree::{head_of, holds, string_of};
use crate::syntax::Node;

/// The role of each symbol, by its id.
#[derive(Clone)]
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

    /// Notes that the program may give a built-in's name another value.
    pub fn forget(&mut self, name: Sym) {
        self.0.get_mut(name.id() as usize).into_iter().for_each(|role| *role = Role::User);
    }

    /// Whether the form loads one of the modules that come with newLISP, which define no macro.
    pub fn loads_module(&self, form: &Node) -> bool {
        self.of_call(form) == Role::Module || (self.of_call(form) == Role::Load && names_module(form))
    }
}

/// Whether a built-in does input or output, or gives another value each time.
pub fn acts_outside(name: &[u8]) -> bool {
    // These only look, or do the same when they are repeated.
    const REPEATABLE: &str = "address change-dir date date-list date-value device directory directory? dump env exit \
        file-info file? main-args now peek pretty-print real-path set-locale sys-error sys-info time time-of-day";
    let is_effect = matches!(class_of(name), Some(Class::Effect | Class::Prints | Class::Excluded));
    matches!(Role::of(name), Role::Write | Role::Load) || (is_effect && !is_listed(REPEATABLE, name))
}

/// Whether a name is one of these, which blanks keep apart.
pub fn is_listed(names: &str, name: &[u8]) -> bool {
    names.split_ascii_whitespace().any(|listed| listed.as_bytes() == name)
}

/// Whether the expression spells out the folder of newLISP's own modules.
pub fn names_module(path: &Node) -> bool {
    let has = |text: &[u8], part: &str| memchr::memmem::find(text, part.as_bytes()).is_some();
    holds(path, |node| {
        string_of(node).is_some_and(|text| has(text, "NEWLISPDIR") || has(text, "share/newlisp/"))
    })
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
    Letn,
    Letex,
    Local,
    /// Its first argument starts with a loop variable.
    Loop(Over),
    Dotree,
    /// Each argument from this index on is a list of expressions.
    Clauses(u8),
    /// Its value is a place within its argument at this index.
    Selects(u8),
    /// Its value may be the place that any argument is.
    Passes,
    /// Evaluates its first argument any number of times.
    Repeats,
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
    /// Changes where `load` looks.
    ChangeDir,
    ReaderEvent,
    /// Changes a setting of the evaluator.
    Configures,
    Prints,
    Exit,
    /// Changes the state of the random numbers.
    Draws,
}

/// What a loop's variable runs through.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Over {
    Items,
    Count,
    Range,
    Arguments,
}

impl Role {
    /// The role of the built-in of this name. Any other name counts as a plain one.
    pub fn of(name: &[u8]) -> Role {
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
            b"let" => Role::Let,
            b"letn" => Role::Letn,
            b"letex" => Role::Letex,
            b"local" => Role::Local,
            b"dolist" | b"dostring" => Role::Loop(Over::Items),
            b"dotimes" => Role::Loop(Over::Count),
            b"for" => Role::Loop(Over::Range),
            b"doargs" => Role::Loop(Over::Arguments),
            b"collect" | b"time" => Role::Repeats,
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
            b"change-dir" => Role::ChangeDir,
            b"reader-event" => Role::ReaderEvent,
            b"pretty-print" | b"set-locale" | b"xml-type-tags" => Role::Configures,
            b"exit" => Role::Exit,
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

    /// Whether it binds `$idx` for its body.
    pub fn counts_turns(self) -> bool {
        matches!(self, Role::Loop(Over::Items | Over::Arguments) | Role::Dotree | Role::While)
    }

    /// Whether it takes the values of its arguments once, in order, as a function does.
    pub fn is_function(self) -> bool {
        matches!(self, Role::Plain | Role::Prints | Role::Selects(_) | Role::Inspects | Role::Sym)
    }

    /// Whether it can change how later forms are read.
    pub fn steers_reader(self) -> bool {
        matches!(
            self,
            Role::Macro | Role::Context | Role::Global | Role::Load | Role::ChangeDir | Role::ReaderEvent
        )
    }
}
