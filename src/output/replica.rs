//! A temporary copy of a run's sources or of its output, to run a command in.

use std::fs;
use std::io;
use std::path::{Component, Path, PathBuf};

use rustc_hash::FxHashMap;
use tempfile::TempDir;

use super::commit::cause;
use super::{Deployment, Plan, Product, Target, folder_of};
use crate::diagnostic::Diagnostic;
use crate::source::{Disk, Files};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Source,
    Output,
}

/// It is removed when dropped.
pub struct Replica {
    /// It stands for the root of the file system, so that a load of `../lib/a.lsp` still works.
    root: TempDir,
    /// The copy of the folder that the output mirrors.
    pub folder: PathBuf,
}

impl Replica {
    pub fn of(side: Side, deployment: &Deployment, plan: &Plan) -> Result<Replica, Diagnostic> {
        let temporary = Disk.identity(&std::env::temp_dir());
        let failed = |path: &Path, error: io::Error| {
            let (path, temporary) = (path.display(), temporary.display());
            Diagnostic::error(format!("cannot copy {path} into {temporary}: {}", cause(&error)))
        };
        let (layout, base) = (&deployment.layout, deployment.layout.base());
        let mut builder = tempfile::Builder::new();
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
        let root = builder.prefix("unmacro-").tempdir_in(&temporary).map_err(|error| failed(base, error))?;
        let inside = |path: &Path| {
            let absolute = layout.absolute(path);
            root.path().join(PathBuf::from_iter(
                absolute.components().filter(|part| matches!(part, Component::Normal(_))),
            ))
        };
        for folder in plan.listing.folders.iter().map(PathBuf::as_path).chain([base]) {
            fs::create_dir_all(inside(folder)).map_err(|error| failed(folder, error))?;
        }
        for (path, text) in files(side, deployment, plan) {
            put(path, text, &inside(path)).map_err(|error| failed(path, error))?;
        }
        Ok(Replica { folder: inside(base), root })
    }

    /// What stands before the usual path of each file.
    pub fn root(&self) -> &Path {
        self.root.path()
    }
}

/// Each file under the name of its source, with its text if that is not what the disk holds.
fn files<'a>(side: Side, deployment: &Deployment, plan: &'a Plan) -> Vec<(&'a Path, Option<&'a [u8]>)> {
    let products: FxHashMap<PathBuf, &Product> =
        plan.products.iter().map(|product| (Disk.identity(&product.input.path), product)).collect();
    let (is_bundle, is_mirror) =
        (deployment.request.bundle, matches!(deployment.target(), Target::Folder(_)));
    let listed = plan.listing.files.iter().map(|entry| &entry.path).chain(&plan.untouched);
    let given = plan.products.iter().filter(|each| each.input.text.is_some()).map(|each| &each.input.path);
    // What a mirror or a bundle lacks, the deployed program will lack too.
    let is_deployed = |path: &&PathBuf| {
        let is_left_out = is_mirror && deployment.layout.absolute(path).starts_with(deployment.layout.base());
        !is_bundle && !is_left_out
    };
    let loaded =
        plan.products.iter().flat_map(|product| product.expansion.loads()).map(|load| &load.file.path);
    let loaded = loaded.filter(|path| side == Side::Source || is_deployed(path));
    let mut seen = rustc_hash::FxHashSet::default();
    let all = listed.chain(given).chain(loaded).filter(|path| seen.insert(deployment.layout.absolute(path)));
    let file = |path: &'a PathBuf| {
        let text = match (side, products.get(&Disk.identity(path))) {
            (Side::Output, Some(product)) if is_mirror && product.place.is_none() => return None,
            (Side::Output, Some(product)) => product.output.as_ref().map(|output| &*output.text),
            (Side::Source, Some(product)) => product.input.text.as_ref().map(|file| &*file.text),
            (_, None) => None,
        };
        Some((&**path, text))
    };
    all.filter_map(file).collect()
}

fn put(source: &Path, text: Option<&[u8]>, place: &Path) -> io::Result<()> {
    fs::create_dir_all(folder_of(place))?;
    let Some(text) = text else { return fs::copy(source, place).map(drop) };
    fs::write(place, text)?;
    source.metadata().map_or(Ok(()), |found| fs::set_permissions(place, found.permissions()))
}
