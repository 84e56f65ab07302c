//! One table for each target, and for Ol and classic Lisp.

use super::{Order, Privates, Target};
use crate::code::Form;
use crate::engine::Implementation;
use crate::syntax::Dialect;

static GUILE_LIBRARIES: &str = include_str!("supplied/guile.txt");

/// Without a target, the libraries and the corner cases are Guile's, but no feature is taken for granted.
const ANY: Target = Target {
    implementation: None,
    dialect: Dialect::Scheme,
    libraries: GUILE_LIBRARIES,
    core: &[
        "guile",
        "scheme",
        "rnrs",
        "ice-9 receive",
        "ice-9 and-let-star",
        "srfi srfi-2",
        "srfi srfi-8",
        "srfi srfi-9",
        "srfi srfi-11",
        "srfi srfi-16",
        "srfi srfi-34",
        "srfi srfi-39",
    ],
    folders: &["/usr/share/guile/3.0"],
    suffixes: &[".sld", ".scm", ".sls", ".ss"],
    own_form: |_| None,
    order: Order::DefinitionsFirst,
    privates: Privates::Renamed,
    loads_from_own_folder: true,
    closes_programs: true,
    imports_replace: false,
    hides_definitions: true,
    strips_arguments: true,
    shares_phases: true,
    checks_rules: true,
};

pub static PORTABLE: Target = ANY;

pub static GUILE: Target = Target {
    implementation: Some(Implementation::Guile),
    suffixes: &[".scm", ".guile.sld", ".sld", ".guile.sls", ".sls", ".ss"],
    own_form: |name| (name == b"quote-syntax").then_some(Form::Syntax),
    privates: Privates::Qualified,
    closes_programs: false,
    ..ANY
};

pub static CHEZ: Target = Target {
    implementation: Some(Implementation::Chez),
    libraries: include_str!("supplied/chez.txt"),
    core: &["chezscheme", "scheme", "rnrs"],
    folders: &[],
    suffixes: &[".chezscheme.sls", ".ss", ".sls", ".scm", ".sch"],
    own_form: |name| {
        Some(match name {
            b"module" => Form::Module,
            b"import-only" => Form::Import,
            b"indirect-export" => Form::IndirectExport,
            b"meta" => Form::Meta,
            b"define-property" => Form::DefineProperty,
            b"with-implicit" => Form::WithImplicit,
            b"datum" => Form::Syntax,
            b"time" | b"critical-section" | b"with-interrupts-disabled" => Form::Operands,
            b"with-mutex" => Form::When,
            _ => return None,
        })
    },
    privates: Privates::ExportedAs,
    loads_from_own_folder: false,
    imports_replace: true,
    strips_arguments: false,
    shares_phases: false,
    ..ANY
};

/// What the implementations that rename, rather than mark, have in common.
const RENAMING: Target = Target {
    core: &["scheme", "default"],
    folders: &[],
    suffixes: &[".sld", ".scm"],
    order: Order::InTurn,
    privates: Privates::ExportedAs,
    loads_from_own_folder: false,
    imports_replace: true,
    strips_arguments: false,
    checks_rules: false,
    ..ANY
};

pub static CHIBI: Target = Target {
    implementation: Some(Implementation::Chibi),
    libraries: include_str!("supplied/chibi.txt"),
    core: &["scheme", "default", "chibi ", "srfi 9", "srfi 11", "srfi 16", "srfi 39"],
    folders: &["/usr/share/chibi", "/usr/local/share/chibi"],
    own_form: |name| {
        Some(match name {
            b"protect" => Form::Guard,
            b"syntax-quote" => Form::SyntaxQuote,
            b"let-optionals*" => Form::LetOptionals,
            _ => return None,
        })
    },
    ..RENAMING
};

pub static CHICKEN: Target = Target {
    implementation: Some(Implementation::Chicken),
    libraries: include_str!("supplied/chicken.txt"),
    core: &["scheme", "default", "chicken"],
    suffixes: &[".scm", ".sld"],
    own_form: |name| {
        Some(match name {
            b"module" => Form::Module,
            b"import-for-syntax" | b"import-syntax" => Form::Import,
            b"begin-for-syntax" => Form::BeginForSyntax,
            b"define-for-syntax" => Form::DefineForSyntax,
            b"define-inline" | b"define-constant" => Form::Define,
            b"include-relative" => Form::Include(crate::code::Search::Usual),
            b"time" | b"optional" => Form::Operands,
            b"syntax" => Form::Foreign,
            _ => return None,
        })
    },
    privates: Privates::Renamed,
    closes_programs: false,
    hides_definitions: false,
    ..RENAMING
};

pub static GAMBIT: Target = Target {
    implementation: Some(Implementation::Gambit),
    libraries: include_str!("supplied/gambit.txt"),
    core: &["scheme", "default", "gambit"],
    own_form: |name| match name {
        b"time" => Some(Form::Operands),
        [b'#', b'#', rest @ ..] => crate::code::common_form(Dialect::Scheme, rest),
        _ => None,
    },
    loads_from_own_folder: true,
    closes_programs: false,
    hides_definitions: false,
    ..RENAMING
};

pub static MIT: Target = Target {
    implementation: Some(Implementation::Mit),
    libraries: include_str!("supplied/mit.txt"),
    core: &["scheme", "default", "mit", "srfi"],
    ..RENAMING
};

pub static OL: Target = Target {
    dialect: Dialect::Ol,
    libraries: include_str!("supplied/ol.txt"),
    // The sources of the libraries behind its global names need its virtual machine.
    core: &[
        "default",
        "scheme",
        "otus lisp",
        "otus async",
        "otus blobs",
        "otus core",
        "otus error",
        "otus fasl",
        "otus format",
        "otus regexp",
        "otus symbol",
        "owl ff",
        "owl io",
        "owl lazy",
        "owl list",
        "owl list-extra",
        "owl math",
        "owl math-extra",
        "owl rlist",
        "owl sort",
        "owl string",
        "owl unicode",
        "src vm",
        "srfi 1",
        "srfi 16",
        "srfi 71",
        "srfi 87",
    ],
    folders: &["/usr/lib/ol"],
    suffixes: &[".scm", ".ol"],
    privates: Privates::Unreachable,
    closes_programs: false,
    ..RENAMING
};

pub static CLASSIC: Target = Target {
    dialect: Dialect::Classic,
    libraries: "",
    core: &[],
    privates: Privates::Unreachable,
    ..RENAMING
};
