//! Shows the expansion of the call under the cursor.

use lsp_types::{Contents, Hover, HoverParams, MarkupContent, MarkupKind};

use super::analysis::Analysis;
use super::positions;
use super::workspace::{Interrupted, Workspace};
use crate::diagnostic::{counted, printable};
use crate::print;
use crate::review::step::Extent;
use crate::source::Sources;
use crate::syntax::Dialect;

const MOST_LINES: usize = 300;

pub fn hover(
    workspace: &mut Workspace,
    params: &HoverParams,
    kind: &MarkupKind,
) -> Result<Option<Hover>, Interrupted> {
    let place = &params.text_document_position_params;
    Ok(workspace.analysis(&place.text_document.uri)?.and_then(|analysis| {
        shown(&analysis, positions::offset(&analysis.file, place.position), workspace.analyst.sources(), kind)
    }))
}

/// Only the first line of a call counts, so that its expansion does not follow the cursor through a long body.
fn shown(analysis: &Analysis, offset: u32, sources: &Sources, kind: &MarkupKind) -> Option<Hover> {
    let Analysis { file, calls, style, .. } = analysis;
    let (form, call) =
        calls.at(offset).filter(|(_, call)| file.line(call.span.start) == file.line(offset))?;
    let (forms, mut remarks) = match calls.expansion(form, call, Extent::Fully, sources) {
        Some(forms) => (forms, Vec::new()),
        None => {
            (calls.expansion(form, call, Extent::OneStep, sources)?, vec!["the first step only".to_owned()])
        }
    };
    let text = print::fragment(&forms, file, form.dialect, style, 0, false);
    let text = String::from_utf8_lossy(&text);
    let more = text.lines().skip(MOST_LINES).count();
    remarks.extend((more > 0).then(|| format!("{} not shown", counted(more, "more line"))));
    let lines = text.lines().take(MOST_LINES).map(str::to_owned);
    let lines = lines.chain(remarks.iter().map(|remark| format!(";; {}", printable(remark))));
    let code = lines.collect::<Vec<_>>().join("\n");
    let value = if *kind == MarkupKind::Markdown { fenced(&code, form.dialect) } else { code };
    let contents = Contents::MarkupContent(MarkupContent { kind: kind.clone(), value });
    Some(Hover { contents, range: Some(positions::range(file, call.span)) })
}

/// The fence is longer than any run of backquotes in the code.
fn fenced(code: &str, dialect: Dialect) -> String {
    let longest = code.split(|character| character != '`').map(str::len).max().unwrap_or(0);
    let fence = "`".repeat(longest.max(2) + 1);
    let language = if matches!(dialect, Dialect::Scheme | Dialect::Ol) { "scheme" } else { "lisp" };
    format!("{fence}{language}\n{code}\n{fence}")
}
