//! Which files belong to a tree: git, ignore files above it, and links.

use crate::common::{Folder, execute, installed, unmacro};
use crate::{EXPANDED, MACROS, MAIN, assert_has, project};

#[test]
fn gitignore_does_not_apply_to_tracked_files() {
    if !installed("git") {
        return;
    }
    let folder = project();
    ["src/made/kept.txt", "src/private.lsp"].iter().for_each(|name| folder.write(name, "1\n"));
    ["init -q", "add ."].iter().for_each(|line| folder.git(line));
    ["src/made/new.txt", "src/new.lsp"].iter().for_each(|name| folder.write(name, "1\n"));
    folder.write(".gitignore", "*.lsp\nmade/\n");
    folder.write(".ignore", "private.lsp\n");
    folder.run("src -o dist --strict").ok();
    assert_eq!(folder.names("dist"), ["macros.lsp", "made/kept.txt", "main.lsp"]);
}

#[test]
fn an_ignore_file_above_the_project_does_not_empty_it() {
    for (stray, store) in [("*\n", "none"), ("*.lsp\n", "none"), ("*\n", ".git/HEAD")] {
        let folder =
            Folder::with(&[(".gitignore", stray), (store, ""), ("p/src/a.lsp", "1\n"), ("p/src/a.log", "")]);
        folder.write("p/.gitignore", "*.log\n");
        execute(unmacro(&folder.path().join("p")).args(["src", "-o", "dist", "--strict"]), b"").ok();
        assert_eq!(folder.names("p/dist"), ["a.lsp"], "{stray} {store}");
    }
    let folder = project();
    folder.write(".gitignore", "*.lsp\n");
    assert_has(&folder.run("src -o dist --strict").fails(2), "every file in src is left out");
}

#[test]
fn other_patterns_still_hold_in_a_folder_that_is_ignored_itself() {
    let folder = project();
    folder.write(".gitignore", "src/\n.env\n");
    folder.write("src/.env", "");
    folder.run("src -o dist --strict").ok();
    assert_eq!(folder.names("dist"), ["macros.lsp", "main.lsp"]);
}

#[test]
fn a_linked_working_tree_has_the_repositorys_patterns_and_files() {
    if !installed("git") {
        return;
    }
    let folder = project();
    ["init -q", "add .", "commit -qm one", "worktree add -q other"].iter().for_each(|line| folder.git(line));
    folder.write(".git/info/exclude", "*.lsp\n");
    folder.write("other/src/new.lsp", "");
    folder.run("other/src -o dist --strict").ok();
    assert_eq!(folder.names("dist"), ["macros.lsp", "main.lsp"]);
}

#[test]
fn links_that_meet_again_end_but_a_shared_folder_is_followed() {
    let folder = Folder::with(&[("maze/30/a.lsp", "1\n"), ("src/lib/a.lsp", "1\n")]);
    for level in 0..30 {
        ["a", "b"]
            .iter()
            .for_each(|name| folder.link(&format!("maze/{level}/{name}"), format!("../{}", level + 1)));
        folder.link(&format!("src/{level}/lib"), "../lib");
    }
    assert_has(&folder.run("check maze").fails(2), "reach the same folders in too many ways");
    folder.run("src -o dist --strict").ok();
    assert_eq!(folder.names("dist").len(), 31);
}

#[test]
fn a_file_from_outside_the_project_is_not_shipped_in_silence() {
    let folder =
        Folder::with(&[("shared/macros.lsp", MACROS), ("app/src/main.lsp", MAIN), ("app/unmacro.toml", "")]);
    folder.write("app/notes.txt", "");
    folder.link("app/src/notes.txt", "../notes.txt");
    folder.link("app/src/macros.lsp", "../../shared/macros.lsp");
    let said = folder.run("app/src -o dist --strict").fails(2);
    assert_has(&said, "app/src/macros.lsp is deployed from outside the project");
    assert!(!said.contains("notes.txt") && !folder.has("dist"));
    assert_has(
        &folder.run("app/src/main.lsp --bundle --strict").fails(2),
        "shared/macros.lsp is bundled from outside",
    );
    folder.run("app/src -o dist --strict -I shared").ok();
    assert_eq!(folder.read("dist/main.lsp"), EXPANDED);
}
