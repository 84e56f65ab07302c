//! Import sets: a library, and the filters that choose and rename its names.

use crate::code::tree::{header_name, symbols};
use crate::scheme::target::Target;
use crate::syntax::{Node, Text};

#[derive(Clone, Hash)]
enum Filter {
    Only(Vec<Text>),
    Except(Vec<Text>),
    Prefix(Text),
    Rename(Vec<(Text, Text)>),
}

#[derive(Clone)]
pub struct ImportSet {
    pub library: Node,
    pub key: String,
    /// Innermost first.
    filters: Vec<Filter>,
}

impl std::hash::Hash for ImportSet {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        (&self.key, &self.filters).hash(state);
    }
}

/// The words of a library's name, without its version.
pub fn library_words(name: &Node) -> Vec<String> {
    let parts = if name.height() == 0 { std::slice::from_ref(name) } else { name.items() };
    parts.iter().filter_map(Node::spelling).map(|word| word.lossy().into_owned()).collect()
}

/// One spelling for a library's name. In Guile `(srfi 1)`, `(srfi :1 lists)` and `(srfi srfi-1)` agree.
pub fn library_key(name: &Node, target: &Target) -> String {
    let mut words = library_words(name);
    if let [srfi, number, ..] = &words[..]
        && srfi == "srfi"
        && target.has_guile_names()
        && let Ok(digits) = number.trim_start_matches(':').parse::<u32>()
    {
        let end = if number.starts_with(':') { words.len().min(3) } else { 2 };
        words.splice(1..end, [format!("srfi-{digits}")]);
    }
    match &words[..] {
        // CHICKEN's `chicken.base` is `(chicken base)`.
        [only] if target.is(crate::engine::Implementation::Chicken) => only.replace('.', " "),
        _ => words.join(" "),
    }
}

fn names(list: &[Node]) -> Vec<Text> {
    list.iter().filter_map(header_name).filter_map(Node::as_symbol).cloned().collect()
}

/// CHICKEN and Gambit read `shop:` as a keyword, and all take a string.
fn prefix_of(written: &Node) -> Option<Text> {
    let string = crate::code::tree::string_of(written).map(|text| text.as_str().into());
    string.or_else(|| written.spelling().cloned())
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
    let is_filter = match keyword {
        b"for" | b"library" => inner.height() > 0,
        // The modules of Chez Scheme and CHICKEN have symbols for names.
        b"only" | b"except" | b"prefix" | b"add-prefix" | b"rename" => inner.height() > 0 || !rest.is_empty(),
        _ => false,
    };
    is_filter.then_some((keyword, inner, rest))
}

impl ImportSet {
    /// As R7RS and R6RS write it, or Guile with `((name ...) #:select (...))`.
    pub fn parse(mut set: &Node, target: &Target) -> ImportSet {
        let mut filters = Vec::new();
        while let Some((keyword, inner, rest)) = filtered(set) {
            filters.extend(match keyword {
                b"only" => Some(Filter::Only(names(rest))),
                b"except" => Some(Filter::Except(names(rest))),
                b"prefix" | b"add-prefix" => rest.last().and_then(prefix_of).map(Filter::Prefix),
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
        ImportSet { library: set.clone(), key: library_key(set, target), filters }
    }

    pub fn is_empty(&self) -> bool {
        self.filters.iter().any(|filter| matches!(filter, Filter::Only(names) if names.is_empty()))
    }

    pub fn is_whole(&self) -> bool {
        self.filters.is_empty()
    }

    /// Guile's `#:autoload library (name ...)`.
    pub fn only(library: &Node, chosen: &Node, target: &Target) -> ImportSet {
        let filters = vec![Filter::Only(names(chosen.items()))];
        ImportSet { library: library.clone(), key: library_key(library, target), filters }
    }

    /// Whether it names what it takes, so that the library is sure to have it.
    pub fn is_selective(&self) -> bool {
        self.filters.iter().any(|filter| matches!(filter, Filter::Only(_) | Filter::Prefix(_)))
    }

    /// The name under which one of the library's names is imported.
    pub fn local(&self, name: &Text) -> Option<Text> {
        self.filters.iter().try_fold(name.clone(), |name, filter| filter.apply(name))
    }

    /// The library's name for what would be imported as `name`.
    pub fn original(&self, name: &Text) -> Option<Text> {
        if self.is_whole() {
            return Some(name.clone());
        }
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
pub fn without(set: &Node, gone: &mut Vec<Text>, target: &Target) -> Node {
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
    let inner = crate::syntax::deeper(|| without(inner, gone, target));
    let entries: Vec<Node> = rest
        .iter()
        .filter(|entry| matches!(keyword, b"prefix" | b"add-prefix" | b"for") || stays(entry, gone))
        .cloned()
        .collect();
    let own = ImportSet::parse(
        &set.with_items([&[set.items()[0].clone(), Node::list([], set.span)], rest].concat()),
        target,
    );
    *gone = gone.iter().filter_map(|name| own.local(name)).collect();
    match keyword {
        b"except" | b"rename" if entries.is_empty() => inner.in_place_of(set),
        _ => set.with_items([vec![set.items()[0].clone(), inner], entries].concat()),
    }
}
