//! The projects that the manual walks through, deployed and then run.

use crate::common::{Folder, files_in, fixtures, reference, run_with};

fn deploys(project: &str, dialect: &str, main: &str, definition: &str) {
    let folder = Folder::copy_of(&fixtures("projects").join(project));
    for options in ["", "--strip", "--strip --bundle"] {
        folder.run(&format!("src --strict {options}")).ok();
        folder.run(&format!("src --check {options}")).ok();
        let deployed = Folder::copy_of(&folder.path().join("dist"));
        let defines = files_in(deployed.path()).iter().any(|file| deployed.read(file).contains(definition));
        assert_eq!(defines, options.is_empty(), "{options}");
        assert_eq!(deployed.run(&format!("run {main}")).ok(), folder.read("main.out"), "{options}");
        if let Some(real) = reference(dialect) {
            assert_eq!(run_with(real, deployed.path(), main).ok(), folder.read("main.out"), "{options}");
        }
        folder.remove("dist");
    }
}

#[test]
fn the_newlisp_project_runs_after_deployment() {
    deploys("ledger", "newlisp", "main.lsp", "(macro ");
}

#[test]
fn the_scheme_project_runs_after_deployment() {
    deploys("timetable", "scheme", "main.scm", "define-syntax");
}
