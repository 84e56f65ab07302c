//! Writes recorded steps: the call, its definition, the rule, the bindings and the result.

use std::ops::Range;

use unicode_width::UnicodeWidthStr;

use super::replay::{self, FinalNames};
use super::{Recorder, Story, Taken};
use crate::diagnostic::counted;
use crate::engine::MacroKind;
use crate::print::{self, Style};
use crate::review::ink::{Ink, Paint, shown};
use crate::review::outline::{defined_name, member};
use crate::source::{FileId, Sources};
use crate::syntax::{Dialect, Node, Reader};

/// The columns before a value, which hold its label.
const MARGIN: usize = 10;
/// A larger form is cut short, so that the steps of a runaway macro stay of a readable size.
const MOST_WEIGHT: u32 = 4000;

struct Writer<'a> {
    out: String,
    sources: &'a Sources,
    style: Style,
    dialect: Dialect,
    ink: Ink,
    names: FinalNames,
}

impl Recorder {
    /// Writes the recorded forms and forgets them.
    pub fn write(&mut self, sources: &Sources, style: &Style, ink: Ink) -> String {
        let style = Style { width: style.width.saturating_sub(MARGIN).max(20), ..style.clone() };
        let story = |story: Story| {
            let (style, names) = (style.clone(), FinalNames::in_output(&story.output));
            let mut writer =
                Writer { out: String::new(), sources, style, dialect: story.dialect, ink, names };
            writer.story(&story);
            writer.out
        };
        self.done.drain(..).map(story).collect::<Vec<_>>().join("\n")
    }
}

impl Writer<'_> {
    fn story(&mut self, story: &Story) {
        let source = if story.focus == story.source.span {
            &story.source
        } else {
            member(&story.source, story.focus.start)
        };
        let place = self.sources.place(source.span).unwrap_or_default();
        let name = defined_name(source, self.dialect).map(|name| format!(", in {name}")).unwrap_or_default();
        let steps = counted(story.steps.len() + story.unrecorded, "step");
        self.out += &(self.ink.paint(Paint::CYAN, &format!("{place}{name} ({steps})")) + "\n");
        self.field("source", &self.printed(source));
        let (mut form, mut last_shown) = (source.clone(), source.clone());
        for (index, step) in story.steps.iter().enumerate() {
            self.step(index + 1, step);
            last_shown = self.result(&mut form, step);
        }
        if story.unrecorded > 0 {
            self.out += &format!(
                "\n{} not shown; `--only` and `--skip` choose macros\n",
                counted(story.unrecorded, "more step")
            );
        }
        let output: Vec<&Node> = match source.span == story.source.span {
            true => story.output.iter().collect(),
            false => vec![story.output.iter().find_map(|whole| counterpart(whole, source)).unwrap_or(&form)],
        };
        let output = output.into_iter().map(|form| self.printed(form)).collect::<Vec<_>>().join("\n");
        let is_news = |form: &Node| self.printed(form).split_whitespace().ne(output.split_whitespace());
        if !output.is_empty() && is_news(&last_shown) && is_news(source) {
            self.out.push('\n');
            self.field("output", &output);
        }
    }

    fn step(&mut self, number: usize, step: &Taken) {
        let defined = self.sources.place(step.of.definition).map(|place| format!(", defined at {place}"));
        let title = self.ink.paint(Paint::BOLD, &format!("step {number}: {}", step.of.name));
        self.out += &format!("\n{title}{}\n", shown(defined.unwrap_or_default().as_bytes()));
        self.field("call", &self.printed(&step.call));
        if let Some((number, pattern, template)) = &step.rule {
            let label =
                if step.of.kind == MacroKind::Rules { format!("rule {number}") } else { "rule".into() };
            let (pattern, template) = (self.brief(pattern), self.brief(template));
            let joint = if pattern.width() + template.width() + 4 > self.style.width { "\n" } else { " " };
            self.field(&label, &format!("{pattern}{joint}=> {template}"));
        }
        let bound = step.bindings.iter().map(|binding| {
            let value = binding.value.as_ref().map_or("(no argument)".to_owned(), |value| self.brief(value));
            format!("{}{} = {value}", self.brief(&binding.variable), " ...".repeat(binding.ellipses))
        });
        let pasted = step
            .pasted
            .iter()
            .map(|(name, value)| format!("{} = {} (global)", self.brief(name), self.brief(value)));
        let mut lines: Vec<String> = bound.chain(pasted).collect();
        lines.dedup();
        self.field("binds", &lines.join("\n"));
    }

    /// Takes `form` one step further, and returns the part of it that was shown.
    fn result(&mut self, form: &mut Node, step: &Taken) -> Node {
        let path = replay::find(form, &step.call, step.site);
        if let Some(path) = &path {
            *form = replay::replaced(form, path, &step.result);
        }
        let (around, path) =
            path.as_ref().map_or((&step.result, &[][..]), |path| replay::surroundings(form, path));
        let text = self.printed(around);
        let changed = if path.is_empty() { Some(0..text.len()) } else { self.locate(&text, path) };
        match changed {
            Some(changed) => self.highlighted(&text, changed),
            None => self.field("result", &self.printed(&step.result)),
        }
        around.clone()
    }

    fn locate(&self, text: &str, path: &[usize]) -> Option<Range<usize>> {
        let form = Reader::new(text.as_bytes(), FileId::NONE, self.dialect).next()?.ok()?;
        let node = path.iter().try_fold(&form, |node, &index| node.items().get(index))?;
        text.get(node.span.range()).map(|_| node.span.range())
    }

    fn printed(&self, form: &Node) -> String {
        if form.weight() > MOST_WEIGHT {
            return self.brief(form);
        }
        let form = self.names.applied(form);
        String::from_utf8_lossy(&print::form(&form, self.dialect, &self.style)).replace("\r\n", "\n")
    }

    fn brief(&self, form: &Node) -> String {
        let renamed = (form.weight() <= MOST_WEIGHT).then(|| self.names.applied(form));
        print::excerpt(renamed.as_ref().unwrap_or(form), self.dialect, 2 * self.style.width)
    }

    fn row(&mut self, label: &str, text: &str) {
        let label = self.ink.paint(Paint::DIM, &format!("  {label:<0$} ", MARGIN - 3));
        self.out += format!("{label}{text}").trim_end();
        self.out.push('\n');
    }

    fn field(&mut self, label: &str, text: &str) {
        for (index, line) in text.lines().enumerate() {
            self.row(if index == 0 { label } else { "" }, &shown(line.as_bytes()));
        }
    }

    /// Without colour, carets stand under the changed part, unless that is all of the text.
    fn highlighted(&mut self, text: &str, changed: Range<usize>) {
        let is_whole = changed.len() == text.len();
        let mut start = 0;
        for (index, line) in text.split('\n').enumerate() {
            let indent = line.len() - line.trim_start().len();
            let [from, to] =
                [changed.start, changed.end].map(|at| at.saturating_sub(start).clamp(indent, line.len()));
            let [before, part, after] =
                [&line[..from], &line[from..to], &line[to..]].map(|part| shown(part.as_bytes()));
            let painted = self.ink.paint(Paint::BOLD_GREEN, &part);
            self.row(if index == 0 { "result" } else { "" }, &format!("{before}{painted}{after}"));
            if self.ink != Ink::Color && !is_whole && !part.is_empty() {
                self.row("", &(" ".repeat(before.width()) + &"^".repeat(part.width())));
            }
            start += line.len() + 1;
        }
    }
}

/// What a member of a library became, if no macro replaced it whole.
fn counterpart<'a>(output: &'a Node, source: &Node) -> Option<&'a Node> {
    let mut found = None;
    output.walk(&mut |node| {
        found = found.or(((node.span, node.origin) == (source.span, source.origin)).then_some(node));
        found.is_none() && node.span.contains(source.span)
    });
    found
}
