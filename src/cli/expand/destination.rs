//! Where a tree goes when only the project file says so.

use std::path::{Path, PathBuf};

use crate::diagnostic::Diagnostic;
use crate::output::{Layout, Request, Target, folder_of};
use crate::project::Planner;

/// Sets the target to the project's `output`, if it has one. That folder mirrors the project's
/// `source`, so a part of the sources goes to its own place in it.
pub fn by_project(request: &mut Request, planner: &mut Planner) -> Result<(), Diagnostic> {
    let first = &request.paths[0];
    let folder = if first.is_dir() { first } else { folder_of(first) };
    let (Some(output), Some(home)) = (planner.output(folder)?, planner.project_folder(folder)) else {
        return Ok(());
    };
    let (source, layout) = (planner.source(folder)?, Layout::new(&request.paths, Target::Nowhere));
    match &source {
        None => is_whole(&layout, &layout.absolute(&home), &output)?,
        Some(source) => {
            for path in &mut request.paths {
                if layout.absolute(path) == layout.absolute(&home) {
                    path.clone_from(source);
                } else if !layout.absolute(path).starts_with(layout.absolute(source)) {
                    let (path, output, source) = (path.display(), output.display(), source.display());
                    let message = format!("{path} has no place in {output}, which mirrors {source}");
                    return Err(Diagnostic::error(message).help("give it a place with `--output`"));
                }
            }
        }
    }
    (request.target, request.base) = (Target::Folder(output), source);
    Ok(())
}

/// Without `source`, only the output shows what it mirrors: if it holds the input folder, then
/// some folder above that.
fn is_whole(layout: &Layout, home: &Path, output: &Path) -> Result<(), Diagnostic> {
    let base = layout.base();
    let mirrored = |above: &Path| {
        let inner = base.strip_prefix(above).ok()?;
        let is_mirrored = output.join(inner).is_dir() && !base.join(inner).is_dir();
        is_mirrored.then(|| (output.join(inner), PathBuf::from(above.strip_prefix(home).unwrap_or(above))))
    };
    let mut above = base.ancestors().skip(1).take_while(|above| above.starts_with(home));
    let Some((place, source)) = above.find_map(mirrored) else { return Ok(()) };
    let source = if source.as_os_str().is_empty() { Path::new(".") } else { &source }.display();
    let (output, place) = (output.display(), place.display());
    Err(Diagnostic::error(format!(
        "{output} holds the output of more than this folder, which belongs in {place}"
    ))
    .help(format_args!("put `source = \"{source}\"` in unmacro.toml, or give `--output`")))
}
