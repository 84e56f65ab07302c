//! Works out every file that a run would write, without writing any.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::bundle::bundle;
use super::target::{Layout, Target};
use super::{Artifact, Content, State, depfile, guard, source_map};
use crate::diagnostic::Diagnostic;
use crate::engine::Rewritten;
use crate::loader::{Expansion, Input, Loader, Run, in_parallel};
use crate::project::{FileKind, Listing, PROJECT_FILE, Planner};
use crate::source::{Disk, Files, Sources, normalize};

/// Two are usual. Each further one is for files that only a macro in an inlined file loads.
const MOST_BUNDLE_ROUNDS: usize = 16;

/// What the user asked for, apart from how each file is expanded.
pub struct Request {
    pub paths: Vec<PathBuf>,
    /// Text that stands in for `paths`.
    pub piped: Option<Input>,
    pub target: Target,
    pub source_maps: bool,
    pub depfile: Option<PathBuf>,
    pub bundle: bool,
    /// Files that are no input, wherever they lie.
    pub skip: Vec<PathBuf>,
}

/// Hears, from any thread, how far a long run has come.
pub trait Progress: Sync {
    fn begin(&self, stage: &'static str, files: usize);
    fn advance(&self);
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

pub struct Plan {
    pub listing: Listing,
    pub products: Vec<Product>,
    /// A source with errors has none.
    pub artifacts: Vec<Artifact>,
    pub folders: Vec<Mirror>,
    /// The identities of the project files that were read or looked for.
    pub project_files: Vec<PathBuf>,
    /// About the sources. An error here costs only the outputs of the files that it concerns.
    pub diagnostics: Vec<Diagnostic>,
    /// Errors after which no artifact at all may be written.
    pub refusals: Vec<Diagnostic>,
}

impl Plan {
    /// The identities of the paths that were read or looked for on the way, besides those listed.
    pub fn consulted(&self) -> FxHashSet<&PathBuf> {
        let is_root = |each: &&Expansion| each.output.is_none() || !each.is_loaded();
        let roots = self.products.iter().map(|product| &product.expansion).filter(is_root);
        let inlined = self.products.iter().flat_map(|product| &product.inlined);
        roots.flat_map(Expansion::consulted).chain(inlined).chain(&self.project_files).collect()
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

/// It remembers its expansions, so that a second plan costs only what has changed.
pub struct Deployment {
    request: Request,
    layout: Layout,
    loader: Loader,
    planner: Planner,
    /// The files that the last bundles needed besides the listed ones.
    parts: Vec<Input>,
}

impl Deployment {
    /// The planner must read through the loader's sources.
    pub fn new(request: Request, loader: Loader, planner: Planner) -> Deployment {
        Deployment {
            layout: Layout::new(&request.paths, request.target.clone()),
            request,
            loader,
            planner,
            parts: Vec::new(),
        }
    }

    pub fn paths(&self) -> &[PathBuf] {
        &self.request.paths
    }

    pub fn target(&self) -> &Target {
        &self.request.target
    }

    /// The paths that are never inputs, above all those that are written.
    pub fn excluded(&self) -> impl Iterator<Item = &Path> {
        let Request { target, depfile, skip, .. } = &self.request;
        target.path().into_iter().chain(depfile.iter().chain(skip).map(PathBuf::as_path))
    }

    /// A path for people to read, given its identity.
    pub fn shortened(&self, identity: &Path) -> PathBuf {
        self.layout.shortened(identity)
    }

    pub fn sources(&self) -> &Arc<Sources> {
        self.loader.sources()
    }

    /// Makes the next plan read these files, and everything in these folders, again.
    pub fn invalidate(&mut self, paths: &[PathBuf]) {
        self.loader.invalidate(paths);
        if paths.iter().any(|path| path.ends_with(PROJECT_FILE) || !path.is_file()) {
            self.planner.reset();
        }
    }

    pub fn plan(&mut self, progress: &dyn Progress) -> Plan {
        let mut listing = self.list();
        let (mut refusals, mut diagnostics): (Vec<_>, Vec<_>) =
            std::mem::take(&mut listing.diagnostics).into_iter().partition(Diagnostic::is_error);
        let inputs = self.inputs(&listing, &mut refusals);
        let (products, remarks) = self.expand(&inputs, progress);
        diagnostics.extend(remarks);
        let mut plan = Plan {
            artifacts: self.artifacts(&listing, &products),
            folders: self.mirrors(&listing),
            project_files: self.planner.consulted().map(|path| Disk.identity(&path)).collect(),
            listing,
            products,
            diagnostics,
            refusals,
        };
        if let Some(place) = self.request.depfile.clone() {
            match self.depfile(&plan) {
                Ok(text) => {
                    plan.artifacts.push(Artifact { place, source: None, content: Content::Depfile(text) })
                }
                Err(error) => plan.refusals.push(error),
            }
        }
        if !plan.artifacts.is_empty() {
            plan.refusals.extend(guard::check(&plan, &self.request.target));
        }
        plan
    }

    /// The parts of a bundle must be expanded too, and only its expansion tells which they are.
    fn expand(&mut self, inputs: &[Input], progress: &dyn Progress) -> (Vec<Product>, Vec<Diagnostic>) {
        let mut rounds_left = MOST_BUNDLE_ROUNDS;
        loop {
            let all = [inputs, &self.parts].concat();
            progress.begin("expanding", all.len());
            let Run { mut files, mut diagnostics } =
                self.loader.expand_with_progress(&all, &|| progress.advance());
            let parts = files.split_off(inputs.len());
            let product = |(input, expansion): (Input, Expansion)| {
                let (place, output) = (self.layout.place(&input.path), expansion.output.clone());
                Product { input, expansion, place, output, inlined: Vec::new() }
            };
            let mut products: Vec<Product> = all.into_iter().zip(files).map(product).collect();
            if !self.request.bundle {
                return (products, diagnostics);
            }
            let bundled = bundle(&mut products, &parts, self.paths(), self.sources());
            let before = std::mem::replace(&mut self.parts, bundled.parts);
            rounds_left -= 1;
            let is_same = |(old, new): (&Input, &Input)| old.path == new.path && old.settings == new.settings;
            if rounds_left == 0
                || (before.len() == self.parts.len() && before.iter().zip(&self.parts).all(is_same))
            {
                diagnostics.extend(bundled.diagnostics);
                return (products, diagnostics);
            }
        }
    }

    fn list(&mut self) -> Listing {
        let Request { paths, target, .. } = &self.request;
        if self.request.piped.is_some() {
            return Listing::default();
        }
        let excluded: Vec<PathBuf> = self.excluded().map(Path::to_owned).collect();
        let mut listing = self.planner.list(paths, &excluded);
        // A file that is named alone is expanded whatever its name, and so is one that cannot be copied.
        let is_alone = paths.len() == 1;
        for entry in
            listing.files.iter_mut().filter(|each| each.is_named && (is_alone || !each.path.is_file()))
        {
            entry.kind = FileKind::Source;
        }
        if *target == Target::InPlace {
            listing.files.retain(|entry| entry.kind == FileKind::Source);
            guard::confine(&mut listing, paths, |real| self.layout.shortened(real));
        }
        listing
    }

    fn inputs(&mut self, listing: &Listing, errors: &mut Vec<Diagnostic>) -> Vec<Input> {
        let mut inputs = Vec::from_iter(self.request.piped.clone());
        for entry in listing.files.iter().filter(|entry| entry.kind == FileKind::Source) {
            match self.planner.settings(&entry.path) {
                Ok(settings) => inputs.push(Input { path: entry.path.clone(), settings, text: None }),
                Err(error) => errors.push(error),
            }
        }
        inputs
    }

    fn artifacts(&self, listing: &Listing, products: &[Product]) -> Vec<Artifact> {
        let mut artifacts = Vec::new();
        for product in products {
            let (Some(place), Some(output)) = (&product.place, &product.output) else { continue };
            let source = product.input.text.is_none().then(|| product.input.path.clone());
            let content = Content::Expansion(output.clone());
            artifacts.push(Artifact { place: place.clone(), source: source.clone(), content });
            if self.request.source_maps {
                let content = Content::Map(output.clone());
                artifacts.push(Artifact { place: source_map::place(place), source, content });
            }
        }
        let others = listing.files.iter().filter(|entry| entry.kind == FileKind::Other);
        artifacts.extend(others.filter_map(|entry| {
            let (place, content) = (self.layout.place(&entry.path)?, Content::Copy(entry.path.clone()));
            Some(Artifact { place, source: Some(entry.path.clone()), content })
        }));
        artifacts
    }

    /// The folders on the way to a target inside the input are left out: an earlier run may have made them.
    fn mirrors(&self, listing: &Listing) -> Vec<Mirror> {
        let Target::Folder(target) = self.target() else { return Vec::new() };
        let real = Disk.identity(target);
        let mirror = |source: &PathBuf| {
            let place = self.layout.place(source)?;
            let is_on_the_way = real.iter().any(|name| source.file_name() == Some(name))
                && real.starts_with(Disk.identity(source));
            (!is_on_the_way || self.is_named(source)).then(|| Mirror { place, source: source.clone() })
        };
        listing.folders.iter().filter_map(mirror).collect()
    }

    pub(super) fn is_named(&self, path: &Path) -> bool {
        self.paths().iter().any(|named| normalize(named) == normalize(path))
    }

    fn depfile(&mut self, plan: &Plan) -> Result<Vec<u8>, Diagnostic> {
        // The output of a loaded file depends on the macros and the needs of those that load it.
        let mut users: FxHashMap<&PathBuf, Vec<PathBuf>> = FxHashMap::default();
        for Product { input, expansion, .. } in
            plan.products.iter().filter(|each| !each.expansion.is_loaded())
        {
            let user = Disk.identity(&input.path);
            expansion
                .consulted()
                .into_iter()
                .for_each(|path| users.entry(path).or_default().push(user.clone()));
        }
        let mut rules = Vec::new();
        for Product { input, expansion, place, inlined, .. } in &plan.products {
            let own = Disk.identity(&input.path);
            let project = self.planner.project_file(&input.path).map(|path| Disk.identity(&path));
            let read = expansion.consulted().into_iter().chain(users.get(&own).into_iter().flatten());
            let read = read.chain(inlined).chain(&project).filter(|path| **path != own && path.exists());
            let others: BTreeSet<PathBuf> = read.map(|path| self.layout.shortened(path)).collect();
            let source = input.text.is_none().then_some(&*input.path);
            rules.extend(place.as_deref().map(|output| depfile::Rule {
                output,
                source,
                others: Vec::from_iter(others),
            }));
        }
        let copies = plan.artifacts.iter().filter(|artifact| matches!(artifact.content, Content::Copy(_)));
        rules.extend(copies.map(|copy| depfile::Rule {
            output: &copy.place,
            source: copy.source.as_deref(),
            others: Vec::new(),
        }));
        depfile::write(&rules)
    }

    /// Those of the artifacts that differ from what is on the disk.
    pub fn stale<'a>(&self, artifacts: &[&'a Artifact]) -> Vec<(&'a Artifact, State)> {
        let sources = self.sources();
        let mut states = in_parallel(artifacts, |artifact| (*artifact, artifact.state(sources)));
        states.retain(|(_, state)| *state != State::Current);
        states
    }
}
