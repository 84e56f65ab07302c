//! Drives the built program, and the real implementations where they are installed.
#![allow(dead_code, reason = "each test crate uses its own part of this module")]

use std::ffi::OsStr;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

pub struct Done {
    pub status: Option<i32>,
    pub bytes: Vec<u8>,
    pub stdout: String,
    pub stderr: String,
}

impl Done {
    /// The standard output of a command that must succeed.
    #[track_caller]
    pub fn ok(self) -> String {
        assert_eq!(self.status, Some(0), "{}{}", self.stdout, self.stderr);
        self.stdout
    }

    /// The standard error of a command that must end with `status`.
    #[track_caller]
    pub fn fails(self, status: i32) -> String {
        assert_eq!(self.status, Some(status), "{}{}", self.stdout, self.stderr);
        self.stderr
    }
}

pub fn execute(command: &mut Command, input: &[u8]) -> Done {
    let mut child =
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut pipe = child.stdin.take().unwrap();
    let output = std::thread::scope(|scope| {
        scope.spawn(move || pipe.write_all(input).ok());
        child.wait_with_output().unwrap()
    });
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    Done {
        status: output.status.code(),
        stdout: text(&output.stdout),
        stderr: text(&output.stderr),
        bytes: output.stdout,
    }
}

pub fn unmacro(folder: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_unmacro"));
    command.current_dir(folder);
    command
}

/// Runs unmacro on text given as standard input, in an empty folder.
pub fn piped(arguments: &[&str], input: impl AsRef<[u8]>) -> Done {
    execute(unmacro(Folder::new().path()).args(arguments), input.as_ref())
}

/// A temporary folder.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Folder {
        Folder(tempfile::tempdir().unwrap())
    }

    pub fn with(files: &[(&str, &str)]) -> Folder {
        let folder = Folder::new();
        files.iter().for_each(|(name, text)| folder.write(name, text));
        folder
    }

    pub fn copy_of(source: &Path) -> Folder {
        let folder = Folder::new();
        for file in files_in(source) {
            folder.write(file.strip_prefix(source).unwrap(), fs::read(&file).unwrap());
        }
        folder
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn write(&self, name: impl AsRef<Path>, bytes: impl AsRef<[u8]>) {
        let path = self.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }

    #[track_caller]
    pub fn read(&self, name: impl AsRef<Path>) -> String {
        String::from_utf8_lossy(&fs::read(self.path().join(name)).unwrap()).into_owned()
    }

    pub fn unmacro<S: AsRef<OsStr>>(&self, arguments: &[S]) -> Done {
        execute(unmacro(self.path()).args(arguments), b"")
    }
}

/// Every file under a folder, sorted.
pub fn files_in(folder: &Path) -> Vec<PathBuf> {
    entries(folder)
        .into_iter()
        .flat_map(|path| if path.is_dir() { files_in(&path) } else { vec![path] })
        .collect()
}

pub fn entries(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<_> =
        fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths
}

pub fn fixtures(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures").join(name)
}

/// Whether a program is on PATH. If not, this says that the test is skipped, or fails when
/// `UNMACRO_REQUIRE` lists the program.
pub fn installed(program: &str) -> bool {
    let found = std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default())
        .any(|folder| folder.join(program).is_file());
    if !found {
        let required = std::env::var("UNMACRO_REQUIRE").unwrap_or_default();
        assert!(
            !required.split_whitespace().any(|name| name == program),
            "`{program}` is required but not installed"
        );
        skipped(&format!("`{program}` is not installed"));
    }
    found
}

/// Says why a check is left out, past the test harness's capture of output.
pub fn skipped(reason: &str) {
    let test = std::thread::current().name().unwrap_or("a test").to_owned();
    std::io::stderr().write_all(format!("SKIPPED in {test}: {reason}\n").as_bytes()).unwrap();
}

/// The command that runs a file on the real implementation of a dialect or target, if that is installed.
pub fn reference(name: &str) -> Option<&'static [&'static str]> {
    let command: &[&str] = match name {
        "newlisp" => &["newlisp"],
        "scheme" | "guile" => &["guile", "--no-auto-compile", "-L", ".", "-s"],
        "chez" => &["chezscheme", "--libdirs", ".", "--script"],
        "chibi" => &["chibi-scheme", "-I."],
        "chicken" => &["csi", "-s"],
        "gambit" => &["gsi"],
        "mit" => &["mit-scheme", "--quiet", "--load"],
        "ol" => &["ol"],
        _ => &["building-lisp"],
    };
    installed(command[0]).then_some(command)
}

pub fn run_with(command: &[&str], folder: &Path, file: impl AsRef<OsStr>) -> Done {
    execute(
        Command::new(command[0]).args(&command[1..]).arg(file).current_dir(folder).env("LC_ALL", "C.UTF-8"),
        b"",
    )
}

/// Compares text with the file that records it; a file that is absent stands for no text.
/// With `UNMACRO_BLESS` set, it rewrites the file instead.
pub fn matches_file(actual: &[u8], path: &Path) -> Result<(), String> {
    let expected = fs::read(path).unwrap_or_default();
    if actual == expected {
        return Ok(());
    }
    if std::env::var_os("UNMACRO_BLESS").is_some() {
        return if actual.is_empty() { fs::remove_file(path) } else { fs::write(path, actual) }
            .map_err(|error| error.to_string());
    }
    let (expected, actual) = (String::from_utf8_lossy(&expected), String::from_utf8_lossy(actual));
    Err(format!("{} differs\n--- expected\n{expected}--- actual\n{actual}", path.display()))
}

/// Checks every case, and reports all that fail.
#[track_caller]
pub fn check_all(cases: &[PathBuf], check: impl Fn(&Path) -> Result<(), String>) {
    assert!(!cases.is_empty(), "there are no cases");
    let only = std::env::var("UNMACRO_CASE").unwrap_or_default();
    let chosen = cases.iter().filter(|case| case.to_string_lossy().contains(&only));
    let failures: Vec<_> =
        chosen.filter_map(|case| Some(format!("{}: {}", case.display(), check(case).err()?))).collect();
    assert!(
        failures.is_empty(),
        "{} of {} cases fail:\n{}",
        failures.len(),
        cases.len(),
        failures.join("\n")
    );
}

pub fn is_source(path: &Path) -> bool {
    path.extension().is_some_and(|extension| {
        ["lsp", "scm", "sld", "sls", "sps", "ss", "ol", "lisp"].iter().any(|known| extension == *known)
    })
}
