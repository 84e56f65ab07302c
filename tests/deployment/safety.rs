//! Nothing is lost: errors, failed writes, collisions and symbolic links.

use std::process::Command;

use crate::common::{Folder, execute};
use crate::{EXPANDED, MACROS, MAIN, assert_has, project};

#[test]
fn every_error_is_reported_and_nothing_is_written() {
    let folder = project();
    folder.write("src/a.lsp", "(println \"open)\n");
    folder.write("src/deep/z.scm", "(display 1))\n");
    let said = folder.run("src -o dist").fails(2);
    ["src/a.lsp:1", "src/deep/z.scm:1"].iter().for_each(|place| assert_has(&said, place));
    assert!(said.lines().last().unwrap().starts_with("2 errors; nothing was written"), "{said}");
    assert!(!folder.has("dist"));
    folder.run("src --in-place").fails(2);
    assert_eq!(folder.read("src/main.lsp"), MAIN);
}

#[test]
fn strict_writes_nothing_after_a_warning() {
    let folder = project();
    folder.link("src/broken.lsp", "nowhere");
    assert_has(&folder.run("src -o dist --strict").fails(2), "a link to nothing");
    assert!(!folder.has("dist"));
    folder.run("src -o dist").ok();
}

/// Deploys with a limit on the size of files. Its signal kills the process unless `trap` ignores it.
fn deploy_on_small_disk(folder: &Folder, trap: &str) -> crate::common::Done {
    let script = format!("{trap} ulimit -c 0; ulimit -f 16; exec \"$0\" src -o dist");
    let mut shell = Command::new("sh");
    execute(shell.args(["-c", &script, env!("CARGO_BIN_EXE_unmacro")]).current_dir(folder.path()), b"")
}

fn deployed_then_changed() -> Folder {
    let folder = project();
    folder.run("src -o dist").ok();
    folder.write("src/main.lsp", MAIN.replace("21", "22"));
    folder.write("src/new/big.bin", vec![7; 1 << 20]);
    folder
}

#[test]
fn a_full_disk_leaves_the_target_as_it_was() {
    let folder = deployed_then_changed();
    let said = deploy_on_small_disk(&folder, "trap '' XFSZ;").fails(2);
    assert_has(&said, "cannot write dist/new/big.bin: file too large");
    assert_eq!(folder.names("dist"), ["macros.lsp", "main.lsp"]);
    assert_eq!(folder.read("dist/main.lsp"), EXPANDED);
    assert!(!folder.has("dist/new"));
}

#[test]
fn a_kill_leaves_no_half_file_and_the_next_run_tidies_up() {
    let folder = deployed_then_changed();
    assert_eq!(deploy_on_small_disk(&folder, "").status, None);
    assert_eq!(folder.read("dist/main.lsp"), EXPANDED);
    assert!(!folder.has("dist/new/big.bin") && folder.names("dist").len() > 2);
    let of_living_run = format!(".unmacro-{}-abc", std::process::id());
    folder.write(format!("dist/{of_living_run}"), "");
    folder.run("src -o dist").ok();
    assert_eq!(folder.names("dist"), [&of_living_run, "macros.lsp", "main.lsp", "new/big.bin"]);
}

#[test]
fn no_input_is_overwritten() {
    let folder = project();
    folder.link("alias", "src");
    folder.link("alias.lsp", "src/main.lsp");
    folder.write("unmacro.toml", "");
    folder.write("src/src/main.lsp", "1\n");
    for line in [
        "src -o src",
        "src -o ./src/../src/",
        "src -o alias",
        "src -o .",
        "src/main.lsp -o src/main.lsp",
        "src/main.lsp -o src",
        "src/main.lsp -o src/macros.lsp",
        "src/main.lsp -o unmacro.toml",
        "alias.lsp -I src -o src/main.lsp",
        "src/main.lsp -o out.lsp --depfile src/main.lsp",
        "src -o dist --depfile src/main.lsp",
    ] {
        let said = folder.run(line).fails(2);
        assert_eq!(said.matches("would overwrite an input").count(), 1, "{line}: {said}");
    }
    assert_eq!([folder.read("src/main.lsp"), folder.read("src/macros.lsp")], [MAIN, MACROS]);
}

#[test]
fn what_is_in_the_way_stops_the_whole_run() {
    let folder = project();
    folder.write("src/main.lsp.map", "");
    assert_has(
        &folder.run("src -o dist --source-map").fails(2),
        "would both be written to dist/main.lsp.map",
    );
    folder.write("dist/main.lsp/inner", "");
    assert_has(&folder.run("src -o dist").fails(2), "a folder is in the way");
    folder.remove("dist");
    folder.write("src/lib/a.lsp", "");
    folder.write("dist/lib", "");
    assert_has(&folder.run("src -o dist").fails(2), "cannot make the folder dist/lib");
    assert_eq!(folder.names("dist"), ["lib"]);
}

#[test]
fn a_link_at_an_outputs_place_is_replaced_and_not_followed() {
    let folder = project();
    folder.write("victim", "untouched");
    folder.link("dist/main.lsp", "../victim");
    folder.link("dist/macros.lsp", "../created");
    folder.link("out.lsp", "victim");
    folder.write("src/data", "new");
    std::fs::hard_link(folder.path().join("victim"), folder.path().join("dist/data")).unwrap();
    folder.run("src -o dist").ok();
    folder.run("src/main.lsp -o out.lsp").ok();
    assert_eq!([folder.read("victim"), folder.read("dist/main.lsp")], ["untouched", EXPANDED]);
    assert!(!folder.has("created"));
}

#[test]
fn a_linked_folder_in_the_target_leads_no_write_outside() {
    let folder = project();
    folder.write("src/lib/deep/a.lsp", "1\n");
    folder.write("outside/keep", "");
    folder.link("dist/lib", "../outside");
    assert_has(&folder.run("src -o dist").fails(2), "dist/lib is a symbolic link that leads out of dist");
    assert_eq!(folder.names("outside"), ["keep"]);
    folder.remove("outside");
    folder.run("src -o dist").fails(2);
    assert!(!folder.has("outside") && !folder.has("dist/main.lsp"));
}

#[test]
fn the_target_itself_may_be_a_link() {
    let folder = project();
    folder.write("releases/7/keep", "");
    folder.link("current", "releases/7");
    folder.run("src -o current").ok();
    assert_eq!(folder.read("releases/7/main.lsp"), EXPANDED);
}

#[test]
fn links_among_the_sources_are_followed_but_not_in_circles() {
    let folder = Folder::with(&[("shared/macros.lsp", MACROS), ("src/main.lsp", MAIN)]);
    folder.link("src/macros.lsp", "../shared/macros.lsp");
    folder.link("src/lib", "../shared");
    folder.link("src/up", "..");
    folder.link("src/again", ".");
    let said = folder.run("src -o dist").fails(0);
    assert_eq!(said.matches("a link to a folder that holds it").count(), 2, "{said}");
    assert_eq!(folder.names("dist"), ["lib/macros.lsp", "macros.lsp", "main.lsp"]);
    assert!(!folder.path().join("dist/macros.lsp").is_symlink());
}

#[test]
fn in_place_keeps_links_and_stays_inside_the_input() {
    let folder = Folder::with(&[("shared/macros.lsp", MACROS), ("src/main.lsp", MAIN)]);
    folder.link("src/macros.lsp", "../shared/macros.lsp");
    folder.link("src/alias.lsp", "main.lsp");
    assert_has(&folder.run("src/macros.lsp --in-place --strip").fails(2), "is not rewritten");
    assert_has(&folder.run("src --in-place --strip").fails(0), "src/macros.lsp is not rewritten");
    assert_eq!([folder.read("shared/macros.lsp"), folder.read("src/main.lsp")], [MACROS, EXPANDED]);
    assert!(folder.path().join("src/alias.lsp").is_symlink());
}

#[test]
fn a_pipe_in_the_tree_is_left_out() {
    let folder = project();
    assert!(Command::new("mkfifo").arg(folder.path().join("src/pipe.lsp")).status().unwrap().success());
    assert_has(&folder.run("src -o dist").fails(0), "src/pipe.lsp is left out");
}

#[cfg(target_os = "linux")]
#[test]
fn a_cap_on_addresses_leaves_room_for_large_blocks() {
    let mut capped = Command::new("sh");
    capped.args(["-c", "ulimit -v 1500000 && exec \"$@\"", "sh", env!("CARGO_BIN_EXE_unmacro")]);
    capped.arg(crate::common::fixtures("refused/many-copies-of-a-string.lsp"));
    assert_has(&execute(&mut capped, b"").fails(2), "error[limit]");
}
