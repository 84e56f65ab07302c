//! Passes on what transformers print, which is how their authors warn of a mistake.

use super::Session;
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::Origin;

impl Session {
    /// Starts afresh to keep what is printed, as a transformer is about to run.
    pub fn listen(&self) {
        self.host.replace_printed(Some(Vec::new()));
    }

    /// Does `work` without keeping what it prints, as when forms of the program are replayed.
    pub fn unheard<T>(&self, work: impl FnOnce() -> T) -> T {
        let kept = self.host.replace_printed(None);
        let done = work();
        self.host.replace_printed(kept);
        done
    }

    /// Stops listening, and notes what the transformer of the call at `span` has printed.
    pub fn report_printed(&self, span: Span, origin: Origin) {
        let printed = self.host.replace_printed(None).unwrap_or_default();
        let text = String::from_utf8_lossy(&printed);
        let mut lines = text.lines().map(str::trim_end).filter(|line| !line.is_empty());
        let Some(first) = lines.next() else { return };
        let note = Diagnostic::note(format!("the macro prints: {first}")).at(span, "");
        self.report(self.trace(lines.fold(note, Diagnostic::with_note), origin));
    }
}
