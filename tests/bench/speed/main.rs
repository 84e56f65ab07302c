//! Speed and memory, as ratios measured in one run: `cargo bench --bench speed [-- SECTION...]`.
//!
//! The sections are `expand`, `run`, `fexprs`, `scaling`, `cores` and `refusals`. Each prints a Markdown table.

mod measure;
mod workloads;

use std::fs;
use std::path::{Path, PathBuf};

use measure::{Job, Result, on_one_core, side_by_side};
use workloads::{Family, SCALED};

const GUILE: [&str; 3] = ["guile", "--no-auto-compile", "-s"];
const CHEZ: [&str; 2] = ["chezscheme", "--script"];

type Section = fn(&Path) -> Result<()>;

fn main() -> Result<()> {
    let sections: [(&str, Section); 6] = [
        ("expand", |scratch| on_one_core(|| expand(scratch))),
        ("run", |_| on_one_core(run)),
        ("fexprs", |scratch| on_one_core(|| fexprs(scratch))),
        ("scaling", |scratch| on_one_core(|| scaling(scratch))),
        ("cores", cores),
        ("refusals", |_| refusals()),
    ];
    let chosen: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    for (name, section) in sections {
        if chosen.is_empty() || chosen.iter().any(|word| word == name) {
            println!("\n## {name}\n");
            section(tempfile::tempdir()?.path())?;
        }
    }
    Ok(())
}

fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

fn files_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut files = fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    files.sort();
    Ok(files)
}

fn header(columns: &[&str]) {
    println!("| {} |\n|{}", columns.join(" | "), "---|".repeat(columns.len()));
}

/// Prints a row that compares unmacro with a peer, and gives the ratio.
fn compare(name: &str, ours: &Job, peer: &Job, runs: usize) -> Result<f64> {
    let [ours, peer] = side_by_side([ours, peer], runs)?;
    let ratio = peer.seconds / ours.seconds;
    println!("| {name} | {:.4} s | {:.4} s | {ratio:.1}x |", ours.seconds, peer.seconds);
    Ok(ratio)
}

fn expand(scratch: &Path) -> Result<()> {
    header(&["work", "unmacro", "peer", "faster by"]);
    for (family, real, script) in
        [(Family::Newlisp, &["newlisp"][..], "expand.lsp"), (Family::Scheme, &CHEZ, "expand-chez.scm")]
    {
        let small = family.save(scratch, "small", &family.functions(200))?;
        let stripped = String::from_utf8(Job::unmacro(&["--strip"]).on(&small).output()?)?;
        let stripped = family.save(scratch, "stripped", &stripped)?;
        if Job::new(real).on(&stripped).output()? != Job::new(real).on(&small).output()? {
            return Err(format!("the expanded {family:?} workload prints another checksum").into());
        }
        let large = family.save(scratch, "large", &family.functions(10_000))?;
        let name = format!("{:.1} MB of {family:?}", fs::metadata(&large)?.len() as f64 / 1e6);
        let peer = Job::new(real).on(&project("tests/bench/peers").join(script)).on(&large);
        compare(&name, &Job::unmacro(&[]).on(&large), &peer, 5)?;
    }
    let tiny = Family::Scheme.save(scratch, "tiny", &Family::Scheme.functions(1))?;
    compare("a tiny file", &Job::unmacro(&[]).on(&tiny), &Job::new(&["guile", "-c", "1"]), 30).map(drop)
}

fn run() -> Result<()> {
    header(&["program", "unmacro", "peer", "faster by"]);
    for (family, real) in [(Family::Newlisp, &["newlisp"][..]), (Family::Scheme, &GUILE)] {
        let mut logarithms = Vec::new();
        for program in files_in(&project("tests/bench/programs"))? {
            if program.extension().is_some_and(|extension| extension == family.extension()) {
                let (ours, peer) = (Job::unmacro(&["run"]).on(&program), Job::new(real).on(&program));
                let name = program.file_name().unwrap_or_default().to_string_lossy();
                if ours.output()? != peer.output()? {
                    return Err(format!("{name} prints a wrong result").into());
                }
                logarithms.push(compare(&name, &ours, &peer, 3)?.ln());
            }
        }
        let mean = (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp();
        println!("| {family:?}, geometric mean | | | {mean:.1}x |");
    }
    Ok(())
}

/// What expanding saves a program on the real newLISP.
fn fexprs(scratch: &Path) -> Result<()> {
    header(&["program", "expanded", "as written", "faster by"]);
    let program = project("tests/bench/programs/fexprs.lsp");
    let expanded = String::from_utf8(Job::unmacro(&["--fexprs", "--strip"]).on(&program).output()?)?;
    let expanded = Family::Newlisp.save(scratch, "expanded", &expanded)?;
    let [after, before] = [&expanded, &program].map(|file| Job::new(&["newlisp"]).on(file));
    if after.output()? != before.output()? {
        return Err("the expanded program prints a wrong result".into());
    }
    compare("fexprs.lsp", &after, &before, 5).map(drop)
}

fn scaling(scratch: &Path) -> Result<()> {
    header(&["ten times the", "small", "large", "time", "peak memory over input plus output"]);
    let row = |name: &str, jobs: [Job; 2], bytes: u64| -> Result<()> {
        let [small, large] = side_by_side(jobs.each_ref(), 5)?;
        let (time, memory) = (large.seconds / small.seconds, large.peak as f64 / bytes as f64);
        println!("| {name} | {:.3} s | {:.3} s | {time:.1}x | {memory:.1}x |", small.seconds, large.seconds);
        Ok(())
    };
    for (name, family, count, generate) in SCALED {
        let small = family.save(scratch, "small", &generate(family, count))?;
        let large = family.save(scratch, "large", &generate(family, count * 10))?;
        let jobs = [&small, &large].map(|file| Job::unmacro(&[]).on(file));
        let bytes = fs::metadata(&large)?.len() + jobs[1].output()?.len() as u64;
        row(&format!("{name}, {family:?}"), jobs, bytes)?;
    }
    let (large, bytes) = tree(scratch, 2000)?;
    row("files", [tree(scratch, 200)?.0, large], bytes)
}

/// A job that checks a deployed tree, so that the disk's speed does not count, and the bytes of both trees.
fn tree(scratch: &Path, files: usize) -> Result<(Job, u64)> {
    let (source, target) = (scratch.join(format!("src{files}")), scratch.join(format!("dist{files}")));
    workloads::tree(&source, files)?;
    Job::unmacro(&["-o"]).on(&target).on(&source).output()?;
    let all = [files_in(&source)?, files_in(&target)?].concat();
    let bytes = all.iter().map(|file| Ok(fs::metadata(file)?.len())).sum::<Result<u64>>()?;
    Ok((Job::unmacro(&["--check", "-o"]).on(&target).on(&source), bytes))
}

fn cores(scratch: &Path) -> Result<()> {
    header(&["work", "all cores", "one thread", "faster by"]);
    let (job, _) = tree(scratch, 2000)?;
    let name = format!("2,000 files on {} cores", std::thread::available_parallelism()?);
    compare(&name, &job, &job.behind(&["env", "RAYON_NUM_THREADS=1"]), 5).map(drop)
}

fn refusals() -> Result<()> {
    header(&["input", "refused after", "peak memory"]);
    for case in files_in(&project("fixtures/refused"))? {
        let capped =
            Job::unmacro(&[]).on(&case).behind(&["sh", "-c", "ulimit -v 2000000 && exec \"$@\"", "sh"]);
        let usage = capped.usage(2)?;
        let name = case.file_name().unwrap_or_default().to_string_lossy();
        println!("| {name} | {:.2} s | {} MiB |", usage.seconds, usage.peak >> 20);
    }
    Ok(())
}
