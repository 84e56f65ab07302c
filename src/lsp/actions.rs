//! The code actions at a place: the repairs of lints, and inlining a call.

use lsp_types::{CodeAction, CodeActionKind, CodeActionParams, TextEdit, Uri, WorkspaceEdit};

use super::analysis::Analysis;
use super::workspace::{Interrupted, Workspace};
use super::{inline, positions, problems};
use crate::diagnostic::Repair;

pub const KINDS: [CodeActionKind; 2] = [CodeActionKind::QuickFix, CodeActionKind::RefactorInline];

pub fn actions(workspace: &mut Workspace, params: &CodeActionParams) -> Result<Vec<CodeAction>, Interrupted> {
    let uri = &params.text_document.uri;
    let Some(analysis) = workspace.analysis(uri)? else { return Ok(Vec::new()) };
    let [start, end] = [params.range.start, params.range.end].map(|at| positions::offset(&analysis.file, at));
    let wants = |kinds: &[CodeActionKind]| {
        params.context.only.as_ref().is_none_or(|only| only.iter().any(|kind| kinds.contains(kind)))
    };
    let mut found = Vec::new();
    for problem in
        analysis.problems.iter().filter(|problem| problem.at.start <= end && start <= problem.at.end)
    {
        let is_here = |repair: &&Repair| repair.edits.iter().all(|(span, _)| span.file == analysis.file.id);
        if let Some(repair) = problem.diagnostic.repair.as_ref().filter(is_here)
            && wants(&[CodeActionKind::QuickFix])
        {
            let diagnostics = Some(vec![problems::converted(problem, &analysis, workspace)]);
            found
                .push(CodeAction { diagnostics, ..action(repair, CodeActionKind::QuickFix, &analysis, uri) });
        }
    }
    if wants(&[CodeActionKind::Refactor, CodeActionKind::RefactorInline]) {
        let inlined = inline::offers(workspace, uri, &analysis, start)?;
        found.extend(
            inlined.iter().map(|repair| action(repair, CodeActionKind::RefactorInline, &analysis, uri)),
        );
    }
    Ok(found)
}

fn action(repair: &Repair, kind: CodeActionKind, analysis: &Analysis, uri: &Uri) -> CodeAction {
    let edits = repair.edits.iter().map(|(span, text)| TextEdit {
        range: positions::range(&analysis.file, *span),
        new_text: text.clone(),
    });
    let edit =
        WorkspaceEdit { changes: Some([(uri.clone(), edits.collect())].into()), ..WorkspaceEdit::default() };
    CodeAction { title: repair.title.clone(), kind: Some(kind), edit: Some(edit), ..CodeAction::default() }
}
