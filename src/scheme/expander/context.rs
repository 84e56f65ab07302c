//! What the expansion of a form must know of its surroundings. It is passed down, and never restored.

use super::hygiene::Scope;
use crate::source::FileId;

/// What is to become of the expansion.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// It is printed, or in a run evaluated.
    Program,
    /// It is part of a macro's definition, so it is both.
    Transformer,
    /// It was given to `eval`.
    Evaluation,
    /// It is shown, though the session runs programs.
    Preview,
}

/// Whether the real implementation will expand the form as it is expanded here.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Standing {
    Certain,
    /// It is an operand of what may be a macro that was not read.
    Guessed,
    /// It is in a clause of `cond-expand` for another implementation.
    Untaken,
    /// Its call stays as written, and is expanded only to learn what that binds.
    Trial,
}

#[derive(Clone, Copy)]
pub struct Context {
    pub scope: Scope,
    /// The scope around the innermost transformer, or else the top level. The identifiers of a
    /// `syntax` template mean what they mean there.
    pub home: Scope,
    pub file: FileId,
    pub purpose: Purpose,
    pub standing: Standing,
    /// How many procedures, and how many conditions, stand between the form and its evaluation.
    pub procedures: u32,
    pub conditions: u32,
}

impl Context {
    pub fn top(scope: Scope, file: FileId, purpose: Purpose) -> Context {
        Context {
            scope,
            home: scope,
            file,
            purpose,
            standing: Standing::Certain,
            procedures: 0,
            conditions: 0,
        }
    }

    /// That of a transformer which is defined here.
    pub fn for_transformer(self) -> Context {
        let standing = if self.standing == Standing::Guessed { Standing::Certain } else { self.standing };
        Context { standing, ..Context::top(self.scope, self.file, Purpose::Transformer) }
    }

    pub fn is_trial(self) -> bool {
        self.standing == Standing::Trial
    }

    /// Whether every call in the form must be expanded, whatever `--only` and its kin say.
    pub fn is_for_evaluation(self) -> bool {
        matches!(self.purpose, Purpose::Transformer | Purpose::Evaluation)
    }
}
