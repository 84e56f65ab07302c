//! What an expander reports to an observer. `step`, `check` and `diff` know only this.

use crate::source::Span;
use crate::syntax::{Dialect, Node, Origin, Text};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum MacroKind {
    /// newLISP's `macro`: substitution into a template, with no hygiene.
    Template,
    /// `syntax-rules`.
    Rules,
    /// Code that computes the expansion from plain data.
    Procedural,
    /// Code that computes it hygienically, such as `syntax-case`.
    Hygienic,
    /// A transformer that unmacro leaves alone.
    Opaque,
    /// newLISP's `define-macro`, which runs at run time unless `--fexprs` is given.
    Fexpr,
}

/// One definition of a macro. The name and the span together identify it across a run.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Macro {
    /// The name as users know it; in newLISP, with its context unless that is `MAIN`.
    pub name: Text,
    pub kind: MacroKind,
    /// The defining form.
    pub definition: Span,
}

/// A clause of `syntax-rules`, or the header and body of any other macro.
#[derive(Clone, Copy)]
pub struct Rule<'a> {
    /// Counted from 0.
    pub index: usize,
    pub pattern: &'a Node,
    pub template: &'a Node,
}

/// A parameter or pattern variable in one call.
#[derive(Clone, Debug)]
pub struct Binding {
    /// The symbol in the definition.
    pub variable: Node,
    /// `None` if the call gave nothing for it. Under ellipses, a list for each level.
    pub value: Option<Node>,
    pub ellipses: usize,
}

pub struct Definition<'a> {
    pub of: &'a Macro,
    /// The defining form, with any macro calls in it as far expanded as they are at this point.
    pub form: &'a Node,
    pub rules: &'a [Rule<'a>],
}

/// One macro call, replaced by its result.
pub struct Step<'a> {
    /// The nodes that this step makes carry this origin. Arguments keep their own span and origin,
    /// also through procedural macros, so an observer can find them in the result.
    pub origin: Origin,
    pub of: &'a Macro,
    pub call: &'a Node,
    pub rule: Option<Rule<'a>>,
    /// May be empty when nothing is observing.
    pub bindings: &'a [Binding],
    pub result: &'a Node,
}

/// How a macro's name is used other than in a call that is expanded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mention {
    /// As a value, as in `(map double xs)`.
    Value,
    /// In a call that was read before the macro was defined.
    EarlyCall,
    /// In a call that stays as written for any other reason.
    LeftCall,
    /// In the template or body of another macro.
    InMacro,
    /// In an export list, or made global: other files may use it.
    Export,
}

pub enum Event<'a> {
    /// A top-level form is about to be expanded. Those of a loaded file nest inside the loading form.
    Form {
        dialect: Dialect,
        source: &'a Node,
    },
    /// That form is done. `output` is empty if it was stripped, and the source if it failed.
    Expanded {
        source: &'a Node,
        output: &'a [Node],
    },
    /// What is printed for that form, which may be known only when the session ends. In Scheme it can
    /// differ from what `Expanded` gave: it is simplified, and reaches the names of other libraries.
    Printed {
        source: Span,
        output: &'a [Node],
    },
    /// Scheme: nothing binds the symbol at this place in a macro's definition, though all that could is known.
    Unbound(Span),
    /// A macro is defined, or given a new expander.
    Defined(Definition<'a>),
    Step(&'a Step<'a>),
    /// newLISP: the step `origin` put the value of the global `symbol` into its template.
    Pasted {
        origin: Origin,
        of: &'a Macro,
        symbol: &'a Node,
        value: &'a Node,
    },
    /// newLISP: code may assign the upper-case global `symbol`, spelled as in `Pasted`.
    Assigned {
        symbol: &'a Node,
    },
    Mentioned {
        of: &'a Macro,
        at: Span,
        how: Mention,
    },
    /// `by` redefines a macro whose expansion is already fixed in the body of `holder`, at `at`.
    Stale {
        by: &'a Macro,
        holder: &'a Macro,
        at: Span,
    },
}

pub trait Observer {
    fn notice(&mut self, event: &Event<'_>);

    /// Whether it looks at whole forms, the bindings of steps and the names in macros, which cost time to make.
    fn wants_details(&self) -> bool {
        true
    }

    /// The session is over, so what only served it can go.
    fn end(&mut self) {}
}

impl Observer for () {
    fn notice(&mut self, _: &Event<'_>) {}
}
