//! Writes a diagnostic for a person, an editor or a program.

use codespan_reporting::diagnostic as codespan;
use codespan_reporting::term::termcolor::Buffer;
use codespan_reporting::term::{self, Config, Styles, StylesWriter};
use serde_json::{Value, json};

use super::excerpt::{Excerpt, Excerpts};
use super::{Diagnostic, Label, Severity};
use crate::source::{Sources, Span};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// With source excerpts
    #[default]
    Human,
    /// One line each, as FILE:LINE:COLUMN: MESSAGE
    Short,
    /// One JSON object per line
    Json,
}

/// Messages quote users' text, which can be of any length.
const LONG_MESSAGE: usize = 400;

/// A character that a terminal would act on becomes one that it shows.
pub(super) fn visible(character: char) -> char {
    match character {
        '\0'..='\x1f' => char::from_u32(0x2400 + character as u32).unwrap_or(char::REPLACEMENT_CHARACTER),
        '\x7f'..='\u{9f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => char::REPLACEMENT_CHARACTER,
        other => other,
    }
}

/// One line of text that is safe to show on a terminal.
pub fn printable(text: &str) -> String {
    text.chars().map(visible).collect()
}

/// A message as it is shown: printable, and cut short.
pub fn shortened(text: &str) -> String {
    let line = |line: &str| match line.char_indices().nth(LONG_MESSAGE) {
        Some((end, _)) => printable(&line[..end]) + "…",
        None => printable(line),
    };
    text.lines().take(20).map(line).collect::<Vec<_>>().join("\n")
}

/// The diagnostic as text that ends with a line end.
pub fn write(diagnostic: &Diagnostic, sources: &Sources, format: Format, color: bool) -> String {
    match format {
        Format::Human => human(diagnostic, sources, color).unwrap_or_else(|| short(diagnostic, sources)),
        Format::Short => short(diagnostic, sources),
        Format::Json => json(diagnostic, sources),
    }
}

fn human(diagnostic: &Diagnostic, sources: &Sources, color: bool) -> Option<String> {
    let mut excerpts: Vec<Excerpt> = Vec::new();
    let mut labels = Vec::new();
    for (index, label) in diagnostic.labels.iter().enumerate() {
        if !excerpts.iter().any(|excerpt| excerpt.ranges.contains_key(&label.span)) {
            let Some(file) = sources.get(label.span.file) else { continue };
            let spans = diagnostic.labels.iter().map(|other| other.span).filter(|span| span.file == file.id);
            excerpts.push(Excerpt::new(&file, &spans.collect::<Vec<Span>>()));
        }
        let (id, range) = excerpts
            .iter()
            .enumerate()
            .find_map(|(id, excerpt)| Some((id, excerpt.ranges.get(&label.span)?)))?;
        let style = if index == 0 { codespan::LabelStyle::Primary } else { codespan::LabelStyle::Secondary };
        let message = shortened(&label.message).replace('\n', " ");
        labels.push(codespan::Label::new(style, id, range.clone()).with_message(message));
    }
    let converted = codespan::Diagnostic {
        severity: match diagnostic.severity {
            Severity::Note => codespan::Severity::Note,
            Severity::Warning => codespan::Severity::Warning,
            Severity::Error => codespan::Severity::Error,
        },
        code: diagnostic.code.map(str::to_owned),
        message: shortened(&diagnostic.message),
        labels,
        notes: diagnostic.notes.iter().map(|note| shortened(note)).collect(),
    };
    let mut buffer = if color { Buffer::ansi() } else { Buffer::no_color() };
    let styles = Styles::default();
    let mut writer = StylesWriter::new(&mut buffer, &styles);
    term::emit_to_write_style(&mut writer, &Config::default(), &Excerpts(excerpts), &converted).ok()?;
    String::from_utf8(buffer.into_inner()).ok()
}

fn short(diagnostic: &Diagnostic, sources: &Sources) -> String {
    let place = diagnostic.span().and_then(|span| {
        let file = sources.get(span.file)?;
        let start = file.position(span.start);
        Some(format!("{}:{}:{}: ", printable(&file.name()), start.line, start.column))
    });
    let code = diagnostic.code.map(|code| format!("[{code}]")).unwrap_or_default();
    let message = shortened(&diagnostic.message).replace('\n', " ");
    format!("{}{}{code}: {message}\n", place.unwrap_or_default(), diagnostic.severity.name())
}

/// A place as programs are given it.
pub fn json_place(span: Span, sources: &Sources) -> Option<Value> {
    let file = sources.get(span.file)?;
    let (start, end) = (file.position(span.start), file.position(span.end));
    Some(json!({
        "file": file.name(),
        "line": start.line,
        "column": start.column,
        "end_line": end.line,
        "end_column": end.column,
    }))
}

fn json(diagnostic: &Diagnostic, sources: &Sources) -> String {
    let placed = |label: &Label| {
        let mut place = json_place(label.span, sources)?;
        place["message"] = label.message.clone().into();
        Some(place)
    };
    let labels: Vec<_> = diagnostic.labels.iter().filter_map(placed).collect();
    let first = |field: &str| labels.first().map(|label| label[field].clone());
    let object = json!({
        "severity": diagnostic.severity.name(),
        "code": diagnostic.code,
        "message": diagnostic.message,
        "file": first("file"),
        "line": first("line"),
        "column": first("column"),
        "labels": labels,
        "notes": diagnostic.notes,
    });
    format!("{object}\n")
}
