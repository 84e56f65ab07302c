//! `diff --rev` and `check` read nothing outside the repository.
#![cfg(unix)]

use std::os::unix::fs::symlink;

use crate::common::{Done, Folder, execute};
use crate::{Repository, assert_holds, isolated};

const PRIVATE: &str = "PRIVATE-TEXT";

/// A repository, and a folder outside it with a macro and a syntax error that hold `PRIVATE`.
fn both() -> Option<(Repository, Folder, String)> {
    let outside = Folder::with(&[
        ("m.lsp", &format!("(macro (m) (list \"{PRIVATE}\"))\n")),
        ("settings", &format!("key = {PRIVATE} )\n")),
    ]);
    let path = outside.path().to_str().unwrap().to_owned();
    Some((Repository::with(&[])?, outside, path))
}

/// What each confined command says about the last commit.
fn reviews(repository: &Repository, options: &[&str]) -> [Done; 4] {
    [
        &["diff", "--rev", "HEAD~1"][..],
        &["diff", "--rev", "HEAD~1..HEAD"],
        &["check", "."],
        &["check", "--rev", "HEAD~1..HEAD"],
    ]
    .map(|command| execute(isolated("unmacro", repository.path()).args(command).args(options), b""))
}

#[track_caller]
fn assert_refused(repository: &Repository, options: &[&str], reason: &str) {
    for Done { stdout, stderr, .. } in reviews(repository, options) {
        assert!(!stdout.contains(PRIVATE) && !stderr.contains(PRIVATE), "{stdout}{stderr}");
        assert_holds(&stderr, reason);
    }
}

#[track_caller]
fn assert_allowed(repository: &Repository, options: &[&str]) {
    let [working, committed, checked, _] = reviews(repository, options);
    assert_holds(&working.stdout, PRIVATE);
    assert_holds(&committed.stdout, PRIVATE);
    checked.ok();
}

#[test]
fn a_file_outside_is_refused_until_the_command_line_names_it() {
    let Some((repository, outside, path)) = both() else { return };
    let upward = format!("../{}", outside.path().file_name().unwrap().display());
    symlink(&path, repository.path().join("link")).unwrap();
    for folder in [&path, &upward, "link"] {
        repository.commit(&[("a.lsp", &format!("(load \"{folder}/m.lsp\")\n(m)\n"))]);
        assert_refused(&repository, &[], "`-I`");
        assert_allowed(&repository, &["-I", &path]);
    }
    repository.commit(&[("a.lsp", "(m)\n(m)\n"), ("b.lsp", "(m)\n")]);
    assert_allowed(&repository, &["-l", &format!("{path}/m.lsp")]);
}

#[test]
fn the_change_cannot_open_a_folder_itself() {
    let Some((repository, _outside, path)) = both() else { return };
    let source = ("a.lsp", "(load \"m.lsp\")\n(m)\n");
    repository.commit(&[source, ("unmacro.toml", &format!("include = [\"{path}\"]\n"))]);
    assert_refused(&repository, &[], "outside");

    symlink(&path, repository.path().join("lib")).unwrap();
    repository.commit(&[("a.lsp", &source.1.repeat(2)), ("unmacro.toml", "")]);
    assert_refused(&repository, &["-I", "lib"], "`-I`");
}

#[test]
fn no_diagnostic_quotes_a_file_outside() {
    let Some((repository, _outside, path)) = both() else { return };
    repository.commit(&[("a.scm", &format!("(include \"{path}/settings\")\n"))]);
    assert_refused(&repository, &[], "`-I`");
    symlink(format!("{path}/settings"), repository.path().join("unmacro.toml")).unwrap();
    repository.commit(&[("a.scm", "(display 1)\n")]);
    assert_refused(&repository, &[], "`-I`");
}

#[test]
fn a_grant_to_read_ends_at_the_repository() {
    let Some((repository, _outside, path)) = both() else { return };
    repository.commit(&[(
        "a.lsp",
        &format!("(constant 'X (read-file \"{path}/settings\"))\n(macro (m) (f X))\n(m)\n"),
    )]);
    assert_refused(&repository, &["--allow", "read"], "outside the repository");
    assert_holds(&reviews(&repository, &["--allow", "read", "-I", &path])[0].stdout, PRIVATE);
}

#[test]
fn a_walk_does_not_follow_a_link_out() {
    let Some((repository, _outside, path)) = both() else { return };
    symlink(&path, repository.path().join("link")).unwrap();
    for (path, status) in [(".", 0), ("link", 2)] {
        let text = repository.unmacro(&["check", path]).fails(status);
        assert!(text.contains("`-I`") && !text.contains("m.lsp"), "{text}");
    }
}

#[test]
fn the_store_of_git_is_closed() {
    let Some((repository, ..)) = both() else { return };
    repository.git(&["config", "test.value", &format!("{PRIVATE} )")]);
    repository.commit(&[("a.scm", "(include \".git/config\")\n")]);
    for Done { stdout, stderr, .. } in reviews(&repository, &[]) {
        assert!(!(stdout + &stderr).contains(PRIVATE));
        assert_holds(&stderr, ".git/config");
    }
}

#[test]
fn a_project_file_above_the_repository_is_passed_over() {
    let Some(repository) = Repository::with(&[("unmacro.toml", "width = ["), ("inner/a.lsp", "(a)\n")])
    else {
        return;
    };
    repository.git(&["init", "--quiet", "inner"]);
    execute(isolated("unmacro", &repository.path().join("inner")).args(["check", "."]), b"").ok();
}
