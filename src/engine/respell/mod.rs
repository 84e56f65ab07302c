//! Mends the spellings that would read otherwise in the place to which a macro has moved them.

mod atoms;
mod case;
mod habits;
mod infix;
mod labels;

use std::sync::Arc;

use rustc_hash::FxHashMap;

use self::habits::Habits;
use super::Session;
use super::unit::Taken;
use crate::source::{FileId, SourceFile, Span};
use crate::syntax::{Comment, CommentKind, Kind, Node, Notation};

/// Serves one Scheme file that is being printed.
pub struct Respeller {
    own: Habits,
    /// The files that templates come from.
    others: FxHashMap<FileId, Option<Habits>>,
}

impl Respeller {
    pub fn new(program: Notation, file: &Arc<SourceFile>) -> Respeller {
        Respeller { own: Habits::of(program, file.clone()), others: FxHashMap::default() }
    }

    /// The notation in which the printed file is read back.
    pub fn notation(&self) -> Notation {
        self.own.notation
    }

    pub fn mend(&mut self, session: &Session, taken: &mut Taken) {
        let (mut has_labels, mut is_foreign) = (self.own.has_labels, self.own.is_latin_1);
        let mut last = self.own.file.id;
        let trail = session.trail();
        for file in taken.calls.iter().filter_map(|&call| trail.get(call)).map(|call| call.of.definition.file)
        {
            if file != std::mem::replace(&mut last, file) && file != self.own.file.id {
                let habits = || Some(Habits::of(session.notation, session.sources().get(file)?));
                let Some(other) = self.others.entry(file).or_insert_with(habits) else { continue };
                has_labels |= other.has_labels;
                is_foreign |= other.is_latin_1 || other.notation != self.own.notation;
            }
        }
        let moved = if taken.calls.is_empty() { &mut [][..] } else { &mut taken.output };
        case::protect(moved, &self.own, taken.source.span);
        for form in moved {
            if has_labels {
                labels::renumber(form, &self.own, taken.source.span);
            }
            if is_foreign {
                atoms::adapt(form, &self.own, &self.others);
            }
            if self.own.is_r6rs_only && atoms::exceeds_r6rs(form, &self.own) {
                let gap = std::mem::replace(&mut form.gap, 1);
                form.comments_mut().before.push(directive("#!chezscheme", gap));
                self.own.is_r6rs_only = false;
            }
        }
        if self.own.notation.curly_infix {
            taken
                .output
                .iter_mut()
                .chain([&mut taken.source])
                .for_each(|form| infix::restore(form, &self.own));
        }
    }
}

fn directive(text: &str, gap: u8) -> Comment {
    Comment { text: text.into(), kind: CommentKind::Block, span: Span::NONE, gap }
}

/// Gives an atom another spelling.
fn respell(atom: &mut Node, spelling: &[u8]) {
    *atom = atom.with_kind(match *atom.kind() {
        Kind::Literal { kind, .. } => Kind::Literal { kind, text: spelling.into() },
        _ => Kind::Symbol { text: spelling.into(), id: 0 },
    });
}
