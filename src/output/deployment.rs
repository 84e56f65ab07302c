//! Works out every file that a run would write, without writing any.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::bundle::bundle;
use super::plan::Mirror;
use super::target::{Layout, Target, relative};
use super::{Artifact, Content, Plan, Product, Progress, State};
use super::{census, depfile, guard, in_place, keep_going, outside, source_map};
use crate::diagnostic::Diagnostic;
use crate::engine::Settings;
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
    /// The folder that the target mirrors, if not the deepest that holds all the paths.
    pub base: Option<PathBuf>,
    pub source_maps: bool,
    pub depfile: Option<PathBuf>,
    pub bundle: bool,
    pub keeps_going: bool,
    /// Files that are no input, wherever they lie.
    pub skip: Vec<PathBuf>,
}

pub(super) struct Expanded {
    pub products: Vec<Product>,
    pub diagnostics: Vec<Diagnostic>,
}

pub(super) fn with_settings(inputs: &[Input], change: impl Fn(&mut Settings)) -> Vec<Input> {
    let mut inputs = inputs.to_vec();
    inputs.iter_mut().for_each(|input| change(Arc::make_mut(&mut input.settings)));
    inputs
}

/// It remembers its expansions, so that a second plan costs only what has changed.
pub struct Deployment {
    pub(super) request: Request,
    pub(super) layout: Layout,
    loader: Loader,
    planner: Planner,
    /// The files that the last bundles needed besides the listed ones.
    parts: Vec<Input>,
}

impl Deployment {
    /// The planner must read through the loader's sources.
    pub fn new(request: Request, loader: Loader, planner: Planner) -> Deployment {
        Deployment {
            layout: Layout::new(
                request.base.as_ref().map_or(&request.paths, std::slice::from_ref),
                request.target.clone(),
            ),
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

    pub fn keeps_going(&self) -> bool {
        self.request.keeps_going
    }

    /// The folder that holds the output tree, which under `--in-place` is that of the sources.
    pub fn output_folder(&self) -> Option<&Path> {
        match self.target() {
            Target::Folder(folder) => Some(folder),
            Target::InPlace => Some(self.layout.base()),
            Target::File(_) | Target::Nowhere => None,
        }
    }

    /// The path of an input inside the output tree.
    pub fn relative(&self, input: &Path) -> PathBuf {
        relative(self.layout.base(), &self.layout.absolute(input))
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
        let mut plan = Plan { listing: self.list(), ..Plan::default() };
        if *self.target() == Target::InPlace {
            plan.untouched = in_place::confine(&mut plan.listing, self.paths(), &self.layout);
        }
        (plan.refusals, plan.diagnostics) =
            std::mem::take(&mut plan.listing.diagnostics).into_iter().partition(Diagnostic::is_error);
        let inputs = self.inputs(&plan.listing, &mut plan.refusals);
        let programs = self.programs(&inputs, &mut plan);
        let expanded = self.expand_among(&inputs, &programs, progress);
        plan.products = expanded.products;
        plan.diagnostics.extend(expanded.diagnostics);
        plan.diagnostics.extend(census::unknown_names(&plan, &self.planner.flags().selection));
        plan.diagnostics.extend(outside::warnings(&plan, &self.request, &mut self.planner, &self.layout));
        plan.artifacts = self.artifacts(&plan.listing, &plan.products);
        if *self.target() == Target::InPlace {
            let unstripped =
                (inputs.len() > 1 && inputs.iter().any(|input| input.settings.strip)).then(|| {
                    let inputs = with_settings(&inputs, |settings| settings.strip = false);
                    let products = self.expand_among(&inputs, &programs, progress).products;
                    self.artifacts(&plan.listing, &products)
                });
            in_place::order(&mut plan, unstripped);
        }
        plan.folders = self.mirrors(&plan.listing);
        plan.project_files = self.planner.consulted().map(|path| Disk.identity(&path)).collect();
        if let Some(place) = self.request.depfile.clone() {
            match depfile::of(&plan, &mut self.planner, &self.layout) {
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

    /// A bundle must run alone, and a whole project holds its programs already.
    fn programs(&mut self, inputs: &[Input], plan: &mut Plan) -> Vec<Input> {
        let holds_source = |folder: &PathBuf| {
            let source = folder.is_dir().then(|| self.planner.source(folder).ok()?).flatten();
            source.is_some_and(|source| Disk.identity(&source).starts_with(Disk.identity(folder)))
        };
        if self.request.bundle || self.request.paths.iter().any(holds_source) {
            return Vec::new();
        }
        let (programs, searched) = self.planner.programs_among_sources(inputs);
        plan.programs = programs.iter().map(|program| Disk.identity(&program.path)).collect();
        plan.searched = searched;
        programs
    }

    fn expand_among(&mut self, inputs: &[Input], programs: &[Input], progress: &dyn Progress) -> Expanded {
        let keeps_going = self.request.keeps_going;
        let mut expand = |inputs: &[Input], failed: Vec<Input>| {
            self.loader.surround([programs, &failed].concat());
            self.expand(inputs, progress)
        };
        if keeps_going {
            return keep_going::expand(inputs, expand);
        }
        let mut expanded = expand(inputs, Vec::new());
        if !programs.is_empty() {
            let spoiled =
                expanded.products.iter_mut().filter(|each| each.expansion.errors().next().is_some());
            spoiled.for_each(|product| product.output = None);
        }
        expanded
    }

    /// The parts of a bundle must be expanded too, and only its expansion tells which they are.
    fn expand(&mut self, inputs: &[Input], progress: &dyn Progress) -> Expanded {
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
                return Expanded { products, diagnostics };
            }
            let bundled = bundle(&mut products, &parts, self.paths(), self.sources());
            let before = std::mem::replace(&mut self.parts, bundled.parts);
            rounds_left -= 1;
            let is_same = |(old, new): (&Input, &Input)| old.path == new.path && old.settings == new.settings;
            if rounds_left == 0
                || (before.len() == self.parts.len() && before.iter().zip(&self.parts).all(is_same))
            {
                diagnostics.extend(bundled.diagnostics);
                return Expanded { products, diagnostics };
            }
        }
    }

    fn list(&mut self) -> Listing {
        let paths = &self.request.paths;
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
        let others =
            listing.files.iter().filter(|entry| entry.kind == FileKind::Other).map(|entry| &entry.path);
        let copies_failures = self.request.keeps_going && *self.target() != Target::InPlace;
        let failed = products.iter().filter(|each| copies_failures && each.output.is_none());
        let failed =
            failed.map(|each| &each.input.path).filter(|path| path.is_file() && File::open(path).is_ok());
        artifacts.extend(others.chain(failed).filter_map(|path| {
            let (place, content) = (self.layout.place(path)?, Content::Copy(path.clone()));
            Some(Artifact { place, source: Some(path.clone()), content })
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

    /// Those of the artifacts that differ from what is on the disk.
    pub fn stale<'a>(&self, artifacts: &[&'a Artifact]) -> Vec<(&'a Artifact, State)> {
        let sources = self.sources();
        let mut states = in_parallel(artifacts, |artifact| (*artifact, artifact.state(sources)));
        states.retain(|(_, state)| *state != State::Current);
        states
    }
}
