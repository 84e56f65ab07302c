//! Whole programs under fixtures/programs/DIALECT[-TOPIC]/, each with the output of the real implementation.
//!
//! A case is `NAME.EXT` beside `NAME.out`, or a folder with `main.EXT` and `main.out`. It must print
//! that output when run, when expanded and when stripped, here and on the real implementation.

mod common;

use std::path::Path;

use common::{Done, Folder, check_all, entries, files_in, fixtures, is_source, reference, run_with};

fn succeeded(step: &str, done: Done) -> Result<Done, String> {
    if done.status == Some(0) {
        Ok(done)
    } else {
        Err(format!("{step}: status {:?}\n{}", done.status, done.stderr))
    }
}

fn expanded(source: &Folder, main: &str, options: &[&str], whole: bool) -> Result<Folder, String> {
    let target = Folder::new();
    let into = target.path().to_str().unwrap();
    if whole {
        succeeded("expand", source.unmacro(&[&["expand", ".", "-o", into], options].concat()))?;
    } else {
        target
            .write(main, succeeded("expand", source.unmacro(&[&["expand", main], options].concat()))?.bytes);
    }
    Ok(target)
}

fn check(dialect: &str, real: Option<&[&str]>, case: &Path) -> Result<(), String> {
    let is_main = |path: &std::path::PathBuf| is_source(path) && path.file_stem().unwrap() == "main";
    let path = entries(case).into_iter().find(is_main).unwrap_or(case.to_owned());
    let main = path.file_name().unwrap().to_str().unwrap();
    let expected = std::fs::read(path.with_extension("out")).map_err(|error| error.to_string())?;
    let source = Folder::copy_of(case);
    source.write(main, std::fs::read(&path).unwrap());
    let prints = |step: &str, done: Done| {
        let done = succeeded(step, done)?;
        // Classic has no output functions, so its last value is its result.
        let last_line = done.bytes.split_inclusive(|&byte| byte == b'\n').next_back().unwrap_or_default();
        let printed = if dialect == "classic" { last_line } else { &done.bytes };
        if printed == expected {
            Ok(())
        } else {
            Err(format!("{step} prints\n{}{}", done.stdout, done.stderr))
        }
    };
    let texts = |folder: &Folder| {
        files_in(folder.path()).into_iter().map(|file| std::fs::read(file).unwrap()).collect::<Vec<_>>()
    };
    let flags = ["--dialect", dialect];
    let kept = expanded(&source, main, &flags, case.is_dir())?;
    let stripped = expanded(&source, main, &["--dialect", dialect, "--strip"], case.is_dir())?;
    if texts(&expanded(&kept, main, &flags, case.is_dir())?) != texts(&kept) {
        return Err("a second pass changes the output".into());
    }
    prints("run", source.unmacro(&["run", "--dialect", dialect, main]))?;
    prints("run of the stripped output", stripped.unmacro(&["run", "--dialect", dialect, main]))?;
    real.into_iter().try_for_each(|real| {
        prints("the real implementation", run_with(real, kept.path(), main))?;
        prints("the real implementation, stripped,", run_with(real, stripped.path(), main))
    })
}

fn programs(dialect: &str) {
    let folders = entries(&fixtures("programs"));
    let own = folders
        .iter()
        .filter(|folder| folder.file_name().unwrap().to_str().unwrap().split('-').next() == Some(dialect));
    let cases: Vec<_> =
        own.flat_map(|folder| entries(folder)).filter(|case| case.is_dir() || is_source(case)).collect();
    let real = reference(dialect);
    check_all(&cases, |case| check(dialect, real, case));
}

#[test]
fn newlisp() {
    programs("newlisp");
}

#[test]
fn scheme() {
    programs("scheme");
}

#[test]
fn ol() {
    programs("ol");
}

#[test]
fn classic() {
    programs("classic");
}
