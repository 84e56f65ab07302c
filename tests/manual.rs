//! The manual agrees with the program. `UNMACRO_BLESS=1` writes the roff pages afresh.

mod common;

use std::path::{Path, PathBuf};

use common::{Folder, check_all, entries, matches_file};

fn pages(extension: &str) -> Vec<PathBuf> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let all = entries(&root.join("man")).into_iter().chain([root.join("README.md")]);
    all.filter(|page| page.extension().is_some_and(|own| own == extension)).collect()
}

#[test]
fn roff_pages_are_current() {
    let fresh = Folder::new();
    clap_mangen::generate_to(unmacro::cli::command(), fresh.path()).unwrap();
    let man = Path::new(env!("CARGO_MANIFEST_DIR")).join("man");
    let generated = entries(fresh.path());
    check_all(&generated, |page| {
        matches_file(&std::fs::read(page).unwrap(), &man.join(page.file_name().unwrap()))
    });
    assert_eq!(pages("1").len(), generated.len());
}

fn anchor(heading: &str) -> String {
    let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
    words.chars().filter(|c| c.is_alphanumeric() || matches!(c, '-' | '_')).collect()
}

#[test]
fn links_lead_somewhere() {
    check_all(&pages("md"), |page| {
        let text = std::fs::read_to_string(page).unwrap();
        let prose: String = text.split('`').step_by(2).collect();
        let targets = prose.split("](").skip(1).filter_map(|rest| rest.split(')').next());
        targets.filter(|target| !target.starts_with("http")).try_for_each(|target| {
            let (file, heading) = target.split_once('#').unwrap_or((target, ""));
            let path = if file.is_empty() { page.to_owned() } else { page.with_file_name(file) };
            let has_heading = || {
                let text = std::fs::read_to_string(&path).unwrap();
                text.lines().any(|line| line.starts_with('#') && anchor(line) == heading)
            };
            let found = path.exists() && (heading.is_empty() || has_heading());
            if found { Ok(()) } else { Err(format!("{target} does not exist")) }
        })
    });
}

#[test]
fn the_readme_shows_a_real_expansion() {
    assert_eq!(common::piped(&["expand", "--run"], include_str!("../fixtures/readme/app.lsp")).ok(), "25\n");
    if !common::installed("guile") {
        return;
    }
    let (readme, source) = (include_str!("../README.md"), include_str!("../fixtures/readme/area.scm"));
    let expansion = common::piped(&["--simplify", "-I", "/usr/share/guile/3.0"], source).ok();
    for text in [source, &expansion] {
        let (_, definition) = text.split_once("\n\n").unwrap();
        assert!(readme.contains(&format!("```scheme\n{definition}```")), "{definition}");
    }
}
