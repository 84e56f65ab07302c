//! What one place in a run needs to know about another.
//!
//! Forms are printed as they are expanded, yet a later form or another file can change how an
//! earlier one must be printed. So an expander *asks* for a fact when it prints, and *states* it
//! when it finds out. The loader expands an input again if one of its answers turns out wrong.

use rustc_hash::FxHashSet;

use crate::source::{FileId, Span};
use crate::syntax::Text;

/// The span is a macro's definition and the text its name, unless a variant says otherwise.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Fact {
    /// The definition must survive `--strip`.
    Needed(Span, Text),
    /// The output holds a call that must not be expanded when it is read again.
    Leftover(Span, Text),
    /// newLISP's reader must still expand calls when the output is read.
    ReadLater(Span, Text),
    /// Every call must stay as written, because the program reads what the expander changes.
    Unexpanded(Span, Text),
    /// The library at the span must export this private name, because an expansion uses it.
    Exported(Span, Text),
    /// That library must export so many.
    ExportCount(Span, usize),
    /// An input of the run has this word in it.
    Spelled(Text),
    /// An input in another folder has the name of this one.
    Namesake(FileId),
    /// No program of the run imports this input.
    Unimported(FileId),
    /// An Ol program imports this input, which would otherwise be taken for Scheme.
    ImportedByOl(FileId),
    /// A transformer needs forms of the program at the span evaluated.
    Evaluated(Span),
    /// A call that stays has this file name among its operands, and may read the file.
    NamedInCall(Text),
    /// A program of the Scheme family has this name where nothing that was read binds it.
    Unresolved(Text),
    /// A program uses `eval`.
    Evaluates,
    /// A program has this name in its data.
    Quoted(Text),
    /// The top-level form at the span, or a call in it, must stay as written.
    AsWritten(Span),
    /// Comes with each `AsWritten` in the file, so that a session need not remember a "no" for every form.
    Disputed(FileId),
    /// newLISP: a program uses or may look up this name, without its context, and does not define it.
    Free(Text),
    /// newLISP: a program uses the variable of this name where it has not bound it.
    UsedGlobally(Text),
    /// newLISP: a program that loads files which are not known defines this fexpr at the span, or
    /// with no span, anywhere.
    Exposed(Span, Text),
    /// newLISP: a program binds or assigns the name of such a fexpr, other than by that definition.
    Rebound(Text),
}

pub type Facts = FxHashSet<Fact>;
