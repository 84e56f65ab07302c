//! Warns when a link or a load would carry a file from outside the project into the output.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::target::{Layout, folder_of};
use super::{Plan, Request, Target};
use crate::diagnostic::Diagnostic;
use crate::project::{Planner, is_litter};
use crate::source::{Disk, Files, repository_of};

pub fn warnings(plan: &Plan, request: &Request, planner: &mut Planner, layout: &Layout) -> Vec<Diagnostic> {
    let links = if matches!(request.target, Target::Folder(_)) { &plan.listing.links[..] } else { &[] };
    let inlined: BTreeSet<&PathBuf> = plan.products.iter().flat_map(|product| &product.inlined).collect();
    if links.is_empty() && inlined.is_empty() {
        return Vec::new();
    }
    let homes = homes(&request.paths, planner);
    // A repository's store holds its credentials.
    let is_inside = |real: &Path| {
        homes.iter().any(|home| real.strip_prefix(home).is_ok_and(|rest| !rest.iter().any(is_litter)))
    };
    let linked = links.iter().filter_map(|link| {
        let real = Some(Disk.identity(link)).filter(|real| !is_inside(real))?;
        let (link, real) = (link.display(), layout.shortened(&real));
        Some(format!("{link} is deployed from outside the project: it is a link to {}", real.display()))
    });
    let bundled = inlined.into_iter().filter(|real| !is_inside(real));
    let bundled = bundled
        .map(|real| format!("{} is bundled from outside the project", layout.shortened(real).display()));
    let warning =
        |message| Diagnostic::warning(message).help("if that is intended, name its folder with `-I`");
    linked.chain(bundled).map(warning).collect()
}

/// The project is the folder of its project file, or else its repository. What the command line names counts too.
fn homes(paths: &[PathBuf], planner: &mut Planner) -> Vec<PathBuf> {
    let mut homes = Vec::new();
    for path in paths {
        let folder = if path.is_dir() { path } else { folder_of(path) };
        let real = Disk.identity(folder);
        let project = planner.project_folder(folder).map(|project| Disk.identity(&project));
        homes.extend(project.or_else(|| repository_of(&real).map(Path::to_owned)));
        homes.push(real);
    }
    let flags = planner.flags();
    homes.extend(flags.include.iter().chain(&flags.preload).map(|path| Disk.identity(path)));
    homes
}
