//! What bundling is in every dialect: finding the file behind a load, and entering it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::piece::{Part, Piece};
use super::{newlisp, scheme};
use crate::diagnostic::{Diagnostic, printable};
use crate::engine::{Limit, LoadKind, Rewritten, Trail};
use crate::loader::{Expansion, Input};
use crate::output::target::{folder_of, relative};
use crate::source::{Disk, FileId, Files, SourceFile, Sources, Span, normalize};
use crate::syntax::{Dialect, Node};

/// What inlining a file counts against the output limit besides its text, so that very many small
/// files reach it as quickly as a few large ones.
const COST_OF_A_FILE: u64 = 2048;

/// What a run found out about its files.
#[derive(Default)]
pub struct Catalogue {
    /// `None` for a file with errors.
    outputs: FxHashMap<FileId, Option<Arc<Rewritten>>>,
    /// By the span of the form that loads them.
    loaded: FxHashMap<Span, Vec<Arc<SourceFile>>>,
    /// By the span of the library's name.
    imported: BTreeMap<Span, Arc<SourceFile>>,
}

impl Catalogue {
    pub fn of<'a>(expansions: impl Iterator<Item = &'a Expansion>) -> Catalogue {
        let mut catalogue = Catalogue::default();
        for expansion in expansions {
            catalogue.outputs.extend(expansion.source.iter().map(|file| (file.id, expansion.output.clone())));
            for load in expansion.loads().take(if expansion.is_loaded() { 0 } else { usize::MAX }) {
                match load.kind {
                    LoadKind::Import => drop(catalogue.imported.insert(load.site, load.file.clone())),
                    _ => catalogue.loaded.entry(load.site).or_default().push(load.file.clone()),
                }
            }
        }
        catalogue
    }
}

/// The bundle cannot be made. An error has said why.
pub struct Abandoned;

pub type Attempt<T = Piece> = Result<T, Abandoned>;

/// Where the forms of an inlined file stand.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Position {
    Top,
    Inner,
}

/// Makes one bundle.
pub struct Bundler<'a> {
    catalogue: &'a Catalogue,
    sources: &'a Sources,
    program: &'a Input,
    pub dialect: Dialect,
    trail: Arc<Trail>,
    /// The files being inlined.
    open: FxHashSet<FileId>,
    size: u64,
    pub inlined: BTreeMap<FileId, PathBuf>,
    pub diagnostics: Vec<Diagnostic>,
}

impl<'a> Bundler<'a> {
    pub fn new(
        catalogue: &'a Catalogue,
        sources: &'a Sources,
        program: &'a Input,
        dialect: Dialect,
    ) -> Bundler<'a> {
        let (trail, open, inlined, diagnostics) = Default::default();
        Bundler { catalogue, sources, program, dialect, trail, open, size: 0, inlined, diagnostics }
    }

    pub fn program(&mut self, file: &Arc<SourceFile>) -> Option<Arc<Rewritten>> {
        let output = self.catalogue.outputs.get(&file.id)?.clone()?;
        self.trail = output.trail.clone();
        self.open.insert(file.id);
        let part = Part::new(file.clone(), Some(output.clone()), &self.trail);
        let piece = match self.dialect {
            Dialect::Newlisp => newlisp::program(self, &part).ok()?,
            Dialect::Scheme | Dialect::Ol => scheme::program(self, &part).ok()?,
            // It has no way to load a file.
            Dialect::Classic => return Some(output),
        };
        if self.inlined.is_empty() {
            return Some(output);
        }
        let finished = piece.finish(self.dialect, &self.program.settings.style, self.trail.clone());
        let explained = |error: Diagnostic| error.with_note(format!("in the bundle of {}", file.name()));
        finished.map(Arc::new).map_err(|error| self.diagnostics.push(explained(error))).ok()
    }

    /// The files that `form` names, or `None` and a warning if one is unknown.
    pub fn files(
        &mut self,
        part: &Part,
        form: &Node,
        names: Option<Vec<PathBuf>>,
    ) -> Option<Vec<Arc<SourceFile>>> {
        let Some(names) = names else {
            self.leave(part, form, "the file's name is computed");
            return None;
        };
        let found = |name: &PathBuf| {
            let file = self.find(part, form, name);
            file.or_else(|| {
                self.leave(part, form, &format!("{} is not found", name.display()));
                None
            })
        };
        names.iter().map(found).collect()
    }

    /// A load that only happens when the program runs has not been followed yet.
    fn find(&self, part: &Part, form: &Node, name: &Path) -> Option<Arc<SourceFile>> {
        let mut followed = self.catalogue.loaded.get(&part.written_at(form)).into_iter().flatten();
        let (settings, homes) = (&self.program.settings, [&self.program.path, &part.file.path]);
        let homes = if self.dialect == Dialect::Scheme { [homes[1], homes[0]] } else { homes };
        let folders = homes
            .into_iter()
            .filter_map(|path| path.parent())
            .chain(settings.include.iter().map(PathBuf::as_path));
        let opened = |folder: &Path| {
            self.sources.open(&normalize(&folder.join(name)), settings.limits.get(Limit::FileSize)).ok()
        };
        let known = followed.find(|file| normalize(&file.path).ends_with(normalize(name))).cloned();
        known.or_else(|| folders.chain([Path::new("")]).find_map(opened))
    }

    pub fn leave(&mut self, part: &Part, form: &Node, reason: &str) {
        let warning = Diagnostic::warning(format!("this load is not bundled: {reason}"));
        let warning = warning.at(part.site(form), "").with_note("the bundle will need the file when it runs");
        self.diagnostics.push(warning);
    }

    /// The files of the libraries that a form imports.
    pub fn imports(&self, part: &Part, form: &Node) -> Vec<Arc<SourceFile>> {
        let whole = part.written_at(form);
        let later = self.catalogue.imported.range(Span { end: whole.start, ..whole }..);
        later.take_while(|(site, _)| whole.contains(**site)).map(|(_, file)| file.clone()).collect()
    }

    /// Begins to inline a file, for the load at `site`.
    pub fn open(&mut self, file: &Arc<SourceFile>, site: Span) -> Attempt<Part> {
        self.inlined.insert(file.id, file.path.clone());
        let output =
            self.catalogue.outputs.get(&file.id).map(|output| output.clone().ok_or(Abandoned)).transpose()?;
        let (part, limits) = (Part::new(file.clone(), output, &self.trail), &self.program.settings.limits);
        self.size += part.text().len() as u64 + COST_OF_A_FILE;
        if self.size > limits.get(Limit::Output) {
            return self
                .abandon(limits.exceeded(Limit::Output).at(site, "a file is inlined at each load of it"));
        }
        if !self.open.insert(file.id) {
            let error =
                Diagnostic::error(format!("{} cannot be bundled, because it loads itself", file.name()));
            return self
                .abandon(error.at(site, "it is loaded again here").help("load each file from one place"));
        }
        Ok(part)
    }

    /// Ends that, and names the file in comments around its piece.
    pub fn close(&mut self, Part { file, .. }: &Part, mut piece: Piece, position: Position) -> Piece {
        self.open.remove(&file.id);
        let name = relative(&Disk.identity(folder_of(&self.program.path)), &Disk.identity(&file.path));
        let name = printable(&name.to_string_lossy());
        let line_end = String::from_utf8_lossy(file.line_ending.bytes());
        piece.end_line(&line_end);
        match position {
            _ if piece.text.is_empty() => piece,
            Position::Top => {
                piece.between(format!(";; begin {name}{line_end}"), format!(";; end {name}{line_end}"))
            }
            Position::Inner => piece.between(format!(";; from {name}{line_end}"), ""),
        }
    }

    fn abandon(&mut self, error: Diagnostic) -> Attempt<Part> {
        self.diagnostics.push(error);
        Err(Abandoned)
    }
}

/// Where a file's text starts, after any `#!` line or Guile script header.
pub fn after_shebang(text: &[u8], dialect: Dialect) -> usize {
    let is_script = text.starts_with(b"#!/") || text.starts_with(b"#! ");
    let header = || crate::syntax::token_at(dialect, text, 0).map_or(0, |(_, end)| end);
    if is_script { text.len() - text[header()..].trim_ascii_start().len() } else { 0 }
}

/// Whether the form hands `load` to a function, as in `(map load files)`.
pub fn passes_load(form: &Node) -> bool {
    matches!(form.items(), [caller, function, ..]
        if function.is_symbol("load") && ["map", "apply", "for-each"].iter().any(|name| caller.is_symbol(name)))
}
