//! Writes recorded steps: the call, its definition, the rule, the bindings and the result.

use std::ops::Range;

use unicode_width::UnicodeWidthStr;

use super::view::View;
use super::{Recorder, Story, Taken, replay};
use crate::diagnostic::counted;
use crate::engine::MacroKind;
use crate::print::Style;
use crate::review::ink::{Ink, Paint, shown};
use crate::review::outline::defined_name;
use crate::source::{FileId, Sources};
use crate::syntax::{Node, Reader};

/// The columns before a value, which hold its label.
const MARGIN: usize = 10;

struct Writer<'a> {
    out: String,
    sources: &'a Sources,
    ink: Ink,
    view: View,
}

impl Recorder {
    /// Writes the recorded forms and forgets them.
    pub fn write(&mut self, sources: &Sources, style: &Style, ink: Ink) -> String {
        let style = Style { width: style.width.saturating_sub(MARGIN).max(20), ..style.clone() };
        let story = |story: Story| {
            let mut writer =
                Writer { out: String::new(), sources, ink, view: View::of(&story, style.clone()) };
            writer.story(&story);
            writer.out
        };
        self.done.drain(..).map(story).collect::<Vec<_>>().join("\n")
    }
}

impl Writer<'_> {
    fn story(&mut self, story: &Story) {
        let source = story.shown_source();
        let place = self.sources.place(source.span).unwrap_or_default();
        let name =
            defined_name(source, self.view.dialect).map(|name| format!(", in {name}")).unwrap_or_default();
        let steps = counted(story.steps.len() + story.unrecorded, "step");
        self.out += &(self.ink.paint(Paint::CYAN, &format!("{place}{name} ({steps})")) + "\n");
        self.field("source", &self.view.printed(source));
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
        let output = self.view.all_printed(story.shown_output().unwrap_or_default());
        let (last_shown, whole) = (gist(&self.view.printed(&last_shown)), gist(&output));
        let is_known = whole == last_shown || (story.steps.len() == 1 && whole.contains(&last_shown));
        if !output.is_empty() && !is_known {
            self.out.push('\n');
            self.field("output", &output);
        }
    }

    fn step(&mut self, number: usize, step: &Taken) {
        let defined = self.sources.place(step.of.definition).map(|place| format!(", defined at {place}"));
        let title = self.ink.paint(Paint::BOLD, &format!("step {number}: {}", step.of.name));
        self.out += &format!("\n{title}{}\n", shown(defined.unwrap_or_default().as_bytes()));
        // It has been shown whole, in the source or in an earlier result.
        self.field("call", &self.view.brief(&step.call));
        if let Some((number, pattern, template)) = &step.rule {
            let label =
                if step.of.kind == MacroKind::Rules { format!("rule {number}") } else { "rule".into() };
            let (pattern, template) = (self.view.brief(pattern), self.view.brief(template));
            let joint =
                if pattern.width() + template.width() + 4 > self.view.style.width { "\n" } else { " " };
            self.field(&label, &format!("{pattern}{joint}=> {template}"));
        }
        let bound = step.bindings.iter().map(|binding| {
            let value =
                binding.value.as_ref().map_or("(no argument)".to_owned(), |value| self.view.brief(value));
            format!("{}{} = {value}", self.view.brief(&binding.variable), " ...".repeat(binding.ellipses))
        });
        let pasted = step
            .pasted
            .iter()
            .map(|(name, value)| format!("{} = {} (global)", self.view.brief(name), self.view.brief(value)));
        let mut lines: Vec<String> = bound.chain(pasted).collect();
        lines.dedup();
        self.field("binds", &lines.join("\n"));
        if step.helper_steps > 0 {
            let steps = counted(step.helper_steps, "step");
            self.field("then", &format!("{steps} of the library's private macros, which `--all` shows"));
        }
    }

    /// Takes `form` one step further, and returns the part of it that was shown.
    fn result(&mut self, form: &mut Node, step: &Taken) -> Node {
        let (path, result) = (replay::find(form, &step.call, step.site), self.view.result(step));
        if let Some(path) = &path {
            *form = replay::replaced(form, path, &result);
        }
        let (around, path) =
            path.as_ref().map_or((&result, &[][..]), |path| replay::surroundings(form, path));
        let text = self.view.printed(around);
        let changed = if path.is_empty() { Some(0..text.len()) } else { self.locate(&text, path) };
        match changed {
            Some(changed) => self.highlighted(&text, changed),
            None => self.field("result", &self.view.printed(&result)),
        }
        around.clone()
    }

    fn locate(&self, text: &str, path: &[usize]) -> Option<Range<usize>> {
        let form = Reader::new(text.as_bytes(), FileId::NONE, self.view.dialect).next()?.ok()?;
        let node = path.iter().try_fold(&form, |node, &index| node.items().get(index))?;
        text.get(node.span.range()).map(|_| node.span.range())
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

/// Code without its layout and brackets, and without the `begin`s that the output may splice.
fn gist(code: &str) -> String {
    let words = code.split(|character: char| character.is_whitespace() || "()".contains(character));
    words.filter(|word| !["", "begin"].contains(word)).flat_map(|word| [word, " "]).collect()
}
