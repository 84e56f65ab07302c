//! Inlines newLISP's `load`, which reads a file in `MAIN` or in the context that it is given, and
//! then returns to the caller's.
//!
//! Symbols get their context when they are read. So only a top-level load can become the file's
//! forms, between two switches of context; any other becomes an `eval-string` of the file's text.

use std::path::PathBuf;

use rustc_hash::FxHashSet;

use super::bundler::{Attempt, Bundler, Position, after_shebang, passes_load};
use super::piece::{Part, Piece, Splice};
use crate::syntax::newlisp::decode_string;
use crate::syntax::{Dialect, Kind, LiteralKind, Node, Shape, deeper};

const MAIN: &str = "MAIN";

/// A context's name, or `None` where only running the program would tell.
type Context = Option<Vec<u8>>;

pub fn program(bundler: &mut Bundler<'_>, part: &Part) -> Attempt {
    let mut contexts = Contexts(FxHashSet::from_iter([MAIN.into()]));
    contexts.file(bundler, part, 0, &mut Some(MAIN.into()))
}

/// The names that are known to be contexts, rather than variables that hold one.
struct Contexts(FxHashSet<Vec<u8>>);

impl Contexts {
    fn file(
        &mut self,
        bundler: &mut Bundler<'_>,
        part: &Part,
        start: usize,
        current: &mut Context,
    ) -> Attempt {
        let mut splice = Splice::new(part, start);
        for form in part.forms(Dialect::Newlisp) {
            for load in loads_in(&form) {
                let caller = current.as_deref().filter(|_| load.span == form.span);
                match self.load(bundler, part, load, caller)? {
                    Some(piece) if load.span == form.span => splice.set_apart(load.span.range(), piece),
                    Some(piece) => splice.replace(load.span.range(), piece),
                    None => {}
                }
            }
            match form.items() {
                [head, name] if head.is_symbol("context") => *current = self.named(name),
                _ if may_switch(&form) => *current = None,
                _ => {}
            }
        }
        Ok(splice.until(part.text().len()))
    }

    fn named(&mut self, argument: &Node) -> Context {
        let quoted = argument.as_list().and_then(|list| list.prefix()).map(|(_, datum)| datum);
        let name = quoted.unwrap_or(argument).as_symbol()?;
        let name = name.strip_prefix(b"MAIN:").unwrap_or(name);
        self.0.extend(quoted.map(|_| name.to_vec()));
        self.0.get(name).cloned()
    }

    /// `caller` is the context around a top-level load, if it is known.
    fn load(
        &mut self,
        bundler: &mut Bundler<'_>,
        part: &Part,
        form: &Node,
        caller: Option<&[u8]>,
    ) -> Attempt<Option<Piece>> {
        let (names, argument) = match form.items().get(1..).unwrap_or_default() {
            // The last argument may as well be one more name, unless it looks like a context.
            [names @ .., last] if !names.is_empty() && looks_like_context(last) => (names, Some(last)),
            names => (names, None),
        };
        let Some(files) = bundler.files(part, form, names.iter().map(file_name).collect()) else {
            return Ok(None);
        };
        let context = argument.map_or(Some(MAIN.into()), |argument| self.named(argument));
        let mut whole = Piece::default();
        for file in &files {
            let mut last = context.clone();
            let inner = bundler.open(file, part.site(form))?;
            let start = after_shebang(inner.text(), Dialect::Newlisp);
            let piece = deeper(|| self.file(bundler, &inner, start, &mut last))?;
            let piece = bundler.close(&inner, piece, Position::Top);
            whole.append(match (caller, &context) {
                (Some(caller), Some(context)) => {
                    piece.between(switch(Some(caller), context), switch(last.as_deref(), caller))
                }
                _ => evaluation(
                    &piece.text,
                    argument.map_or(MAIN.as_bytes(), |node| &part.text()[node.span.range()]),
                ),
            });
        }
        let is_one_expression = files.len() > 1 && caller.and(context).is_none();
        Ok(Some(if is_one_expression { whole.between("(begin\n", ")") } else { whole }))
    }
}

fn looks_like_context(argument: &Node) -> bool {
    match argument.kind() {
        Kind::Symbol { text, .. } => text.first().is_some_and(u8::is_ascii_uppercase),
        Kind::List(list) => {
            list.shape == Shape::Prefix || argument.head().is_some_and(|head| head == "context")
        }
        Kind::Literal { .. } => false,
    }
}

fn file_name(argument: &Node) -> Option<PathBuf> {
    let Kind::Literal { kind: LiteralKind::String, text } = argument.kind() else { return None };
    let name = decode_string(text);
    #[cfg(unix)]
    let name = <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(&name);
    #[cfg(not(unix))]
    let name = std::str::from_utf8(&name).ok()?;
    Some(name.into())
}

fn has_head(form: &Node, names: &[&str]) -> bool {
    form.head().is_some_and(|head| names.iter().any(|name| head == *name))
}

fn loads_in(form: &Node) -> Vec<&Node> {
    let mut loads = Vec::new();
    form.walk(&mut |node| {
        let is_load = (has_head(node, &["load", "MAIN:load"]) && node.items().len() > 1) || passes_load(node);
        loads.extend(is_load.then_some(node));
        !is_load && !has_head(node, &["quote", "macro"])
    });
    loads
}

/// A function's switch of context ends with its call.
fn may_switch(form: &Node) -> bool {
    let mut found = false;
    form.walk(&mut |node| {
        found |= has_head(node, &["context"]) && node.items().len() == 2;
        let defines_function = has_head(node, &["define", "define-macro", "macro"])
            && node.items().get(1).is_some_and(|header| header.as_list().is_some());
        !defines_function && !has_head(node, &["lambda", "fn", "lambda-macro", "fn-macro"])
    });
    found
}

fn switch(from: Option<&[u8]>, to: &[u8]) -> Vec<u8> {
    let prefix = match from {
        Some(from) if from == to => return Vec::new(),
        _ if to == MAIN.as_bytes() => "",
        Some(from) if from == MAIN.as_bytes() => "'",
        _ => "'MAIN:",
    };
    [b"(context ", prefix.as_bytes(), to, b")\n"].concat()
}

fn evaluation(text: &[u8], context: &[u8]) -> Piece {
    const END: &[u8] = b"[/text]";
    let (mut literal, mut done) = (Piece::default(), 0);
    for at in memchr::memmem::find_iter(text, END) {
        literal.push(&text[done..at]);
        literal.push(r#"[/text] "[/text]" [text]"#);
        done = at + END.len();
    }
    literal.push(&text[done..]);
    let (open, close) = if done > 0 { ("(append ", ")") } else { ("", "") };
    literal.between(
        format!("(eval-string {open}[text]\n"),
        [END, close.as_bytes(), b" ", context, b")"].concat(),
    )
}
