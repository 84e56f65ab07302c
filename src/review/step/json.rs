//! Recorded steps for programs. man/editor.md documents each field, and none changes within a version.

use serde_json::{Value, json};

use super::view::View;
use super::{Recorder, Story, Taken};
use crate::diagnostic::json_place;
use crate::print::Style;
use crate::review::format::inert;
use crate::review::outline::defined_name;
use crate::source::Sources;

const VERSION: u32 = 1;

impl Recorder {
    pub fn json(&self, sources: &Sources, style: &Style) -> String {
        let forms: Vec<Value> = self.done.iter().map(|story| form(story, sources, style)).collect();
        inert(&json!({"version": VERSION, "forms": forms}).to_string()) + "\n"
    }
}

fn form(story: &Story, sources: &Sources, style: &Style) -> Value {
    let (view, source) = (View::of(story, style.clone()), story.shown_source());
    let steps: Vec<Value> = story.steps.iter().map(|taken| step(taken, &view, sources)).collect();
    json!({
        "place": json_place(source.span, sources),
        "name": defined_name(source, story.dialect),
        "source": view.printed(source),
        "steps": steps,
        "omitted_steps": story.unrecorded,
        "output": story.shown_output().map(|output| view.all_printed(output)),
    })
}

fn step(step: &Taken, view: &View, sources: &Sources) -> Value {
    let rule = step.rule.as_ref().map(|(number, pattern, template)| {
        json!({"number": number, "pattern": view.printed(pattern), "template": view.printed(template)})
    });
    let binding = |name, ellipses, value: Option<_>, is_global| {
        let value = value.map(|value| view.printed(value));
        json!({"name": view.printed(name), "ellipses": ellipses, "value": value, "global": is_global})
    };
    let bound =
        step.bindings.iter().map(|each| binding(&each.variable, each.ellipses, each.value.as_ref(), false));
    let pasted = step.pasted.iter().map(|(name, value)| binding(name, 0, Some(value), true));
    let mut bindings: Vec<Value> = bound.chain(pasted).collect();
    bindings.dedup();
    json!({
        "macro": step.of.name.lossy(),
        "definition": json_place(step.of.definition, sources),
        "site": json_place(step.site, sources),
        "call": view.printed(&step.call),
        "rule": rule,
        "bindings": bindings,
        "result": view.printed(&view.result(step)),
        "helper_steps": step.helper_steps,
    })
}
