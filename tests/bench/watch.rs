//! The watcher's delay and memory on a tree of 1,000 files: `cargo bench --bench watch`.
//!
//! It prints a Markdown table, and fails if a save is slow or memory grows.

mod watcher;

use std::fs;
use std::path::PathBuf;
use std::time::Duration;

use watcher::{Result, Watcher};

const FILES: usize = 1000;
const FUNCTIONS: usize = 20;
const SAVES: usize = 1000;
/// Memory is first read after this many saves, when the allocator has settled.
const WARM_UP: usize = 100;
const MOST_DELAY: Duration = Duration::from_millis(100);
const MOST_GROWTH: f64 = 1.3;

struct Language {
    name: &'static str,
    extension: &'static str,
    macros: &'static str,
}

const LANGUAGES: [Language; 2] = [
    Language {
        name: "newLISP",
        extension: "lsp",
        macros: "(macro (clamp X Low High) (min High (max Low X)))\n",
    },
    Language {
        name: "Scheme",
        extension: "scm",
        macros: "(define-syntax clamp (syntax-rules () ((_ x low high) (let ((v x)) (min high (max low v))))))\n",
    },
];

impl Language {
    fn file(&self, index: usize) -> PathBuf {
        format!("part{}/file{index}.{}", index % 20, self.extension).into()
    }

    fn source(&self, version: usize) -> String {
        let function = |n| {
            format!(";; Scales a reading.\n(define (scale-{n} a b)\n  (clamp (+ (* a {n}) b) 0 255))\n\n")
        };
        let functions: String = (0..FUNCTIONS).map(function).collect();
        format!("(load \"../macros.{}\")\n\n{functions}(clamp 1 2 {version})\n", self.extension)
    }
}

/// Prints a row, and says whether it meets the targets.
fn measure(language: &Language) -> Result<bool> {
    let folder = tempfile::tempdir()?;
    let (source, target) = (folder.path().join("src"), folder.path().join("dist"));
    for path in (0..FILES).map(|index| source.join(language.file(index))) {
        fs::create_dir_all(path.with_file_name(""))?;
        fs::write(path, language.source(0))?;
    }
    let library = source.join("macros").with_extension(language.extension);
    fs::write(&library, language.macros)?;
    let mut watcher = Watcher::start(folder.path(), &["src", "-o", "dist"])?;
    watcher.round()?;

    let (mut delays, mut early) = (Vec::new(), 0.0);
    for save in 1..=SAVES {
        let (file, version) = (language.file(save * 7 % FILES), 1_000_000 + save);
        delays.push(watcher.save(&source.join(&file), &language.source(version))?);
        if !fs::read_to_string(target.join(&file))?.contains(&format!("(min {version} ")) {
            return Err(format!("{} is not up to date after its round", file.display()).into());
        }
        if save == WARM_UP {
            early = watcher.megabytes()?;
        }
    }
    let late = watcher.megabytes()?;
    let everything = watcher.save(&library, &language.macros.replace("max", "min"))?;
    delays.sort();
    let (median, high) = (delays[SAVES / 2], delays[SAVES * 99 / 100]);
    let [median_ms, high_ms, everything_ms] = [median, high, everything].map(|delay| delay.as_millis());
    println!(
        "| {} | {median_ms} ms | {high_ms} ms | {early:.0} MB | {late:.0} MB | {everything_ms} ms |",
        language.name
    );
    Ok(high < MOST_DELAY && late < early * MOST_GROWTH)
}

fn main() -> Result<()> {
    println!(
        "| tree | median save | 99th percentile | memory after {WARM_UP} saves | after {SAVES} | saving the library |"
    );
    println!("|---|---|---|---|---|---|");
    let verdicts = LANGUAGES.iter().map(measure).collect::<Result<Vec<bool>>>()?;
    if verdicts.contains(&false) { Err("a target is missed".into()) } else { Ok(()) }
}
