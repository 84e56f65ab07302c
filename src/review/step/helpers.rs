//! Makes the steps of a library's private macros part of the step that called for them.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rustc_hash::FxHashSet;

use super::{Taken, replay};
use crate::engine::{Macro, Step};
use crate::source::Span;
use crate::syntax::Origin;

/// The columns of results that are searched for the calls of helpers, in one form. A runaway helper
/// uses them up, and its later steps are only counted.
const MOST_SEARCHED: u64 = 50_000_000;

/// The macros that libraries export. A library has a session of its own, which ends before its
/// macros are used, so the recorders of a run share this.
#[derive(Clone, Default)]
pub struct Exports(Arc<Mutex<FxHashSet<Macro>>>);

impl Exports {
    pub(super) fn macros(&self) -> MutexGuard<'_, FxHashSet<Macro>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[derive(Default)]
pub struct Helpers {
    /// The steps of exported macros and of their helpers, whose templates may name private macros.
    in_library: FxHashSet<Origin>,
    searched: u64,
}

impl Helpers {
    /// Whether a step is that of a helper. `site` is the call in the source that it comes from.
    pub fn hides(&mut self, step: &Step<'_>, site: Span, exports: &Exports) -> bool {
        let is_exported = exports.macros().contains(step.of);
        let is_helper = !is_exported && self.in_library.contains(&step.call.origin);
        let is_foreign = step.of.definition.file != site.file;
        if is_foreign && (is_exported || is_helper) {
            self.in_library.insert(step.origin);
        }
        is_foreign && is_helper
    }

    /// Takes a helper's step in the latest result that holds its call.
    pub fn fold(&mut self, helper: &Step<'_>, site: Span, steps: &mut [Taken]) {
        for step in steps.iter_mut().rev() {
            if self.searched > MOST_SEARCHED {
                break;
            }
            self.searched += u64::from(step.result.weight());
            if let Some(path) = replay::find(&step.result, helper.call, site) {
                step.result = replay::replaced(&step.result, &path, helper.result);
                step.helper_steps += 1;
                return;
            }
        }
        if let Some(step) = steps.iter_mut().rfind(|step| step.site == site) {
            step.helper_steps += 1;
        }
    }
}
