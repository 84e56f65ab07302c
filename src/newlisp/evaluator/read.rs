//! Reading text and files on a program's behalf.

use std::path::Path;

use super::{Cause, Code, Eval, Failure, Raised, Source, Sym, Value, Vm};
use crate::source::FileId;
use crate::syntax::{Dialect, ReadError, Reader};

/// How much of unreadable text its error shows.
const SHOWN: usize = 40;
/// What reading a form costs, besides its characters.
const STEPS_PER_FORM: usize = 8;

impl Vm {
    /// The first form from `offset` on, with its macros expanded, and the offset of its end.
    pub(in crate::newlisp) fn read(&mut self, text: &[u8], offset: usize) -> Eval<Option<(Value, usize)>> {
        let offset = offset.min(text.len());
        let mut reader =
            Reader::new(text, FileId::NONE, Dialect::Newlisp).within(self.budget.room()).starting_at(offset);
        let form = reader.next();
        let end = if let Some(Ok(_)) = form { reader.form_end() } else { text.len() };
        self.charge_characters(&text[offset..end.max(offset)]);
        self.spend(STEPS_PER_FORM)?;
        let Some(form) = form.transpose().map_err(|error| self.unreadable(&error, text))? else {
            return Ok(None);
        };
        let running = self.running;
        let form = self.hooks.clone().expand(self, &form).map_err(|failure| self.raise(failure))?;
        let form = self.after_reading(form)?;
        self.running = running;
        Ok(Some((form, end)))
    }

    fn unreadable(&self, error: &ReadError, text: &[u8]) -> Raised {
        let tail = &text[text.len().saturating_sub(SHOWN)..];
        let shown = match Code::of(error) {
            Code::LongString => tail.rsplit(|byte| b"\"{".contains(byte)).next().unwrap_or(tail).to_vec(),
            _ => [b"...", tail].concat(),
        };
        self.error_in(Code::of(error), &shown.into())
    }

    pub(super) fn after_reading(&mut self, form: Value) -> Eval {
        // Whatever the handler reads itself does not go through it again.
        let Some(handler) = self.reader_event.take() else { return Ok(form) };
        let result = self.call_symbol(handler, &[form.to_form()], None);
        self.reader_event.get_or_insert(handler);
        result
    }

    pub(in crate::newlisp) fn load(&mut self, path: &Path, context: Sym, site: Source) -> Eval {
        self.in_context(context, |vm| {
            vm.hooks.clone().load(vm, path, site).map_err(|mut failure: Failure| {
                if let Cause::Error(error) = &mut failure.cause
                    && error.code == Code::File
                {
                    error.function.get_or_insert("load");
                }
                vm.raise(failure)
            })
        })
    }

    pub(in crate::newlisp) fn in_context<T>(&mut self, context: Sym, work: impl FnOnce(&mut Vm) -> T) -> T {
        let outer = std::mem::replace(&mut self.symbols.current, context);
        let done = work(self);
        self.symbols.current = outer;
        done
    }
}
