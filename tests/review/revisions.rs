//! `diff --rev` on real repositories.

use std::fs;

use crate::common::{Folder, files_in, installed};
use crate::{Repository, assert_holds, differences, json, rows};

pub const DOUBLE: &str = "(macro (scale X) (* 2 X))\n";
pub const TRIPLE: &str = "(macro (scale X) (* 3 X))\n";
pub const USER: &str = "(load \"lib/macros.lsp\")\n(print (scale 1))\n";
pub const SCALED: &str = "-(print (* 2 1))\n+(print (* 3 1))\n";

fn project() -> Option<Repository> {
    Repository::with(&[("lib/macros.lsp", DOUBLE), ("app/main.lsp", USER), ("notes.txt", "(")])
}

#[test]
fn the_working_tree_is_compared_and_nothing_is_written() {
    let Some(repository) = project() else { return };
    assert_eq!(repository.diff(&["HEAD"]).ok(), "");
    repository.write("lib/macros.lsp", TRIPLE);
    let snapshot = || {
        let state = |path| (fs::read(&path).unwrap(), fs::metadata(&path).unwrap().modified().unwrap(), path);
        files_in(repository.path()).into_iter().map(state).collect::<Vec<_>>()
    };
    let before = snapshot();
    let text = differences(repository.diff(&["HEAD"]));
    assert!(before == snapshot());
    assert!(text.starts_with("# macro scale  changed  lib/macros.lsp:1  1 call in 1 file\n"), "{text}");
    assert_holds(&text, "# app/main.lsp: source unchanged, but its expansion differs\n");
    assert_holds(&text, SCALED);
}

#[test]
fn a_subfolder_gives_the_same_report_and_paths_are_relative_to_it() {
    let Some(repository) = project() else { return };
    repository.write("lib/macros.lsp", TRIPLE);
    assert_eq!(differences(repository.diff_in("lib", &["HEAD"])), differences(repository.diff(&["HEAD"])));
    let absolute = repository.path().join("app");
    for (folder, path) in
        [("app", "."), ("app", "main.lsp"), ("lib", "../app/"), ("", absolute.to_str().unwrap())]
    {
        let report = json(repository.diff_in(folder, &["HEAD", path, "--format", "json"]));
        assert_eq!(rows(&report["files"], &["new_path"]), ["app/main.lsp"]);
        assert_eq!(rows(&report["macros"], &["path", "calls"]), ["lib/macros.lsp 1"]);
    }
    assert_holds(&repository.diff(&["HEAD", "ap"]).fails(2), "ap is on neither side");
}

#[test]
fn a_chosen_file_has_the_macros_of_the_file_that_loads_it() {
    let main = "(load \"macros.lsp\")\n(load \"part.lsp\")\n";
    let files = [
        ("main.lsp", main),
        ("macros.lsp", DOUBLE),
        ("part.lsp", "(print (scale 1))\n"),
        ("broken.lsp", "("),
    ];
    let Some(repository) = Repository::with(&files) else { return };
    repository.write("macros.lsp", TRIPLE);
    assert_holds(&differences(repository.diff(&["HEAD", "part.lsp"])), SCALED);
    assert_eq!(repository.diff(&["HEAD", "main.lsp"]).ok(), "");
}

#[test]
fn two_dots_compare_the_ends_and_three_start_at_the_merge_base() {
    let Some(repository) = project() else { return };
    repository.git(&["switch", "--quiet", "--create", "topic"]);
    repository.commit(&[("lib/macros.lsp", TRIPLE)]);
    repository.git(&["switch", "--quiet", "main"]);
    repository.commit(&[("later.lsp", "(later)\n")]);
    repository.write("lib/macros.lsp", "(not what either revision has");
    let files = |range| rows(&json(repository.diff(&[range, "--format", "json"]))["files"], &["status"]);
    assert_eq!(files("main..topic"), ["modified", "deleted", "modified"]);
    assert_eq!(files("main...topic"), ["modified", "modified"]);
    assert_eq!(files("topic..."), ["added"]);
}

#[test]
fn each_side_has_its_own_project_file() {
    let files = [
        ("two.lsp", DOUBLE),
        ("three.lsp", TRIPLE),
        ("src/a.lsp", "(print (scale 1))\n"),
        ("vendor/v.lsp", "("),
    ];
    let Some(repository) = Repository::with(&files) else { return };
    let project = |macros| format!("exclude = [\"vendor\", \"/t*.lsp\"]\nload = [\"{macros}\"]\n");
    repository.commit(&[("unmacro.toml", &project("two.lsp"))]);
    repository.write("unmacro.toml", project("three.lsp"));
    assert_holds(&differences(repository.diff_in("src", &["HEAD"])), SCALED);
}

#[test]
fn files_are_added_deleted_and_renamed() {
    let files =
        [("gone.lsp", "(gone)\n"), ("-old é.lsp", "(a)\n(b)\n(c)\n"), (".gitignore", "ignored.lsp\n")];
    let Some(repository) = Repository::with(&files) else { return };
    ["gone.lsp", "-old é.lsp"].iter().for_each(|name| fs::remove_file(repository.path().join(name)).unwrap());
    repository.write("sub/new [é].lsp", "(a)\n(b)\n(d)\n");
    repository.write("script", "#!/usr/bin/env newlisp\n(untracked)\n");
    repository.write("ignored.lsp", "(ignored)\n");
    let expected =
        ["deleted gone.lsp null 0 1", "added null script 2 0", "renamed -old é.lsp sub/new [é].lsp 1 1"];
    let files = |range| {
        let report = json(repository.diff(&[range, "--format", "json"]));
        rows(&report["files"], &["status", "old_path", "new_path", "added", "removed"])
    };
    assert_eq!(files("HEAD"), expected);
    repository.commit(&[]);
    assert_eq!(files("HEAD~1..HEAD"), expected);
}

#[test]
#[cfg(target_os = "linux")]
fn links_are_followed_within_the_revision_and_names_may_be_any_bytes() {
    use std::os::unix::ffi::OsStrExt;
    let folder = Folder::with(&[("v2/macros.lsp", DOUBLE), ("v3/macros.lsp", TRIPLE)]);
    folder.write(std::ffi::OsStr::from_bytes(b"\xff\n.lsp"), USER);
    let link = |folder: &Folder, to, name| std::os::unix::fs::symlink(to, folder.path().join(name)).unwrap();
    link(&folder, "v2", "lib");
    link(&folder, "loop.lsp", "loop.lsp");
    let Some(repository) = Repository::of(folder) else { return };
    fs::remove_file(repository.path().join("lib")).unwrap();
    link(&repository, "v3", "lib");
    let elsewhere = Folder::with(&[("private.lsp", "(private)\n")]);
    let private = elsewhere.path().join("private.lsp");
    link(&repository, private.to_str().unwrap(), "leak.lsp");
    let working = differences(repository.diff(&["HEAD"]));
    assert_holds(&working, "+++ \"b/\\377\\012.lsp\"\n");
    assert_holds(&working, SCALED);
    assert!(!working.contains("private"), "{working}");
    repository.commit(&[]);
    assert_eq!(differences(repository.diff(&["HEAD~1..HEAD"])), working);
}

#[test]
fn a_submodule_gives_its_macros_from_the_recorded_commit() {
    let Some(library) = Repository::with(&[("macros.lsp", DOUBLE)]) else { return };
    let Some(repository) = Repository::with(&[]) else { return };
    let origin = library.path().to_str().unwrap();
    repository.git(&["-c", "protocol.file.allow=always", "submodule", "--quiet", "add", origin, "lib"]);
    repository.commit(&[("main.lsp", USER)]);
    repository.write("lib/macros.lsp", TRIPLE);
    repository.git(&["-C", "lib", "commit", "--quiet", "--all", "--message", "Triple"]);
    repository.commit(&[]);
    for range in ["HEAD~1", "HEAD~1..HEAD"] {
        let text = differences(repository.diff(&[range]));
        assert_holds(&text, SCALED);
        assert_eq!(text.matches("diff --git").count(), 1, "{text}");
    }
}

#[test]
fn what_is_no_revision_is_refused() {
    let Some(repository) = project() else { return };
    for name in
        ["nowhere", "--output=written", "HEAD..--output=written", "-h...HEAD", "^HEAD", "HEAD:notes.txt", ""]
    {
        let done = repository.unmacro(&["diff", &format!("--rev={name}")]);
        assert_holds(&done.fails(2), "is not a revision of this repository");
    }
    assert!(!repository.path().join("written").exists());
}

#[test]
fn a_folder_outside_any_repository_is_an_error() {
    let folder = Folder::new();
    let mut command = crate::isolated("unmacro", folder.path());
    command.env("GIT_CEILING_DIRECTORIES", folder.path().parent().unwrap()).env("LC_ALL", "C");
    let message = crate::common::execute(command.args(["diff", "--rev", "HEAD"]), b"").fails(2);
    assert_holds(&message, if installed("git") { "not a git repository" } else { "cannot run git" });
}
