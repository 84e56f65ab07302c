//! The usual names of the built-in forms.

use super::{Binders, Form, Search, Timing, Vocabulary};
use crate::syntax::{Dialect, Node, Text};

/// The form that a name stands for wherever the dialect has it as syntax.
pub fn common_form(dialect: Dialect, name: &[u8]) -> Option<Form> {
    match dialect {
        Dialect::Classic => classic(name),
        Dialect::Ol => ol(name).or_else(|| shared(name)),
        _ => scheme(name).or_else(|| shared(name)),
    }
}

fn classic(name: &[u8]) -> Option<Form> {
    Some(match &*Text::new(&name.to_ascii_uppercase()) {
        b"IF" => Form::If,
        b"AND" | b"OR" => Form::Logic,
        b"UNQUOTE" | b"UNQUOTE-SPLICING" => Form::Auxiliary,
        b"SET!" => Form::Assignment,
        b"QUOTE" => Form::Quote,
        b"QUASIQUOTE" => Form::Quasiquote,
        b"LAMBDA" => Form::Lambda,
        b"LET" => Form::Let(Binders::Parallel),
        b"BEGIN" => Form::Begin,
        b"WHEN" | b"UNLESS" => Form::When,
        b"COND" => Form::Cond,
        b"DEFINE" => Form::Define,
        b"DEFMACRO" => Form::DefineMacro(Timing::Lazy),
        _ => return None,
    })
}

fn shared(name: &[u8]) -> Option<Form> {
    Some(match name {
        b"if" => Form::If,
        b"and" | b"or" => Form::Logic,
        b"delay" => Form::Delay,
        b"assert" => Form::Operands,
        b"else" | b"=>" | b"unquote" | b"unquote-splicing" | b"_" | b"..." => Form::Auxiliary,
        b"quote" => Form::Quote,
        b"quasiquote" => Form::Quasiquote,
        b"lambda" | b"\xce\xbb" => Form::Lambda,
        b"case-lambda" => Form::CaseLambda,
        b"let" | b"let-values" => Form::Let(Binders::Parallel),
        b"let*" | b"let*-values" => Form::Let(Binders::Sequential),
        b"letrec" | b"letrec*" => Form::Let(Binders::Recursive),
        b"parameterize" => Form::Parameterize,
        b"receive" => Form::Receive,
        b"and-let*" => Form::AndLet,
        b"begin" => Form::Begin,
        b"when" | b"unless" => Form::When,
        b"cond" => Form::Cond,
        b"case" => Form::Case,
        b"do" => Form::Do,
        b"guard" => Form::Guard,
        b"define" => Form::Define,
        b"define-values" => Form::DefineValues,
        b"define-record-type" => Form::DefineRecordType,
        b"define-syntax" => Form::DefineSyntax,
        b"define-macro" => Form::DefineMacro(Timing::Plain),
        b"define-instant-macro" => Form::DefineMacro(Timing::Instant),
        b"define-lazy-macro" => Form::DefineMacro(Timing::Lazy),
        b"syntax-rules" => Form::SyntaxRules,
        b"cond-expand" => Form::CondExpand,
        b"include" => Form::Include(Search::Usual),
        b"import" => Form::Import,
        b"export" => Form::Export,
        b"define-library" => Form::DefineLibrary,
        _ => return None,
    })
}

fn ol(name: &[u8]) -> Option<Form> {
    Some(match name {
        b"ifeq" | b"brae" | b"values-apply" | b"vector-apply" => Form::Operands,
        b"then" | b"is" => Form::Auxiliary,
        b"\\" => Form::Lambda,
        b"setq" => Form::Define,
        b"lets" => Form::Let(Binders::Sequential),
        b"let-eval" => Form::LetEval,
        b"let*/cc" => Form::LetStarEscape,
        b"syntax-error" => Form::Quote,
        _ => return None,
    })
}

fn scheme(name: &[u8]) -> Option<Form> {
    Some(match name {
        b"false-if-exception" | b"cut" | b"cute" | b"cons-stream" | b"record-type-descriptor" => {
            Form::Operands
        }
        b"record-constructor-descriptor" => Form::Operands,
        b"delay-force" | b"lazy" => Form::Delay,
        b"unsyntax" | b"unsyntax-splicing" => Form::Auxiliary,
        b"set!" => Form::Assignment,
        b"@" | b"@@" => Form::Qualified,
        b"lambda*" => Form::Lambda,
        b"named-lambda" => Form::NamedLambda,
        b"case-lambda*" => Form::CaseLambda,
        b"rec" => Form::Rec,
        b"while" => Form::While,
        b"let/ec" | b"let/cc" | b"let-escape-continuation" => Form::LetEscape,
        b"with-fluids" | b"fluid-let" => Form::Parameterize,
        b"exclusive-cond" => Form::Cond,
        b"define*" | b"define-public" | b"define*-public" | b"define-once" | b"define-inlinable" => {
            Form::Define
        }
        b"define-private" | b"define-integrable" => Form::Define,
        b"define-immutable-record-type" => Form::DefineRecordType,
        b"define-condition-type" => Form::DefineConditionType,
        b"identifier-syntax" => Form::IdentifierSyntax,
        b"syntax-case" => Form::SyntaxCase,
        b"with-syntax" => Form::WithSyntax,
        b"syntax" => Form::Syntax,
        b"quasisyntax" => Form::Quasisyntax,
        b"syntax-parameterize" | b"fluid-let-syntax" => Form::SyntaxParameterize,
        b"syntax-error" => Form::SyntaxError,
        b"define-syntax-parameter" => Form::DefineSyntax,
        b"define-syntax-rule" => Form::DefineSyntaxRule,
        b"defmacro" | b"defmacro-public" => Form::Defmacro,
        b"let-syntax" => Form::LetSyntax(Binders::Parallel),
        b"letrec-syntax" => Form::LetSyntax(Binders::Recursive),
        b"eval-when" => Form::EvalWhen,
        b"include-ci" => Form::Include(Search::Usual),
        b"include-from-path" => Form::Include(Search::LoadPath),
        b"include-library-declarations" => Form::IncludeDeclarations,
        b"use-modules" => Form::UseModules,
        b"export!" | b"export-syntax" | b"re-export" | b"re-export-syntax" => Form::Export,
        b"define-module" => Form::DefineModule,
        b"library" => Form::Library,
        _ => return None,
    })
}

/// The forms of libraries that several implementations supply. `library` is the last word of its name.
pub fn library_form(library: &str, name: &[u8]) -> Option<Form> {
    Some(match (library.trim_start_matches("srfi-"), name) {
        ("match" | "matchable" | "204", b"match") => Form::Match,
        ("match" | "matchable" | "204", b"match-lambda" | b"match-lambda*") => Form::MatchLambda,
        ("match" | "matchable" | "204", b"match-let") => Form::MatchLet(Binders::Parallel),
        ("match" | "matchable" | "204", b"match-let*") => Form::MatchLet(Binders::Sequential),
        ("match" | "matchable" | "204", b"match-letrec") => Form::MatchLet(Binders::Recursive),
        ("64" | "test", b"test-group" | b"test-group-with-cleanup") => Form::When,
        ("64" | "test", _) if name.starts_with(b"test") => Form::Operands,
        ("41", b"stream-cons" | b"stream") => Form::Operands,
        // Its `define-condition-type` is not that of R6RS.
        ("35", _) => Form::Foreign,
        _ => return None,
    })
}

/// The vocabulary of text in which every built-in form has its usual name.
#[derive(Clone, Copy)]
pub struct Spellings(pub Dialect);

impl Vocabulary for Spellings {
    fn dialect(&self) -> Dialect {
        self.0
    }

    fn form(&mut self, keyword: &Node) -> Option<Form> {
        let name = keyword.as_symbol()?;
        common_form(self.0, name).or_else(|| library_form("match", name))
    }

    fn is_word(&mut self, node: &Node, word: &str) -> bool {
        node.is_symbol(word)
            || (self.0 == Dialect::Classic
                && node.as_symbol().is_some_and(|text| text.eq_ignore_ascii_case(word.as_bytes())))
    }
}
