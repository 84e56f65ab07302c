//! Finds the definition that encloses a place, and its name.

use crate::syntax::{Dialect, Node, Shape};

/// Forms that only group top-level forms.
const GROUPS: [&str; 6] = ["begin", "define-library", "library", "module", "cond-expand", "eval-when"];

fn head_is(form: &Node, test: impl Fn(&str) -> bool) -> bool {
    form.head().is_some_and(|head| test(&head.lossy().to_ascii_lowercase()))
}

fn item_at(form: &Node, offset: u32) -> Option<&Node> {
    let items = form.items();
    let item = items.get(items.partition_point(|item| item.span.end <= offset))?;
    (item.span.start <= offset && item.height() > 0).then_some(item)
}

/// The member of a library or other group that holds `offset`, or else `form` itself, as it was read.
pub fn member(mut form: &Node, offset: u32) -> &Node {
    while head_is(form, |head| GROUPS.contains(&head)) {
        let item = item_at(form, offset);
        let is_clause = head_is(form, |head| head == "cond-expand");
        match if is_clause { item.and_then(|clause| item_at(clause, offset)) } else { item } {
            Some(item) => form = item,
            None => break,
        }
    }
    form
}

/// The name that a form defines.
pub fn defined_name(form: &Node, dialect: Dialect) -> Option<String> {
    let assigns =
        |head: &str| dialect == Dialect::Newlisp && matches!(head, "macro" | "constant" | "set" | "setq");
    let is_library = head_is(form, |head| matches!(head, "define-library" | "library" | "define-module"));
    if !is_library && !head_is(form, |head| head.starts_with("def") && head != "default" || assigns(head)) {
        return None;
    }
    let mut name = form.items().get(1)?;
    while let Some(list) = name.as_list().filter(|_| !is_library) {
        name = list.items.get(usize::from(list.shape == Shape::Prefix))?;
    }
    Some(crate::print::excerpt(name, dialect, 80))
}
