//! Mirroring a folder: what is expanded, copied and left out, `--check` and `--in-place`.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use crate::common::Folder;
use crate::{EXPANDED, MACROS, MAIN, assert_has, project};

#[test]
fn sources_are_expanded_and_other_files_copied() {
    let folder = project();
    folder.write("src/data/logo.png", b"\x89PNG\0(twice 1)");
    folder.write("src/.env", "(twice   1)");
    std::fs::create_dir(folder.path().join("src/empty")).unwrap();
    let done = folder.run("expand src -o dist");
    assert!(done.stderr.starts_with("expanded 2 files and copied 2 to dist: 4 written, 0 unchanged ("));
    assert_eq!(done.stderr.lines().count(), 1);
    assert_eq!(done.ok(), "");
    assert_eq!(folder.names("dist"), [".env", "data/logo.png", "macros.lsp", "main.lsp"]);
    assert_eq!(folder.read("dist/main.lsp"), EXPANDED);
    assert_eq!(folder.read("dist/data/logo.png"), folder.read("src/data/logo.png"));
    assert_eq!(folder.read("dist/.env"), "(twice   1)");
    assert!(folder.has("dist/empty"));
}

#[test]
fn several_paths_are_mirrored_from_the_folder_that_holds_them_all() {
    let folder = project();
    folder.write("doc/read.md", "(((");
    folder.write("LICENSE", ")))");
    folder.run("src doc LICENSE src/main.lsp -o dist").ok();
    assert_eq!(folder.names("dist"), ["LICENSE", "doc/read.md", "src/macros.lsp", "src/main.lsp"]);
}

#[test]
fn modes_and_shebangs_are_kept() {
    let folder = project();
    folder.write("src/tool", format!("#!/usr/bin/env newlisp\n{MACROS}(println (twice 1))\n"));
    folder.write("src/other", "#!/bin/sh\necho (twice   1)\n");
    folder.write("src/private/key", "secret");
    let modes =
        [("tool", 0o755), ("other", 0o750), ("main.lsp", 0o444), ("private/key", 0o600), ("private", 0o700)];
    modes.iter().for_each(|(name, mode)| folder.set_mode(&format!("src/{name}"), *mode));
    folder.run("src -o dist --strip").ok();
    assert_eq!(folder.read("dist/tool"), "#!/usr/bin/env newlisp\n(println (* 2 1))\n");
    assert_eq!(folder.read("dist/other"), folder.read("src/other"));
    modes.iter().for_each(|(name, mode)| assert_eq!(folder.mode(&format!("dist/{name}")), *mode, "{name}"));

    folder.set_mode("src/tool", 0o4700);
    assert_eq!(
        folder.run("src -o dist --strip --check").stdout,
        "dist/tool has another mode than its source\n"
    );
    folder.run("src -o dist --strip").ok();
    assert_eq!(folder.mode("dist/tool"), 0o700);
}

#[test]
fn ignore_files_are_honoured_and_litter_is_left_out() {
    let folder = project();
    folder.write(".gitignore", "*.log\nscratch/\n");
    folder.write("src/.ignore", "old*.lsp\n!older.lsp\n");
    for name in ["a.log", "scratch/x.lsp", "old.lsp", ".hg/store", "main.lsp~", ".main.lsp.swp", ".#main.lsp"]
    {
        folder.write(Path::new("src").join(name), "(((");
    }
    folder.write("src/older.lsp", "1\n");
    folder.run("src -o dist").ok();
    assert_eq!(folder.names("dist"), [".ignore", "macros.lsp", "main.lsp", "older.lsp"]);
}

#[test]
fn an_output_folder_inside_the_input_is_not_read_again() {
    let folder = project();
    for _ in 0..2 {
        folder.run(". -o out/dist --depfile deps.d").ok();
        assert_eq!(folder.names("out/dist"), ["src/macros.lsp", "src/main.lsp"]);
    }
    folder.run(". -o out/dist --depfile deps.d --check").ok();
    assert!(!folder.has("out/dist/out"));
}

#[test]
fn unchanged_outputs_keep_their_time() {
    let folder = project();
    folder.write("src/data.txt", "one");
    folder.write("src/more.txt", "one");
    folder.run("src -o dist").ok();
    let past = folder.age();
    folder.write("src/main.lsp", MAIN.replace("21", "22"));
    folder.write("src/macros.lsp", MACROS);
    folder.write("src/more.txt", "two");
    assert_has(&folder.run("src -o dist").stderr, "2 written, 2 unchanged");
    let kept = ["macros.lsp", "data.txt", "main.lsp", "more.txt"]
        .map(|name| folder.modified(&format!("dist/{name}")) == past);
    assert_eq!(kept, [true, true, false, false]);
}

#[test]
fn strip_looks_at_the_whole_run() {
    let folder = project();
    folder.run("src -o dist --strip").ok();
    assert_eq!(folder.read("dist/macros.lsp"), "");
    folder.write("src/late.lsp", "(load \"macros.lsp\")\n(println (map twice '(1 2)))\n");
    folder.run("src -o dist --strip").ok();
    assert_has(&folder.read("dist/macros.lsp"), "twice");
    assert_eq!(folder.read("dist/main.lsp"), EXPANDED);
}

#[test]
fn annotations_name_the_macro_and_the_line() {
    let folder = project();
    folder.run("src -o dist --annotate").ok();
    assert_has(&folder.read("dist/main.lsp"), ";; expanded twice from main.lsp:2\n(println (* 2 21))");
}

#[test]
fn many_files_that_share_a_library_all_come_out_right() {
    let folder = project();
    (0..200).for_each(|n| folder.write(format!("src/user{n}.lsp"), MAIN.replace("21", &n.to_string())));
    folder.run("src -o dist --strip").ok();
    for n in 0..200 {
        assert_eq!(folder.read(format!("dist/user{n}.lsp")), EXPANDED.replace("21", &n.to_string()));
    }
}

#[test]
fn odd_names_are_mirrored() {
    let folder = project();
    let mut names = vec![OsStr::new("with space.lsp"), OsStr::new("café.LSP"), OsStr::new("-$#:\x1b.Lsp")];
    if cfg!(target_os = "linux") {
        names.push(OsStr::from_bytes(b"caf\xe9.lsp"));
    }
    names.iter().for_each(|name| folder.write(Path::new("src").join(name), MAIN));
    assert!(!folder.run("src -o 'dé ploy' --check").stdout.contains('\x1b'));
    folder.run("src -o 'dé ploy' --source-map").ok();
    names.iter().for_each(|name| assert_eq!(folder.read(Path::new("dé ploy").join(name)), EXPANDED));
}

#[test]
fn check_lists_what_is_stale_and_writes_nothing() {
    let folder = project();
    let done = folder.run("src -o dist --check");
    assert_eq!(done.stdout, "dist/macros.lsp is missing\ndist/main.lsp is missing\n");
    assert!(done.fails(1).starts_with("checked 2 files: 2 out of date") && !folder.has("dist"));
    folder.run("src -o dist").ok();
    assert_eq!(folder.run("src -o dist --check").ok(), "");
    folder.write("src/macros.lsp", MACROS.replace('2', "3"));
    assert_has(&folder.run("src -o dist --check").stdout, "dist/main.lsp is out of date");
    folder.run("src/main.lsp -o dist/main.lsp --check").fails(1);
    assert_eq!(folder.read("dist/main.lsp"), EXPANDED);
    folder.write("src/main.lsp", "(");
    assert_has(&folder.run("src -o dist --check").fails(2), "1 error; nothing was compared");
}

#[test]
fn an_output_without_a_source_is_reported_and_never_deleted() {
    let folder = project();
    folder.write("dist/notes.txt", "not Lisp");
    folder.run("src -o dist").ok();
    folder.run("src -o dist --check").ok();
    folder.write("dist/old/gone.lsp", "1");
    assert_has(&folder.run("src -o dist").fails(0), "dist/old/gone.lsp has no source");
    let done = folder.run("src -o dist --check");
    assert_eq!((done.status, &*done.stdout), (Some(1), "dist/old/gone.lsp has no source\n"));
}

#[test]
fn in_place_rewrites_only_what_changes() {
    let folder = project();
    folder.write("src/data.txt", "(twice   1)");
    folder.set_mode("src/main.lsp", 0o750);
    let past = folder.age();
    let done = folder.run("src --in-place --check");
    assert_eq!((done.status, &*done.stdout), (Some(1), "src/main.lsp is out of date\n"));
    assert_eq!(folder.read("src/main.lsp"), MAIN);
    assert_has(&folder.run("src --in-place").fails(0), "expanded 2 files in place: 1 written, 1 unchanged");
    assert_eq!((&*folder.read("src/main.lsp"), folder.mode("src/main.lsp")), (EXPANDED, 0o750));
    assert_eq!([folder.modified("src/macros.lsp"), folder.modified("src/data.txt")], [past; 2]);
    folder.run("src --in-place --check").ok();
}

#[test]
fn an_empty_folder_gives_an_empty_folder() {
    let folder = Folder::new();
    assert_has(&folder.run(". -o dist").fails(0), "expanded 0 files");
    assert!(folder.has("dist") && folder.is_empty("dist"));
}
