//! Import sets: a library, and the filters that choose and rename its names.

use crate::scheme::expander::tree::{header_name, symbols};
use crate::syntax::{Node, Text};

enum Filter {
    Only(Vec<Text>),
    Except(Vec<Text>),
    Prefix(Text),
    Rename(Vec<(Text, Text)>),
}

pub struct ImportSet {
    pub library: Node,
    pub key: String,
    /// Innermost first.
    filters: Vec<Filter>,
}

/// One spelling for a library's name, so that `(srfi 1)`, `(srfi :1)` and `(srfi srfi-1)` agree.
pub fn library_key(name: &Node) -> String {
    let parts: Vec<_> = name.items().iter().filter_map(Node::spelling).map(Text::lossy).collect();
    match &parts[..] {
        [srfi, number] if srfi == "srfi" => {
            format!("srfi {}", number.trim_start_matches("srfi-").trim_start_matches(':'))
        }
        _ => parts.join(" "),
    }
}

fn names(list: &[Node]) -> Vec<Text> {
    list.iter().filter_map(header_name).filter_map(Node::as_symbol).cloned().collect()
}

fn renamings(list: &[Node]) -> Vec<(Text, Text)> {
    let pair = |entry: &Node| {
        Some((entry.items().first()?.as_symbol()?.clone(), entry.items().last()?.as_symbol()?.clone()))
    };
    list.iter().filter_map(pair).collect()
}

/// The set inside `(only set ...)` or the like, and what follows it.
fn filtered(set: &Node) -> Option<(&[u8], &Node, &[Node])> {
    let [keyword, inner, rest @ ..] = set.items() else { return None };
    let keyword = keyword.as_symbol()?.bytes();
    (inner.height() > 0
        && matches!(keyword, b"only" | b"except" | b"prefix" | b"rename" | b"for" | b"library"))
    .then_some((keyword, inner, rest))
}

impl ImportSet {
    /// As R7RS and R6RS write it, or Guile with `((name ...) #:select (...))`.
    pub fn parse(mut set: &Node) -> ImportSet {
        let mut filters = Vec::new();
        while let Some((keyword, inner, rest)) = filtered(set) {
            filters.extend(match keyword {
                b"only" => Some(Filter::Only(names(rest))),
                b"except" => Some(Filter::Except(names(rest))),
                b"prefix" => names(rest).pop().map(Filter::Prefix),
                b"rename" => Some(Filter::Rename(renamings(rest))),
                _ => None,
            });
            set = inner;
        }
        filters.reverse();
        if let Some((library, options)) =
            set.items().split_first().filter(|(library, _)| library.height() > 0)
        {
            filters.extend(guile_filters(options));
            set = library;
        }
        ImportSet { library: set.clone(), key: library_key(set), filters }
    }

    pub fn is_empty(&self) -> bool {
        self.filters.iter().any(|filter| matches!(filter, Filter::Only(names) if names.is_empty()))
    }

    pub fn is_whole(&self) -> bool {
        self.filters.is_empty()
    }

    /// The name under which one of the library's names is imported.
    pub fn local(&self, name: &Text) -> Option<Text> {
        self.filters.iter().try_fold(name.clone(), |name, filter| filter.apply(name))
    }

    /// The library's name for what would be imported as `name`.
    pub fn original(&self, name: &Text) -> Option<Text> {
        let original = self.filters.iter().rev().try_fold(name.clone(), |name, filter| match filter {
            Filter::Prefix(prefix) => name.strip_prefix(prefix.bytes()).map(Text::new),
            Filter::Rename(pairs) => {
                Some(pairs.iter().find(|(_, new)| *new == name).map_or(name, |(old, _)| old.clone()))
            }
            _ => Some(name),
        })?;
        (self.local(&original).as_ref() == Some(name)).then_some(original)
    }
}

impl Filter {
    fn apply(&self, name: Text) -> Option<Text> {
        match self {
            Filter::Only(names) => names.contains(&name).then_some(name),
            Filter::Except(names) => (!names.contains(&name)).then_some(name),
            Filter::Prefix(prefix) => Some(Text::new(&[prefix.bytes(), &name].concat())),
            Filter::Rename(pairs) => {
                Some(pairs.iter().find(|(old, _)| *old == name).map_or(name, |(_, new)| new.clone()))
            }
        }
    }
}

fn option<'a>(options: &'a [Node], name: &str) -> Option<&'a Node> {
    let is_named =
        |key: &Node| key.spelling().is_some_and(|text| text.lossy().trim_start_matches(['#', ':']) == name);
    options.windows(2).find(|pair| is_named(&pair[0])).map(|pair| &pair[1])
}

fn guile_filters(options: &[Node]) -> Vec<Filter> {
    let hidden = option(options, "hide").map(|hidden| Filter::Except(names(hidden.items())));
    let selected = option(options, "select")
        .map(|selected| [Filter::Only(names(selected.items())), Filter::Rename(renamings(selected.items()))]);
    let prefix = option(options, "prefix")
        .or(option(options, "renamer"))
        .and_then(|prefix| symbols(prefix).pop()?.as_symbol().cloned());
    hidden.into_iter().chain(selected.into_iter().flatten()).chain(prefix.map(Filter::Prefix)).collect()
}

/// An import set without its entries for the names in `gone`, which it changes to their imported names.
pub fn without(set: &Node, gone: &mut Vec<Text>) -> Node {
    let stays = |entry: &&Node, gone: &[Text]| {
        header_name(entry).and_then(Node::as_symbol).is_none_or(|name| !gone.contains(name))
    };
    let Some((keyword, inner, rest)) = filtered(set) else {
        let prune = |part: &Node| match part.head() {
            _ if part.height() == 0 => part.clone(),
            _ => part.with_items(
                part.items().iter().filter(|entry| stays(entry, gone)).cloned().collect::<Vec<_>>(),
            ),
        };
        return match set.items().split_first().filter(|(library, _)| library.height() > 0) {
            Some((library, options)) => set.with_items(
                std::iter::once(library.clone()).chain(options.iter().map(prune)).collect::<Vec<_>>(),
            ),
            None => set.clone(),
        };
    };
    let inner = crate::syntax::deeper(|| without(inner, gone));
    let entries: Vec<Node> =
        rest.iter().filter(|entry| keyword == b"prefix" || stays(entry, gone)).cloned().collect();
    let own = ImportSet::parse(
        &set.with_items([&[set.items()[0].clone(), Node::list([], set.span)], rest].concat()),
    );
    *gone = gone.iter().filter_map(|name| own.local(name)).collect();
    match keyword {
        b"except" | b"rename" if entries.is_empty() => inner.in_place_of(set),
        _ => set.with_items([vec![set.items()[0].clone(), inner], entries].concat()),
    }
}
