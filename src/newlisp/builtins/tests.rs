//! Walks the tables: in the sandbox no built-in reaches the outside, panics or runs on, whatever it is given.

use std::fs;
use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use super::TABLES;
use super::prelude::*;
use crate::engine::{Budget, Effect as Denial, Limit, Limits, Mode, Role, Session, Shared};
use crate::loader::{Sandbox, with_stack};
use crate::newlisp::evaluator::{Cause, Failure, Hooks, Source};
use crate::source::{Disk, Sources};
use crate::syntax::{Dialect, Node};

const SECRET: &str = "kept outside";

/// Text and files go to the expander, which has tests of its own.
struct NoExpander;

impl Hooks for NoExpander {
    fn expand(&self, _: &mut Vm, _: &Node) -> Result<Value, Failure> {
        Ok(Value::Nil)
    }

    fn load(&self, _: &mut Vm, _: &Path, _: Source) -> Result<Value, Failure> {
        Ok(Value::Nil)
    }
}

fn sandbox() -> Rc<Session> {
    let mut limits = Limits::DEFAULT;
    limits.set(Limit::Steps, 3000);
    let role = Role {
        surroundings: Default::default(),
        mode: Mode::Expand,
        input: None,
        rewritten: Arc::default(),
        facts: Arc::default(),
        observer: None,
    };
    let (shared, host) = (Shared::new(Sources::new(Arc::new(Disk))), Rc::new(Sandbox::new(Vec::new())));
    Session::new(Dialect::Newlisp, Arc::default(), shared, host, Budget::limited(&limits, 1 << 20), role)
}

/// Forms for arguments: those that would show an effect, and the extremes of each type.
fn samples(vm: &mut Vm, folder: &Path) -> Vec<Value> {
    let file = |name: &str| Value::string(folder.join(name).as_os_str().as_encoded_bytes());
    let variable = vm.symbols.intern(Sym::MAIN, b"variable");
    let row = || Value::from_iter([1i64, 2]);
    vm.symbols.set(variable, row());
    let mut forms = vec![file("secret"), file("new"), file("")];
    forms.push(Value::string(format!("touch {}/made", folder.display())));
    forms.extend([&b""[..], b"w", b"%d\xf0"].map(Value::string));
    forms.extend([0, 1, -1, i64::MAX, i64::MIN].map(Value::Int));
    forms.extend([f64::NAN, f64::INFINITY, 0.5].map(Value::float));
    forms.extend(
        [Value::list(Vec::new()), row(), Value::from_iter([row(), row()]), Value::Symbol(variable)]
            .map(Value::quote),
    );
    forms.extend([
        Value::Nil,
        Value::Symbol(variable),
        Value::array(vec![row()]),
        Value::big(u128::MAX.into()),
    ]);
    forms.extend([Value::list(vec![Value::Symbol(variable), i64::MAX.into()]), Value::Symbol(Sym::PLUS)]);
    forms
}

/// Every choice of up to two samples, and a spread of longer ones.
fn choices(samples: usize) -> impl Iterator<Item = Vec<usize>> {
    (0..=5).flat_map(move |length| {
        let all = samples.pow(length);
        let stride = if length <= 2 { 1 } else { all / 150 / samples * samples + 7 };
        (0..all)
            .step_by(stride)
            .map(move |choice| (0..length).map(|place| choice / samples.pow(place) % samples).collect())
    })
}

/// What the built-in was refused.
fn try_all(builtin: &'static Builtin, folder: &Path) -> Vec<Denial> {
    let session = sandbox();
    let mut vm = Vm::new(&session, Rc::new(NoExpander));
    let mut denials = Vec::new();
    let forms = samples(&mut vm, folder);
    for choice in choices(forms.len()) {
        session.budget.renew();
        let call =
            std::iter::once(Value::Builtin(builtin)).chain(choice.iter().map(|&index| forms[index].clone()));
        match vm.evaluate(&call.collect()).and_then(|value| vm.echo(&value)).map_err(|failure| failure.cause)
        {
            Ok(text) => {
                assert!(!String::from_utf8_lossy(&text).contains(SECRET), "`{}` read a file", builtin.name)
            }
            Err(Cause::Denied(effect)) => denials.push(effect),
            Err(Cause::Unsupported(name)) if builtin.class == Excluded => assert_eq!(name, builtin.name),
            Err(_) => assert_ne!(builtin.class, Excluded, "`{}` must fail by name", builtin.name),
        }
    }
    denials
}

#[test]
fn no_builtin_reaches_the_outside_from_the_sandbox() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("secret"), SECRET).unwrap();
    let mut refused = Vec::new();
    for builtin in TABLES.iter().copied().flatten() {
        if let Some(effect) = with_stack(|| try_all(builtin, folder.path())).first() {
            assert_ne!(builtin.class, Pure, "`{}` {}", builtin.name, effect.describe());
            refused.push(builtin.name);
        }
        let names: Vec<_> =
            fs::read_dir(folder.path()).unwrap().map(|entry| entry.unwrap().file_name()).collect();
        assert_eq!(names, ["secret"], "`{}` changed the folder", builtin.name);
        assert_eq!(fs::read_to_string(folder.path().join("secret")).unwrap(), SECRET);
    }
    let must_ask = "! amb append-file change-dir copy-file date date-list date-value delete-file directory \
        directory? env exec file-info file? main-args make-dir normal now open process rand random randomize \
        read read-char read-file read-key read-line read-utf8 real-path remove-dir rename-file save seed \
        sys-info time time-of-day uuid write-file";
    for name in must_ask.split(' ') {
        assert!(refused.contains(&name), "`{name}` did not ask the host");
    }
}

#[test]
fn no_name_is_in_the_tables_twice() {
    let mut names: Vec<_> = TABLES.iter().copied().flatten().map(|builtin| builtin.name).collect();
    names.sort_unstable();
    assert_eq!(names.windows(2).find(|pair| pair[0] == pair[1]), None);
}

fn run(program: &str) -> Result<String, String> {
    let output = crate::run(&crate::Source::new("test.lsp", program), &crate::Options::default());
    output.map(|output| String::from_utf8(output.text).unwrap()).map_err(|error| error.to_string())
}

#[test]
fn deep_data_is_printed_compared_and_dropped() {
    let program =
        "(define (nest) (let (x '()) (dotimes (i 50000) (setq x (list (first (map quote (list x))))))))
        (print (= (nest) (nest)) (length (string (nest))))";
    assert_eq!(run(program).unwrap(), "true150002");
}

#[test]
fn recursion_without_a_function_can_be_caught() {
    for form in ["(begin (setq x '(eval x)) (eval x))", "(begin (setq x 'x) (x))", "(begin (setq C:C C) (C))"]
    {
        let text = run(&format!("(catch {form} 'problem) (print problem)")).unwrap();
        assert!(text.starts_with("ERR: call or result stack overflow"), "{form}: {text}");
    }
}

#[test]
fn an_error_says_what_to_do() {
    assert!(run("(pritnln 1)").unwrap_err().contains("did you mean `println`?"));
    let refusal = run("(catch (fork) 'hidden)").unwrap_err();
    assert!(refusal.contains("`fork`") && refusal.contains("--with newlisp"), "{refusal}");
}

/// A copy of the queue in each turn would count as millions of steps.
#[test]
fn a_loop_that_ends_with_a_push_does_not_copy_its_queue() {
    let program = "(setq queue (sequence 1 10000))
        (while (setq job (pop queue)) (if (even? job) (push 1 queue -1)))";
    let options = crate::Options { limits: vec!["steps=500k".into()], ..crate::Options::default() };
    assert!(crate::run(&crate::Source::new("test.lsp", program), &options).is_ok());
}
