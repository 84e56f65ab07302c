//! `--bundle`. Each folder in `fixtures/projects/bundles/DIALECT` holds a program `main.*`, the files
//! that it loads, and in `main.out` what it printed on the real implementation.

use std::path::Path;

use sourcemap::SourceMap;

use crate::common::{Folder, check_all, entries, fixtures, is_source, reference, run_with};
use crate::{MACROS, assert_has, project};

fn runs_alone(case: &Path) -> Result<(), String> {
    let dialect = case.parent().unwrap().file_name().unwrap().to_str().unwrap();
    let main = entries(case).into_iter().find(|path| is_source(path) && path.file_stem().unwrap() == "main");
    let main = main.unwrap().file_name().unwrap().to_str().unwrap().to_owned();
    let source = Folder::copy_of(case);
    for options in ["", "--strip", "--keep-layout"] {
        let made = source.run(&format!("{main} --bundle --strict {options}"));
        let alone = Folder::with(&[(&main, &made.stdout)]);
        let mut runs = vec![("unmacro", alone.run(&format!("run {main}")))];
        runs.extend(reference(dialect).map(|real| (real[0], run_with(real, alone.path(), &main))));
        // Classic echoes its definitions, so its last value is its result.
        let agrees = |printed: &str| match dialect {
            "classic" => printed.lines().last() == source.read("main.out").lines().last(),
            _ => printed == source.read("main.out"),
        };
        if let Some((name, run)) = runs.iter().find(|(_, run)| !agrees(&run.stdout)) {
            return Err(format!(
                "{}{}on {name} prints\n{}{}",
                made.stderr, made.stdout, run.stdout, run.stderr
            ));
        }
        let again = alone.run(&format!("{main} {}", options.replace("--strip", "")));
        if again.stdout != made.stdout {
            return Err(format!("{}expands to\n{}{}", made.stdout, again.stdout, again.stderr));
        }
    }
    Ok(())
}

#[test]
fn bundles_run_alone_as_their_programs_did() {
    let cases: Vec<_> =
        entries(&fixtures("projects/bundles")).iter().flat_map(|each| entries(each)).collect();
    assert!(!cases.is_empty());
    check_all(&cases, runs_alone);
}

#[test]
fn a_bundle_says_where_its_parts_came_from() {
    let folder = project();
    folder.write("src/macros.lsp", format!("{MACROS}(define (four)   (twice 2))\n"));
    let bundle = ";; begin macros.lsp\n(define (four) (* 2 2))\n;; end macros.lsp\n\n(println (* 2 21))\n";
    assert_eq!(folder.run("src/main.lsp --bundle --strip").ok(), bundle);
    assert_eq!(folder.run("src/main.lsp --bundle --strip --run").ok(), "42\n");

    folder.run("src/main.lsp --bundle --strip -o app.lsp --source-map --depfile app.d").ok();
    assert!(folder.read("app.d").starts_with("app.lsp: src/main.lsp src/macros.lsp\n"));
    let map = SourceMap::from_slice(folder.read("app.lsp.map").as_bytes()).unwrap();
    let places = [(1, 15), (4, 9)].map(|(line, column)| map.lookup_token(line, column).unwrap());
    let places = places.map(|token| (token.get_source().unwrap(), token.get_src()));
    assert_eq!(places, [("src/macros.lsp", (1, 17)), ("src/main.lsp", (1, 9))]);
}

#[test]
fn in_a_folder_only_the_programs_are_written() {
    let folder = project();
    folder.write("src/tool.lsp", "(load \"macros.lsp\")\n(twice 1)\n");
    folder.write("src/data.txt", "");
    folder.run("src -o dist --bundle").ok();
    assert_eq!(folder.names("dist"), ["data.txt", "main.lsp", "tool.lsp"]);
    assert_has(&folder.read("dist/tool.lsp"), MACROS);
}

#[test]
fn a_load_that_cannot_be_inlined_stays_with_a_warning() {
    for (name, text, reason) in [
        ("a.lsp", "(define (use name) (load name))\n", "name is computed"),
        ("a.lsp", "(define (use names) (map load names))\n", "name is computed"),
        ("a.lsp", "(define (use) (load \"absent.lsp\"))\n", "absent.lsp is not found"),
        ("a.scm", "(define (use name) (load name))\n", "name is computed"),
    ] {
        let done = Folder::with(&[(name, text)]).run(&format!("{name} --bundle"));
        assert_has(&done.stderr, reason);
        assert_eq!(done.ok(), text);
    }
}

#[test]
fn what_only_looks_like_a_load_is_left_in_peace() {
    for (name, text) in [
        ("a.lsp", "(println '(load \"a.lsp\"))\n"),
        ("a.scm", "(let ((load 5)) (write '(load \"a.scm\")))\n"),
        ("a.scm", "(define (load cargo) cargo)\n(load \"a.scm\")\n"),
    ] {
        assert_eq!(Folder::with(&[(name, text)]).run(&format!("{name} --bundle --strict")).ok(), text);
    }
}

#[test]
fn files_that_load_each_other_are_refused() {
    let folder = Folder::with(&[
        ("a.lsp", "(define (f) (load \"b.lsp\"))\n"),
        ("b.lsp", "(define (g) (load \"a.lsp\"))\n"),
    ]);
    assert_has(
        &folder.run("a.lsp --bundle -o out.lsp").fails(2),
        "a.lsp cannot be bundled, because it loads itself",
    );
    assert!(!folder.has("out.lsp"));
}

#[test]
fn a_bundle_that_doubles_with_each_file_reaches_a_limit() {
    let folder = Folder::with(&[("40.lsp", "1\n")]);
    for level in 0..40 {
        folder
            .write(format!("{level}.lsp"), format!("(define (f) (load \"{}.lsp\"))\n", level + 1).repeat(2));
    }
    assert_has(&folder.run("0.lsp --bundle --limit output=1000000").fails(2), "the output would be larger");
}

#[test]
fn an_error_in_a_part_is_an_error_of_the_bundle() {
    let folder = Folder::with(&[("a.lsp", "(define (f) (load \"b.lsp\"))\n"), ("b.lsp", "(oops\n")]);
    assert_has(&folder.run("a.lsp --bundle").fails(2), "b.lsp:1:1");
}
