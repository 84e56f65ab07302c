//! Inlines `load`, `include` and Ol's `,load`, and puts each imported library before its first import.

use std::path::PathBuf;
use std::sync::Arc;

use memchr::memmem::rfind;

use super::bundler::{Attempt, Bundler, Position, after_shebang, passes_load};
use super::piece::{Part, Piece, Splice};
use crate::code::{self, Spellings, Visitor, Vocabulary};
use crate::source::SourceFile;
use crate::syntax::scheme::string_value;
use crate::syntax::{Dialect, Kind, LiteralKind, Node, deeper};

const FOLD: &str = "#!fold-case";
const NO_FOLD: &str = "#!no-fold-case";

/// Guile stays in a library until the end of its file, so one that has lost its file must lead back out.
const WAY_OUT: [&str; 2] = [
    "\n;; Guile would take the rest of the file for part of this library.\n\
     (cond-expand\n(guile\n(import (only (guile) define-module))\n(begin (define-module ",
    ")))\n(else))",
];
const EVALUATION: [&str; 2] = ["(for-each (lambda (form) (eval form (interaction-environment)))\n'(\n", "))"];

pub fn program(bundler: &mut Bundler<'_>, part: &Part) -> Attempt {
    let (module, libraries) = ("(guile-user)".into(), Piece::default());
    Inliner { bundler, module, libraries, has_own_load: false }.file(part, Entry::Program, Position::Top)
}

/// How a file comes into the bundle.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Entry {
    Program,
    /// Loaded or imported: any module that it opens ends with it.
    Loaded,
    Included,
}

struct Inliner<'a, 'b> {
    bundler: &'a mut Bundler<'b>,
    /// The name of Guile's current module.
    module: Vec<u8>,
    /// Those that the current top-level form needs.
    libraries: Piece,
    /// Whether `load` is a name that the program defines.
    has_own_load: bool,
}

impl Inliner<'_, '_> {
    /// `position` is where the file's forms will stand.
    fn file(&mut self, part: &Part, entry: Entry, position: Position) -> Attempt {
        let dialect = self.bundler.dialect;
        let (forms, outer_module) = (part.forms(dialect), self.module.clone());
        self.has_own_load |= forms.iter().any(defines_load);
        let outer_libraries = (position == Position::Top).then(|| std::mem::take(&mut self.libraries));
        let start = if entry == Entry::Program { 0 } else { after_shebang(part.text(), dialect) };
        let (mut whole, mut rest) = (Splice::new(part, start), forms.iter());
        while let Some(form) = rest.next() {
            let start = form.span.start as usize;
            let mut splice = Splice::new(part, start);
            let last = if is_load_command(form) { rest.next().unwrap_or(form) } else { form };
            match last.span == form.span {
                true => self.form(&mut splice, form, position)?,
                false => self.command(&mut splice, form, last)?,
            }
            if position == Position::Top && !self.libraries.text.is_empty() {
                whole.set_apart(start..start, std::mem::take(&mut self.libraries));
            }
            let is_replaced = splice.is_done(last.span.end as usize);
            let piece = self.close(splice, last, entry == Entry::Loaded && dialect == Dialect::Scheme);
            let place =
                if is_replaced && position == Position::Top { Splice::set_apart } else { Splice::replace };
            place(&mut whole, start..last.span.end as usize, piece);
        }
        self.libraries.append(outer_libraries.unwrap_or_default());
        let mut piece = whole.until(part.text().len());
        if entry == Entry::Loaded && self.module != outer_module {
            piece.push([b"\n(define-module ", &outer_module[..], b")\n"].concat());
            self.module = outer_module;
        }
        Ok(piece)
    }

    /// Ends a form of a file. `leads_out` says that a library must not reach past it.
    fn close(&mut self, mut splice: Splice<'_>, form: &Node, leads_out: bool) -> Piece {
        let end = form.span.end as usize;
        match (head(form), form.items().get(1)) {
            (b"define-module", Some(name)) => self.module = splice.part.text()[name.span.range()].to_vec(),
            (b"define-library", _) if leads_out => {
                splice.insert(end - 1, WAY_OUT.map(str::as_bytes).join(&self.module[..]));
            }
            // R6RS has no `cond-expand`, but `eval` returns to its caller's module.
            (b"library", _) if leads_out => {
                return splice.until(end).between("(eval '", "\n(interaction-environment))");
            }
            _ => {}
        }
        splice.until(end)
    }

    fn form(&mut self, splice: &mut Splice<'_>, form: &Node, position: Position) -> Attempt<()> {
        let arguments = form.items().get(1..).unwrap_or_default();
        match head(form) {
            b"import" | b"use-modules" | b"define-module" => self.import(splice.part, form),
            b"include" | b"include-ci" | b"include-library-declarations"
                if file_names(arguments).is_some() =>
            {
                self.include(splice, form, position)
            }
            b"load" if !self.has_own_load && !arguments.is_empty() => self.load(splice, form, position),
            _ if !self.has_own_load && passes_load(form) => {
                self.bundler.leave(splice.part, form, "the file's name is computed");
                Ok(())
            }
            _ => deeper(|| {
                code_in(form, self.bundler.dialect)
                    .into_iter()
                    .try_for_each(|item| self.form(splice, item, Position::Inner))
            }),
        }
    }

    fn import(&mut self, part: &Part, form: &Node) -> Attempt<()> {
        for file in self.bundler.imports(part, form) {
            if !self.bundler.inlined.contains_key(&file.id) {
                let library = self.enter(&file, (part, form), Entry::Loaded, Position::Top)?;
                self.libraries.append(library.between("", "\n"));
            }
        }
        Ok(())
    }

    fn include(&mut self, splice: &mut Splice<'_>, form: &Node, position: Position) -> Attempt<()> {
        let Some(files) = self.bundler.files(splice.part, form, file_names(&form.items()[1..])) else {
            return Ok(());
        };
        let mut whole = Piece::default();
        for file in &files {
            whole.append(self.enter(file, (splice.part, form), Entry::Included, position)?);
        }
        let is_bare = position == Position::Top || head(form) == b"include-library-declarations";
        splice.replace(form.span.range(), if is_bare { whole } else { whole.between("(begin\n", ")") });
        Ok(())
    }

    /// A load inside another form still defines its names at the top level, and only when it runs.
    fn load(&mut self, splice: &mut Splice<'_>, form: &Node, position: Position) -> Attempt<()> {
        let part = splice.part;
        let files = self.bundler.files(part, form, file_names(&form.items()[1..2]));
        let Some(file) = files.iter().flatten().next() else { return Ok(()) };
        let opens_module = position == Position::Inner && rfind(&file.text, b"(define-module").is_some();
        if opens_module || self.bundler.dialect == Dialect::Ol || form.items().len() > 2 {
            self.bundler.leave(part, form, "it does not load into the program's own environment");
            return Ok(());
        }
        let forms = self.enter(file, (part, form), Entry::Loaded, position)?;
        let [before, after] = if position == Position::Top { [""; 2] } else { EVALUATION };
        splice.replace(form.span.range(), forms.between(before, after));
        Ok(())
    }

    fn command(&mut self, splice: &mut Splice<'_>, form: &Node, name: &Node) -> Attempt<()> {
        let files = self.bundler.files(splice.part, name, file_names(std::slice::from_ref(name)));
        for file in files.iter().flatten() {
            let forms = self.enter(file, (splice.part, form), Entry::Loaded, Position::Top)?;
            splice.replace(form.span.start as usize..name.span.end as usize, forms);
        }
        Ok(())
    }

    /// Inlines a file for a form of `part`. It starts without case folding, and its own does not outlast it.
    fn enter(
        &mut self,
        file: &Arc<SourceFile>,
        (part, form): (&Part, &Node),
        entry: Entry,
        position: Position,
    ) -> Attempt {
        let outside = folds(&part.text()[..form.span.start as usize]).unwrap_or(false);
        let inner = self.bundler.open(file, part.site(form))?;
        let piece = deeper(|| self.file(&inner, entry, position))?;
        let piece = piece.between(directive(outside, head(form) == b"include-ci"), "");
        let at_end = folds(&piece.text).unwrap_or(outside);
        Ok(self.bundler.close(&inner, piece.between("", directive(at_end, outside)), position))
    }
}

/// The items of a form that may be code, in order: no data, and no names that it binds.
fn code_in(form: &Node, dialect: Dialect) -> Vec<&Node> {
    struct Code<'a>(Spellings, Vec<&'a Node>);
    impl<'a> Visitor<'a> for Code<'a> {
        type Words = Spellings;

        fn words(&mut self) -> &mut Spellings {
            &mut self.0
        }

        fn visit(&mut self, part: code::Part<'a>) {
            match part {
                code::Part::Code(form) => self.1.push(form),
                code::Part::Body(forms) => self.1.extend(forms),
                _ => {}
            }
        }
    }
    let mut found = Code(Spellings(dialect), Vec::new());
    match found.0.form_of(form).and_then(|kind| code::members(kind, form)) {
        Some(members) => found.1.extend(members),
        None => code::parts(form, &mut found),
    }
    found.1.sort_by_key(|form| form.span.start);
    found.1
}

/// What the last directive in a text says about folding case.
fn folds(text: &[u8]) -> Option<bool> {
    let (on, off) = (rfind(text, FOLD.as_bytes()), rfind(text, NO_FOLD.as_bytes()));
    on.or(off).map(|_| on > off)
}

fn directive(folds: bool, should_fold: bool) -> String {
    if folds == should_fold {
        String::new()
    } else {
        format!("\n{}\n", if should_fold { FOLD } else { NO_FOLD })
    }
}

fn head(form: &Node) -> &[u8] {
    form.head().map_or(&[], |head| head)
}

fn is_load_command(form: &Node) -> bool {
    matches!(form.items(), [mark, word] if mark.is_symbol("unquote") && (word.is_symbol("load") || word.is_symbol("include")))
}

fn defines_load(form: &Node) -> bool {
    let is_load = |name: &Node| name.is_symbol("load") || head(name) == b"load";
    head(form) == b"define" && form.items().get(1).is_some_and(is_load)
}

fn file_names(arguments: &[Node]) -> Option<Vec<PathBuf>> {
    let name = |argument: &Node| match argument.kind() {
        Kind::Literal { kind: LiteralKind::String, text } => {
            Some(string_value(text).ok()?.into_owned().into())
        }
        _ => None,
    };
    arguments.iter().map(name).collect::<Option<Vec<PathBuf>>>().filter(|names| !names.is_empty())
}
