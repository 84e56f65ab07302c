//! Depfiles as make and ninja read them, and source maps as their consumers do.

use std::process::Command;

use sourcemap::SourceMap;

use crate::common::{Folder, execute, fixtures, installed, matches_file};
use crate::{MACROS, MAIN, assert_has, project};

#[test]
fn a_depfile_names_all_that_an_output_was_made_from() {
    let folder = project();
    folder.write("unmacro.toml", "");
    folder.write("src/data.txt", "");
    folder.run("src -o dist --depfile dist.d").ok();
    let rules = "dist/macros.lsp: src/macros.lsp src/main.lsp unmacro.toml\n\
                 dist/main.lsp: src/main.lsp src/macros.lsp unmacro.toml\n\
                 dist/data.txt: src/data.txt\n\
                 \nsrc/data.txt:\n\nsrc/macros.lsp:\n\nsrc/main.lsp:\n\nunmacro.toml:\n";
    assert_eq!(folder.read("dist.d"), rules);
}

#[test]
fn a_name_that_make_would_run_is_refused() {
    let folder = project();
    folder.write("src/a;touch x.lsp", "");
    assert_has(&folder.run("src -o dist --depfile dist.d").fails(2), "a depfile cannot name");
    assert!(!folder.has("dist"));
}

/// Builds `out.lsp` from a program whose library has an odd name, changes the library, and drops it.
fn follows_the_library(tool: &str, (script, rules): (&str, &str), library: &str) {
    let folder = Folder::with(&[(script, rules), (library, MACROS)]);
    folder.write("main.lsp", MAIN.replace("macros.lsp", library));
    let builds = || {
        let mut command = Command::new(tool);
        command.current_dir(folder.path()).env("UNMACRO", env!("CARGO_BIN_EXE_unmacro"));
        execute(command.env_remove("MAKEFLAGS"), b"").ok().contains("--depfile")
    };
    folder.age();
    assert!(builds() && !builds(), "{library}");
    let later = folder.modified("out.lsp") + std::time::Duration::from_millis(1);
    folder.write(library, MACROS.replace('2', "3"));
    std::fs::File::open(folder.path().join(library)).unwrap().set_modified(later).unwrap();
    assert!(builds(), "{library}");
    assert_has(&folder.read("out.lsp"), "(* 3 21)");
    folder.remove(library);
    folder.write("main.lsp", "1\n");
    assert!(builds(), "{library}");
}

#[test]
fn make_reads_the_depfile() {
    let rules = "out.lsp: main.lsp\n\t$(UNMACRO) main.lsp -o $@ --depfile out.d\n-include out.d\n";
    if installed("make") {
        for library in ["lib/plain.lsp", "é a$b#c:d.lsp", "a%b=c|d.lsp", "a*[b]?(c).lsp", "~root/m.lsp"] {
            follows_the_library("make", ("Makefile", rules), library);
        }
    }
}

#[test]
fn ninja_reads_the_depfile() {
    let rules = "rule expand\n  command = $$UNMACRO $in -o $out --depfile out.d\n  depfile = out.d\n  restat = 1\n\
                 build out.lsp: expand main.lsp\n";
    if installed("ninja") {
        for library in ["lib/plain.lsp", "é a$b#c:d.lsp", "a%b.lsp"] {
            follows_the_library("ninja", ("build.ninja", rules), library);
        }
    }
}

fn mapped() -> Folder {
    let folder = Folder::copy_of(&fixtures("projects/formats"));
    folder.run("src -o dist --source-map --strip").ok();
    folder
}

/// The line and the UTF-16 column where `part` first stands.
fn find(text: &str, part: &str) -> (u32, u32) {
    let before = &text[..text.find(part).unwrap()];
    (before.matches('\n').count() as u32, before.rsplit('\n').next().unwrap().encode_utf16().count() as u32)
}

/// Text in the output, the text in the source that it maps to, and the macro that made it.
const TRACES: [(&str, &str, Option<&str>); 3] =
    [("(* 2", "(twice", Some("twice")), ("count)", "count)", None), ("\"end\"", "\"end\"", None)];

#[test]
fn a_source_map_leads_back_to_the_source() {
    let folder = mapped();
    let (source, output) = (folder.read("src/main.lsp"), folder.read("dist/main.lsp"));
    let map = SourceMap::from_slice(folder.read("dist/main.lsp.map").as_bytes()).unwrap();
    assert_eq!(map.get_file(), Some("main.lsp"));
    for (printed, written, name) in TRACES {
        let (line, column) = find(&output, printed);
        let token = map.lookup_token(line, column).unwrap();
        assert_eq!((token.get_dst(), token.get_src()), ((line, column), find(&source, written)), "{printed}");
        assert_eq!((token.get_source(), token.get_name()), (Some("../src/main.lsp"), name));
    }
}

#[test]
fn node_reads_the_source_map() {
    if !installed("node") {
        return;
    }
    let folder = mapped();
    let (source, output) = (folder.read("src/main.lsp"), folder.read("dist/main.lsp"));
    for (printed, written, _) in TRACES {
        let ((line, column), (from_line, from_column)) = (find(&output, printed), find(&source, written));
        let script = format!(
            "const map = new (require('module').SourceMap)(JSON.parse(require('fs').readFileSync(0, 'utf8')));\
             const found = map.findEntry({line}, {column});\
             console.log(`${{found.originalSource}} ${{found.originalLine}} ${{found.originalColumn}}`)"
        );
        let answer =
            execute(Command::new("node").args(["-e", &script]), folder.read("dist/main.lsp.map").as_bytes());
        assert_eq!(answer.ok(), format!("../src/main.lsp {from_line} {from_column}\n"));
    }
}

#[test]
fn the_format_of_source_maps_stays_as_recorded() {
    let recorded = fixtures("projects/formats/main.lsp.map");
    matches_file(mapped().read("dist/main.lsp.map").as_bytes(), &recorded).unwrap();
}

#[test]
fn a_source_map_escapes_what_would_change_a_url() {
    let folder = Folder::with(&[("a#b?50%: é.lsp", "1\n")]);
    folder.run("'a#b?50%: é.lsp' -o out.lsp --source-map").ok();
    assert_has(&folder.read("out.lsp.map"), r#""sources":["a%23b%3F50%25%3A é.lsp"]"#);
    folder.write(" a b ", "1\n");
    folder.run("' a b ' -o out.lsp --source-map").ok();
    assert_has(&folder.read("out.lsp.map"), r#""sources":["%20a b%20"]"#);
}
