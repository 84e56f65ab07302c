//! From a keystroke to diagnostics, against a save under `watch`: `cargo bench --bench editing [FOLDER]`.
//!
//! It edits files of a copy of Guile's library, prints a Markdown table, and fails if the server is slower.

#[path = "../lsp/client.rs"]
mod client;
#[path = "../common/mod.rs"]
mod common;
mod watcher;

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use client::Editor;
use common::Folder;
use watcher::{Result, Watcher};

const LIBRARY: &str = "/usr/share/guile/3.0";
/// Files that use the macros of other modules.
const FILES: [&str; 3] = ["ice-9/getopt-long.scm", "web/http.scm", "language/tree-il/peval.scm"];
const EDITS: usize = 30;

/// The median time of `edit`, each time with another last form.
fn median(text: &str, mut edit: impl FnMut(&str) -> Result<Duration>) -> Result<Duration> {
    let times = (0..EDITS).map(|number| edit(&format!("{text}(define edited {number})\n")));
    let mut times = times.collect::<Result<Vec<_>>>()?;
    times.sort();
    Ok(times[EDITS / 2])
}

/// Prints a row, and says whether it meets the target.
fn measure(folder: &Path, name: &str) -> Result<bool> {
    let text = std::fs::read_to_string(folder.join(name))?;
    let mut editor = Editor::start(folder, &["-I", "."]);
    let mut keystroke = |text: &str| {
        let began = Instant::now();
        editor.put(name, text);
        editor.diagnostics(name);
        Ok(began.elapsed())
    };
    let (opening, typing) = (keystroke(&text)?, median(&text, keystroke)?);

    let output = tempfile::tempdir()?;
    let target = output.path().join("out.scm").display().to_string();
    let mut watcher = Watcher::start(folder, &[name, "-I", ".", "-o", &target, "--message-format", "short"])?;
    watcher.round()?;
    let saving = median(&text, |text| watcher.save(&folder.join(name), text))?;
    let [opening_ms, typing_ms, saving_ms] = [opening, typing, saving].map(|time| time.as_millis());
    println!("| {name} | {} | {opening_ms} ms | {typing_ms} ms | {saving_ms} ms |", text.lines().count());
    Ok(typing <= saving)
}

fn main() -> Result<()> {
    let named = std::env::args().skip(1).find(|word| !word.starts_with('-'));
    let library = PathBuf::from(named.unwrap_or(LIBRARY.into()));
    if !library.join(FILES[0]).is_file() {
        return Err(format!("Guile's library is not in {}; name its folder", library.display()).into());
    }
    let copy = Folder::copy_of(&library);
    println!("| file | lines | opening it | a keystroke | a save under `watch` |\n|---|---|---|---|---|");
    let verdicts = FILES.iter().map(|name| measure(copy.path(), name)).collect::<Result<Vec<bool>>>()?;
    if verdicts.contains(&false) { Err("a keystroke takes longer than a save".into()) } else { Ok(()) }
}
