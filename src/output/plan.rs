//! All that one run would write, and what it was made from.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::Artifact;
use crate::diagnostic::Diagnostic;
use crate::engine::Rewritten;
use crate::loader::{Expansion, Input};
use crate::project::Listing;

/// Hears, from any thread, how far a long run has come.
pub trait Progress: Sync {
    fn begin(&self, stage: &'static str, files: usize);
    fn advance(&self);
    /// The run has to wait for another that writes the same folder.
    fn wait(&self, folder: &Path);
    fn is_cancelled(&self) -> bool;
}

/// One source of a run.
pub struct Product {
    pub input: Input,
    pub expansion: Expansion,
    /// Where its output goes.
    pub place: Option<PathBuf>,
    /// `None` if it has errors. Unlike the expansion's, it is bundled if that was asked for.
    pub output: Option<Arc<Rewritten>>,
    /// The identities of the files in its bundle.
    pub inlined: Vec<PathBuf>,
}

/// A folder of the output.
pub struct Mirror {
    pub place: PathBuf,
    pub source: PathBuf,
}

#[derive(Default)]
pub struct Plan {
    pub listing: Listing,
    pub products: Vec<Product>,
    /// In the order of writing. A source with errors has none, unless `--keep-going` copies it.
    pub artifacts: Vec<Artifact>,
    /// Under `--in-place --strip`, the expansions with their definitions, which are written first.
    pub interim: Vec<Artifact>,
    /// Under `--in-place`, the files of the tree that the listing lacks because they are not rewritten.
    pub untouched: Vec<PathBuf>,
    /// The identities of the project's other sources that load one of these, and give it their macros.
    pub programs: Vec<PathBuf>,
    /// The sources that were searched for those.
    pub searched: Vec<PathBuf>,
    pub folders: Vec<Mirror>,
    /// The identities of the project files that were read or looked for.
    pub project_files: Vec<PathBuf>,
    /// About the sources. An error here costs only the outputs of the files that it concerns.
    pub diagnostics: Vec<Diagnostic>,
    /// Errors after which no artifact at all may be written.
    pub refusals: Vec<Diagnostic>,
}

impl Plan {
    /// How many sources do not expand.
    pub fn failures(&self) -> usize {
        self.products.iter().filter(|product| product.output.is_none()).count()
    }

    /// The identities of the paths that were read or looked for on the way, besides those listed.
    pub fn consulted(&self) -> FxHashSet<&PathBuf> {
        let is_root =
            |each: &&Expansion| each.output.is_none() || !each.is_loaded() || !self.programs.is_empty();
        let roots = self.products.iter().map(|product| &product.expansion).filter(is_root);
        let inlined = self.products.iter().flat_map(|product| &product.inlined);
        roots
            .flat_map(Expansion::consulted)
            .chain(inlined)
            .chain(&self.programs)
            .chain(&self.project_files)
            .collect()
    }

    /// The source that `--run` runs: the first that was named, the only one that no other loads,
    /// or the uppermost of those that is called `main`.
    pub fn program(&self) -> Result<&Product, Diagnostic> {
        let first_named = self.listing.files.iter().find(|entry| entry.is_named);
        let named =
            first_named.and_then(|entry| self.products.iter().find(|each| each.input.path == entry.path));
        let roots: Vec<&Product> = self.products.iter().filter(|each| !each.expansion.is_loaded()).collect();
        let mains =
            roots.iter().filter(|each| each.input.path.file_stem().is_some_and(|stem| stem == "main"));
        let main = mains.min_by_key(|each| each.input.path.components().count());
        named.or(main.or(roots.first().filter(|_| roots.len() == 1)).copied()).ok_or_else(|| {
            Diagnostic::error("`--run` cannot tell which file is the program")
                .help("name it before the folder, as in `src/app.lsp src`")
        })
    }
}
