//! Walks the tables of every dialect, calling each built-in in the sandbox with awkward arguments.

use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use crate::engine::{Budget, Limit, Limits, Mode, Role, Session, Shared, Stop};
use crate::loader::{Sandbox, with_stack};
use crate::scheme::evaluator::{Fault, Hooks, Machine, builtin_names, is_builtin};
use crate::source::{Disk, FileId, Sources, Span};
use crate::syntax::scheme::{spell_string, spell_symbol};
use crate::syntax::{Dialect, Implementation, Node, Notation, Reader};

/// Knows no macros and no files.
struct Plain;

impl Hooks for Plain {
    fn expand(&mut self, form: &Node) -> Result<Vec<Node>, Fault> {
        Ok(vec![form.clone()])
    }

    fn load(&mut self, _: &str, _: Span) -> Result<(), Fault> {
        Ok(())
    }
}

struct Sandboxed {
    session: Rc<Session>,
    machine: Machine,
}

impl Sandboxed {
    fn new(notation: impl Into<Notation>) -> Sandboxed {
        let mut limits = Limits::DEFAULT;
        limits.set(Limit::Steps, 3000);
        limits.set(Limit::Memory, 1 << 32);
        let (input, rewritten, facts, observer) = Default::default();
        let role =
            Role { mode: Mode::Expand, input, rewritten, facts, observer, surroundings: Default::default() };
        let (shared, host) = (Shared::new(Sources::new(Arc::new(Disk))), Rc::new(Sandbox::new(Vec::new())));
        let session = Session::new(
            notation.into(),
            Default::default(),
            shared,
            host,
            Budget::limited(&limits, 1 << 20),
            role,
        );
        Sandboxed { machine: Machine::new(session.clone()), session }
    }

    fn eval(&self, text: &str) -> Result<(), Fault> {
        let form = Reader::new(text.as_bytes(), FileId::NONE, self.session.dialect).next().unwrap().unwrap();
        self.session.budget.renew();
        self.machine.eval(&form, &mut Plain).map(drop)
    }
}

/// Every list of up to two of the samples, and some of three.
fn argument_lists(samples: &[String]) -> Vec<String> {
    let pairs = samples.iter().flat_map(|a| samples.iter().map(move |b| format!("{a} {b}")));
    let mut lists: Vec<_> = pairs.collect();
    let triples: Vec<_> =
        lists.iter().zip(samples.iter().cycle().step_by(3)).map(|(ab, c)| format!("{ab} {c}")).collect();
    lists.extend(triples.into_iter().step_by(3).chain(samples.iter().cloned()).chain([String::new()]));
    lists
}

/// The built-ins that the sandbox refused at least once, in order.
fn walk(notation: Notation, samples: &[String]) -> Vec<&'static str> {
    let names: Vec<_> = (0..samples.len()).map(|index| format!("sample{index}")).collect();

    let lists = argument_lists(&names.iter().map(|name| format!("({name})")).collect::<Vec<_>>());
    let is_refused = |name: &&str| {
        let sandboxed = Sandboxed::new(notation);
        for (name, sample) in names.iter().zip(samples) {
            sandboxed.eval(&format!("(define ({name}) {sample})")).unwrap();
        }

        let call = |arguments| format!("({} {arguments})", spell_symbol(notation, name));
        let refusals = lists.iter().map(call).filter(|call| match sandboxed.eval(call) {
            Err(Fault::Unbound(missing, _)) if *name != "eval-string" => {
                panic!("{call} needs `{missing}`, which the library lacks")
            }
            outcome => matches!(outcome, Err(Fault::Denied(..))),
        });
        refusals.count() > 0
    };
    let is_own = |name: &&str| notation.target.is_none() || !is_builtin(Dialect::Scheme, name);
    let mut refused: Vec<_> = builtin_names(notation).filter(is_own).filter(is_refused).collect();
    refused.sort_unstable();
    refused
}

#[test]
fn no_builtin_panics_or_reaches_outside_the_sandbox() {
    let folder = tempfile::tempdir().unwrap();
    let (old, new) = (folder.path().join("old"), folder.path().join("new"));
    std::fs::write(&old, "kept").unwrap();
    let path = |path: &Path| spell_string(Dialect::Scheme, path.to_str().unwrap());
    let plain =
        ["2", "-1", "(* 99999999999 99999999)", "'((1 . 2) (3))", "(lambda all all)"].map(String::from);
    let samples =
        [&plain[..], &[path(&old), path(&new), "\"w\"".into(), "(vector #i0.5 #\\a)".into()]].concat();
    let [scheme, ol] =
        with_stack(|| [Dialect::Scheme, Dialect::Ol].map(|dialect| walk(dialect.into(), &samples)));
    assert_eq!(with_stack(|| walk(Dialect::Classic.into(), &plain)), [""; 0]);
    for target in Implementation::ALL {
        assert_eq!(with_stack(|| walk(Notation::new(Dialect::Scheme, Some(target)), &samples)), [""; 0]);
    }
    for name in [
        "command-line",
        "current-second",
        "delete-file",
        "getenv",
        "open-output-file",
        "random",
        "read",
        "system",
    ] {
        assert!(scheme.contains(&name) && ol.contains(&name), "`{name}` is not refused");
    }
    assert_eq!(std::fs::read_to_string(&old).unwrap(), "kept");
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[test]
fn the_host_is_the_only_way_out() {
    let scheme = Path::new(env!("CARGO_MANIFEST_DIR")).join("src/scheme");
    for entry in ["builtins", "evaluator"].into_iter().flat_map(|part| ignore::Walk::new(scheme.join(part))) {
        let path = entry.unwrap().into_path();
        let text =
            std::fs::read_to_string(&path).ok().filter(|_| !path.ends_with("tests.rs")).unwrap_or_default();
        for way in [
            "std::fs",
            "std::env",
            "std::process",
            "std::net",
            "std::thread",
            "io::std",
            "::now(",
            "println!",
            "unsafe ",
        ] {
            assert!(!text.contains(way), "{} mentions `{way}`", path.display());
        }
    }
}

#[test]
fn a_refusal_or_a_limit_cannot_be_caught() {
    let sandboxed = Sandboxed::new(Dialect::Scheme);
    let guarded = |form| sandboxed.eval(&format!("(guard (e (#t 1)) {form})"));
    assert!(guarded("(car 1)").is_ok());
    assert!(matches!(guarded("(getenv \"HOME\")"), Err(Fault::Denied(..))));
    for form in
        ["(let loop () (loop))", "(make-vector 10000000000 0)", "(expt 7 1000000000000)", "(iota 1000000000)"]
    {
        assert!(matches!(guarded(form), Err(Fault::Stop(Stop::Limit(_)))), "{form}");
    }
}
