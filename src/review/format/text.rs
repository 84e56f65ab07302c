//! A report as a unified diff. All else is in lines that start with `#`, which `patch` and git skip.

use std::path::{Component, Path};

use unicode_width::UnicodeWidthStr;

use super::{Detail, wording, words};
use crate::review::diff::{FileDiff, Hunk, Line, Report, Status, Tag, plain_hunks};
use crate::review::ink::{Ink, Paint, shown};

/// The columns of the longest bar in `--stat`.
const BAR: usize = 30;

struct Writer {
    out: Vec<u8>,
    ink: Ink,
}

/// The unified diff of two versions of a file; empty if they are equal.
pub fn unified(path: &Path, old: &[u8], new: &[u8], ink: Ink) -> Vec<u8> {
    let mut writer = Writer { out: Vec::new(), ink };
    writer.hunks(Some(path), Some(path), &plain_hunks(old, new));
    writer.out
}

pub fn write(report: &Report, detail: Detail, ink: Ink) -> Vec<u8> {
    let mut writer = Writer { out: Vec::new(), ink };
    if report.differs() {
        writer.summary(report, if detail == Detail::Hunks { "# " } else { "" });
        match detail {
            Detail::Hunks => report.files.iter().for_each(|file| writer.file(file)),
            Detail::Counts => writer.counts(report),
        }
        if let Some(standing) = report.standing_line() {
            writer.painted(
                Paint::DIM,
                &if detail == Detail::Hunks { format!("# {standing}") } else { standing },
            );
        }
    }
    writer.out
}

fn plain(text: &str) -> String {
    crate::diagnostic::printable(text)
}

/// A path as git writes it in a patch: relative, and in C's quotes if it has unusual bytes.
fn quoted(prefix: &str, path: &Path) -> String {
    let parts = path.components().filter(|part| matches!(part, Component::Normal(_) | Component::ParentDir));
    let bytes = parts.map(|part| part.as_os_str().as_encoded_bytes()).collect::<Vec<_>>().join(&b'/');
    let is_plain = |name: &&str| plain(name) == *name && !name.contains(['"', '\\']) && !name.ends_with(' ');
    if let Some(name) = std::str::from_utf8(&bytes).ok().filter(is_plain) {
        return format!("{prefix}{name}");
    }
    let escaped = bytes.iter().map(|&byte| match byte {
        b'"' | b'\\' => format!("\\{}", char::from(byte)),
        b' '..=b'~' => char::from(byte).to_string(),
        _ => format!("\\{byte:03o}"),
    });
    format!("\"{prefix}{}\"", escaped.collect::<String>())
}

/// Each text with the spaces that make it as wide as the widest.
fn column(texts: impl Iterator<Item = String>) -> Vec<String> {
    let texts: Vec<String> = texts.collect();
    let widest = texts.iter().map(|text| text.width()).max().unwrap_or(0).min(60);
    texts
        .into_iter()
        .map(|text| format!("{text}{}", " ".repeat(widest.saturating_sub(text.width()))))
        .collect()
}

impl Writer {
    fn line(&mut self, text: &str) {
        self.out.extend_from_slice(text.as_bytes());
        self.out.push(b'\n');
    }

    fn painted(&mut self, paint: Paint, text: &str) {
        self.line(&self.ink.paint(paint, text));
    }

    fn summary(&mut self, report: &Report, lead: &str) {
        let names = column(report.macros.iter().map(|each| plain(&each.name)));
        let changes = column(report.macros.iter().map(|each| wording::change(each, &plain)));
        let places = column(report.macros.iter().map(|each| plain(&wording::definition(each))));
        for (index, each) in report.macros.iter().enumerate() {
            let name = self.ink.paint(Paint::BOLD, &names[index]);
            let (change, place) = (&changes[index], &places[index]);
            self.line(&format!("{lead}macro {name}  {change}  {place}  {}", wording::reach(each)));
        }
        self.line(&format!("{lead}{}", wording::totals(report)));
    }

    fn counts(&mut self, report: &Report) {
        let counts: Vec<_> =
            report.files.iter().map(|file| (file.count(Tag::Added), file.count(Tag::Removed))).collect();
        let most = counts.iter().map(|(added, removed)| added + removed).max().unwrap_or(0);
        let titles = column(report.files.iter().map(|file| wording::title(file, &plain)));
        for ((file, title), (added, removed)) in report.files.iter().zip(titles).zip(counts) {
            let bar = |sign: &str, lines: usize| sign.repeat((lines * BAR).div_ceil(most.max(BAR)));
            let bars = self.ink.paint(Paint::GREEN, &bar("+", added))
                + &self.ink.paint(Paint::RED, &bar("-", removed));
            let remarks = wording::remarks(file).into_iter().map(|remark| format!(" ({remark})"));
            let remarks = self.ink.paint(Paint::YELLOW, &remarks.collect::<String>());
            let (lines, digits) = (added + removed, most.to_string().len());
            let space = if bars.is_empty() { "" } else { " " };
            self.line(&format!(" {title} | {lines:digits$}{space}{bars}{remarks}"));
        }
    }

    fn file(&mut self, file: &FileDiff) {
        let title = wording::title(file, &plain);
        self.line("");
        if let Some(error) = wording::error(file, &plain) {
            self.painted(Paint::YELLOW, &format!("# {title}: {error}"));
        }
        if !file.errors.is_empty() {
            return;
        }
        if file.is_indirect() {
            self.painted(Paint::YELLOW, &format!("# {title}: source unchanged, but its expansion differs"));
        }
        let (old, new) = (file.old_path.as_deref(), file.new_path.as_deref());
        // Git's own header would make a rename of two files that are only compared.
        if let (Some(from), Some(to)) = (old.or(new), new.or(old))
            && (from == to || file.status == Status::Renamed)
        {
            self.git_header(file, from, to);
        }
        self.hunks(old, new, &file.hunks);
    }

    fn git_header(&mut self, file: &FileDiff, from: &Path, to: &Path) {
        // Without quotes, `patch` cannot tell where a name with spaces ends on this line.
        let enclosed = |name: String| {
            if name.contains(' ') && !name.starts_with('"') { format!("\"{name}\"") } else { name }
        };
        let (old, new) = (enclosed(quoted("a/", from)), enclosed(quoted("b/", to)));
        self.painted(Paint::BOLD, &format!("diff --git {old} {new}"));
        let [old_mode, new_mode] = file.executable.map(|executable| if executable { 100755 } else { 100644 });
        let mut lines = match file.status {
            Status::Added => vec![format!("new file mode {new_mode}")],
            // Without the id of the empty blob, `patch` takes this for a reversed patch.
            Status::Deleted if file.hunks.is_empty() => {
                vec![format!("deleted file mode {old_mode}"), "index e69de29..0000000".into()]
            }
            Status::Deleted => vec![format!("deleted file mode {old_mode}")],
            _ if old_mode != new_mode => vec![format!("old mode {old_mode}"), format!("new mode {new_mode}")],
            _ => Vec::new(),
        };
        if file.status == Status::Renamed {
            lines.extend([
                format!("rename from {}", quoted("", from)),
                format!("rename to {}", quoted("", to)),
            ]);
        }
        lines.iter().for_each(|line| self.painted(Paint::BOLD, line));
    }

    fn hunks(&mut self, old: Option<&Path>, new: Option<&Path>, hunks: &[Hunk]) {
        if hunks.is_empty() {
            return;
        }
        for (sign, prefix, path) in [("---", "a/", old), ("+++", "b/", new)] {
            let name = path.map_or("/dev/null".to_owned(), |path| quoted(prefix, path));
            self.painted(
                Paint::BOLD,
                &format!("{sign} {name}{}", if name.contains(' ') { "\t" } else { "" }),
            );
        }
        for hunk in hunks {
            let ranges = self.ink.paint(Paint::CYAN, &wording::ranges(&hunk.old, &hunk.new));
            self.line(format!("{ranges} {}", wording::places(hunk, &plain)).trim_end());
            match self.ink {
                Ink::Raw => hunk.lines.iter().for_each(|line| self.exact(line)),
                _ => words::runs(&hunk.lines).for_each(|run| self.for_terminal(run)),
            }
        }
    }

    fn exact(&mut self, line: &Line) {
        self.out.extend_from_slice(wording::sign(line.tag).as_bytes());
        self.out.extend_from_slice(&line.text);
        if !line.text.ends_with(b"\n") {
            self.line("\n\\ No newline at end of file");
        }
    }

    fn for_terminal(&mut self, run: &[Line]) {
        for (line, pieces) in words::emphasized(run) {
            let (usual, emphatic) = match line.tag {
                Tag::Context => {
                    self.line(&format!(" {}", shown(line.content())));
                    continue;
                }
                Tag::Removed => (Paint::RED, Paint::ON_RED),
                Tag::Added => (Paint::GREEN, Paint::ON_GREEN),
            };
            let mut text = self.ink.paint(usual, wording::sign(line.tag));
            for (piece, differs) in pieces {
                text +=
                    &self.ink.paint(if differs { emphatic } else { usual }, &String::from_utf8_lossy(piece));
            }
            self.line(&text);
        }
    }
}
