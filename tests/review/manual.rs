//! The examples, recipes and schema of man/review.md, man/editor.md and man/lints.md.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use serde_json::Value;

use crate::common::{Done, Folder, execute, files_in, fixtures, installed, piped};
use crate::{Repository, assert_holds, isolated, two_folders};

fn page(name: &str) -> String {
    fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("man").join(name)).unwrap()
}

/// The language and the text of each fenced block.
fn blocks(text: &str) -> Vec<(&str, &str)> {
    text.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap()).collect()
}

#[test]
fn each_lint_fires_on_its_bad_example_and_not_on_its_good_one() {
    let page = page("lints.md");
    let sections: Vec<_> =
        page.split("\n## ").skip(2).map(|section| section.split_once('\n').unwrap()).collect();
    assert_eq!(sections.len(), 15);
    for (lint, text) in sections {
        let [(dialect, bad), (_, good)] = blocks(text)[..] else { panic!("{lint} needs two examples") };
        let check = |source| piped(&["check", "--dialect", dialect, "--message-format", "short"], source);
        let Done { status, stderr: findings, .. } = check(bad);
        assert_eq!(status, Some(1), "{lint}: {findings}");
        assert!(
            findings.lines().all(|line| line.contains(&format!("warning[{lint}]"))),
            "{lint}: {findings}"
        );
        assert_eq!(check(good).fails(0), "", "{lint}");
        for example in [bad, good] {
            let claim =
                example.lines().next().and_then(|line| line.split_once(": prints ")?.1.strip_suffix('.'));
            let printed = piped(&["run", "--dialect", dialect], example).stdout;
            assert!(
                claim.is_none_or(|claim| Some(claim) == printed.lines().last()),
                "{example}prints {printed}"
            );
        }
    }
}

/// fixtures/review/before, and then a commit of fixtures/review/after.
fn example() -> Option<Repository> {
    let repository =
        Repository::of(Folder::copy_of(&fixtures("review/before"))).filter(|_| installed("sh"))?;
    let after = fixtures("review/after");
    for file in files_in(&after) {
        repository.write(file.strip_prefix(&after).unwrap(), fs::read(&file).unwrap());
    }
    repository.commit(&[]);
    Some(repository)
}

fn shell(repository: &Repository, script: &str) -> Done {
    execute(isolated("sh", repository.path()).env("BASE", "HEAD~1").args(["-ec", script]), b"")
}

#[test]
fn transcripts_are_real() {
    let (Some(repository), page) = (example(), page("review.md") + &page("editor.md")) else { return };
    let transcripts: Vec<_> =
        blocks(&page).into_iter().filter(|(language, _)| *language == "console").collect();
    assert_eq!(transcripts.len(), 3);
    for (_, transcript) in transcripts {
        let (command, output) = transcript.split_once('\n').unwrap();
        let printed = shell(&repository, command.strip_prefix("$ ").unwrap()).stdout;
        assert_eq!(printed.replace(" \n", "\n"), output);
    }
}

fn recipe(repository: &Repository, heading: &str) -> Done {
    shell(repository, blocks(page("review.md").split_once(heading).unwrap().1)[0].1)
}

const DISCOUNT: &str = "(load \"lib/money.lsp\")\n(println (with-tax 5))\n";
const DISCOUNT_EXPANDED: &str = "+(println (round (mul 5 1.2) -2))\n";

#[test]
fn git_diff_and_difftool_show_expansions() {
    let Some(repository) = example() else { return };
    let beside = DISCOUNT.replace("lib/", "");
    repository.commit(&[("cart.lsp", DISCOUNT), ("added.lsp", DISCOUNT), ("lib/beside.lsp", &beside)]);
    for heading in ["### git difftool\n", "### git diff\n"] {
        assert_eq!(recipe(&repository, heading).ok().matches(DISCOUNT_EXPANDED).count(), 3, "{heading}");
    }
    repository.commit(&[("cart.lsp", "(unclosed\n")]);
    assert_holds(&recipe(&repository, "### git diff\n").ok(), "+(unclosed\n");
}

#[test]
fn the_hook_judges_what_is_staged() {
    let Some(repository) = example() else { return };
    recipe(&repository, "### A pre-commit hook\n").ok();
    let commit = || shell(&repository, "git commit --quiet --message Change");
    repository.write("cart.lsp", DISCOUNT.replace('5', "5 6"));
    repository.git(&["add", "cart.lsp"]);
    repository.write("cart.lsp", DISCOUNT);
    assert_holds(&commit().fails(1), "extra-argument");
    repository.git(&["add", "cart.lsp"]);
    assert_holds(&commit().fails(0), " cart.lsp | ");
}

#[test]
fn the_ci_job_fails_only_for_what_a_change_causes_or_touches() {
    let Some(repository) = example() else { return };
    recipe(&repository, "### A CI job\n").ok();
    assert_holds(&repository.read("expansions.md"), "| `with-tax` | changed |");
    assert_holds(&repository.read("expansions.html"), "source unchanged");
    for (file, text, passes) in [
        ("attic.lsp", "(", false),
        ("README", "text", true),
        ("cart.lsp", &DISCOUNT.replace('5', "5 6"), false),
        ("attic.lsp", "()", true),
    ] {
        repository.commit(&[(file, text)]);
        assert_eq!(recipe(&repository, "### A CI job\n").status == Some(0), passes, "{file}: {text}");
    }
}

/// The path and the type of every field in a value.
fn fields(value: &Value, path: &str, found: &mut BTreeSet<(String, &str)>) {
    for item in value.as_array().into_iter().flatten() {
        fields(item, &format!("{path}[]."), found);
    }
    for (name, field) in value.as_object().into_iter().flatten() {
        let kind = match field {
            Value::Null => "null",
            Value::Bool(_) => "boolean",
            Value::Number(_) => "number",
            Value::String(_) => "string",
            Value::Array(_) => "array",
            Value::Object(_) => "object",
        };
        found.insert((format!("{path}{name}"), kind));
        fields(field, &format!("{path}{name}{}", if field.is_object() { "." } else { "" }), found);
    }
}

#[test]
fn the_schema_has_exactly_the_fields_of_the_output() {
    let source = "(macro (m X) (- X))\n(m 1)\n";
    let folder =
        two_folders(&[("a.lsp", source)], &[("a.lsp", &source.replace('-', "+")), ("broken.lsp", "(")]);
    folder.write("old/deleted.lsp", "(gone)");
    for side in ["old", "new"] {
        folder.write(format!("{side}/attic.lsp"), ")");
        folder.write(format!("{side}/user.lsp"), format!("(load \"attic.lsp\")\n({side})\n"));
    }
    let report = folder.unmacro(&["diff", "old", "new", "--format", "json"]).stdout;
    let mut found = BTreeSet::new();
    fields(&serde_json::from_str(&report).unwrap(), "", &mut found);

    assert_eq!(found, documented(&page("review.md")));
}

fn documented(page: &str) -> BTreeSet<(String, &str)> {
    let table = page.split_once("### JSON schema").unwrap().1.split("\n## ").next().unwrap();
    let rows = table.lines().filter_map(|line| line.strip_prefix("| `")?.split_once("` | "));
    let documented = rows.flat_map(|(field, rest)| {
        rest.split_once(" |").unwrap().0.split(" or ").map(move |kind| (field.to_owned(), kind))
    });
    documented.collect()
}

#[test]
fn the_schema_of_step_has_the_fields_of_its_output() {
    let steps = piped(&["step", "--format", "json"], "(macro (m X Y) (- X))\n(define a (m 1))\n(m 2)\n").ok();
    let mut found = BTreeSet::new();
    fields(&serde_json::from_str(&steps).unwrap(), "", &mut found);
    found.retain(|(field, _)| {
        !field.ends_with("file") && !field.ends_with("line") && !field.ends_with("column")
    });
    let page = page("editor.md");
    let documented = documented(&page);
    assert!(found.is_subset(&documented), "{found:?}");
    assert!(documented.iter().all(|field| field.1 == "null" || found.contains(field)), "{found:?}");
}
