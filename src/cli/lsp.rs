//! `unmacro lsp`.

use std::io::{self, BufReader, IsTerminal};

use super::{Common, Console, Outcome, Status};
use crate::lsp::{Ending, serve};
use crate::project::Flags;

/// Serve an editor over the Language Server Protocol
///
/// It gives errors and lints as you type, a call's expansion on hover, the definition and the uses
/// of a macro, and actions that inline a call or repair a finding. It speaks on standard input and
/// output, and writes no file.
#[derive(clap::Args)]
pub struct Arguments {
    /// Expand calls of newLISP's define-macro too, where that is shown to behave the same
    #[arg(long)]
    fexprs: bool,
    /// Tidy the Scheme code that macros wrote
    #[arg(long)]
    simplify: bool,
    /// Has no effect; some editors pass it
    #[arg(long, hide = true)]
    stdio: bool,
}

pub fn main(Arguments { fexprs, simplify, .. }: Arguments, common: &Common, console: &Console) -> Outcome {
    if io::stdin().is_terminal() {
        console.status("waiting for an editor on standard input; Ctrl-D ends it");
    }
    match serve(
        BufReader::new(io::stdin()),
        io::stdout().lock(),
        Flags { fexprs, simplify, ..common.flags() },
    ) {
        Ok(Ending::Orderly) => Ok(Status::Done),
        // The protocol asks for this status.
        Ok(Ending::Abrupt) => Ok(Status::Found),
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(Status::Done),
        Err(error) => Err(console.fail(format!("cannot talk to the editor: {error}"))),
    }
}
