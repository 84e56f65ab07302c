//! A report as one side-by-side page that needs no other file and runs no script.

use super::excerpt::{self, Excerpt, Section};
use super::words::{self, Pieces};
use super::{Detail, wording};
use crate::review::diff::{FileDiff, Line, Report, Tag};
use crate::review::ink::shown;

const STYLE: &str = include_str!("page.css");

fn escaped(text: &[u8]) -> String {
    shown(text).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

fn code(text: &str) -> String {
    format!("<code>{}</code>", escaped(text.as_bytes()))
}

pub fn write(report: &Report, detail: Detail) -> String {
    let (old, new) = (escaped(report.old.as_bytes()), escaped(report.new.as_bytes()));
    let totals = wording::totals(report);
    let mut out = format!(
        r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>Macro expansions: {old} against {new}</title>
<style>
{STYLE}</style>
</head>
<body>
<h1>Macro expansions: <code>{old}</code> against <code>{new}</code></h1>
<p>{totals}.</p>
"#
    );
    let sections = if detail == Detail::Hunks { excerpt::sections(report) } else { Vec::new() };
    out += &summary(report, &sections);
    let (plain, telling): (Vec<_>, Vec<_>) = sections.iter().enumerate().partition(|(_, each)| each.is_plain);
    out.extend(telling.into_iter().map(section));
    if !plain.is_empty() {
        out += &format!("<h2>{}</h2>\n", wording::plain_files(plain.len()));
        out.extend(plain.into_iter().map(section));
    }
    out.extend(wording::standing(report, &code).map(|line| format!("<p class=\"standing\">{line}.</p>\n")));
    out + "</body>\n</html>\n"
}

fn table<const N: usize>(heading: [&str; N], rows: impl Iterator<Item = [String; N]>) -> String {
    let rows: String = rows.map(|cells| format!("<tr><td>{}</td></tr>\n", cells.join("</td><td>"))).collect();
    if rows.is_empty() {
        return rows;
    }
    format!("<table class=\"summary\">\n<tr><th>{}</th></tr>\n{rows}</table>\n", heading.join("</th><th>"))
}

fn summary(report: &Report, sections: &[Section<'_>]) -> String {
    let macros = report.macros.iter().map(|each| {
        [
            code(&each.name),
            wording::change(each, &code),
            code(&wording::definition(each)),
            wording::reach(each),
        ]
    });
    let files = report.files.iter().enumerate().map(|(index, file)| {
        let title = match (wording::title(file, &code), sections.get(index)) {
            (title, Some(section)) if !file.is_moved() => {
                format!("<a href=\"#file-{}\">{title}</a>", section.shown_in)
            }
            (title, _) => title,
        };
        [title, counts(file), badges(file)]
    });
    table(["Macro", "Change", "Defined at", "Reaches"], macros) + &table(["File", "Lines", "Note"], files)
}

fn counts(file: &FileDiff) -> String {
    if !file.errors.is_empty() {
        return String::new();
    }
    let (added, removed) = (file.count(Tag::Added), file.count(Tag::Removed));
    format!("<span class=\"plus\">+{added}</span>&nbsp;<span class=\"minus\">-{removed}</span>")
}

fn badges(file: &FileDiff) -> String {
    wording::remarks(file).iter().map(|remark| format!(" <span class=\"badge\">{remark}</span>")).collect()
}

fn section((index, Section { file, excerpts, shown_in, .. }): (usize, &Section<'_>)) -> String {
    if *shown_in != index || file.is_moved() {
        return String::new();
    }
    let title = wording::title(file, &code);
    let mut out = format!(
        "<details open id=\"file-{index}\">\n<summary>{title} {}{}</summary>\n",
        counts(file),
        badges(file)
    );
    out.extend(wording::error(file, &code).map(|error| format!("<p class=\"error\">{error}</p>\n")));
    out.extend(excerpts.iter().map(|each| excerpt(each, file)));
    out + "</details>\n"
}

fn excerpt(excerpt: &Excerpt<'_>, file: &FileDiff) -> String {
    let calls = wording::calls(excerpt, file, &code).join("<br>");
    let mut out = if calls.is_empty() { calls } else { format!("<h3>{calls}</h3>\n") } + &halves(excerpt);
    for repeat in &excerpt.repeats {
        let (heading, places) = wording::repeats(repeat, usize::MAX, &code);
        let places = places.join("</li>\n<li>");
        out += &format!("<div class=\"repeats\">{heading}:\n<ul>\n<li>{places}</li>\n</ul></div>\n");
    }
    out
}

/// Each run of lines is an old and a new half, which a narrow screen stacks.
fn halves(excerpt: &Excerpt<'_>) -> String {
    let (mut out, mut numbers) = (String::new(), excerpt.numbers.iter());
    for run in words::runs(&excerpt.lines) {
        let (mut old, mut new) = (String::new(), String::new());
        for ((line, pieces), [old_line, new_line]) in words::emphasized(run).zip(numbers.by_ref()) {
            if line.tag != Tag::Added {
                old += &row(old_line + 1, line, &pieces);
            }
            if line.tag != Tag::Removed {
                new += &row(new_line + 1, line, &pieces);
            }
        }
        let class = if run[0].tag == Tag::Context { "same" } else { "change" };
        out += &format!(
            "<div class=\"{class}\"><div class=\"old\">{old}</div><div class=\"new\">{new}</div></div>\n"
        );
    }
    out
}

fn row(number: usize, line: &Line, pieces: &Pieces<'_>) -> String {
    let element = if line.tag == Tag::Removed { "del" } else { "ins" };
    let piece = |&(text, differs): &(&[u8], bool)| match differs {
        true => format!("<{element}>{}</{element}>", escaped(text)),
        false => escaped(text),
    };
    format!(
        "<div data-line=\"{number}\"><code>{}</code></div>\n",
        pieces.iter().map(piece).collect::<String>()
    )
}
