//! Macro-heavy source files of any size. Each is a function of its size alone.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

#[derive(Clone, Copy, Debug)]
pub enum Family {
    Newlisp,
    Scheme,
}

use Family::{Newlisp, Scheme};

const NEWLISP_MACROS: &str = "\
(macro (square X) (* X X))
(macro (clamp V Lo Hi) (min (max V Lo) Hi))
(macro (between? V Lo Hi) (and (>= V Lo) (<= V Hi)))
(macro (norm2 A B) (+ (square A) (square B)))
(macro (pick Test Yes No) (if Test Yes No))
(macro (bump Place By) (setq Place (% (+ Place By) 1000003)))
(setq total 0)
";

const SCHEME_MACROS: &str = "\
(define-syntax square* (syntax-rules () ((_ e) (let ((v e)) (* v v)))))
(define-syntax either
  (syntax-rules () ((_) #f) ((_ e) e) ((_ e r ...) (let ((t e)) (if t t (either r ...))))))
(define-syntax bind*
  (syntax-rules ()
    ((_ () body ...) (let () body ...))
    ((_ ((name e) rest ...) body ...) (let ((name e)) (bind* (rest ...) body ...)))))
(define-syntax chain
  (syntax-rules () ((_ e) e) ((_ e (f arg ...) more ...) (chain (f e arg ...) more ...))))
(define-syntax bump! (syntax-rules () ((_ p by) (set! p (modulo (+ p by) 1000003)))))
(define total 0)
";

impl Family {
    pub fn extension(self) -> &'static str {
        self.choose("lsp", "scm")
    }

    fn choose<T>(self, newlisp: T, scheme: T) -> T {
        match self {
            Newlisp => newlisp,
            Scheme => scheme,
        }
    }

    fn macros(self) -> &'static str {
        self.choose(NEWLISP_MACROS, SCHEME_MACROS)
    }

    pub fn save(self, folder: &Path, name: &str, text: &str) -> io::Result<PathBuf> {
        let path = folder.join(name).with_extension(self.extension());
        fs::write(&path, text).map(|()| path)
    }

    /// A program of this many functions, which prints one checksum.
    pub fn functions(self, count: usize) -> String {
        let end = self.choose("\n(println total)\n(exit)\n", "\n(display total)\n(newline)\n");
        format!("{}{}{end}", self.macros(), each(count, |n| self.function(n)))
    }

    fn function(self, n: usize) -> String {
        let (a, b, c, d) = (1 + n * 7 % 50, 1 + n * 31 % 99, 2 + n * 389 % 997, 1000 + n * 7919 % 9000);
        let body = match self {
            Newlisp => format!(
                "(let (acc {a} label \"sample {n}\") ; running sum
    (bump acc (norm2 x (+ y {b})))
    (when (between? acc {a} (square {c}))
      (bump acc (int (clamp (norm2 acc y) {b} {d}))))
    (pick (between? x 0 {b}) (+ acc (length label)) (square (% acc {c}))))"
            ),
            Scheme => format!(
                "(bind* ((t (square* (+ x {a}))) (v (square* y)) (acc (+ t v))) ; running sum
    (bump! acc (chain acc (+ {b}) (* {c}) (modulo {d})))
    (either (and (< acc {a}) t) (and (> v {d}) v) (square* (modulo acc {c}))))"
            ),
        };
        let bump = self.choose("bump", "bump!");
        format!(
            "\n;; Scores sample {n} against its window.\n(define (score-{n} x y)\n  {body})\n\
             ({bump} total (score-{n} {a} {b}))\n"
        )
    }

    /// One form that holds `count` macro calls, with `after` behind each.
    fn calls(self, count: usize, after: &str) -> String {
        let square = self.choose("square", "square*");
        format!("{}(list{}\n)\n", self.macros(), each(count, |n| format!(" ({square} {n}){after}")))
    }

    fn long_list(self, count: usize) -> String {
        self.calls(count, "")
    }

    fn comments(self, count: usize) -> String {
        self.calls(count, " ; a remark\n; and a line\n")
    }

    /// Calls of a computed macro, each inside the last.
    fn nest(self, count: usize) -> String {
        let definition = self.choose(
            "(macro (next X) X)\n(constant 'next (lambda-macro (x) (list '+ 1 x)))",
            "(define-macro (next x) (list '+ 1 x))",
        );
        let level = format!("(next (list {}", "(scale width (+ height 1)) ".repeat(16));
        format!("{definition}\n{}0{}\n", level.repeat(count), "))".repeat(count))
    }

    /// One scope in which every variable has the same name as the user's.
    fn clashes(self, count: usize) -> String {
        let definition = "(define-syntax keep (syntax-rules () ((_ e) (begin (define t e) (set! total t)))))";
        format!("{}{definition}\n(define (f t){})\n", self.macros(), each(count, |_| "\n  (keep t)".into()))
    }
}

fn each(count: usize, part: impl Fn(usize) -> String) -> String {
    (0..count).map(part).collect()
}

/// What grows, in which language, its smaller size, and the text of a given size.
pub type Scaled = (&'static str, Family, usize, fn(Family, usize) -> String);

pub const SCALED: [Scaled; 9] = [
    ("forms", Newlisp, 3000, Family::functions),
    ("forms", Scheme, 3000, Family::functions),
    ("length of one list", Newlisp, 30_000, Family::long_list),
    ("length of one list", Scheme, 30_000, Family::long_list),
    ("comments in one form", Newlisp, 10_000, Family::comments),
    ("comments in one form", Scheme, 10_000, Family::comments),
    ("clashing names", Scheme, 10_000, Family::clashes),
    ("nested calls of a computed macro", Newlisp, 900, Family::nest),
    ("nested calls of a computed macro", Scheme, 900, Family::nest),
];

/// A folder of files, half in each language, that load their language's macros from a shared file.
pub fn tree(folder: &Path, files: usize) -> io::Result<()> {
    fs::create_dir(folder)?;
    for family in [Newlisp, Scheme] {
        family.save(folder, "macros", family.macros())?;
        let text = format!("(load \"macros.{}\")\n{}", family.extension(), each(10, |n| family.function(n)));
        (0..files / 2).try_for_each(|n| family.save(folder, &format!("part-{n}"), &text).map(drop))?;
    }
    Ok(())
}
