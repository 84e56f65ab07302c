//! The kinds of built-in form.

/// When the body of an unhygienic macro is expanded and evaluated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Hash)]
pub enum Timing {
    /// Both at the definition.
    Instant,
    /// Expanded at the definition, evaluated at each use.
    Plain,
    /// Both at each use.
    Lazy,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Hash)]
pub enum Binders {
    /// The values are outside the scope of all the names.
    Parallel,
    /// Each value sees the names before it.
    Sequential,
    /// Each value sees all the names.
    Recursive,
}

/// Where a file that a program names is looked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Hash)]
pub enum Search {
    /// As the implementation's `load` and `include` do.
    Usual,
    /// Among the folders that hold libraries.
    LoadPath,
    WorkingFolder,
}

/// The declarations come last, from `Define` on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Hash)]
pub enum Form {
    /// Syntax whose operands are all expressions.
    Operands,
    /// A keyword such as `else`, which only other forms give a meaning.
    Auxiliary,
    Assignment,
    Quote,
    Quasiquote,
    /// Guile's `@` and `@@`.
    Qualified,
    /// Syntax of an unknown shape, which stays as written.
    Foreign,

    Lambda,
    /// `(named-lambda (name . formals) body ...)`, whose name is only a label.
    NamedLambda,
    CaseLambda,
    /// Its operands are evaluated later, if at all.
    Delay,
    /// `(rec name value)`.
    Rec,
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
    /// Chibi Scheme's `let-optionals*`.
    LetOptionals,
    /// Its `syntax-quote`, in whose datum identifiers keep their marks.
    SyntaxQuote,
    /// R6RS's `endianness` and its kin, whose operands are data that the evaluator knows.
    Enumeration,
    Do,
    /// Pairs of expressions, then a body.
    Parameterize,

    /// Ol's also has `then` and `else`, which start bodies.
    If,
    /// `and` and `or`.
    Logic,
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
    IdentifierSyntax,
    SyntaxCase,
    WithSyntax,
    /// Chez Scheme's `(with-implicit (keyword name ...) body ...)`.
    WithImplicit,
    /// `syntax`, and Chez Scheme's `datum`.
    Syntax,
    Quasisyntax,
    /// `syntax-parameterize` and `fluid-let-syntax`.
    SyntaxParameterize,
    SyntaxError,

    Define,
    DefineValues,
    /// That of R7RS or that of R6RS.
    DefineRecordType,
    DefineConditionType,

    DefineSyntax,
    DefineSyntaxRule,
    /// `(define-macro name procedure)` or `(define-macro (name . formals) body ...)`.
    DefineMacro(Timing),
    /// `(defmacro name formals body ...)`.
    Defmacro,
    DefineProperty,
    LetSyntax(Binders),

    /// Chez Scheme's `(meta . definition)`.
    Meta,
    BeginForSyntax,
    DefineForSyntax,
    EvalWhen,
    CondExpand,
    Include(Search),
    IncludeDeclarations,
    Import,
    UseModules,
    Export,
    /// Chez Scheme's `(indirect-export keyword name ...)`.
    IndirectExport,
    DefineLibrary,
    /// The `library` of R6RS.
    Library,
    DefineModule,
    /// The `module` of Chez Scheme or of CHICKEN.
    Module,
}

impl Form {
    /// Whether it stands among definitions rather than among expressions.
    #[inline]
    pub fn is_declaration(self) -> bool {
        self >= Form::Define
    }

    pub fn defines_variables(self) -> bool {
        (Form::Define..=Form::DefineConditionType).contains(&self)
    }

    pub fn defines_macro(self) -> bool {
        (Form::DefineSyntax..=Form::Defmacro).contains(&self)
    }
}
