//! Whole programs under fixtures/programs/SUITE[-TOPIC]/, each with the output of the real implementation.
//! A suite is a dialect, a target, or `scheme-portable`, whose output must run on several targets.
//!
//! A case is `NAME.EXT` beside `NAME.out`, or a folder with `main.EXT` and `main.out`. It must print
//! that output when run, when expanded and when stripped, here and on the real implementation.
//! Expanding keeps every comment, and stripping leaves no macro definition, and so no call.
//!
//! Near its start a case may say `no-run`, if the included evaluator cannot run it, and
//! `needs-definitions`, if a call must stay.

mod common;

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use common::{Done, Folder, check_all, entries, files_in, fixtures, is_source, reference, run_with};
use pcre2::bytes::Regex;

/// Just enough of a language to find its comments and definitions without unmacro's own reader.
struct Outline {
    /// A comment, which is the first group, or anything else that could hide one.
    opaque: Regex,
    definition: Regex,
}

impl Outline {
    fn new(opaque: &str, definition: &str) -> Outline {
        Outline { opaque: Regex::new(opaque).unwrap(), definition: Regex::new(definition).unwrap() }
    }

    fn comments<'a>(&self, text: &'a [u8]) -> Vec<&'a [u8]> {
        let found = self.opaque.captures_iter(text).filter_map(|found| found.unwrap().get(1));
        found.map(|comment| comment.as_bytes().trim_ascii_end()).collect()
    }

    fn has_definition(&self, text: &[u8]) -> bool {
        let mut code = text.to_vec();
        for found in self.opaque.find_iter(text).map(Result::unwrap) {
            code[found.start()..found.end()].fill(b' ');
        }
        self.definition.is_match(&code).unwrap()
    }
}

const NEWLISP_OPAQUE: &str =
    r#"(?s)((?<![^\s()])[;#][^\r\n]*)|"(?:\\.|[^"\\])*+"|\[text\].*?\[/text\]|\{(?:[^{}]|\{[^{}]*\})*+\}"#;

static NEWLISP: LazyLock<Outline> = LazyLock::new(|| Outline::new(NEWLISP_OPAQUE, r"\(macro\s+\("));
static FEXPRS: LazyLock<Outline> =
    LazyLock::new(|| Outline::new(NEWLISP_OPAQUE, r"\((define-|lambda-)?macro\s+\("));

static SCHEME: LazyLock<Outline> = LazyLock::new(|| {
    Outline::new(
        r#"(?s)#?\\.|#\|.*?\|#|#;|\|[^|]*\||"(?:\\.|[^"\\])*+"|(;[^\r\n]*)"#,
        r"(?i)[(\[](define-syntax(-rule|-parameter)?|(fluid-)?let(rec)?-syntax|defmacro|define-(lazy-|instant-)?macro)\s",
    )
});

const PORTABLE: &str = "scheme-portable";

/// The cases of one dialect or target.
struct Suite {
    name: &'static str,
    flags: Vec<&'static str>,
    /// The commands of those real implementations that are installed.
    real: Vec<&'static [&'static str]>,
}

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

fn texts(folder: &Folder) -> Vec<Vec<u8>> {
    let sources = files_in(folder.path()).into_iter().filter(|file| is_source(file));
    sources.map(|file| std::fs::read(file).unwrap()).collect()
}

fn contains(text: &[u8], part: &[u8]) -> bool {
    memchr::memmem::find(text, part).is_some()
}

impl Suite {
    fn of_dialect(name: &'static str) -> Suite {
        Suite { name, flags: vec!["--dialect", name], real: Vec::from_iter(reference(name)) }
    }

    fn of_target(name: &'static str) -> Suite {
        Suite { flags: vec!["--target", name], ..Suite::of_dialect(name) }
    }

    fn check(&self, case: &Path) -> Result<(), String> {
        let is_main = |path: &PathBuf| is_source(path) && path.file_stem().unwrap() == "main";
        let path = entries(case).into_iter().find(is_main).unwrap_or(case.to_owned());
        let main = path.file_name().unwrap().to_str().unwrap();
        let expected = std::fs::read(path.with_extension("out")).map_err(|error| error.to_string())?;
        let text = std::fs::read(&path).unwrap();
        let says = |word: &str| contains(&text[..text.len().min(400)], word.as_bytes());
        let source = Folder::copy_of(case);
        source.write(main, &text);

        let kept = expanded(&source, main, &self.flags, case.is_dir())?;
        let stripped = expanded(&source, main, &[&self.flags[..], &["--strip"]].concat(), case.is_dir())?;
        if texts(&expanded(&kept, main, &self.flags, case.is_dir())?) != texts(&kept) {
            return Err("a second pass changes the output".into());
        }
        let outline = match self.name {
            "newlisp" => &NEWLISP,
            "fexprs" => &FEXPRS,
            _ => &SCHEME,
        };
        let (written, output) = (texts(&source), texts(&kept).concat());
        let mut comments = written.iter().flat_map(|text| outline.comments(text));
        if let Some(lost) = comments.find(|comment| !contains(&output, comment)) {
            return Err(format!("expanding loses the comment {}", String::from_utf8_lossy(lost)));
        }
        if !says("needs-definitions") && texts(&stripped).iter().any(|text| outline.has_definition(text)) {
            return Err("stripping leaves a macro definition".into());
        }

        let prints = |step: &str, done: Done| self.prints(&expected, step, done);
        if !says("no-run") {
            let mut run = [&["run"], &self.flags[..], &[main]].concat();
            run.retain(|word| *word != "--fexprs");
            prints("run", source.unmacro(&run))?;
            prints("run of the stripped output", stripped.unmacro(&run))?;
        }
        self.real.iter().try_for_each(|real| {
            // Chez Scheme takes an R6RS program by another option than a script.
            let is_program = |word| word == "--script" && main.ends_with(".sps");
            let real =
                &Vec::from_iter(real.iter().map(|&word| if is_program(word) { "--program" } else { word }));
            prints(real[0], run_with(real, kept.path(), main))?;
            prints(&format!("{}, stripped,", real[0]), run_with(real, stripped.path(), main))
        })
    }

    fn prints(&self, expected: &[u8], step: &str, done: Done) -> Result<(), String> {
        let done = succeeded(step, done)?;
        // Classic has no output functions, so its last value is its result.
        let last_line = done.bytes.split_inclusive(|&byte| byte == b'\n').next_back().unwrap_or_default();
        let printed = if self.name == "classic" { last_line } else { &done.bytes };
        if printed == expected {
            Ok(())
        } else {
            Err(format!("{step} prints\n{}{}", done.stdout, done.stderr))
        }
    }

    fn run(&self) {
        let is_own = |folder: &PathBuf| {
            let name = folder.file_name().unwrap().to_str().unwrap();
            name == self.name || (name != PORTABLE && name.split('-').next() == Some(self.name))
        };
        let cases =
            entries(&fixtures("programs")).into_iter().filter(is_own).flat_map(|folder| entries(&folder));
        let cases: Vec<_> = cases.filter(|case| case.is_dir() || is_source(case)).collect();
        check_all(&cases, |case| self.check(case));
    }
}

#[test]
fn newlisp() {
    Suite::of_dialect("newlisp").run();
}

#[test]
fn fexprs() {
    Suite { name: "fexprs", flags: vec!["--fexprs"], ..Suite::of_dialect("newlisp") }.run();
}

#[test]
fn scheme() {
    Suite::of_dialect("scheme").run();
}

#[test]
fn ol() {
    Suite::of_dialect("ol").run();
}

#[test]
fn classic() {
    Suite::of_dialect("classic").run();
}

#[test]
fn portable() {
    let real = ["guile", "chicken", "mit"].into_iter().filter_map(reference).collect();
    Suite { name: PORTABLE, flags: Vec::new(), real }.run();
}

#[test]
fn guile() {
    Suite::of_target("guile").run();
}

#[test]
fn chez() {
    Suite::of_target("chez").run();
}

#[test]
fn chibi() {
    Suite::of_target("chibi").run();
}

#[test]
fn chicken() {
    Suite::of_target("chicken").run();
}

#[test]
fn gambit() {
    Suite::of_target("gambit").run();
}

#[test]
fn mit() {
    Suite::of_target("mit").run();
}
