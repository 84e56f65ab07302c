//! What each implementation of Scheme adds to the base, does otherwise, or means by a name that we lack.
//!
//! `FAMILY:name` is the name as the libraries of that family, such as `rnrs`, export it.

mod chez;

use super::r6rs;
use crate::scheme::evaluator::library::Part;
use crate::syntax::Implementation;

pub fn profile(target: Option<Implementation>) -> &'static [Part] {
    match target {
        None => &[r6rs::PART],
        Some(Implementation::Guile) => &[r6rs::PART, GUILE],
        Some(Implementation::Chez) => &[r6rs::PART, CHEZ],
        Some(Implementation::Chibi) => &[CHIBI],
        Some(Implementation::Chicken) => &[CHICKEN],
        Some(Implementation::Gambit) => &[GAMBIT],
        Some(Implementation::Mit) => &[MIT],
    }
}

const GUILE: Part = Part {
    tables: &[],
    sources: &[include_str!("guile.scm")],
    withheld: "guile:bit-count guile:make-promise guile:raise ice-9:reduce srfi:current-time sxml:filter \
        sxml:read-string",
};

const CHEZ: Part = Part {
    tables: &[chez::TABLE],
    sources: &[include_str!("chez.scm")],
    withheld: "break current-time hash-table? make-hash-table sleep system",
};

const CHIBI: Part = Part {
    tables: &[],
    sources: &[include_str!("chibi.scm")],
    withheld: "assq-ref current-time exception-kind procedure-name srfi:string-split string-index \
        string-index-right string-skip string-skip-right system write-line",
};

const CHICKEN: Part = Part {
    tables: &[],
    sources: &[include_str!("chicken.scm")],
    withheld: "condition condition-predicate system",
};

const GAMBIT: Part = Part {
    tables: &[],
    sources: &[include_str!("gambit.scm")],
    withheld: "break current-time getenv open-file",
};

const MIT: Part = Part { tables: &[], sources: &[include_str!("mit.scm")], withheld: "hash" };
