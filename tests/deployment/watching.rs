//! `unmacro watch`. That something does not happen is shown by a later change, which is handled after it.

use std::process::{Command, Stdio};

use crate::common::{Folder, execute, installed, unmacro};
use crate::watcher::Watcher;
use crate::{EXPANDED, MACROS, MAIN, assert_has, can_trace, eventually, project};

fn main_with(number: u32) -> String {
    MAIN.replace("21", &number.to_string())
}

#[test]
fn it_expands_at_the_start_and_then_only_what_a_change_affects() {
    let folder = project();
    folder.write("src/alone.lsp", "(+ 1 2)\n");
    let watcher = Watcher::start(&folder, "src -o dist");
    assert_has(&watcher.stderr(), "watching src: expanded 3 files, wrote 3 files");
    assert_eq!(folder.read("dist/main.lsp"), EXPANDED);
    watcher.save("src/alone.lsp", "(+ 1 3)\n");
    watcher.says("src/alone.lsp: expanded 1 file, wrote dist/alone.lsp");
    watcher.save("src/macros.lsp", "(macro (twice X) (+ X X))\n");
    watcher.says("src/macros.lsp: expanded 2 files, wrote 2 files");
    assert_has(&folder.read("dist/main.lsp"), "(+ 21 21)");
}

#[test]
fn an_edit_of_a_library_redoes_only_the_importers_that_can_tell() {
    let library = |name: &str, body: &str| {
        format!("(define-library ({name}) (import (scheme base)) (export {name}) (begin {body}))\n")
    };
    let twice = |factor: u32| format!("(define-syntax twice (syntax-rules () ((_ x) (* {factor} x))))");
    let folder = Folder::with(&[("src/main.scm", "(import (scheme base) (one) (twice))\n(twice (one 1))\n")]);
    folder.write("src/one.sld", library("one", "(define (one x) 1)"));
    folder.write("src/twice.sld", library("twice", &twice(2)));
    let watcher = Watcher::start(&folder, "src -o dist");
    watcher.save("src/one.sld", &library("one", "(define (one x) 5)"));
    watcher.says("src/one.sld: expanded 1 file, wrote dist/one.sld");
    watcher.save("src/twice.sld", &library("twice", &twice(3)));
    watcher.writes("dist/main.scm", "(* 3 (one 1))");
    watcher.save("src/one.sld", &library("one", "(define-syntax one (syntax-rules () ((_ x) 7)))"));
    watcher.writes("dist/main.scm", "(* 3 7)");
}

#[test]
fn it_follows_libraries_outside_the_watched_folder() {
    let folder = Folder::with(&[("src/main.lsp", MAIN), ("lib/macros.lsp", MACROS), ("pre/first.lsp", "")]);
    folder.write("src/other.lsp", "(one)\n");
    let watcher = Watcher::start(&folder, "src -o dist -I later/on -I lib -l pre/first.lsp");
    watcher.save("lib/macros.lsp", &MACROS.replace('2', "3"));
    watcher.writes("dist/main.lsp", "(* 3 21)");
    watcher.save("pre/first.lsp", "(macro (one) (+ 0 1))\n");
    watcher.writes("dist/other.lsp", "(+ 0 1)");
    watcher.save("later/on/macros.lsp", &MACROS.replace('2', "4"));
    watcher.writes("dist/main.lsp", "(* 4 21)");
}

#[test]
fn it_follows_links() {
    let folder =
        Folder::with(&[("src/main.lsp", MAIN), ("one.lsp", MACROS), ("two.lsp", &MACROS.replace('2', "5"))]);
    folder.link("src/macros.lsp", "../one.lsp");
    let watcher = Watcher::start(&folder, "src -o dist");
    watcher.save("one.lsp", &MACROS.replace('2', "3"));
    watcher.writes("dist/main.lsp", "(* 3 21)");
    folder.link("src/new~", "../two.lsp");
    folder.rename("src/new~", "src/macros.lsp");
    watcher.writes("dist/main.lsp", "(* 5 21)");
}

#[test]
fn it_survives_every_way_of_saving() {
    let folder = project();
    let watcher = Watcher::start(&folder, "src/main.lsp -o src/out.lsp");
    for number in [1, 4] {
        watcher.save("src/main.lsp", &main_with(number));
        watcher.writes("src/out.lsp", &format!("(* 2 {number})"));
        folder.rename("src/main.lsp", "src/main.bak");
        folder.write("src/main.lsp", main_with(number + 1));
        watcher.writes("src/out.lsp", &format!("(* 2 {})", number + 1));
        folder.write("src/main.lsp", main_with(number + 2));
        watcher.writes("src/out.lsp", &format!("(* 2 {})", number + 2));
    }
    (100..=300).for_each(|number| folder.write("src/main.lsp", main_with(number)));
    watcher.writes("src/out.lsp", "(* 2 300)");
}

fn follows_new_and_deleted_files(options: &str) {
    let folder = project();
    let watcher = Watcher::start(&folder, &format!("src -o dist {options}"));
    for round in ["first", "second"] {
        folder.write("src/new/deep/a.lsp", format!("({round})\n"));
        folder.write("src/new/data.txt", round);
        watcher.writes("dist/new/deep/a.lsp", round);
        watcher.writes("dist/new/data.txt", round);
        watcher.save("src/new/data.txt", "edited");
        watcher.writes("dist/new/data.txt", "edited");
        folder.rename("src/new", "src/moved");
        watcher.removes("dist/new");
        watcher.save("src/moved/deep/a.lsp", "(edited)\n");
        watcher.writes("dist/moved/deep/a.lsp", "edited");
        folder.remove("src/moved");
        watcher.removes("dist/moved");
    }
}

#[test]
fn it_follows_new_and_deleted_files_and_folders() {
    follows_new_and_deleted_files("--source-map");
}

#[test]
fn polling_follows_them_too() {
    follows_new_and_deleted_files("--poll");
}

#[test]
fn polling_looks_at_nothing_beside_the_tree() {
    if !can_trace() {
        return;
    }
    let (folder, mut traced) = (project(), Command::new("strace"));
    folder.write("bystander", "");
    // With `-D` the watcher is the child, and ends with the test.
    traced.args(["-D", "-f", "-e", "trace=%file", "-o", "trace", env!("CARGO_BIN_EXE_unmacro")]);
    let watcher = Watcher::start_as(traced, &folder, "src -o dist --poll");
    watcher.save("src/main.lsp", &main_with(5));
    watcher.writes("dist/main.lsp", "(* 2 5)");
    let trace = folder.read("trace");
    assert!(trace.contains("macros.lsp") && !trace.contains("bystander"));
}

#[test]
fn it_survives_the_loss_of_its_input_and_of_its_output() {
    let folder = project();
    let watcher = Watcher::start(&folder, "src -o dist");
    folder.remove("src");
    watcher.says("cannot read src");
    folder.write("src/a.lsp", "(back)\n");
    watcher.writes("dist/a.lsp", "back");
    watcher.says("wrote");
    folder.remove("dist");
    watcher.save("src/b.lsp", "(more)\n");
    watcher.writes("dist/a.lsp", "back");
}

#[test]
fn it_survives_a_branch_switch() {
    if !installed("git") {
        return;
    }
    let folder = project();
    let git = |line: &str| folder.git(line);
    folder.write("src/part/a.lsp", "(in-folder)\n");
    ["init -q -b one", "add .", "commit -qm one", "checkout -qb two"].into_iter().for_each(git);
    folder.remove("src/part");
    folder.write("src/part", "now a file");
    folder.write("src/macros.lsp", MACROS.replace('2', "3"));
    ["add -A", "commit -qm two"].into_iter().for_each(git);
    let watcher = Watcher::start(&folder, ". -o dist");
    for _ in 0..2 {
        git("checkout -q one");
        watcher.writes("dist/src/part/a.lsp", "in-folder");
        watcher.writes("dist/src/main.lsp", "(* 2 21)");
        git("checkout -q two");
        watcher.writes("dist/src/part", "now a file");
        watcher.writes("dist/src/main.lsp", "(* 3 21)");
    }
}

#[test]
fn its_own_reads_and_writes_and_ignored_files_start_no_round() {
    let folder = project();
    folder.write(".ignore", "*.tmp\n");
    let watcher = Watcher::start(&folder, ". -o out/dist --source-map --depfile deps.d");
    for number in 1..=3 {
        folder.write("src/scratch.tmp", number.to_string());
        folder.write("src/.main.lsp.swp", number.to_string());
        watcher.save("src/main.lsp", &main_with(number));
        watcher.until(|| watcher.stderr().matches("src/main.lsp: ").count() == number as usize);
    }
    assert_eq!(watcher.stderr().lines().count(), 4, "{}", watcher.stderr());
}

#[test]
fn its_own_log_is_no_input() {
    let folder = project();
    let log = std::fs::File::create(folder.path().join("src/log")).unwrap();
    let mut command = unmacro(folder.path());
    let mut child =
        command.args(["watch", "src", "-o", "dist"]).stdout(Stdio::null()).stderr(log).spawn().unwrap();
    let has_started = eventually(|| folder.read("src/log").contains("watching"));
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(has_started && !(cfg!(target_os = "linux") && folder.has("dist/log")));
}

#[test]
fn it_removes_only_what_it_wrote_and_only_when_the_source_is_gone() {
    let folder = Folder::with(&[("dist/foreign.lsp", "1\n"), ("dist/earlier.lsp", "1\n")]);
    ["earlier", "edited", "ignored", "own"]
        .into_iter()
        .for_each(|name| folder.write(format!("src/{name}.lsp"), "1\n"));
    let watcher = Watcher::start(&folder, "src -o dist");
    watcher.save("src/.ignore", "ignored.lsp\n");
    watcher.says("wrote dist/.ignore");
    folder.write("dist/edited.lsp", "by hand\n");
    ["src/edited.lsp", "src/earlier.lsp", "src/own.lsp"].into_iter().for_each(|name| folder.remove(name));
    watcher.removes("dist/own.lsp");
    watcher.says("dist/edited.lsp has no source now, but stays");
    assert_eq!(folder.names("dist"), [".ignore", "earlier.lsp", "edited.lsp", "foreign.lsp", "ignored.lsp"]);
}

#[test]
fn a_broken_file_keeps_its_last_good_output() {
    let folder = project();
    let watcher = Watcher::start(&folder, "src -o dist");
    watcher.save("src/main.lsp", "(println (twice 1)\n");
    watcher.says("1 error");
    assert_has(&watcher.stderr(), "src/main.lsp:1:1");
    watcher.save("src/other.lsp", "(sound)\n");
    watcher.writes("dist/other.lsp", "sound");
    assert_eq!(folder.read("dist/main.lsp"), EXPANDED);
    watcher.save("src/main.lsp", &main_with(5));
    watcher.writes("dist/main.lsp", "(* 2 5)");
}

#[test]
fn it_starts_on_a_broken_library_and_recovers() {
    let folder = Folder::with(&[("src/main.lsp", "(twice 1)\n"), ("lib/macros.lsp", "(macro (twice X)")]);
    let watcher = Watcher::start(&folder, "src -o dist -l lib/macros.lsp");
    assert!(!folder.has("dist/main.lsp"));
    watcher.save("lib/macros.lsp", MACROS);
    watcher.writes("dist/main.lsp", "(* 2 1)");
}

#[test]
fn it_follows_the_project_file() {
    let folder = Folder::with(&[("src/main.lsp", "(twice 1)\n"), ("macros.lsp", MACROS)]);
    let watcher = Watcher::start(&folder, "src -o dist");
    watcher.save("unmacro.toml", "lod = \"macros.lsp\"\n");
    watcher.says("did you mean `load`?");
    watcher.save("unmacro.toml", "load = \"macros.lsp\"\n");
    watcher.writes("dist/main.lsp", "(* 2 1)");
    folder.remove("unmacro.toml");
    watcher.writes("dist/main.lsp", "(twice 1)");
}

#[test]
fn strip_follows_what_other_files_need() {
    let folder = project();
    let watcher = Watcher::start(&folder, "src -o dist --strip");
    watcher.save("src/late.lsp", "(load \"macros.lsp\")\n(map twice '(1))\n");
    watcher.writes("dist/macros.lsp", "twice");
    folder.remove("src/late.lsp");
    watcher.until(|| folder.read("dist/macros.lsp").is_empty());
}

#[test]
fn a_bundle_follows_its_parts() {
    let folder = project();
    let watcher = Watcher::start(&folder, "src/main.lsp --bundle -o app.lsp");
    watcher.save("src/macros.lsp", &format!("{MACROS}(define (extra))\n"));
    watcher.writes("app.lsp", "extra");
}

#[test]
fn one_file_without_an_output_is_printed() {
    let folder = project();
    let watcher = Watcher::start(&folder, "src/main.lsp");
    watcher.save("src/main.lsp", &main_with(5));
    watcher.prints("(* 2 5))\n");
    assert_eq!(watcher.stdout(), EXPANDED.to_owned() + &EXPANDED.replace("21", "5"));
}

#[test]
fn diff_shows_how_the_expansion_changed() {
    let folder = project();
    let watcher = Watcher::start(&folder, "src --diff");
    assert_eq!(watcher.stdout(), "");
    watcher.save("src/macros.lsp", &MACROS.replace('2', "3"));
    watcher.prints("-(println (* 2 21))\n+(println (* 3 21))\n");
    assert_has(&watcher.stdout(), "src/main.lsp");
}

/// A program that leaves its process id in a file and then loops for ever.
fn endless(name: &str) -> String {
    format!(
        "{MACROS}(write-file \"{name}\" (string (sys-info 7)))\n(println \"{name}\")\n(while true (twice 1))\n"
    )
}

fn is_alive(folder: &Folder, name: &str) -> bool {
    let record = folder.read(name);
    let state = execute(Command::new("ps").args(["-o", "stat=", "-p", &record]), b"");
    !matches!(state.stdout.trim().chars().next(), None | Some('Z'))
}

#[test]
fn run_stops_the_previous_run_and_the_last_one() {
    if !installed("ps") {
        return;
    }
    for (signal, status) in [("INT", Some(0)), ("TERM", Some(0)), ("KILL", None)] {
        let folder = Folder::with(&[("src/main.lsp", &endless("first"))]);
        let mut watcher = Watcher::start(&folder, "--run -- src");
        watcher.prints("first");
        assert!(is_alive(&folder, "first"));
        watcher.save("src/main.lsp", &endless("second"));
        watcher.prints("second");
        assert!(!is_alive(&folder, "first"));
        assert_eq!(watcher.end_by(signal), status);
        watcher.until(|| !is_alive(&folder, "second"));
    }
}

#[test]
fn run_reports_the_end_and_ignores_the_programs_own_data() {
    let folder = project();
    folder.write("src/main.lsp", format!("{MAIN}(write-file \"src/data.txt\" \"x\")\n(exit 3)\n"));
    let watcher = Watcher::start(&folder, "src -o dist --run");
    watcher.says("the program ended with status 3");
    watcher.writes("dist/data.txt", "x");
    watcher.save("src/main.lsp", "(");
    watcher.says("1 error");
    watcher.save("src/main.lsp", &main_with(4));
    watcher.says("the program ended with status 0");
    assert_eq!(watcher.stdout(), "42\n8\n");
}

#[test]
fn ctrl_c_ends_it_cleanly() {
    let folder = project();
    let mut watcher = Watcher::start(&folder, "src -o dist");
    assert_eq!(watcher.end_by("INT"), Some(0));
    assert_eq!(folder.names("dist"), ["macros.lsp", "main.lsp"]);
}

#[test]
fn it_follows_a_linked_folder_that_is_pointed_elsewhere() {
    for method in ["", "--poll"] {
        let folder = Folder::with(&[("src/main.lsp", &MAIN.replace("macros", "../current/macros"))]);
        (3..=5).for_each(|n| folder.write(format!("v{n}/macros.lsp"), MACROS.replace('2', &n.to_string())));
        folder.link("stable", "v3");
        folder.link("current", "stable");
        let watcher = Watcher::start(&folder, &format!("src -o dist {method}"));
        for (link, n) in [("stable", 4), ("current", 5)] {
            folder.link("new~", format!("v{n}"));
            folder.rename("new~", link);
            watcher.writes("dist/main.lsp", &format!("(* {n} 21)"));
        }
        watcher.save("v5/macros.lsp", MACROS);
        watcher.writes("dist/main.lsp", "(* 2 21)");
    }
}

#[test]
fn it_takes_up_a_folder_once_it_can_be_read() {
    for method in ["", "--poll"] {
        let folder = project();
        folder.write("late/a.lsp", "(late)\n");
        folder.set_mode("late", 0o300);
        let mut command = unmacro(folder.path());
        if folder.path().join("late").read_dir().is_ok() {
            if !installed("setpriv") {
                return;
            }
            // Modes bind root only without these powers.
            command = Command::new("setpriv");
            command.args(["--bounding-set=-dac_override,-dac_read_search", env!("CARGO_BIN_EXE_unmacro")]);
        }
        let watcher = Watcher::start_as(command, &folder, &format!("src -o dist {method}"));
        folder.rename("late", "src/late");
        watcher.says("cannot read src/late");
        folder.set_mode("src/late", 0o755);
        watcher.writes("dist/late/a.lsp", "late");
        watcher.save("src/late/b.lsp", "(later)\n");
        watcher.writes("dist/late/b.lsp", "later");
    }
}

#[test]
fn it_survives_a_hangup_only_under_nohup() {
    let folder = project();
    assert_eq!(Watcher::start(&folder, "src -o dist").end_by("HUP"), Some(0));
    let mut nohup = Command::new("nohup");
    nohup.arg(env!("CARGO_BIN_EXE_unmacro"));
    let watcher = Watcher::start_as(nohup, &folder, "src -o dist");
    watcher.signal("HUP");
    watcher.save("src/main.lsp", &main_with(5));
    watcher.writes("dist/main.lsp", "(* 2 5)");
}

#[test]
fn with_reruns_a_command_on_the_expansion() {
    for line in ["src -o dist --run", "src", "src/main.lsp"] {
        let folder = project();
        let mut watcher = Watcher::start(&folder, &format!("{line} --with cat"));
        watcher.prints(EXPANDED);
        watcher.save("src/macros.lsp", &MACROS.replace('2', "3"));
        watcher.prints("(* 3 21)");
        watcher.end_by("TERM");
        assert_eq!(folder.names("src"), ["macros.lsp", "main.lsp"]);
    }
}

#[test]
fn verify_holds_back_a_round() {
    let folder = project();
    let watcher = Watcher::start(&folder, "src -o dist --verify 'grep -c \"2 5\" main.lsp; true'");
    watcher.save("src/main.lsp", &main_with(5));
    watcher.says("prints something else");
    watcher.says("1 error");
    assert_eq!(folder.read("dist/main.lsp"), EXPANDED);
    watcher.save("src/main.lsp", &main_with(6));
    watcher.writes("dist/main.lsp", "(* 2 6)");
}
