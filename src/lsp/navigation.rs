//! Goes from a macro's name to its definition, and to its uses in all the files of a project.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use lsp_types::{DefinitionParams, Location, ReferenceParams, TextDocumentPositionParams};

use super::analysis::Analysis;
use super::positions;
use super::workspace::{Interrupted, Workspace};
use crate::engine::Macro;

fn macro_at(
    workspace: &mut Workspace,
    place: &TextDocumentPositionParams,
) -> Result<Option<(Rc<Analysis>, Macro)>, Interrupted> {
    Ok(workspace.analysis(&place.text_document.uri)?.and_then(|analysis| {
        let offset = positions::offset(&analysis.file, place.position);
        let opened = || analysis.calls.at(offset).filter(|(_, call)| call.span.start == offset);
        let named = analysis.names.at(analysis.file.id, offset, workspace.analyst.sources());
        let of = opened().map(|(_, call)| &call.of).or(named)?.clone();
        Some((analysis, of))
    }))
}

pub fn definition(
    workspace: &mut Workspace,
    params: &DefinitionParams,
) -> Result<Option<Location>, Interrupted> {
    let found = macro_at(workspace, &params.text_document_position_params)?;
    let sources = workspace.analyst.sources();
    Ok(found.and_then(|(analysis, of)| workspace.location(analysis.names.definition(&of, sources), sources)))
}

/// `folders` are those that the editor has open. One of them is searched if the file is in no project.
pub fn references(
    workspace: &mut Workspace,
    params: &ReferenceParams,
    folders: &[PathBuf],
) -> Result<Option<Vec<Location>>, Interrupted> {
    let Some((analysis, of)) = macro_at(workspace, &params.text_document_position_params)? else {
        return Ok(None);
    };
    let path = &analysis.file.path;
    let open_folder = || folders.iter().find(|folder| path.starts_with(folder)).cloned();
    let folder =
        workspace.analyst.project_of(path).or_else(open_folder).or_else(|| path.parent().map(Path::to_owned));
    let paths: Vec<PathBuf> = folder
        .into_iter()
        .filter(|folder| folder.is_dir())
        .chain(workspace.open_paths().map(Path::to_owned))
        .collect();
    let Some((of, names, sources)) = workspace.analyst.search(&of, &paths)? else { return Ok(None) };
    let mut spans: BTreeSet<_> = names.uses(&sources).map(|(span, _)| span).collect();
    match (params.context.include_declaration, names.definition(&of, &sources)) {
        (true, name) => spans.insert(name),
        (false, name) => spans.remove(&name),
    };
    let mut found: Vec<Location> =
        spans.into_iter().filter_map(|span| workspace.location(span, &sources)).collect();
    found.sort_by(|one, other| one.uri.cmp(&other.uri));
    Ok(Some(found))
}
