//! Keeps the places where macros are named.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use crate::engine::{Definition, Event, Macro, Observer, Step};
use crate::source::{FileId, SourceFile, Sources, Span};
use crate::syntax::{Dialect, Origin, Token, token_at};

#[derive(Default)]
pub enum Wanted {
    #[default]
    Nothing,
    In(FileId),
    Of(Macro),
}

#[derive(Default)]
pub struct Names {
    wanted: Wanted,
    dialect: Option<Dialect>,
    /// By the name, or by a form that starts with it.
    uses: BTreeMap<Span, Macro>,
    /// The name in each definition.
    defined: FxHashMap<Macro, Span>,
}

/// Whether a symbol spells a macro's name, whatever its case and its context in newLISP.
fn spells(symbol: &[u8], of: &Macro) -> bool {
    let mut terms = [symbol, &of.name].map(|name| name.rsplit(|&byte| byte == b':'));
    terms[0].next().zip(terms[1].next()).is_some_and(|(one, other)| one.eq_ignore_ascii_case(other))
}

impl Names {
    pub fn new(wanted: Wanted) -> Names {
        Names { wanted, ..Names::default() }
    }

    pub fn extend(&mut self, other: Names) {
        self.dialect =
            self.dialect.or(other.dialect.filter(|_| !other.uses.is_empty() || !other.defined.is_empty()));
        self.uses.extend(other.uses);
        self.defined.extend(other.defined);
    }

    /// The symbols in a part of a file.
    fn symbols<'a>(&self, file: &'a SourceFile, part: Span) -> impl Iterator<Item = Span> + use<'a> {
        let (dialect, text, mut at) = (self.dialect, file.text.get(..part.end as usize), part.start as usize);
        let tokens = std::iter::from_fn(move || {
            let start = at + text?.get(at..)?.iter().position(|&byte| byte > b' ')?;
            let token;
            (token, at) = token_at(dialect?, text?, start).ok()?;
            Some((token, Span::new(file.id, start, at)))
        });
        tokens.filter(|(token, _)| *token == Token::Symbol).map(|(_, span)| span)
    }

    /// Each name that is not a definition's, in order.
    pub fn uses<'a>(&'a self, sources: &'a Sources) -> impl Iterator<Item = (Span, &'a Macro)> {
        self.uses
            .iter()
            .filter_map(|(part, of)| Some((self.symbols(&*sources.get(part.file)?, *part).next()?, of)))
    }

    /// The macro whose name is at an offset, or ends there.
    pub fn at<'a>(&'a self, file: FileId, offset: u32, sources: &'a Sources) -> Option<&'a Macro> {
        let mut names = self.uses(sources).chain(self.defined.iter().map(|(of, name)| (*name, of)));
        names.find(|(name, _)| name.contains(Span { file, start: offset, end: offset })).map(|(_, of)| of)
    }

    /// The name in a macro's definition, or all of that if the name is computed.
    pub fn definition(&self, of: &Macro, sources: &Sources) -> Span {
        // A library that is remembered from an earlier run reports nothing.
        let searched = || {
            let file = sources.get(of.definition.file)?;
            self.symbols(&file, of.definition).find(|symbol| spells(file.slice(*symbol), of))
        };
        self.defined.get(of).copied().or_else(searched).unwrap_or(of.definition)
    }

    fn note(&mut self, of: &Macro, at: Span) {
        let is_wanted = match &self.wanted {
            Wanted::Nothing => false,
            Wanted::In(file) => at.file == *file,
            Wanted::Of(wanted) => wanted == of,
        };
        if is_wanted {
            self.uses.entry(at).or_insert_with(|| of.clone());
        }
    }

    fn step(&mut self, step: &Step<'_>) {
        let name = step.call.items().first().unwrap_or(step.call);
        // A name that a procedure computed has the place of a whole call.
        if name.origin == Origin::SOURCE
            || name.as_symbol().is_some_and(|text| text.len() == name.span.range().len())
        {
            self.note(step.of, name.span);
        }
    }

    fn define(&mut self, Definition { of, form, .. }: &Definition<'_>) {
        let mut name = None;
        form.walk(&mut |node| {
            name = name.or(node.as_symbol().filter(|symbol| spells(symbol, of)).map(|_| node.span));
            name.is_none()
        });
        if !matches!(&self.wanted, Wanted::Of(wanted) if wanted != *of) {
            self.defined.extend(name.filter(|name| !name.is_none()).map(|name| ((*of).clone(), name)));
        }
    }
}

impl Observer for Names {
    fn notice(&mut self, event: &Event<'_>) {
        match event {
            Event::Form { dialect, .. } => self.dialect = Some(*dialect),
            Event::Defined(definition) => self.define(definition),
            Event::Step(step) => self.step(step),
            Event::Mentioned { of, at, .. } if *at != of.definition => self.note(of, *at),
            _ => {}
        }
    }
}
