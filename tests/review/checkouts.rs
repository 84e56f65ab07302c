//! `diff --rev` in the kinds of checkout that git makes, and the work that it saves.

use std::fs;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::common::{Folder, execute, installed};
use crate::revisions::{DOUBLE, SCALED, TRIPLE, USER};
use crate::{Repository, assert_holds, differences, isolated, json, rows};

impl Repository {
    fn cloned(&self, options: &[&str]) -> Repository {
        let clone = Repository(Folder::new());
        clone.git(&[&["clone", "--quiet"], options, &[&self.url(), "."]].concat());
        clone
    }

    fn url(&self) -> String {
        format!("file://{}", self.path().display())
    }

    fn submodule(&self, arguments: &[&str]) {
        self.git(&[&["-c", "protocol.file.allow=always", "submodule", "--quiet"], arguments].concat());
    }
}

#[test]
fn what_a_checkout_converts_is_no_change() {
    let attributes = "*.lsp ident\nlatin.lsp working-tree-encoding=ISO-8859-1\n";
    let folder = Folder::with(&[(".gitattributes", attributes), ("src/a.lsp", "(f \"$Id$\n\")\n(g 1)\n")]);
    folder.write("src/latin.lsp", b"(f \"\xe9\")\n(g 1)\n");
    let Some(origin) = Repository::of(folder) else { return };
    let clone = origin.cloned(&["--config", "core.autocrlf=true"]);
    assert_holds(&clone.read("src/a.lsp"), " $\r\n");
    assert_eq!(clone.diff(&["HEAD"]).ok(), "");
    for name in ["src/a.lsp", "src/latin.lsp"] {
        clone.write(name, [&fs::read(clone.path().join(name)).unwrap()[..], b"(h)\r\n"].concat());
    }
    for folder in ["", "src"] {
        let report = json(clone.diff_in(folder, &["HEAD", "--format", "json"]));
        assert_eq!(rows(&report["files"], &["added", "removed"]), ["1 0", "1 0"]);
    }
}

#[test]
fn an_ignored_library_serves_both_sides() {
    let files = [(".gitignore", "lib/\n"), ("lib/macros.lsp", DOUBLE), ("main.lsp", USER)];
    let Some(repository) = Repository::with(&files) else { return };
    repository.commit(&[("main.lsp", &USER.replace('1', "5"))]);
    for range in ["HEAD~1", "HEAD~1..HEAD"] {
        assert_holds(&differences(repository.diff(&[range])), "-(print (* 2 1))\n+(print (* 2 5))\n");
    }
}

#[test]
fn a_library_that_a_sparse_checkout_leaves_out_serves_both_sides() {
    let Some(repository) = Repository::with(&[("lib/macros.lsp", DOUBLE), ("app/main.lsp", USER)]) else {
        return;
    };
    repository.git(&["sparse-checkout", "set", "app"]);
    assert!(!repository.path().join("lib").exists());
    assert_eq!(repository.diff(&["HEAD"]).ok(), "");
    repository.write("app/main.lsp", USER.replace('1', "5"));
    let text = differences(repository.diff(&["HEAD"]));
    assert_holds(&text, "-(print (* 2 1))\n+(print (* 2 5))\n");
    assert_eq!(text.matches("diff --git").count(), 1, "{text}");
}

#[test]
fn what_an_ignore_file_names_is_not_compared() {
    let Some(repository) = Repository::with(&[(".ignore", "gen\n*.x.lsp\n"), ("sub/.ignore", "!b.x.lsp\n")])
    else {
        return;
    };
    repository.commit(&[("gen/a.lsp", "("), ("sub/a.x.lsp", "("), ("sub/b.x.lsp", "(b)\n")]);
    let report = json(repository.diff(&["HEAD~1..HEAD", "--format", "json"]));
    assert_eq!(rows(&report["files"], &["new_path"]), ["sub/b.x.lsp"]);
}

/// A repository whose `lib` is a submodule, and that submodule's origin.
fn with_submodule() -> Option<(Repository, Repository)> {
    let (repository, library) = (Repository::with(&[])?, Repository::with(&[("macros.lsp", DOUBLE)])?);
    repository.submodule(&["add", &library.url(), "lib"]);
    repository.commit(&[("main.lsp", USER)]);
    Some((repository, library))
}

#[test]
fn a_submodule_is_found_after_it_moves_or_goes() {
    let Some((repository, _library)) = with_submodule() else { return };
    repository.git(&["mv", "lib", "moved"]);
    repository.commit(&[("main.lsp", &USER.replace("lib", "moved"))]);
    let text = differences(repository.diff(&["HEAD~1..HEAD"]));
    assert_holds(&text, "\n (print (* 2 1))\n");
    assert!(!text.contains("# macro"), "{text}");

    repository.git(&["rm", "--quiet", "moved"]);
    assert_holds(&differences(repository.diff(&["HEAD"])), "-(print (* 2 1))\n+(print (scale 1))\n");
}

#[test]
fn a_commit_that_a_shallow_submodule_lacks_is_named_if_it_matters() {
    let Some((origin, library)) = with_submodule() else { return };
    library.commit(&[("macros.lsp", TRIPLE)]);
    origin.git(&["-C", "lib", "pull", "--quiet"]);
    origin.commit(&[("other.lsp", "(other)\n")]);
    let clone = origin.cloned(&[]);
    clone.submodule(&["update", "--init", "--depth", "1"]);
    assert_holds(&clone.diff(&["HEAD~1..HEAD"]).fails(1), "a change to the submodule lib may be missing");

    clone.git(&["-C", "lib", "fetch", "--quiet", "--unshallow"]);
    let done = clone.diff(&["HEAD~1..HEAD"]);
    assert_holds(&done.stdout, SCALED);
    assert_eq!(done.fails(1), "");
}

#[test]
fn a_clone_without_blobs_fetches_once() {
    let Some(origin) = Repository::with(&[]) else { return };
    for version in 0..2 {
        (0..6).for_each(|index| origin.write(format!("f{index}.lsp"), format!("(f {index} {version})\n")));
        origin.commit(&[]);
    }
    origin.git(&["config", "uploadpack.allowFilter", "true"]);
    let (clone, log) = (origin.cloned(&["--filter=blob:none", "--no-checkout"]), Folder::new());
    let mut command = isolated("unmacro", clone.path());
    command.env("GIT_TRACE", log.path().join("trace")).args(["diff", "--rev", "HEAD~1..HEAD"]);
    assert_holds(&differences(execute(&mut command, b"")), "6 expansions differ");
    assert_eq!(log.read("trace").matches("built-in: git fetch").count(), 1);
}

#[test]
fn an_unchanged_file_is_read_once() {
    let files = [("lib/macros.lsp", DOUBLE), ("main.lsp", USER), ("apart.lsp", "(apart)\n")];
    let Some(repository) = Repository::with(&files).filter(|_| installed("strace")) else { return };
    repository.write("lib/macros.lsp", TRIPLE);
    let mut command = isolated("strace", repository.path());
    command.args(["-f", "-e", "trace=openat", "unmacro", "diff", "--rev", "HEAD"]);
    let done = execute(&mut command, b"");
    assert_holds(&done.stdout, SCALED);
    // Git opens them by relative names, if it has to see whether they changed.
    assert_eq!(["/main.lsp\"", "/apart.lsp\""].map(|name| done.stderr.matches(name).count()), [1, 1]);
}

/// Four files that may be absent, define or call a macro, load each other, or not be readable.
fn tree() -> impl Strategy<Value = Vec<Option<String>>> {
    let forms =
        [DOUBLE, TRIPLE, "(scale 1)\n", "(f (scale 2))\n", "(load \"2.lsp\")\n", "(load \"3.lsp\")\n"];
    let forms = prop::collection::vec(prop::sample::select(forms.to_vec()), 1..4);
    let file = (forms, prop::bool::weighted(0.05))
        .prop_map(|(forms, open)| forms.concat() + &"(".repeat(open.into()));
    prop::collection::vec(prop::option::weighted(0.85, file), 4)
}

proptest! {
    #![proptest_config(Config { cases: 32, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() })]

    #[test]
    fn redoing_only_what_a_change_reaches_gives_the_whole_report(old in tree(), other in tree(), changed in 0..4usize) {
        let Some(repository) = Repository::with(&[]) else { return Ok(()) };
        let (mut new, folders) = (old.clone(), Folder::with(&[("old/README", ""), ("new/README", "")]));
        new[changed] = other[changed].clone();
        for (side, files) in [("old", old), ("new", new)] {
            for (index, text) in files.iter().enumerate() {
                let name = format!("{index}.lsp");
                fs::remove_file(repository.path().join(&name)).ok();
                // A file that loads itself or an earlier one would never end.
                let text = text.as_ref().map(|text| (0..=index).fold(text.clone(), |text, at| text.replace(&format!("{at}.lsp"), "none")));
                text.iter().for_each(|text| repository.write(&name, text));
                text.iter().for_each(|text| folders.write(format!("{side}/{name}"), text));
            }
            repository.commit(&[]);
        }
        let (whole, redone) = (folders.unmacro(&["diff", "old", "new"]), repository.diff(&["HEAD~1..HEAD"]));
        prop_assert_eq!((redone.stdout, redone.status), (whole.stdout, whole.status));
    }
}
