//! Programs print the same before and after `--fexprs`.
//!
//! In the generated ones, parameters, locals and globals share three names, so that capture is common.

use std::cell::Cell;

use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::common::{Folder, piped, reference, run_with};
use crate::generated::for_all;

/// `@` stands for one of these, `#` for a smaller form, and `!` for the name of a fexpr.
const NAMES: &[&str] = &["x", "y", "z"];

/// What a caller writes.
const ARGUMENT_ATOMS: &[&str] =
    &["@", "g", "g", "h", "1", "2", "nil", "true", "\"s\"", "'@", "'(1 2)", "(tick)", "(tick)"];
const ARGUMENTS: &[&str] = &[
    "(list # #)",
    "(! # #)",
    "(! # # #)",
    "(! g #)",
    "(if # # #)",
    "(let (@ #) #)",
    "(setq @ #)",
    "(setq g #)",
    "(push # log)",
    "(length (push # '()))",
    "(show #)",
    "(reads-x)",
    "(sets-y #)",
    "(binds-z #)",
    "(call (fn () #))",
    "(eval '#)",
    "(letex (w #) (! 'w #))",
    "(dolist (@ '(1 2)) (list $idx #))",
    "(list $idx (args))",
    "(catch (list # (throw #)))",
    "(= g (! # #))",
    "(= (! g #) (setq g #))",
    "(push 0 (or (! log #) (list)))",
];

/// What a fexpr's body is made of.
const BODY_ATOMS: &[&str] =
    &["(eval @)", "(eval @)", "(eval _p)", "(eval _p)", "(eval _q)", "@", "_p", "(args)", "g", "3", "(tick)"];
const BODIES: &[&str] = &[
    "(list # #)",
    "(begin # #)",
    "(if # # #)",
    "(and # #)",
    "(or # #)",
    "(unless # #)",
    "(cond (# #) (#))",
    "(case (length (args)) (0 #) (true #))",
    "(show #)",
    "(reads-x)",
    "(let (@ #) #)",
    "(letn (_a # _b (list _a)) (list _b #))",
    "(let (_n 0) (dotimes (_i 2) (++ _n) #) _n)",
    "(local (@) (setq @ #) #)",
    "(setq @ #)",
    "(if (symbol? _p) (and (not (protected? _p)) (set _p #)) #)",
    "(letex (_a _p) (list _a '_a #))",
    "(letex (@ (cons 'list (args))) (list @ #))",
    "(letex (_a (length (list #))) (list _a))",
    "(eval (expand '(list _p _q) '_p '_q))",
    "(eval (cons 'begin (args)))",
    "(map eval (args))",
    "(map (fn (@) (list $idx #)) (args))",
    "(doargs (@) (show #))",
    "(let (_all '()) (dolist (_a (args)) (push _a _all)) (eval (cons 'list _all)))",
    "(let (_all (args)) (while _all (show (eval (pop _all)))))",
    "(catch (dolist (_a (args)) (if (eval _a) (throw #))))",
    "(string #)",
    "(doargs (_a (eval _p)) (show (eval _a)))",
    "(dolist (@ (args) (list? @)) #)",
    "(begin (setq _p (eval _p)) (setq _q #) (list _p _q))",
    "(map string (map eval (args)))",
    "(letex (_a (eval _p)) (! '_a #))",
    "(! # #)",
    "(eval (list '! _q _p))",
];
const HEADERS: &[&str] = &["_p _q", "_p _q", "_p", "_p @", "@ _p", "_p (_q 4)", "_p _q (@ _p)"];

const STATEMENTS: &[&str] = &[
    "(show (! # #))",
    "(show (! # # #))",
    "(show (! #))",
    "(define (f @) (! # #)) (show (f 1)) (show (f 2 3))",
    "(dolist (@ '(5 6)) (! # # #) (show @))",
];

const PRELUDE: &str = "(setq x 10 y 20 z 30 g 40 h 50 log '() ticks 0)
(define (tick) (++ ticks))
(define (show v) (println v) v)
(define (reads-x) x)
(define (sets-y v) (setq y v))
(define (binds-z z) (list z))
(define (call f) (f))
";

/// A text with holes, and what to fill them with.
#[derive(Clone, Debug)]
struct Form {
    text: &'static str,
    parts: Vec<Form>,
    name: &'static str,
    fexpr: Index,
}

impl Form {
    /// It can call the fexprs of these names.
    fn written(&self, fexprs: &[String]) -> String {
        let mut parts = self.parts.iter();
        let fill = |next| match next {
            '#' => parts.next().unwrap().written(fexprs),
            '@' => self.name.to_owned(),
            '!' => self.fexpr.get(fexprs).clone(),
            other => other.to_string(),
        };
        self.text.chars().map(fill).collect()
    }
}

fn filled(texts: &'static [&'static str], part: BoxedStrategy<Form>, count: usize) -> BoxedStrategy<Form> {
    (select(texts), prop::collection::vec(part, count), select(NAMES), any::<Index>())
        .prop_map(|(text, parts, name, fexpr)| Form { text, parts, name, fexpr })
        .boxed()
}

fn form(atoms: &'static [&'static str], lists: &'static [&'static str], depth: u32) -> BoxedStrategy<Form> {
    let atom = (select(atoms), select(NAMES), any::<Index>());
    let atom = atom.prop_map(|(text, name, fexpr)| Form { text, parts: Vec::new(), name, fexpr }).boxed();
    if depth == 0 { atom } else { prop_oneof![atom, filled(lists, form(atoms, lists, depth - 1), 3)].boxed() }
}

fn program() -> impl Strategy<Value = String> {
    let fexpr = (
        form(HEADERS, HEADERS, 0),
        filled(BODIES, form(BODY_ATOMS, BODIES, 1), 3),
        prop::bool::weighted(0.2),
    );
    let statement = filled(STATEMENTS, form(ARGUMENT_ATOMS, ARGUMENTS, 2), 3);
    (prop::collection::vec(fexpr, 1..4), prop::collection::vec(statement, 4..8)).prop_map(
        |(fexprs, statements)| {
            let (mut text, mut names) = (PRELUDE.to_owned(), vec!["list".to_owned()]);
            for (number, (header, body, has_context)) in fexprs.iter().enumerate() {
                let name = if *has_context { format!("m{number}:m{number}") } else { format!("m{number}") };
                text +=
                    &format!("(define-macro ({name} {}) {})\n", header.written(&names), body.written(&names));
                names.push(format!("m{number}"));
            }
            for (number, statement) in statements.iter().enumerate() {
                let statement = statement.written(&names[1..]).replace("(f ", &format!("(f{number} "));
                // The text of an error names the functions that were running.
                text += &format!("(println (catch (begin {statement}) 'outcome))\n");
            }
            text + "(println (list x y z g h log ticks))\n(exit)\n"
        },
    )
}

/// What a file prints on newLISP, or on the included evaluator where that is absent.
fn prints(real: Option<&[&str]>, folder: &Folder, file: &str) -> String {
    real.map_or_else(|| folder.unmacro(&["run", file]), |real| run_with(real, folder.path(), file)).stdout
}

#[test]
fn generated_fexprs_behave_alike_when_expanded() {
    let real = reference("newlisp");
    let (written, left) = (Cell::new(0), Cell::new(0));
    let calls = |text: &str| {
        let statements = text.split_once("(println (catch").map_or("", |(_, rest)| rest);
        (0..3).map(|number| statements.matches(&format!("(m{number} ")).count()).sum::<usize>()
    };
    for_all(program(), |program| {
        let folder = Folder::with(&[("source.lsp", &program)]);
        folder.unmacro(&["source.lsp", "-o", "kept.lsp", "--fexprs"]).ok();
        folder.unmacro(&["source.lsp", "-o", "stripped.lsp", "--fexprs", "--strip", "--simplify"]).ok();
        prop_assert_eq!(folder.unmacro(&["kept.lsp", "--fexprs"]).ok(), folder.read("kept.lsp"));
        let expected = prints(real, &folder, "source.lsp");
        for file in ["kept.lsp", "stripped.lsp"] {
            prop_assert_eq!(&prints(real, &folder, file), &expected, "{}", folder.read(file));
        }
        written.update(|count| count + calls(&program));
        left.update(|count| count + calls(&folder.read("kept.lsp")));
        Ok(())
    });
    let (written, left) = (written.get(), left.get());
    println!("{left} of {written} calls are left");
    assert!(written > 0 && left * 2 < written, "{left} of {written} calls are left");
}

const LIBRARY: &str = "(define-macro (twice form)\n  (eval form)\n  (eval form))\n";

#[test]
fn a_file_that_is_loaded_by_a_computed_name_is_part_of_the_proof() {
    let main = format!("{LIBRARY}(load (main-args 2))\n(twice (work))\n");
    for (plugin, reason) in [
        ("(define (work) 1)", None),
        ("(define (work) form)", Some("another file may see its `form`")),
        ("(define-macro (twice form) (eval form))", Some("another file of the run binds or changes")),
    ] {
        let folder = Folder::with(&[("src/main.lsp", &main), ("src/plugin.lsp", plugin)]);
        let done = folder.unmacro(&["src", "-o", "out", "--fexprs"]);
        assert_eq!(folder.read("out/main.lsp").contains("(twice (work))"), reason.is_some(), "{plugin}");
        assert!(done.stderr.contains(reason.unwrap_or_default()), "{}", done.stderr);
    }
}

#[test]
fn strip_keeps_a_fexpr_whose_name_another_file_leaves_free() {
    let folder = Folder::with(&[("src/library.lsp", LIBRARY), ("src/user.lsp", "(twice (println 1))")]);
    folder.unmacro(&["src", "-o", "out", "--fexprs", "--strip"]).ok();
    assert_eq!(folder.read("out/library.lsp"), LIBRARY);
    folder.write("src/user.lsp", "(load {library.lsp})\n(twice (println 1))\n");
    folder.unmacro(&["src", "-o", "out", "--fexprs", "--strip"]).ok();
    assert_eq!(folder.read("out/library.lsp"), "");
}

#[test]
fn a_fexpr_that_cannot_be_worked_out_in_time_stays() {
    let program = "(define-macro (grow x) (eval (list 'grow (list x x))))\n(grow a)\n";
    let done = piped(&["--fexprs"], program);
    assert!(done.stderr.contains("stays as written"), "{}", done.stderr);
    assert_eq!(done.ok(), program);
}
