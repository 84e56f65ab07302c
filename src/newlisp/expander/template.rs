//! Substitution into a template, with what can be worked out once for all its calls.

use rustc_hash::FxHashSet;

use crate::newlisp::evaluator::{Flag, Sym, Symbols};
use crate::newlisp::tree::{head_of, is_nothing, is_upper_case, symbol_of};
use crate::syntax::newlisp::Keyword;
use crate::syntax::{Kind, Node, Origin};

#[derive(Default)]
pub struct Template {
    /// The symbol of each parameter that is replaced.
    variables: Vec<Option<Sym>>,
    /// Each use of an upper-case symbol that is no parameter, in order.
    pub globals: Vec<(Sym, Node)>,
    /// Its symbols, if all are of `MAIN` and written so, and no argument becomes the head of a list.
    plain_symbols: Option<Vec<Sym>>,
}

impl Template {
    pub fn new(symbols: &Symbols, body: &Node, parameters: &[Option<Sym>]) -> Template {
        let is_replaced = |symbol: &Sym| is_upper_case(symbols, *symbol);
        let variables: Vec<_> = parameters.iter().map(|parameter| parameter.filter(is_replaced)).collect();
        let (mut globals, mut all, mut is_plain) = (Vec::new(), FxHashSet::default(), true);
        body.walk(&mut |node| {
            match (node.kind(), symbol_of(node)) {
                (Kind::Symbol { text, .. }, Some(symbol)) => {
                    all.insert(symbol);
                    is_plain &= symbols.owner(symbol) == Sym::MAIN && symbols.name(symbol) == text;
                    if is_replaced(&symbol) && !variables.contains(&Some(symbol)) {
                        globals.push((symbol, node.clone()));
                    }
                }
                (Kind::Symbol { text, .. }, None) => {
                    is_plain &= text == "quote" || Keyword::of(text).is_some()
                }
                _ => is_plain &= !head_of(node).as_ref().is_some_and(is_replaced),
            }
            true
        });
        let plain_symbols = (is_plain && globals.is_empty()).then(|| all.into_iter().collect());
        Template { variables, globals, plain_symbols }
    }

    /// Its symbols, if a copy reads back as it is spelled and holds no call of a macro.
    #[inline]
    pub fn symbols_if_plain(&self, symbols: &Symbols) -> Option<&[Sym]> {
        let is_ordinary =
            |&symbol: &Sym| !symbols.has(symbol, Flag::Macro) && !symbols.has(symbol, Flag::Deleted);
        self.plain_symbols
            .as_deref()
            .filter(|all| symbols.current == Sym::MAIN && all.iter().all(is_ordinary))
    }

    /// `values` are those of the parameters, and `pasted` those of the uses of globals that have one.
    #[inline]
    pub fn fill(&self, body: &Node, values: &[Node], pasted: &[(Sym, Node)], origin: Origin) -> Node {
        let mut copy = body.clone();
        Filling { variables: &self.variables, values, pasted, origin }.complete_list(&mut copy);
        copy
    }
}

struct Filling<'a> {
    variables: &'a [Option<Sym>],
    values: &'a [Node],
    pasted: &'a [(Sym, Node)],
    origin: Origin,
}

impl<'a> Filling<'a> {
    fn complete_list(&mut self, copy: &mut Node) {
        copy.origin = self.origin;
        copy.edit_each(|item| self.complete(item));
    }

    /// To change a copy where it lies is faster than to build a node and move it there.
    #[inline(always)]
    fn complete(&mut self, copy: &mut Node) {
        if copy.height() > 0 {
            self.complete_list(copy);
        } else if let Some(value) = symbol_of(copy).and_then(|symbol| self.value_of(symbol)) {
            let gap = copy.gap;
            *copy = value.clone();
            copy.gap = gap;
        } else {
            copy.origin = self.origin;
        }
    }

    #[inline(always)]
    fn value_of(&mut self, symbol: Sym) -> Option<&'a Node> {
        match self.variables.iter().rposition(|&variable| variable == Some(symbol)) {
            Some(index) => self.values.get(index).filter(|value| !is_nothing(value)),
            None => {
                let ((_, value), rest) =
                    self.pasted.split_first().filter(|((next, _), _)| *next == symbol)?;
                self.pasted = rest;
                Some(value)
            }
        }
    }
}
