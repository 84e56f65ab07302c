//! Generated programs print the same before and after expansion, here and on newLISP.
//!
//! Names come from small pools, so that parameters, globals and contexts often collide.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, TestRunner};

use crate::common::{Folder, reference, run_with};

const GLOBALS: &[&str] = &["A", "B", "K", "MAIN:K", "Box:K"];
const VARIABLES: &[&str] = &["A", "B", "K", "x", "y", "MAIN:x", "Box:y", "Box:K"];
const HEADERS: &[&str] = &["", "A", "A B", "B A", "A (B 7)", "(A x) (B (list 'quote y))", "x A"];
const LITERALS: &[&str] = &["0", "0x1F", "2.50", "nil", "true", "\"s\"", "{t\\}", "'x", "'()"];

/// No form fails, whatever the values of its parts.
#[derive(Clone, Debug)]
enum Form {
    Atom(&'static str),
    Builtin(&'static str, Vec<Form>),
    Let(&'static str, Box<Form>, Box<Form>),
    Quoted(Box<Form>),
    Call(Index, Vec<Form>),
    /// A call that an expansion makes, which is not expanded again.
    Leftover(Index, Box<Form>),
}

#[derive(Clone, Debug)]
enum Statement {
    Print(Form),
    Template(&'static str, Vec<Form>),
    Replace(Index, &'static str, Form),
    /// Gives a macro an expander that counts its calls.
    Count(Index, &'static str),
    Assign(&'static str, &'static str, u8),
    Function(&'static str, Form),
    Invoke(Index),
    Context(&'static str),
}

fn form() -> impl Strategy<Value = Form> {
    let atom = prop_oneof![2 => select(VARIABLES), 1 => select(LITERALS)].prop_map(Form::Atom);
    atom.prop_recursive(3, 12, 3, |inner| {
        let (some, one) = (prop::collection::vec(inner.clone(), 0..4), inner.prop_map(Box::new));
        prop_oneof![
            3 => (select(&["list", "begin", "and", "or"][..]), some.clone()).prop_map(|(name, forms)| Form::Builtin(name, forms)),
            1 => (select(&["x", "y"][..]), one.clone(), one.clone()).prop_map(|(name, value, body)| Form::Let(name, value, body)),
            1 => one.clone().prop_map(Form::Quoted),
            6 => (any::<Index>(), some).prop_map(|(index, forms)| Form::Call(index, forms)),
            1 => (any::<Index>(), one).prop_map(|(index, form)| Form::Leftover(index, form)),
        ]
    })
}

/// Each sets the variable `@` to a number, from the number `#`.
const ASSIGNMENTS: &[&str] = &[
    "(set '@ #)",
    "(setq @ nil)",
    "(dotimes (i #) (++ @))",
    "(if (> (length (string MAIN:x)) 1) (setq @ #))",
    "(let (y #) (setq @ (+ y (or MAIN:K 0))))",
    "(eval '(setq @ #))",
    "(map set '(@) '(#))",
    "(MAIN:assign @ #)",
];

fn statement() -> impl Strategy<Value = Statement> {
    let body = prop::collection::vec(form(), 1..3);
    prop_oneof![
        6 => form().prop_map(Statement::Print),
        4 => (select(HEADERS), body).prop_map(|(header, body)| Statement::Template(header, body)),
        1 => (any::<Index>(), select(HEADERS), form()).prop_map(|(index, header, form)| Statement::Replace(index, header, form)),
        1 => (any::<Index>(), select(&["n", "x", "K"][..])).prop_map(|(index, name)| Statement::Count(index, name)),
        4 => (select(ASSIGNMENTS), select(VARIABLES), 1..5u8).prop_map(|(how, name, value)| Statement::Assign(how, name, value)),
        1 => (select(GLOBALS), form()).prop_map(|(name, form)| Statement::Function(name, form)),
        2 => any::<Index>().prop_map(Statement::Invoke),
        2 => select(&["MAIN", "Box"][..]).prop_map(Statement::Context),
    ]
}

const PRELUDE: &str =
    "(context 'Box)\n(context MAIN)\n(macro (call-with F V) (F V))\n(macro (m0 A) (list A K))
(define-macro (assign _name _value) (set _name _value))\n(define (f0) (++ K))\n";

struct Writer {
    context: &'static str,
    /// The context of each macro, and of each function.
    macros: Vec<&'static str>,
    functions: Vec<&'static str>,
}

impl Writer {
    fn name(&self, index: &Index) -> String {
        let number = index.index(self.macros.len());
        format!("{}:m{number}", self.macros[number])
    }

    fn forms(&self, forms: &[Form]) -> String {
        forms.iter().map(|form| format!(" {}", self.form(form))).collect()
    }

    fn form(&self, form: &Form) -> String {
        match form {
            Form::Atom(text) => text.to_string(),
            Form::Builtin(name, forms) => format!("({name}{} 1)", self.forms(forms)),
            Form::Let(name, value, body) => {
                format!("(let ({name} (length (list {}))) {})", self.form(value), self.form(body))
            }
            Form::Quoted(form) => format!("'{}", self.form(form)),
            Form::Call(index, forms) => format!("({}{})", self.name(index), self.forms(forms)),
            Form::Leftover(index, form) => {
                format!("(MAIN:call-with {} {})", self.name(index), self.form(form))
            }
        }
    }

    /// `constant` works only on the symbols of the current context.
    fn replace(&self, index: &Index, expander: &str) -> String {
        let is_own = self.macros[index.index(self.macros.len())] == self.context;
        if is_own { format!("(constant '{} {expander})", self.name(index)) } else { String::new() }
    }

    fn statement(&mut self, statement: &Statement) -> String {
        match statement {
            Statement::Print(form) => format!("(println {})", self.form(form)),
            Statement::Template(header, body) => {
                let text = format!("(macro (m{} {header}){})", self.macros.len(), self.forms(body));
                self.macros.push(self.context);
                text
            }
            Statement::Replace(index, header, form) => self
                .replace(index, &format!("(lambda-macro ({header}) (expand '(list {})))", self.form(form))),
            Statement::Count(index, name) => {
                self.replace(index, &format!("(lambda-macro (a) (list 'list a (++ {name})))"))
            }
            Statement::Assign(how, name, value) => how.replace('@', name).replace('#', &value.to_string()),
            Statement::Function(name, form) => {
                self.functions.push(self.context);
                format!("(define (f{}) (++ {name}) {})", self.functions.len() - 1, self.form(form))
            }
            Statement::Invoke(index) => {
                let number = index.index(self.functions.len());
                format!("(println ({}:f{number}))", self.functions[number])
            }
            Statement::Context(name) => {
                self.context = name;
                format!("(context {name})")
            }
        }
    }
}

fn program() -> impl Strategy<Value = String> {
    prop::collection::vec(statement(), 8..24).prop_map(|statements| {
        let mut writer = Writer { context: "MAIN", macros: vec!["MAIN"], functions: vec!["MAIN"] };
        let lines: Vec<String> = statements.iter().map(|statement| writer.statement(statement)).collect();
        format!("{PRELUDE}{}\n(exit)\n", lines.join("\n"))
    })
}

/// Checks the same programs each time: 40 of them, or as many as `PROPTEST_CASES` says.
pub fn for_all(programs: impl Strategy<Value = String>, check: impl Fn(String) -> Result<(), TestCaseError>) {
    let cases = std::env::var("PROPTEST_CASES").map_or(40, |cases| cases.parse().unwrap());
    let config = Config { cases, failure_persistence: None, max_shrink_iters: 100, ..Config::default() };
    let rng = proptest::test_runner::TestRng::deterministic_rng(config.rng_algorithm);
    if let Err(failure) = TestRunner::new_with_rng(config, rng).run(&programs, check) {
        panic!("{}", failure.to_string().replace("\\n", "\n"));
    }
}

#[test]
fn generated_programs_behave_alike_when_expanded() {
    let real = reference("newlisp");
    for_all(program(), |program| {
        let folder = Folder::with(&[("source.lsp", &program)]);
        for (file, options) in
            [("kept.lsp", &[][..]), ("stripped.lsp", &["--strip"]), ("some.lsp", &["--skip", "m1"])]
        {
            folder.unmacro(&[&["source.lsp", "-o", file], options].concat()).ok();
        }
        prop_assert_eq!(folder.unmacro(&["kept.lsp"]).ok(), folder.read("kept.lsp"));
        // Where long lists break across lines is a matter for the evaluator alone.
        let words = |text: String| text.split_whitespace().collect::<String>();
        let expected = words(folder.unmacro(&["run", "source.lsp"]).ok());
        for file in ["source.lsp", "kept.lsp", "stripped.lsp", "some.lsp"] {
            prop_assert_eq!(&words(folder.unmacro(&["run", file]).stdout), &expected, "{}", file);
            if let Some(real) = real {
                prop_assert_eq!(
                    &words(run_with(real, folder.path(), file).stdout),
                    &expected,
                    "{} on newLISP",
                    file
                );
            }
        }
        Ok(())
    });
}
