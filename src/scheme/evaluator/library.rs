//! The catalogue of a dialect's built-ins: primitives in Rust, and definitions in Scheme.

use rustc_hash::FxHashMap;

use super::runtime::Runtime;
use super::signal::Outcome;
use super::value::{Immediate, Value};

pub type Function = fn(&mut Runtime, &[Value]) -> Outcome;

/// The machine checks the number of arguments, so a function may index up to `least`.
pub struct Primitive {
    /// Its name, then any other names, with spaces between.
    pub names: &'static str,
    pub least: usize,
    pub most: usize,
    pub function: Function,
}

pub const fn fixed(names: &'static str, count: usize, function: Function) -> Primitive {
    ranged(names, count, count, function)
}

pub const fn ranged(names: &'static str, least: usize, most: usize, function: Function) -> Primitive {
    Primitive { names, least, most, function }
}

pub const fn variadic(names: &'static str, least: usize, function: Function) -> Primitive {
    ranged(names, least, usize::MAX, function)
}

impl Primitive {
    pub fn name(&self) -> &'static str {
        self.names.split(' ').next().unwrap_or_default()
    }
}

/// Where a global name is looked up. Each falls back on the next, and none sees those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Layer {
    Program,
    /// What the dialect adds to Scheme or does otherwise.
    Profile,
    Base,
}

#[derive(Clone, Copy)]
pub enum Entry {
    Primitive(Value),
    /// Text that starts with the `define`, which is compiled when the name is first used.
    Source(&'static str),
    /// The target means something else by the name than the base does, and we lack that.
    Withheld,
}

/// One layer's tables of primitives, and its Scheme files, where each `define` starts a line.
#[derive(Clone, Copy)]
pub struct Part {
    pub tables: &'static [&'static [Primitive]],
    pub sources: &'static [&'static str],
    /// Names with blanks between.
    pub withheld: &'static str,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Inheritance {
    /// A program sees the base through the profile.
    Open,
    /// It sees only the profile, some of which the real library derives from its globals as this text does.
    Closed { derived: &'static str },
}

pub struct Library {
    pub primitives: Vec<&'static Primitive>,
    entries: FxHashMap<(Layer, &'static str), Entry>,
    inheritance: Inheritance,
    /// Names that the real implementation has and this one lacks, with blanks between.
    excluded: &'static str,
}

impl Library {
    pub fn new(base: Part, profile: &[Part], inheritance: Inheritance, excluded: &'static str) -> Library {
        let entries = FxHashMap::with_capacity_and_hasher(1750, Default::default());
        let mut library = Library { primitives: Vec::new(), entries, inheritance, excluded };
        library.add(Layer::Base, base);
        profile.iter().for_each(|&part| library.add(Layer::Profile, part));
        library
    }

    fn add(&mut self, layer: Layer, part: Part) {
        let mut enter = |name, entry| {
            let earlier = self.entries.insert((layer, name), entry);
            debug_assert!(earlier.is_none(), "`{name}` is defined twice");
        };
        for primitive in part.tables.iter().copied().flatten() {
            let value = Value::immediate(Immediate::Primitive, self.primitives.len());
            self.primitives.push(primitive);
            primitive.names.split(' ').for_each(|name| enter(name, Entry::Primitive(value)));
        }
        for source in part.sources {
            definitions(source).for_each(|(name, text)| enter(name, Entry::Source(text)));
        }
        part.withheld.split_ascii_whitespace().for_each(|name| enter(name, Entry::Withheld));
    }

    /// What a name means in a layer, and the layer that defines it.
    ///
    /// A name that starts with `%` is private to the library. In a profile, `base:NAME` reaches the
    /// definition that the profile hides.
    pub fn find<'a>(&self, from: Layer, name: &'a str) -> Option<(Layer, &'a str, Entry)> {
        let (layers, name): (&[Layer], _) = match (from, name.strip_prefix("base:")) {
            (Layer::Program, _) if name.starts_with('%') => return None,
            (Layer::Program, _) if self.inheritance != Inheritance::Open => (&[Layer::Profile], name),
            (Layer::Profile, Some(hidden)) => (&[Layer::Base], hidden),
            (Layer::Program | Layer::Profile, _) => (&[Layer::Profile, Layer::Base], name),
            (Layer::Base, _) => (&[Layer::Base], name),
        };
        let entries: &FxHashMap<(Layer, &str), Entry> = &self.entries;
        layers.iter().find_map(|&layer| Some((layer, name, *entries.get(&(layer, name))?)))
    }

    /// Whether a program that uses the name is to get our meaning of it. A variant that is withheld
    /// counts, so that its use fails rather than falling back on the plain name.
    pub fn provides(&self, name: &str) -> bool {
        self.find(Layer::Program, name)
            .is_some_and(|found| !matches!(found.2, Entry::Withheld) || name.contains(':'))
    }

    /// The names that a program sees.
    pub fn names(&self) -> impl Iterator<Item = &'static str> {
        let is_seen = |layer, name| {
            self.find(Layer::Program, name)
                .is_some_and(|found| found.0 == layer && !matches!(found.2, Entry::Withheld))
        };
        self.entries.keys().filter(move |&&(layer, name)| is_seen(layer, name)).map(|key| key.1)
    }

    pub fn excludes(&self, name: &str) -> bool {
        matches!(self.find(Layer::Profile, name), Some((_, _, Entry::Withheld)))
            || self.excluded.split_ascii_whitespace().any(|excluded| excluded == name)
    }

    /// The derived definitions, each of one line, that call a procedure.
    pub fn derived_from(&self, procedure: &str) -> Vec<(&'static str, &'static str)> {
        let Inheritance::Closed { derived } = self.inheritance else { return Vec::new() };
        let call = format!("({} ", procedure.to_ascii_lowercase());
        let calls = |text: &str| text.lines().nth(1).is_some_and(|line| line.contains(&call));
        definitions(derived)
            .filter(|(name, text)| !name.eq_ignore_ascii_case(procedure) && calls(text))
            .collect()
    }
}

/// The name of each definition in a file, and the text from the line end before it.
fn definitions(source: &'static str) -> impl Iterator<Item = (&'static str, &'static str)> {
    const START: &str = "\n(define";
    memchr::memmem::find_iter(source.as_bytes(), START).map(move |at| {
        let name = source[at + START.len()..].trim_start_matches(['*']).trim_start_matches([' ', '(']);
        let end = name.bytes().position(|byte| b" )\n\r".contains(&byte)).unwrap_or(name.len());
        (&name[..end], &source[at..])
    })
}
