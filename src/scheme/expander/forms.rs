//! The built-in forms of each dialect, by the shape of their scopes.

use crate::syntax::Dialect;

/// When the body of a procedural macro is expanded and evaluated.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd)]
pub enum Timing {
    /// Both at the definition.
    Instant,
    /// Expanded at the definition, evaluated at each use.
    Plain,
    /// Both at each use.
    Lazy,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd)]
pub enum Binders {
    /// The values are outside the scope of all the names.
    Parallel,
    /// Each value sees the names before it.
    Sequential,
    /// Each value sees all the names.
    Recursive,
}

/// The declarations come last, from `Define` on.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd)]
pub enum Form {
    /// Syntax whose operands are all expressions, or a keyword such as `else`.
    Operands,
    Assignment,
    Quote,
    Quasiquote,
    /// Its operands are names of modules and their variables.
    Qualified,
    /// Syntax of an unknown shape, which stays as written.
    Foreign,

    Lambda,
    CaseLambda,
    Let(Binders),
    /// Ol's `(let-eval names values body)`.
    LetEval,
    /// Guile's `while`, which binds `break` and `continue`.
    While,
    /// `(let/ec name body ...)`.
    LetEscape,
    /// Ol's `(let*/cc name bindings body ...)`.
    LetStarEscape,
    AndLet,
    Receive,
    Do,
    /// Pairs of expressions, then a body.
    Parameterize,

    /// Ol's `if`, whose `then` and `else` start bodies.
    Branches,
    Begin,
    /// One expression, then a sequence.
    When,
    Cond,
    Case,
    Guard,
    Match,
    MatchLambda,
    MatchLet(Binders),
    SyntaxRules,
    SyntaxError,

    Define,
    DefineValues,
    DefineRecordType,
    DefineSyntax,
    DefineSyntaxRule,
    /// `(define-macro name procedure)` or `(define-macro (name . formals) body ...)`.
    DefineMacro(Timing),
    /// `(defmacro name formals body ...)`.
    Defmacro,
    LetSyntax(Binders),

    CondExpand,
    EvalWhen,
    Include,
    IncludeDeclarations,
    Load,
    Import,
    UseModules,
    Export,
    DefineLibrary,
    /// The `library` of R6RS.
    Library,
    DefineModule,
}

impl Form {
    /// Whether it stands among definitions rather than among expressions.
    pub fn is_declaration(self) -> bool {
        self >= Form::Define
    }

    pub fn defines_macro(self) -> bool {
        matches!(self, Form::DefineSyntax | Form::DefineSyntaxRule | Form::DefineMacro(_) | Form::Defmacro)
    }
}

/// The forms that every program of a dialect has, whatever it imports.
pub fn core(dialect: Dialect, name: &[u8]) -> Option<Form> {
    match dialect {
        Dialect::Classic => classic(name),
        Dialect::Ol => ol(name).or_else(|| shared(name)),
        _ => scheme(name).or_else(|| shared(name)),
    }
}

fn classic(name: &[u8]) -> Option<Form> {
    Some(match name {
        b"IF" | b"AND" | b"OR" | b"UNQUOTE" | b"UNQUOTE-SPLICING" => Form::Operands,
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
        b"if" | b"and" | b"or" | b"delay" | b"else" | b"=>" | b"unquote" | b"unquote-splicing" | b"_"
        | b"..." => Form::Operands,
        b"quote" => Form::Quote,
        b"quasiquote" => Form::Quasiquote,
        b"lambda" | b"\xce\xbb" => Form::Lambda,
        b"case-lambda" => Form::CaseLambda,
        b"let" => Form::Let(Binders::Parallel),
        b"let*" => Form::Let(Binders::Sequential),
        b"letrec" | b"letrec*" => Form::Let(Binders::Recursive),
        b"parameterize" => Form::Parameterize,
        b"begin" => Form::Begin,
        b"when" | b"unless" => Form::When,
        b"cond" => Form::Cond,
        b"case" => Form::Case,
        b"define" => Form::Define,
        b"define-values" => Form::DefineValues,
        b"define-record-type" => Form::DefineRecordType,
        b"define-syntax" => Form::DefineSyntax,
        b"define-macro" => Form::DefineMacro(Timing::Plain),
        b"define-instant-macro" => Form::DefineMacro(Timing::Instant),
        b"define-lazy-macro" => Form::DefineMacro(Timing::Lazy),
        b"syntax-rules" => Form::SyntaxRules,
        b"cond-expand" => Form::CondExpand,
        b"include" => Form::Include,
        b"import" => Form::Import,
        b"export" => Form::Export,
        b"define-library" => Form::DefineLibrary,
        _ => return None,
    })
}

fn ol(name: &[u8]) -> Option<Form> {
    Some(match name {
        b"ifeq" | b"then" | b"is" | b"assert" | b"brae" | b"values-apply" | b"vector-apply" => Form::Operands,
        b"if" => Form::Branches,
        b"\\" => Form::Lambda,
        b"setq" => Form::Define,
        b"let-eval" => Form::LetEval,
        b"let*/cc" => Form::LetStarEscape,
        b"syntax-error" => Form::Quote,
        _ => return None,
    })
}

fn scheme(name: &[u8]) -> Option<Form> {
    Some(match name {
        b"delay-force" | b"false-if-exception" => Form::Operands,
        b"set!" => Form::Assignment,
        b"@" | b"@@" => Form::Qualified,
        b"lambda*" => Form::Lambda,
        b"case-lambda*" => Form::CaseLambda,
        b"let-values" => Form::Let(Binders::Parallel),
        b"let*-values" => Form::Let(Binders::Sequential),
        b"do" => Form::Do,
        b"with-fluids" | b"fluid-let" => Form::Parameterize,
        b"guard" => Form::Guard,
        b"define*" | b"define-public" | b"define*-public" | b"define-once" | b"define-inlinable"
        | b"define-private" => Form::Define,
        b"define-syntax-parameter" => Form::DefineSyntax,
        b"define-syntax-rule" => Form::DefineSyntaxRule,
        b"defmacro" | b"defmacro-public" => Form::Defmacro,
        b"let-syntax" => Form::LetSyntax(Binders::Parallel),
        b"letrec-syntax" => Form::LetSyntax(Binders::Recursive),
        b"syntax-error" => Form::SyntaxError,
        b"eval-when" => Form::EvalWhen,
        b"include-ci" | b"include-from-path" => Form::Include,
        b"include-library-declarations" => Form::IncludeDeclarations,
        b"load" => Form::Load,
        b"use-modules" => Form::UseModules,
        b"export!" | b"export-syntax" | b"re-export" | b"re-export-syntax" => Form::Export,
        b"define-module" => Form::DefineModule,
        b"syntax-case"
        | b"syntax"
        | b"quasisyntax"
        | b"with-syntax"
        | b"syntax-parameterize"
        | b"identifier-syntax"
        | b"fluid-let-syntax"
        | b"quote-syntax" => Form::Foreign,
        _ => return None,
    })
}

/// The forms of common libraries, whose names a program may as well use for procedures of its own.
pub fn optional(dialect: Dialect, name: &[u8]) -> Option<Form> {
    Some(match (dialect, name) {
        (Dialect::Classic, _) => return None,
        (_, b"do") => Form::Do,
        (_, b"guard") => Form::Guard,
        (_, b"let-values") => Form::Let(Binders::Parallel),
        (_, b"let*-values" | b"lets") => Form::Let(Binders::Sequential),
        (_, b"receive") => Form::Receive,
        (_, b"and-let*") => Form::AndLet,
        (Dialect::Ol, _) => return None,
        (_, b"while") => Form::While,
        (_, b"assert" | b"cut" | b"cute" | b"cons-stream" | b"lazy") => Form::Operands,
        (_, b"let/ec" | b"let/cc" | b"let-escape-continuation") => Form::LetEscape,
        (_, b"define-integrable") => Form::Define,
        (_, b"define-immutable-record-type") => Form::DefineRecordType,
        (_, b"library") => Form::Library,
        (
            _,
            b"module"
            | b"meta"
            | b"rec"
            | b"named-lambda"
            | b"trace-lambda"
            | b"trace-define"
            | b"trace-let"
            | b"define-record"
            | b"define-structure"
            | b"define-enumeration"
            | b"define-condition-type"
            | b"record-case"
            | b"define-class"
            | b"define-method"
            | b"let-optional"
            | b"let-optional*"
            | b"let-optionals"
            | b"let-optionals*"
            | b"let-keywords"
            | b"let-keywords*"
            | b"define-stream"
            | b"stream-lambda"
            | b"stream-let"
            | b"stream-match"
            | b"stream-of"
            | b"defmacro*"
            | b"set-field"
            | b"set-fields"
            | b"require-extension",
        ) => Form::Foreign,
        _ => return None,
    })
}

/// The forms of the pattern matcher that Guile and Chibi Scheme ship.
pub fn matcher(name: &[u8]) -> Option<Form> {
    Some(match name {
        b"match" => Form::Match,
        b"match-lambda" | b"match-lambda*" => Form::MatchLambda,
        b"match-let" => Form::MatchLet(Binders::Parallel),
        b"match-let*" => Form::MatchLet(Binders::Sequential),
        b"match-letrec" => Form::MatchLet(Binders::Recursive),
        _ => return None,
    })
}
