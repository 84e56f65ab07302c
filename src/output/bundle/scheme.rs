//! Inlines `load`, `include` and Ol's `,load`, and puts each imported library before its first import.

use std::path::PathBuf;
use std::sync::Arc;

use memchr::memmem::rfind;

use super::bundler::{Attempt, Bundler, after_shebang, passes_load};
use super::piece::{Part, Piece, Splice};
use crate::source::SourceFile;
use crate::syntax::scheme::string_value;
use crate::syntax::{Dialect, Kind, LiteralKind, Node, Shape, deeper};

const FOLD: &str = "#!fold-case";
const NO_FOLD: &str = "#!no-fold-case";

pub fn program(bundler: &mut Bundler<'_>, part: &Part) -> Attempt {
    let mut inliner =
        Inliner { module: "(guile-user)".into(), libraries: Piece::default(), has_own_load: false };
    inliner.file(bundler, part, Entry::Program)
}

/// How a file comes into the bundle.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Entry {
    Program,
    /// Loaded or imported: its forms are top-level forms, and any module that it opens ends with it.
    Loaded,
    /// Its forms stand where the `include` stood.
    Included(Position),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Position {
    Top,
    Inner,
}

struct Inliner {
    /// The name of Guile's current module.
    module: Vec<u8>,
    /// Those that the current top-level form needs.
    libraries: Piece,
    /// Whether `load` is a name that the program defines.
    has_own_load: bool,
}

impl Inliner {
    fn file(&mut self, bundler: &mut Bundler<'_>, part: &Part, entry: Entry) -> Attempt {
        let start = if entry == Entry::Program { 0 } else { after_shebang(part.text(), bundler.dialect) };
        let position = if let Entry::Included(position) = entry { position } else { Position::Top };
        let (forms, outer_module) = (part.forms(bundler.dialect), self.module.clone());
        self.has_own_load |= forms.iter().any(defines_load);
        let outer_libraries = (position == Position::Top).then(|| std::mem::take(&mut self.libraries));
        let (mut whole, mut rest) = (Splice::new(part, start), &forms[..]);
        while let [form, later @ ..] = rest {
            let mut splice = Splice::new(part, form.span.start as usize);
            let last = match later {
                [name, ..] if is_load_command(form) => {
                    self.command(bundler, &mut splice, form, name).map(|()| name)?
                }
                _ => self.form(bundler, &mut splice, form, position).map(|()| form)?,
            };
            rest = if last.span == form.span { later } else { &later[1..] };
            let piece =
                self.close(splice, last, entry == Entry::Loaded && bundler.dialect == Dialect::Scheme);
            let mut replacement = if position == Position::Top {
                std::mem::take(&mut self.libraries)
            } else {
                Piece::default()
            };
            replacement.append(piece);
            whole.replace(form.span.start as usize..last.span.end as usize, replacement);
        }
        self.libraries.append(outer_libraries.unwrap_or_default());
        let mut piece = whole.until(part.text().len());
        if entry == Entry::Loaded && self.module != outer_module {
            piece.push([b"\n(define-module ", &outer_module[..], b")\n"].concat());
            self.module = outer_module;
        }
        Ok(piece)
    }

    /// Ends a top-level form. Guile stays in a library until the end of its file, so one that has
    /// lost its own file must lead back out.
    fn close(&mut self, mut splice: Splice<'_>, form: &Node, leads_out: bool) -> Piece {
        let end = form.span.end as usize;
        match (head(form), form.items().get(1)) {
            (b"define-module", Some(name)) => self.module = splice.part.text()[name.span.range()].to_vec(),
            (b"define-library", _) if leads_out => {
                let before = b"\n;; Guile would take the rest of the file for part of this library.\n\
                    (cond-expand\n(guile (import (only (guile) define-module))\n(begin (define-module ";
                splice.insert(end - 1, [before, &self.module[..], b")))\n(else))"].concat());
            }
            (b"library", _) if leads_out => {
                return splice.until(end).between("(eval '", "\n(interaction-environment))");
            }
            _ => {}
        }
        splice.until(end)
    }

    fn form(
        &mut self,
        bundler: &mut Bundler<'_>,
        splice: &mut Splice<'_>,
        form: &Node,
        position: Position,
    ) -> Attempt<()> {
        let (part, items) = (splice.part, form.items());
        let inner: Vec<&Node> = match head(form) {
            _ if form.as_list().is_none_or(|list| !matches!(list.shape, Shape::Round | Shape::Square)) => {
                return Ok(());
            }
            b"quote" | b"quasiquote" | b"syntax-rules" | b"export" | b"define-record-type" => return Ok(()),
            b"import" | b"use-modules" | b"define-module" => return self.import(bundler, part, form),
            b"include" | b"include-ci" | b"include-library-declarations"
                if file_names(&items[1..]).is_some() =>
            {
                return self.include(bundler, splice, form, position);
            }
            b"load" if !self.has_own_load && items.len() > 1 => {
                return self.load(bundler, splice, form, position);
            }
            _ if passes_load(form) && !self.has_own_load => {
                bundler.leave(part, form, "the file's name is computed");
                return Ok(());
            }
            b"define" | b"lambda" | b"define-library" | b"library" => items.iter().skip(2).collect(),
            b"let" | b"let*" | b"letrec" | b"letrec*" | b"do" => {
                let at = items.iter().position(|item| item.as_list().is_some()).unwrap_or(0);
                let values = items[at].items().iter().flat_map(|binding| binding.items().iter().skip(1));
                values.chain(&items[at + 1..]).collect()
            }
            _ => items.iter().collect(),
        };
        deeper(|| inner.into_iter().try_for_each(|item| self.form(bundler, splice, item, Position::Inner)))
    }

    fn import(&mut self, bundler: &mut Bundler<'_>, part: &Part, form: &Node) -> Attempt<()> {
        for file in bundler.imports(part, form) {
            if !bundler.inlined.contains_key(&file.id) {
                let library = self.enter(bundler, &file, part, form, Entry::Loaded)?;
                self.libraries.append(library.between("", "\n"));
            }
        }
        Ok(())
    }

    fn include(
        &mut self,
        bundler: &mut Bundler<'_>,
        splice: &mut Splice<'_>,
        form: &Node,
        position: Position,
    ) -> Attempt<()> {
        let Some(files) = bundler.files(splice.part, form, file_names(&form.items()[1..])) else {
            return Ok(());
        };
        let mut whole = Piece::default();
        for file in &files {
            whole.append(self.enter(bundler, file, splice.part, form, Entry::Included(position))?);
        }
        let is_bare = position == Position::Top || head(form) == b"include-library-declarations";
        splice.replace(form.span.range(), if is_bare { whole } else { whole.between("(begin\n", ")") });
        Ok(())
    }

    /// A load inside another form still defines its names at the top level, and only when it runs.
    fn load(
        &mut self,
        bundler: &mut Bundler<'_>,
        splice: &mut Splice<'_>,
        form: &Node,
        position: Position,
    ) -> Attempt<()> {
        if bundler.dialect == Dialect::Ol || form.items().len() > 2 {
            bundler.leave(splice.part, form, "it does not load into the program's own environment");
            return Ok(());
        }
        let Some(files) = bundler.files(splice.part, form, file_names(&form.items()[1..])) else {
            return Ok(());
        };
        let forms = self.enter(bundler, &files[0], splice.part, form, Entry::Loaded)?;
        let evaluation = "(for-each (lambda (form) (eval form (interaction-environment)))\n'(\n";
        splice.replace(
            form.span.range(),
            if position == Position::Top { forms } else { forms.between(evaluation, "))") },
        );
        Ok(())
    }

    fn command(
        &mut self,
        bundler: &mut Bundler<'_>,
        splice: &mut Splice<'_>,
        form: &Node,
        name: &Node,
    ) -> Attempt<()> {
        let Some(files) = bundler.files(splice.part, form, file_names(std::slice::from_ref(name))) else {
            return Ok(());
        };
        let forms = self.enter(bundler, &files[0], splice.part, form, Entry::Loaded)?;
        splice.replace(form.span.start as usize..name.span.end as usize, forms);
        Ok(())
    }

    /// Each file starts without case folding, and its own does not outlast it.
    fn enter(
        &mut self,
        bundler: &mut Bundler<'_>,
        file: &Arc<SourceFile>,
        part: &Part,
        form: &Node,
        entry: Entry,
    ) -> Attempt {
        let (outside, at_start) =
            (folds(&part.text()[..form.span.start as usize]), head(form) == b"include-ci");
        bundler.enter(file, part.site(form), |bundler, inner| {
            let piece =
                self.file(bundler, inner, entry)?.between(directive(outside.unwrap_or(false), at_start), "");
            let at_end = folds(&piece.text).or(outside).unwrap_or(false);
            Ok(piece.between("", directive(at_end, outside.unwrap_or(false))))
        })
    }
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
    matches!(form.items(), [mark, word] if mark.is_symbol("unquote") && word.is_symbol("load"))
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
