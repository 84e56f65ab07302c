//! The loader that serves every command: it picks a language, gives it a host, and joins the results.

mod conflicts;
mod detect;
mod expansion;
mod program;
mod round;
mod sandbox;
mod system;
mod threads;

use std::rc::Rc;
use std::sync::Arc;

pub use detect::{detect, notation};
pub use expansion::{Expansion, Input, Loader, Run};
pub use program::{Launch, Program, retrace};
pub use sandbox::Sandbox;
pub use system::System;
pub use threads::{in_parallel, with_stack};

use crate::diagnostic::Diagnostic;
use crate::engine::{Language, Session, Stop};
use crate::print::{FilePrinter, Style};
use crate::source::SourceFile;
use crate::syntax::{Dialect, Reader};

fn language(session: &Rc<Session>) -> Box<dyn Language> {
    match session.dialect {
        Dialect::Newlisp => crate::newlisp::language(session.clone()),
        _ => crate::scheme::language(session.clone()),
    }
}

fn preload(session: &Session, language: &mut dyn Language) -> Result<(), Stop> {
    session.settings.preload.iter().try_for_each(|path| language.load(&session.open(path)?))
}

/// A file as the printer lays it out, with nothing expanded.
pub fn format(file: &Arc<SourceFile>, dialect: Dialect, style: &Style) -> Result<Vec<u8>, Diagnostic> {
    with_stack(|| {
        let mut printer = FilePrinter::new(file.clone(), dialect, style.clone());
        let mut reader = Reader::new(&file.text, file.id, dialect);
        for form in reader.by_ref() {
            let form = form.map_err(|error| error.diagnostic)?;
            printer.form(&form, vec![form.clone()], false, None)?;
        }
        Ok(printer.finish(&reader.final_comments()).0)
    })
}
