//! Text in, text out: each source under fixtures/expansions/ beside what unmacro prints for it.
//!
//! `NAME.stdout` and `NAME.stderr` hold the output. A line `; args: WORDS` in the source gives the
//! command and options. An expansion that succeeds must also expand to itself.

mod common;

use std::path::Path;

use common::{Folder, check_all, execute, files_in, fixtures, is_source, matches_file, unmacro};

fn check(case: &Path) -> Result<(), String> {
    let text = String::from_utf8_lossy(&std::fs::read(case).unwrap()).into_owned();
    let words = text.lines().find_map(|line| line.split_once("; args: ")).map_or("", |(_, words)| words);
    let words: Vec<&str> = words.split_whitespace().collect();
    let (folder, name) = (case.parent().unwrap(), case.file_name().unwrap());
    let done = execute(unmacro(folder).args(&words).arg(name), b"");
    matches_file(&done.bytes, &case.with_extension("stdout"))?;
    matches_file(done.stderr.as_bytes(), &case.with_extension("stderr"))?;
    let expands = words.first().is_none_or(|word| word.starts_with('-'));
    if done.status == Some(0) && expands && !words.iter().any(|word| ["--run", "--depth"].contains(word)) {
        let copy = Folder::copy_of(folder);
        copy.write(name, &done.bytes);
        let again = execute(unmacro(copy.path()).args(&words).arg(name), b"");
        if again.bytes != done.bytes {
            return Err(format!("a second pass gives\n{}{}", again.stdout, again.stderr));
        }
    }
    Ok(())
}

#[test]
fn sources_print_what_is_recorded() {
    // Files in a folder named `lib` are there to be loaded by the cases.
    let is_case = |path: &std::path::PathBuf| is_source(path) && !path.parent().unwrap().ends_with("lib");
    let cases: Vec<_> = files_in(&fixtures("expansions")).into_iter().filter(is_case).collect();
    assert!(!cases.is_empty());
    check_all(&cases, check);
}
