//! What is known of the libraries that implementations supply.

use std::sync::OnceLock;

use rustc_hash::FxHashMap;

use crate::syntax::Dialect;

struct Library {
    key: &'static str,
    /// The names that every Guile program has without importing them.
    in_guile: &'static str,
    others: &'static str,
}

const LIBRARIES: [Library; 16] = [
    Library {
        key: "scheme base",
        in_guile: "* + - ... / < <= = => > >= _ abs and append apply assq assv begin boolean? caar cadr \
            call-with-current-continuation call-with-port call-with-values call/cc car case cdar cddr \
            cdr ceiling char->integer char-ready? char<=? char<? char=? char>=? char>? char? \
            close-input-port close-output-port close-port complex? cond cond-expand cons \
            current-error-port current-input-port current-output-port define define-syntax define-values \
            denominator do dynamic-wind else eof-object? eq? equal? eqv? error even? exact-integer-sqrt \
            exact-integer? exact? expt floor floor-quotient floor-remainder floor/ for-each gcd \
            get-output-string if include include-ci inexact? input-port? integer->char integer? lambda \
            lcm length let let* let-syntax letrec letrec* letrec-syntax list list->string list->vector \
            list-copy list-ref list-set! list-tail list? make-list make-parameter make-string \
            make-vector map max memq memv min modulo negative? newline not null? number->string number? \
            numerator odd? open-input-string open-output-string or output-port? pair? parameterize \
            peek-char port? positive? procedure? quasiquote quote quotient rational? rationalize \
            read-char real? remainder reverse round set! set-car! set-cdr! string string->list \
            string->number string->symbol string-append string-copy string-copy! string-fill! \
            string-length string-ref string-set! string<=? string<? string=? string>=? string>? string? \
            substring symbol->string symbol? syntax-error syntax-rules truncate truncate-quotient \
            truncate-remainder truncate/ unless unquote unquote-splicing values vector vector-copy \
            vector-copy! vector-fill! vector-length vector-ref vector-set! vector? when \
            with-exception-handler write-char zero?",
        others: "assoc binary-port? boolean=? bytevector bytevector-append bytevector-copy bytevector-copy! \
            bytevector-length bytevector-u8-ref bytevector-u8-set! bytevector? define-record-type \
            eof-object error-object-irritants error-object-message error-object? exact features \
            file-error? flush-output-port get-output-bytevector guard inexact input-port-open? \
            let*-values let-values make-bytevector member open-input-bytevector open-output-bytevector \
            output-port-open? peek-u8 raise raise-continuable read-bytevector read-bytevector! \
            read-error? read-line read-string read-u8 square string->utf8 string->vector string-for-each \
            string-map symbol=? textual-port? u8-ready? utf8->string vector->list vector->string \
            vector-append vector-for-each vector-map write-bytevector write-string write-u8",
    },
    Library {
        key: "scheme char",
        in_guile: "char-alphabetic? char-ci<=? char-ci<? char-ci=? char-ci>=? char-ci>? char-downcase \
            char-lower-case? char-numeric? char-upcase char-upper-case? char-whitespace? string-ci<=? \
            string-ci<? string-ci=? string-ci>=? string-ci>? string-downcase string-upcase",
        others: "char-foldcase digit-value string-foldcase",
    },
    Library {
        key: "scheme cxr",
        in_guile: "caaaar caaadr caaar caadar caaddr caadr cadaar cadadr cadar caddar cadddr caddr cdaaar \
            cdaadr cdaar cdadar cdaddr cdadr cddaar cddadr cddar cdddar cddddr cdddr",
        others: "",
    },
    Library {
        key: "scheme complex",
        in_guile: "angle imag-part magnitude make-polar make-rectangular real-part",
        others: "",
    },
    Library {
        key: "scheme inexact",
        in_guile: "acos asin atan cos exp finite? log nan? sin sqrt tan",
        others: "infinite?",
    },
    Library { key: "scheme lazy", in_guile: "delay force make-promise promise?", others: "delay-force" },
    Library { key: "scheme write", in_guile: "display write", others: "write-shared write-simple" },
    Library { key: "scheme read", in_guile: "read", others: "" },
    Library {
        key: "scheme file",
        in_guile: "call-with-input-file call-with-output-file delete-file file-exists? open-input-file \
            open-output-file with-input-from-file with-output-to-file",
        others: "open-binary-input-file open-binary-output-file",
    },
    Library { key: "scheme eval", in_guile: "eval", others: "environment" },
    Library {
        key: "scheme process-context",
        in_guile: "command-line",
        others: "emergency-exit exit get-environment-variable get-environment-variables",
    },
    Library { key: "scheme time", in_guile: "", others: "current-jiffy current-second jiffies-per-second" },
    Library { key: "scheme case-lambda", in_guile: "case-lambda", others: "" },
    Library { key: "scheme load", in_guile: "load", others: "" },
    Library { key: "scheme repl", in_guile: "interaction-environment", others: "" },
    Library {
        key: "srfi 1",
        in_guile: "append append! assq assv cons cons* filter filter! for-each last-pair length list list-copy \
            list-ref make-list map map-in-order memq memv null? pair? reverse reverse! set-car! set-cdr!",
        others: "alist-cons alist-copy alist-delete alist-delete! any append-map append-map! append-reverse \
            append-reverse! assoc break break! car+cdr circular-list circular-list? concatenate \
            concatenate! count delete delete! delete-duplicates delete-duplicates! dotted-list? drop \
            drop-right drop-right! drop-while eighth every fifth filter-map find find-tail first fold \
            fold-right fourth iota last length+ list-index list-tabulate list= lset-adjoin \
            lset-diff+intersection lset-diff+intersection! lset-difference lset-difference! \
            lset-intersection lset-intersection! lset-union lset-union! lset-xor lset-xor! lset<= lset= \
            map! member ninth not-pair? null-list? pair-fold pair-fold-right pair-for-each partition \
            partition! proper-list? reduce reduce-right remove remove! second seventh sixth span span! \
            split-at split-at! take take! take-right take-while take-while! tenth third unfold \
            unfold-right unzip1 unzip2 unzip3 unzip4 unzip5 xcons zip",
    },
];

/// The SRFIs of Guile 3.0.
const SRFIS: &str =
    "1 2 4 6 8 9 10 11 13 14 16 17 18 19 26 27 28 31 34 35 37 38 39 41 42 43 45 60 64 67 69 71 88 98 111 171";

/// The libraries, besides those of R7RS and R6RS, that have no syntax or only syntax of a known shape.
const UNDERSTOOD: &str = "guile,srfi 1,srfi 2,srfi 4,srfi 6,srfi 8,srfi 9,srfi 11,srfi 13,srfi 14,srfi 16,srfi 18,srfi 19,srfi 23,\
    srfi 26,srfi 27,srfi 28,srfi 34,srfi 39,srfi 43,srfi 60,srfi 64,srfi 69,srfi 95,srfi 98,srfi 111,srfi 125,srfi 128,srfi 132,\
    srfi 133,srfi 151,ice-9 binary-ports,ice-9 format,ice-9 ftw,ice-9 getopt-long,ice-9 hash-table,ice-9 match,ice-9 optargs,\
    ice-9 popen,ice-9 pretty-print,ice-9 q,ice-9 rdelim,ice-9 receive,ice-9 regex,ice-9 textual-ports,ice-9 vlist,chibi match";

/// For each name: the libraries that export it, and whether it is in Guile's core as well.
type Index = FxHashMap<&'static [u8], Vec<(&'static str, bool)>>;

fn index() -> &'static Index {
    static INDEX: OnceLock<Index> = OnceLock::new();
    INDEX.get_or_init(|| {
        let mut index = Index::default();
        for library in &LIBRARIES {
            for (names, in_guile) in [(library.in_guile, true), (library.others, false)] {
                names
                    .split_whitespace()
                    .for_each(|name| index.entry(name.as_bytes()).or_default().push((library.key, in_guile)));
            }
        }
        index
    })
}

/// Whether a library exports a name, if its exports are known.
pub fn exports(key: &str, name: &[u8]) -> Option<bool> {
    let is_known = LIBRARIES.iter().any(|library| library.key == key);
    is_known
        .then(|| index().get(name).is_some_and(|libraries| libraries.iter().any(|(other, _)| *other == key)))
}

/// Whether a Guile program has, without importing it, what a library calls `name`.
pub fn is_in_guile_core(key: &str, name: &[u8]) -> bool {
    (is_built_in(key) || key == "srfi 1")
        && index().get(name).is_some_and(|libraries| libraries.iter().any(|(_, in_guile)| *in_guile))
}

fn root(key: &str) -> &str {
    key.split(' ').next().unwrap_or(key)
}

/// Whether a library is the language itself.
pub fn is_built_in(key: &str) -> bool {
    matches!(root(key), "scheme" | "rnrs") || matches!(key, "guile" | "chezscheme" | "otus lisp")
}

/// The libraries that Ol's global names come from. Their sources need its virtual machine.
const OL_CORE: &str = "otus async,otus blobs,otus core,otus error,otus fasl,otus format,otus regexp,otus symbol,\
    owl ff,owl io,owl lazy,owl list,owl list-extra,owl math,owl math fp,owl math-extra,owl rlist,owl sort,\
    owl string,owl unicode,src vm,srfi 1,srfi 16,srfi 71,srfi 87";

/// Whether a library is never looked for among the files.
pub fn needs_no_file(dialect: Dialect, key: &str) -> bool {
    is_built_in(key) || (dialect == Dialect::Ol && OL_CORE.split(',').any(|core| core == key))
}

/// Whether the real implementation comes with a library.
pub fn is_supplied(dialect: Dialect, key: &str) -> bool {
    match (dialect, key.split_once(' ')) {
        (Dialect::Ol, _) => matches!(root(key), "scheme" | "srfi" | "otus" | "owl" | "olvm" | "lang" | "src"),
        (_, Some(("srfi", number))) => SRFIS.split(' ').any(|known| known == root(number)),
        _ => {
            is_built_in(key)
                || matches!(root(key), "ice-9" | "oop" | "system" | "web" | "sxml" | "texinfo" | "language")
        }
    }
}

/// Whether every name that a library brings is a procedure or a form of a known shape. In Ol,
/// whether it brings no name that a program does not have already.
pub fn is_understood(dialect: Dialect, key: &str) -> bool {
    match dialect {
        Dialect::Ol => matches!(key, "otus lisp" | "scheme base" | "scheme core"),
        _ => matches!(root(key), "scheme" | "rnrs") || UNDERSTOOD.split(',').any(|known| known == key),
    }
}
