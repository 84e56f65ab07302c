//! Random forms with random line breaks and comments print stably, with nothing lost or reordered.

#[path = "common/oracle.rs"]
mod oracle;

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};
use unmacro::Dialect;

const ATOMS: &[&str] = &[
    "a",
    "x",
    "else",
    "then",
    "=>",
    "17",
    "a-rather-long-name",
    "an-even-longer-name-than-that-one",
    "\"text\"",
    "\"two\nlines\"",
    "\"größe 大きさ\"",
    "()",
];
const OPERATORS: &[&str] = &[
    "f",
    "+",
    "if",
    "when",
    "begin",
    "cond",
    "case",
    "setq",
    "set!",
    "let",
    "do",
    "lambda",
    "define",
    "list",
    "else",
    "a-long-operator-name",
    "(g)",
];

fn blank(dialect: Dialect) -> impl Strategy<Value = &'static str> + Clone {
    let comments: &[&str] = match dialect {
        Dialect::Newlisp => &[" ; c\n", "\n; c\n", "   # c\n\n", " ; c\n\t\t; c\n"],
        Dialect::Ol => &[" ; c\n", "\n; c\n", " #| c |# "],
        _ => &[" ; c\n", "\n; c\n", "   ; c\n\n", " #| c |# ", "\n#| c\n|#\n", " #;c ", " ; c\n\t\t; c\n"],
    };
    prop_oneof![24 => Just(" "), 3 => Just("\n"), 2 => Just("\n   "), 1 => Just("\n\n  "), 2 => select(comments)]
}

fn form(dialect: Dialect) -> impl Strategy<Value = String> {
    let quotes = if dialect == Dialect::Scheme { &["'", "#", "`"][..] } else { &["'"] };
    select(ATOMS).prop_map(String::from).prop_recursive(7, 70, 5, move |item| {
        let items = prop::collection::vec((blank(dialect), item), 0..6);
        let prefix = prop_oneof![8 => Just(""), 1 => select(quotes)];
        (prefix, select(OPERATORS), items, blank(dialect)).prop_map(|(prefix, operator, items, last)| {
            let items: String = items.into_iter().map(|(blank, item)| format!("{blank}{item}")).collect();
            format!("{prefix}({operator}{items}{last})")
        })
    })
}

fn file() -> impl Strategy<Value = (Dialect, String)> {
    select(&[Dialect::Newlisp, Dialect::Scheme, Dialect::Ol][..]).prop_flat_map(|dialect| {
        prop::collection::vec((form(dialect), blank(dialect)), 1..4)
            .prop_map(move |forms| (dialect, forms.into_iter().map(|(form, blank)| form + blank).collect()))
    })
}

/// The code without blanks or comments, and the number of comments.
fn essence(text: &str) -> (String, usize) {
    let packed: String = text.split_whitespace().collect();
    let marked =
        ["#|c|#", "#;c", ";c", "#c"].iter().fold(packed, |text, comment| text.replace(comment, "\0"));
    (marked.replace('\0', ""), marked.matches('\0').count())
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn printing_keeps_everything_and_is_stable((dialect, text) in file(), width in 20u16..100) {
        let printed = oracle::printable(text.as_bytes(), &oracle::options(dialect, width, false)).unwrap();
        let printed = String::from_utf8(printed).unwrap();
        prop_assert_eq!(essence(&printed), essence(&text));
        prop_assert!(printed.lines().all(|line| !line.ends_with(' ')), "{}", printed);
    }
}

#[test]
fn a_long_list_fills_every_line() {
    let text = format!("'({})", "12 ".repeat(5000));
    let printed = oracle::printable(text.as_bytes(), &oracle::options(Dialect::Scheme, 80, false)).unwrap();
    let widths: Vec<usize> = String::from_utf8(printed).unwrap().lines().map(str::len).collect();
    assert!(widths[..widths.len() - 1].iter().all(|&width| width == 79), "{widths:?}");
}

#[test]
fn every_clause_of_a_long_call_keeps_its_remark() {
    let clauses: String = (0..3000).map(|number| format!("(k {number}) ; is {number}\n")).collect();
    let text = format!("(define-syntax t (syntax-rules () ((_ (k v) ...) (list (- v) ...))))\n(t {clauses})");
    let printed = oracle::stable(text.as_bytes(), &oracle::options(Dialect::Scheme, 80, true)).unwrap();
    for (number, line) in String::from_utf8(printed).unwrap().lines().enumerate() {
        assert!(
            line.contains(&format!("(- {number})")) && line.ends_with(&format!("; is {number}")),
            "{line}"
        );
    }
}
