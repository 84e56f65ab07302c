//! Files as people save them give the same program as a clean file.

mod common;

use common::{Folder, piped};

/// For each dialect: an extension, a source, its stripped expansion, and what that prints.
const SAMPLES: [(&str, &str, &str, &str); 4] = [
    (
        "lsp",
        "; größe\n\n(macro (twice X) (+ X X))\n\n(println \"é \" ; why\n         (twice 2))\n",
        "; größe\n\n(println \"é \" ; why\n         (+ 2 2))\n",
        "é 4\n",
    ),
    (
        "scm",
        "; größe\n\n(define-syntax twice (syntax-rules () ((_ x) (+ x x))))\n\n\
         (display (list \"é\" ; why\n               (twice 2)))\n",
        "; größe\n\n(display (list \"é\" ; why\n               (+ 2 2)))\n",
        "(é 4)",
    ),
    (
        "ol",
        "; größe\n\n(define-macro twice (lambda (x) `(+ ,x ,x)))\n\n(print \"é \" ; why\n       (twice 2))\n",
        "; größe\n\n(print \"é \" ; why\n       (+ 2 2))\n",
        "é 4\n",
    ),
    (
        "lisp",
        "; größe\n\n(defmacro (twice x) (list '+ x x))\n\n(+ 0 ; why\n   (twice 2))\n",
        "; größe\n\n(+ 0 ; why\n   (+ 2 2))\n",
        "4\n",
    ),
];

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

fn latin1(text: &str) -> Vec<u8> {
    text.chars().map(|character| character as u8).collect()
}

/// Saves each sample with `save`, and expects its expansion as `expect` writes it.
#[track_caller]
fn check(save: impl Fn(&str) -> Vec<u8>, expect: impl Fn(&str) -> Vec<u8>) {
    for (extension, source, expansion, printed) in SAMPLES {
        let (folder, name) = (Folder::new(), format!("a.{extension}"));
        folder.write(&name, save(source));
        let done = folder.unmacro(&["--strip", &name]);
        assert_eq!(done.bytes.escape_ascii().to_string(), expect(expansion).escape_ascii().to_string());
        let ascii = |text: &str| text.chars().filter(char::is_ascii).collect::<String>();
        assert_eq!(ascii(&folder.unmacro(&["--strip", "--run", &name]).ok()), ascii(printed), "{name}");
    }
}

fn clean(text: &str) -> Vec<u8> {
    text.into()
}

#[test]
fn a_byte_order_mark_is_dropped() {
    check(|text| format!("\u{feff}{text}").into(), clean);
}

#[test]
fn line_ends_are_kept() {
    for end in ["\n", "\r\n", "\r"] {
        let convert = |text: &str| text.replace('\n', end).into();
        check(convert, convert);
    }
}

#[test]
fn utf16_comes_out_as_utf8() {
    for order in [u16::to_le_bytes, u16::to_be_bytes] {
        check(|text| utf16(&format!("\u{feff}{text}"), order), clean);
        check(|text| utf16(text, order), clean);
    }
}

#[test]
fn legacy_bytes_are_kept() {
    check(latin1, latin1);
}

#[test]
fn tabs_and_a_missing_final_newline_make_no_difference() {
    check(|text| text.replace("  ", "\t").replace(" (", "\t(").into(), clean);
    check(|text| text.trim_end().into(), clean);
}

#[test]
fn a_page_break_is_kept() {
    let paged = |text: &str| format!("{text}\x0c\n; page two\n").into();
    check(paged, paged);
}

#[test]
fn an_empty_file_stays_empty() {
    for dialect in ["newlisp", "scheme", "ol", "classic"] {
        for text in ["", "\u{feff}", " \n\n"] {
            assert_eq!(piped(&["--dialect", dialect], text).ok(), "");
            assert_eq!(piped(&["run", "--dialect", dialect], text).ok(), "");
        }
    }
}

#[test]
fn line_ends_inside_a_string_are_kept() {
    let text = "; a request\n(println \"a\r\nb\nc\")\n";
    assert_eq!(piped(&[], text).ok(), text);
}

#[test]
fn odd_paths_name_their_dialect() {
    let name = "mes données/Été 1.SCM";
    let folder = Folder::with(&[(name, "(+ 010 1)")]);
    assert_eq!(folder.unmacro(&["run", "--echo", name]).ok(), "11\n");
}

#[test]
fn an_excerpt_stays_aligned_after_tabs_wide_characters_and_legacy_bytes() {
    let message = piped(&[], b"\t(f \"\xe5\xa4\xa7\xe9\"))\n").fails(2);
    let lines: Vec<&str> = message.lines().collect();
    let mark = lines.iter().position(|line| line.contains('^')).unwrap();
    let columns = |text: &str| text.chars().map(|c| if c == '大' { 2 } else { 1 }).sum::<usize>();
    assert_eq!(columns(lines[mark - 1]) - 1, columns(lines[mark].split('^').next().unwrap()), "{message}");
}

#[test]
fn a_diagnostic_shortens_long_lines_and_passes_no_control_bytes() {
    let text = format!("(f \"{} \x1b[2J\x07\u{9b}\"))\n", "x ".repeat(900));
    let folder = Folder::with(&[("a\x1b[31m.lsp", &text)]);
    for format in ["human", "short", "json"] {
        let message = folder.unmacro(&["a\x1b[31m.lsp", "--message-format", format]).fails(2);
        assert!(message.len() < 900, "{message}");
        assert!(!message.chars().any(|c| c.is_control() && c != '\n'), "{message:?}");
    }
}
