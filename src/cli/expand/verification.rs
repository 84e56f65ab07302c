//! `--verify`, as `expand` and `watch` report it.

use super::interruption;
use super::progress::Bar;
use crate::cli::{Console, Outcome, Status};
use crate::output::{Deployment, Plan, Verdict, verify};

/// Fails, with its reason shown, unless the plan may be written.
pub fn passes(command: &str, deployment: &Deployment, plan: &Plan, console: &Console) -> Outcome<()> {
    let sources = deployment.sources();
    match interruption::deferred(|| verify(command, deployment, plan, &Bar::new(console))) {
        Ok(Verdict::Same(warning)) => console.report(warning.as_slice(), sources),
        Ok(Verdict::Different(error)) => {
            console.show(&error, sources);
            Err(Status::Found)
        }
        Err(error) => Err(console.error(&error, sources)),
    }
}
