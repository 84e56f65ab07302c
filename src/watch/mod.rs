//! Keeps a deployment's outputs up to date while its inputs change.
//!
//! Events only say when to look and what to read again. Each round lists the tree and plans the
//! whole deployment, which the loader answers from memory for all that has not changed.

mod interest;
mod ledger;
mod links;
mod monitor;
mod notifier;
mod poller;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use rustc_hash::{FxHashMap, FxHashSet};

use self::interest::Interest;
use self::ledger::Ledger;
use self::monitor::Monitor;
use crate::diagnostic::Diagnostic;
use crate::engine::Rewritten;
use crate::output::{Deployment, Plan, Product, Progress};

pub use self::ledger::Tally;
pub use self::links::Links;
pub use self::monitor::Method;

/// How far a file's time may lag behind the clock.
const COARSE_TIME: Duration = Duration::from_secs(2);

pub struct Watch {
    deployment: Deployment,
    links: Arc<Links>,
    monitor: Monitor,
    interest: Interest,
    ledger: Ledger,
    /// The last good expansion of each source.
    expansions: FxHashMap<PathBuf, Arc<Rewritten>>,
}

/// The inputs as they stand after a change.
pub struct Round {
    pub plan: Plan,
    /// The files whose change began it, by their identities. Empty in the first round.
    pub causes: Vec<PathBuf>,
    pub began: Instant,
    /// The outputs of deleted sources have been removed already.
    pub tally: Tally,
}

/// How the expansion of a source differs from its last good one.
pub struct Change {
    pub path: PathBuf,
    pub old: Option<Arc<Rewritten>>,
    pub new: Option<Arc<Rewritten>>,
}

impl Watch {
    /// The deployment must read through `links`.
    pub fn new(deployment: Deployment, links: Arc<Links>, method: Method) -> Result<Watch, Diagnostic> {
        let (interest, ledger, expansions) = Default::default();
        Ok(Watch { deployment, links, monitor: Monitor::new(method)?, interest, ledger, expansions })
    }

    pub fn deployment(&self) -> &Deployment {
        &self.deployment
    }

    pub fn first(&mut self, progress: &dyn Progress) -> Round {
        let began = Instant::now();
        Round { plan: self.plan(progress), causes: Vec::new(), began, tally: Tally::default() }
    }

    /// Waits for files to change and to come to rest. Gives up after `patience`, if none begins to.
    pub fn wait(&mut self, patience: Duration) -> Vec<PathBuf> {
        self.monitor.changes(&self.interest, patience)
    }

    /// `None` if the changes turn out to concern only files that are ignored.
    pub fn next(&mut self, changed: &[PathBuf], progress: &dyn Progress) -> Option<Round> {
        let began = Instant::now();
        self.deployment.invalidate(&[changed, &self.links.take_moved()].concat());
        let before = std::mem::take(&mut self.interest);
        let mut plan = self.plan(progress);
        let tally = self.ledger.retire(&plan);
        // What was removed may have been in the way.
        if !plan.refusals.is_empty() {
            plan.refusals = self.deployment.plan(progress).refusals;
        }
        let causes = self.interest.causes(&before, changed);
        (!causes.is_empty()).then_some(Round { plan, causes, began, tally })
    }

    /// A file may change after it is read and before its folder is watched, so the recent files of
    /// a newly watched folder are read again.
    fn plan(&mut self, progress: &dyn Progress) -> Plan {
        let mut fresh = FxHashSet::default();
        loop {
            let since = SystemTime::now() - COARSE_TIME;
            let mut plan = self.deployment.plan(progress);
            for Product { input, expansion, .. } in &mut plan.products {
                expansion.fresh |= fresh.contains(&input.path);
                fresh.extend(expansion.fresh.then(|| input.path.clone()));
            }
            self.interest = Interest::of(&self.deployment, &plan, &self.links);
            let (new, problem) = self.monitor.cover(&self.interest);
            if new.is_empty() {
                plan.diagnostics.extend(problem);
                return plan;
            }
            let is_recent = |path: &Path| {
                path.metadata()
                    .is_ok_and(|found| found.is_file() && found.modified().is_ok_and(|at| at >= since))
            };
            let in_new =
                self.interest.files().filter(|path| path.parent().is_some_and(|folder| new.contains(folder)));
            self.deployment.invalidate(&in_new.filter(|path| is_recent(path)).cloned().collect::<Vec<_>>());
        }
    }

    /// Brings the target up to date with a plan that has no refusals. A source with errors keeps its output.
    pub fn write(&mut self, round: &mut Round, progress: &dyn Progress) {
        match self.ledger.update(&self.deployment, &round.plan, progress) {
            Ok(written) => round.tally.written = written,
            Err(unwritten) => round.tally.diagnostics.extend(unwritten.errors),
        }
    }

    /// The expansions that are not what they were at the last call.
    pub fn changes(&mut self, plan: &Plan) -> Vec<Change> {
        let mut before = std::mem::take(&mut self.expansions);
        let mut changes = Vec::new();
        for product in &plan.products {
            let (path, old) = (product.input.path.clone(), before.remove(&product.input.path));
            let Some(new) = product.output.clone().or(old.clone()) else { continue };
            if old.as_ref().is_none_or(|old| !Arc::ptr_eq(old, &new) && old.text != new.text) {
                changes.push(Change { path: path.clone(), old, new: Some(new.clone()) });
            }
            self.expansions.insert(path, new);
        }
        changes.extend(before.into_iter().map(|(path, old)| Change { path, old: Some(old), new: None }));
        changes.sort_by(|one, other| one.path.cmp(&other.path));
        changes
    }
}
