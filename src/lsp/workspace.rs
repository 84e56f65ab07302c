//! The open files, and which of their analyses a change has outdated.

use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use lsp_types::{Location, PublishDiagnosticsParams, Uri};

pub use super::analysis::Interrupted;
use super::analysis::{Analysis, Analyst};
use super::buffers::Buffers;
use super::{positions, problems};
use crate::loader::Input;
use crate::project::{Flags, PROJECT_FILE};
use crate::source::{Disk, Files, Sources, Span};

struct Document {
    uri: Uri,
    path: PathBuf,
    identity: PathBuf,
    version: i32,
    /// The programs that load it, once they have been looked for.
    programs: Option<Vec<Input>>,
    /// `None` while it is out of date.
    analysis: Option<Rc<Analysis>>,
}

pub struct Workspace {
    buffers: Arc<Buffers>,
    pub analyst: Analyst,
    /// The one that was edited last comes last.
    documents: Vec<Document>,
    news: Vec<PublishDiagnosticsParams>,
}

/// Text that was never saved counts as a file in the working folder.
fn path_of(uri: &Uri) -> PathBuf {
    let saved = uri.to_file_path().ok().filter(|_| uri.scheme() == "file");
    saved.unwrap_or_else(|| uri.as_str().replace(['/', '\\'], "_").into())
}

impl Workspace {
    pub fn new(flags: Flags, interrupt: Arc<AtomicBool>) -> Workspace {
        let buffers = Arc::new(Buffers::default());
        let analyst = Analyst::new(buffers.clone(), flags, interrupt);
        Workspace { buffers, analyst, documents: Vec::new(), news: Vec::new() }
    }

    fn remove(&mut self, uri: &Uri) -> Option<Document> {
        self.documents.extract_if(.., |document| document.uri == *uri).next()
    }

    /// Opens a file, or gives an open one a new text.
    pub fn edit(&mut self, uri: Uri, version: i32, text: String) {
        let (path, programs) = (path_of(&uri), self.remove(&uri).and_then(|before| before.programs));
        let identity = Disk.identity(&path);
        self.buffers.set(&path, Some(text));
        self.changed(std::slice::from_ref(&identity));
        self.documents.push(Document { uri, path, identity, version, programs, analysis: None });
    }

    pub fn close(&mut self, uri: Uri) {
        if let Some(Document { identity, .. }) = self.remove(&uri) {
            self.buffers.set(&identity, None);
            self.changed(&[identity]);
            self.news.push(PublishDiagnosticsParams { uri, version: None, diagnostics: Vec::new() });
        }
    }

    pub fn notice_the_disk(&mut self) {
        let changes = self.buffers.take_changes();
        if !changes.is_empty() {
            self.changed(&changes);
            self.forget_programs();
        }
    }

    /// Which programs load a file is judged from saved text, so it is looked into again after a save.
    pub fn forget_programs(&mut self) {
        for document in self.documents.iter_mut().filter(|document| document.programs.is_some()) {
            let programs = self.analyst.programs_of(&document.path);
            let before = document.programs.iter().flatten().map(|program| &program.path);
            document.analysis.take_if(|_| before.ne(programs.iter().map(|program| &program.path)));
            document.programs = Some(programs);
        }
    }

    fn changed(&mut self, identities: &[PathBuf]) {
        let is_project = identities.iter().any(|path| path.ends_with(PROJECT_FILE));
        self.analyst.invalidate(identities, is_project);
        for document in &mut self.documents {
            document.programs.take_if(|_| is_project);
            document.analysis.take_if(|analysis| is_project || analysis.depends_on(identities));
        }
    }

    /// An open file whose diagnostics are out of date.
    pub fn due(&self) -> Option<Uri> {
        self.documents
            .iter()
            .rfind(|document| document.analysis.is_none())
            .map(|document| document.uri.clone())
    }

    /// The diagnostics that the editor has not been told yet.
    pub fn take_news(&mut self) -> Vec<PublishDiagnosticsParams> {
        std::mem::take(&mut self.news)
    }

    /// `None` if the file is not open.
    pub fn analysis(&mut self, uri: &Uri) -> Result<Option<Rc<Analysis>>, Interrupted> {
        let Some(index) = self.documents.iter().position(|document| document.uri == *uri) else {
            return Ok(None);
        };
        let Document { path, version, programs, analysis, .. } = &mut self.documents[index];
        if analysis.is_none() {
            let programs = programs.get_or_insert_with(|| self.analyst.programs_of(path));
            let (new, version) = (Rc::new(self.analyst.analyse(path, programs)?), Some(*version));
            *analysis = Some(new.clone());
            let diagnostics =
                new.problems.iter().map(|problem| problems::converted(problem, &new, self)).collect();
            self.news.push(PublishDiagnosticsParams { uri: uri.clone(), version, diagnostics });
        }
        Ok(self.documents[index].analysis.clone())
    }

    /// The analysis that an open file would have with another text.
    pub fn trial(&mut self, uri: &Uri, text: String) -> Result<Option<Analysis>, Interrupted> {
        let Some(document) = self.documents.iter().find(|document| document.uri == *uri) else {
            return Ok(None);
        };
        let own = self.buffers.set(&document.path, Some(text));
        let analysis = self.analyst.analyse(&document.path, document.programs.as_deref().unwrap_or_default());
        self.buffers.set(&document.path, own);
        self.analyst.read_again(&document.path).ok();
        analysis.map(Some)
    }

    pub fn open_paths(&self) -> impl Iterator<Item = &Path> {
        self.documents.iter().map(|document| &*document.path)
    }

    /// An open file goes by the name that the editor gave it.
    pub fn location(&self, span: Span, sources: &Sources) -> Option<Location> {
        let file = sources.get(span.file)?;
        let identity = Disk.identity(&file.path);
        let open = self.documents.iter().find(|document| document.identity == identity);
        let uri = open.map(|document| document.uri.clone()).or_else(|| Uri::from_file_path(identity).ok())?;
        Some(Location { uri, range: positions::range(&file, span) })
    }
}
