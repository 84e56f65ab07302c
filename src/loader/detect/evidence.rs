//! The forms and tokens that tell dialects apart.

use std::sync::LazyLock;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::source::{SourceFile, Span};
use crate::syntax::Dialect::{self, Classic, Newlisp, Ol, Scheme};
use crate::syntax::{Kind, LiteralKind, Node, Reader, Room, Shape, Text, deeper};

/// The search ends at a form that takes more than this to read.
const MOST_MEMORY: usize = 256 << 20;

const NEWLISP: &[Dialect] = &[Newlisp];
const SCHEMES: &[Dialect] = &[Scheme, Ol];
const LEXICAL: &[Dialect] = &[Scheme, Ol, Classic];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Weight {
    /// A name of Ol's that some Scheme has too, but none that has `print`.
    BesidePrint,
    /// Breaks a tie in a file without an extension, and backs an extension of just this dialect.
    Hint,
    /// Usual in these dialects, though another could define it.
    Sign,
    /// Means nothing in any other dialect.
    Proof,
}

/// A token's text and place.
type Word<'a> = (&'a [u8], Span);

pub struct Clue {
    pub dialects: &'static [Dialect],
    pub weight: Weight,
    pub text: Text,
    pub span: Span,
}

#[derive(Default)]
pub struct Evidence {
    /// The first of each text and weight.
    pub clues: Vec<Clue>,
    /// A form of another Lisp, and that Lisp's name.
    pub foreign: Option<(&'static str, Clue)>,
    /// The file brings in another, which may define any name.
    pub loads: bool,
    /// The file uses `define`, as Common Lisp and Clojure never do.
    pub defines: bool,
    bound: FxHashSet<Text>,
    macros: FxHashSet<Text>,
}

impl Evidence {
    /// Looks at the first `length` bytes.
    pub fn of(file: &SourceFile, length: usize) -> Evidence {
        let mut evidence = Evidence::default();
        let mut foreign = Vec::new();
        let room = Room { memory: MOST_MEMORY, ..Room::DEFAULT };
        let reader = Reader::new(&file.text[..length], file.id, Newlisp).within(room);
        for form in reader.with_lexer(super::lexer::token).flatten() {
            if let Some((dialects, name)) = proof(&form) {
                evidence.add(dialects, Weight::Proof, name);
            }
            foreign.extend(other_lisp(&form).filter(|_| foreign.len() < 100));
            evidence.search(&form, false);
        }
        let bound = std::mem::take(&mut evidence.bound);
        evidence.clues.retain(|clue| !bound.contains(&clue.text));
        evidence.foreign = foreign.into_iter().find(|(_, clue)| !bound.contains(&clue.text));
        evidence
    }

    fn add(&mut self, dialects: &'static [Dialect], weight: Weight, (text, span): Word<'_>) {
        if !self
            .clues
            .iter()
            .any(|clue| clue.weight == weight && clue.dialects == dialects && *clue.text == *text)
        {
            self.clues.push(Clue { dialects, weight, text: text.into(), span });
        }
    }

    /// Whether the file calls what only Ol has, and nothing speaks against Ol.
    pub fn names_ol(&self, borrows_names: bool) -> bool {
        let has = |weight, dialect| {
            self.clues.iter().any(|clue| clue.weight == weight && clue.dialects == [dialect])
        };
        let prints = !borrows_names && self.clues.iter().any(|clue| clue.text == *"print");
        (has(Weight::Sign, Ol) || (prints && has(Weight::BesidePrint, Ol))) && !has(Weight::Sign, Scheme)
    }

    /// What a macro is given may be data, and so proves nothing.
    fn search(&mut self, node: &Node, mut is_argument: bool) {
        let list = match node.kind() {
            Kind::Symbol { .. } => return,
            Kind::Literal { kind, text } => {
                if let Some((dialects, weight, name)) = literal(*kind, text) {
                    self.add(dialects, weight, (name.as_bytes(), node.span));
                }
                return;
            }
            Kind::List(list) => list,
        };
        match (list.shape, node.head()) {
            (Shape::Prefix, Some(name)) if name == "quote" => return,
            (Shape::Prefix, Some(name)) if name == "quasiquote" => {
                return self.add(LEXICAL, Weight::Sign, (b"`", node.span));
            }
            (Shape::Round, Some(name)) => {
                let pointer = operator(name, &list.items[1..]);
                if let Some((dialects, weight)) =
                    pointer.filter(|(_, weight)| !is_argument || *weight != Weight::Proof)
                {
                    // What tells Ol's `if` is the word `then`, unless that is a variable.
                    let word = &list.items[if weight == Weight::Proof { 2 } else { 0 }];
                    self.add(dialects, weight, (word.as_symbol().unwrap_or(name), word.span));
                }
                self.loads |=
                    matches!(&**name, b"load" | b"include" | b"import" | b"use-modules" | b"module");
                self.defines |= name.eq_ignore_ascii_case(b"define");
                if matches!(&**name, b"define-syntax" | b"define-syntax-rule" | b"define-macro" | b"defmacro")
                {
                    self.macros
                        .extend(list.items.get(1).and_then(|name| name.as_symbol().or(name.head())).cloned());
                }
                is_argument |= self.macros.contains(name);
                self.note_bindings(name, &list.items[1..]);
                self.note_assignments(name, &list.items[1..]);
            }
            _ => {}
        }
        deeper(|| list.items.iter().for_each(|item| self.search(item, is_argument)));
    }

    fn note_bindings(&mut self, operator: &[u8], arguments: &[Node]) {
        let binds = [&b"def"[..], b"let", b"lambda", b"set"].iter().any(|start| operator.starts_with(start))
            || matches!(
                operator,
                b"macro"
                    | b"constant"
                    | b"fn"
                    | b"do"
                    | b"receive"
                    | b"local"
                    | b"dolist"
                    | b"dotimes"
                    | b"dostring"
                    | b"dotree"
                    | b"doargs"
                    | b"fn-macro"
                    | b"for"
                    | b"syntax-rules"
                    | b"DEFINE"
                    | b"DEFMACRO"
            );
        let named_let =
            operator == b"let" && arguments.first().is_some_and(|name| name.as_symbol().is_some());
        for target in arguments.iter().take(if binds { 1 + usize::from(named_let) } else { 0 }) {
            let names = std::iter::once(target).chain(target.items());
            self.bound.extend(names.filter_map(|name| name.spelling().or(name.head())).cloned());
        }
    }

    /// The other ways in which newLISP gives a name a value, or uses it as a label.
    fn note_assignments(&mut self, operator: &[u8], arguments: &[Node]) {
        let (from, step) = match operator {
            b"set" | b"setq" | b"setf" | b"constant" => (0, 2),
            b"global" | b"swap" => (0, 1),
            b"inc" | b"dec" | b"++" | b"--" | b"extend" | b"pop" | b"context" => (0, usize::MAX),
            b"push" | b"catch" | b"new" | b"read-buffer" => (1, usize::MAX),
            b"case" => (1, 1),
            _ => return,
        };
        for target in arguments.iter().skip(from).step_by(step) {
            let name = match target.items() {
                [quote, name] if quote.is_symbol("quote") => name.as_symbol(),
                // Scheme's labels stand in a list, except for `else`.
                [label, ..] if operator == b"case" => label.as_symbol().filter(|label| *label != "else"),
                _ => target.as_symbol(),
            };
            self.bound.extend(name.cloned());
        }
    }
}

/// A top-level form that settles the matter.
fn proof(form: &Node) -> Option<(&'static [Dialect], Word<'_>)> {
    if let Some(line) = form.spelling().filter(|text| text.starts_with(b"#lang ")) {
        let is_scheme =
            matches!(line[6..].trim_ascii(), b"sicp" | b"r5rs" | b"r6rs" | b"r7rs" | b"planet neil/sicp");
        return is_scheme.then_some((&[Scheme], (line, form.span)));
    }
    let name = form.head()?;
    let arguments = &form.items()[1..];
    let has_header = arguments.first().is_some_and(|header| header.head().is_some());
    let imports = |roots: &[&str]| {
        arguments
            .iter()
            .any(|library| library.head().is_some_and(|root| roots.iter().any(|known| root == *known)))
    };
    let dialects = match (&**name, arguments) {
        (b"macro", _) if has_header => NEWLISP,
        (b"unquote", [word]) if word.is_symbol("load") => return Some((&[Ol], (b",load", form.span))),
        (b"import", _) if imports_from_ol(form) => &[Ol],
        (b"define-library", _) if arguments.iter().any(imports_from_ol) => &[Ol],
        (b"import", _) if imports(&["scheme", "srfi", "rnrs"]) => SCHEMES,
        (
            b"define-syntax" | b"define-instant-macro" | b"define-lazy-macro" | b"define-syntax-rule",
            [_, _, ..],
        ) => SCHEMES,
        (b"define-library" | b"let-syntax" | b"letrec-syntax", [_, _, ..]) => SCHEMES,
        (b"define-macro", [_, transformer]) if !has_header && transformer.head().is_some() => SCHEMES,
        (b"use-modules" | b"define-module", _) if has_header => &[Scheme],
        _ if name.eq_ignore_ascii_case(b"defmacro") && has_header => &[Classic],
        _ => return None,
    };
    Some((dialects, (name, form.items()[0].span)))
}

fn imports_from_ol(form: &Node) -> bool {
    let is_of_ol = |set: &Node| {
        let name =
            std::iter::successors(Some(set), |set| set.items().get(1).filter(|inner| inner.head().is_some()));
        match name.last().map(Node::items).unwrap_or_default() {
            [root, part] if root.is_symbol("scheme") => part.is_symbol("core"),
            [root, part] if root.is_symbol("src") => part.is_symbol("vm"),
            [root, _, ..] => ["otus", "owl", "olvm"].iter().any(|known| root.is_symbol(known)),
            _ => false,
        }
    };
    form.head().is_some_and(|head| head == "import") && form.items()[1..].iter().any(is_of_ol)
}

fn operator(name: &[u8], arguments: &[Node]) -> Option<Pointer> {
    let first = arguments.first();
    let is_quoted = |node: &Node| node.as_list().is_some_and(|list| list.shape == Shape::Prefix);
    let is_symbol = |node: &Node| node.as_symbol().is_some();
    let has_default = |header: &Node| {
        let parameters = header.items().iter().skip(1);
        parameters
            .take_while(|parameter| parameter.spelling().is_none_or(|text| !text.starts_with(b"#")))
            .any(|parameter| parameter.items().len() == 2)
    };
    let dialects = match name {
        b"define" | b"define-macro" if first.is_some_and(has_default) => NEWLISP,
        b"set" if arguments.len() > 1 => NEWLISP,
        b"context" | b"constant" | b"global" if first.is_some_and(is_quoted) => NEWLISP,
        b"macro" | b"fn" if first.is_some_and(|header| header.as_list().is_some()) => NEWLISP,
        b"let" if first.is_some_and(is_symbol) && arguments.len() > 2 => SCHEMES,
        b"if" if arguments.get(1).is_some_and(|word| word.is_symbol("then")) => {
            return Some((&[Ol], Weight::Proof));
        }
        b"load" => match Dialect::of_extension(first?.spelling()?.lossy().trim_matches('"').as_ref())? {
            Newlisp => NEWLISP,
            _ => SCHEMES,
        },
        b"defmacro" if first.is_some_and(is_symbol) => &[Scheme],
        _ => return usual_in(name),
    };
    Some((dialects, Weight::Sign))
}

/// Operators whose name alone says something.
const USUAL: [(&[Dialect], Weight, &str); 8] = [
    (NEWLISP, Weight::Sign, "lambda-macro fn-macro letex letn println read-expr main-args args"),
    (
        NEWLISP,
        Weight::Hint,
        "dolist dotimes dostring dotree doargs for until do-while do-until push pop inc dec ++ -- setf nth \
         sequence lookup empty? nil? true? starts-with ends-with throw-error dup join parse int sym new",
    ),
    (&[Newlisp, Ol], Weight::Hint, "print setq"),
    (
        &[Ol],
        Weight::Sign,
        "make-ff alist->ff list->ff pairs->ff ff->alist ff->list ff-fold ff-foldr ff-for-each ff-map ff-union \
         ff-replace vm:new vm:make vm:alloc vm:cast vector-apply values-apply let*/cc file->bytestream \
         runes->string string->runes wait-mail",
    ),
    (
        &[Ol],
        Weight::BesidePrint,
        "mod div rem put getf del ref size less? lref print-to runtime-error syscall",
    ),
    (&[Classic], Weight::Sign, "DEFINE LAMBDA CONS CAR CDR"),
    (LEXICAL, Weight::Sign, "car cdr cadr pair? eq? quasiquote set! for-each quotient remainder"),
    (
        SCHEMES,
        Weight::Sign,
        "display newline let* letrec letrec* let-values syntax-rules else define-record-type define-values \
         equal? eqv? call/cc call-with-current-continuation include string-append vector make-vector \
         vector-ref gensym number->string symbol->string string->symbol cond-expand guard values expt \
         modulo assq memq case-lambda parameterize",
    ),
];

/// The dialects that something points to, and how firmly.
type Pointer = (&'static [Dialect], Weight);

fn usual_in(name: &[u8]) -> Option<Pointer> {
    static NAMES: LazyLock<FxHashMap<&[u8], Pointer>> = LazyLock::new(|| {
        let rows = USUAL.into_iter().flat_map(|(dialects, weight, names)| {
            names.split(' ').map(move |name| (name.as_bytes(), (dialects, weight)))
        });
        rows.collect()
    });
    NAMES.get(name).copied()
}

fn literal(kind: LiteralKind, text: &[u8]) -> Option<(&'static [Dialect], Weight, &'static str)> {
    Some(match text {
        _ if kind != LiteralKind::Other => return None,
        b"#null" => (&[Ol], Weight::Proof, "#null"),
        b"#empty" => (&[Ol], Weight::Proof, "#empty"),
        b"#t" | b"#true" => (SCHEMES, Weight::Sign, "#t"),
        b"#f" | b"#false" => (SCHEMES, Weight::Sign, "#f"),
        [b'#', b'\\', ..] => (SCHEMES, Weight::Sign, "#\\"),
        [b'#', b':', ..] => (&[Scheme], Weight::Sign, "#:"),
        [b'[', ..] => (NEWLISP, Weight::Sign, "[text]"),
        [b'{', ..] => (&[Newlisp, Ol], Weight::Hint, "{"),
        _ => return None,
    })
}

fn other_lisp(form: &Node) -> Option<(&'static str, Clue)> {
    let name = form.items().first().unwrap_or(form);
    let text = name.spelling()?;
    let arguments = form.items().get(1..).unwrap_or_default();
    let starts = |node: &Node, start: &[u8]| node.spelling().is_some_and(|text| text.starts_with(start));
    let has_marker = |parameters: &Node| parameters.items().iter().any(|parameter| starts(parameter, b"&"));
    let language = match (&text.to_ascii_lowercase()[..], arguments) {
        (b"defn" | b"defn-" | b"defmacro", [_, rest @ ..])
            if rest.iter().take(2).any(|item| starts(item, b"[")) =>
        {
            "Clojure"
        }
        (b"ns", [name, ..]) if name.as_symbol().is_some() => "Clojure",
        (b"defmacro", [_, parameters, ..]) if has_marker(parameters) => "Common Lisp",
        (
            b"defun" | b"defvar" | b"defparameter" | b"defconstant" | b"defpackage" | b"in-package",
            [_, ..],
        ) => "Common Lisp",
        (b"defclass" | b"defgeneric" | b"defstruct", [_, ..]) => "Common Lisp",
        (line, []) if line.starts_with(b"#lang racket") => "Racket",
        _ => return None,
    };
    Some((language, Clue { dialects: &[], weight: Weight::Proof, text: text.clone(), span: name.span }))
}
