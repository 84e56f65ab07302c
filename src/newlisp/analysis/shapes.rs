//! Which items of a form are evaluated, bound or changed, and in which order.

use smallvec::{SmallVec, smallvec};

use super::{Over, Role};
use crate::newlisp::tree::{arguments, quoted};
use crate::syntax::newlisp::Keyword;
use crate::syntax::{Kind, Node};

/// What an item is to its form.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Use {
    Value,
    /// Evaluated for its effects.
    Statement,
    /// The form may give this very place, and not a copy of its value.
    Result,
    /// Its value is called.
    Callee,
    /// What it gives is changed in place.
    Place,
    /// Its value is a symbol, which is assigned.
    ComputedName,
    /// A symbol that is assigned.
    Assigned,
    /// A symbol that is bound for the parts after it.
    Variable,
    Data,
}

impl Use {
    pub fn is_evaluated(self) -> bool {
        !matches!(self, Use::Assigned | Use::Variable | Use::Data)
    }
}

/// How often a part runs when its form does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Timing {
    Once,
    /// Perhaps not, or not to its end.
    Maybe,
    Repeatedly,
}

/// The indices that lead from a form to one of its parts.
pub type Path = SmallVec<[usize; 3]>;

pub struct Part<'a> {
    pub node: &'a Node,
    pub path: Path,
    pub used: Use,
    pub timing: Timing,
    /// Whether several forms could stand in its place.
    pub in_body: bool,
}

/// A lambda, or what a definition with a header makes.
#[derive(Clone, Copy)]
pub struct Function<'a> {
    pub kind: Keyword,
    pub parameters: &'a [Node],
    pub body: &'a [Node],
}

/// The forms after a header or a list of bindings.
pub fn body(form: &Node) -> &[Node] {
    form.items().get(2..).unwrap_or_default()
}

/// The variable of a parameter or a binding, with or without a value.
pub fn variable(parameter: &Node) -> &Node {
    parameter.items().first().unwrap_or(parameter)
}

pub fn lambda(form: &Node) -> Option<Function<'_>> {
    let kind = Keyword::of(form.head()?)?;
    Some(Function { kind, parameters: arguments(form).first().map_or(&[], Node::items), body: body(form) })
}

/// The name and the function of a definition with a header.
pub fn definition(role: Role, form: &Node) -> Option<(&Node, Function<'_>)> {
    let kind = match role {
        Role::Define => Keyword::Lambda,
        Role::DefineMacro => Keyword::LambdaMacro,
        _ => return None,
    };
    let (name, parameters) = arguments(form).first()?.items().split_first()?;
    Some((name, Function { kind, parameters, body: body(form) }))
}

/// Each name that a form assigns, with its new value.
pub fn assignments(role: Role, form: &Node) -> Vec<(&Node, &Node)> {
    if !matches!(role, Role::Define | Role::Set | Role::Setq | Role::Constant)
        || definition(role, form).is_some()
    {
        return Vec::new();
    }
    let parts = parts(role, form);
    let pairs = parts.chunks_exact(2).filter(|pair| pair[0].used == Use::Assigned);
    pairs.map(|pair| (pair[0].node, pair[1].node)).collect()
}

/// Each name that a form gives a function.
pub fn functions(role: Role, form: &Node) -> Vec<(&Node, Function<'_>)> {
    let assigned =
        assignments(role, form).into_iter().filter_map(|(name, value)| Some((name, lambda(value)?)));
    assigned.chain(definition(role, form)).collect()
}

/// The paths within the bindings of a `let` to each variable, and to its value if it has one.
fn binding_paths(list: &Node) -> Vec<(Path, Option<Path>)> {
    let mut items = list.items().iter().enumerate();
    let mut found = Vec::new();
    while let Some((index, item)) = items.next() {
        found.push(match item.items().len() {
            0 => (smallvec![index], items.next().map(|(next, _)| smallvec![next])),
            length => (smallvec![index, 0], (length > 1).then(|| smallvec![index, 1])),
        });
    }
    found
}

fn at<'a>(form: &'a Node, path: &[usize]) -> Option<&'a Node> {
    path.iter().try_fold(form, |node, &index| node.items().get(index))
}

/// Each variable of `((a 1) (b 2))` or `(a 1 b 2)`, with its value if it has one.
pub fn bindings(list: &Node) -> Vec<(&Node, Option<&Node>)> {
    let pair = |(name, value): (Path, Option<Path>)| {
        Some((at(list, &name)?, value.and_then(|path| at(list, &path))))
    };
    binding_paths(list).into_iter().filter_map(pair).collect()
}

struct Parts<'a> {
    form: &'a Node,
    all: Vec<Part<'a>>,
}

impl Parts<'_> {
    fn add(&mut self, path: &[usize], used: Use, timing: Timing) {
        let part = |node| Part { node, path: path.into(), used, timing, in_body: false };
        self.all.extend(at(self.form, path).map(part));
    }

    /// Adds each argument, of which the first has the index 0.
    fn arguments(&mut self, kind: impl Fn(usize) -> (Use, Timing)) {
        for index in 0..arguments(self.form).len() {
            match kind(index) {
                (Use::ComputedName, _) => self.target(index + 1),
                (used, timing) => self.add(&[index + 1], used, timing),
            }
        }
    }

    /// Adds the items from `from` on of the list at `list`.
    fn body(&mut self, list: &[usize], from: usize, last: Use, timing: Timing) {
        let items = at(self.form, list).map_or(&[][..], Node::items);
        for (index, node) in items.iter().enumerate().skip(from) {
            let used = if index + 1 == items.len() { last } else { Use::Statement };
            let path = list.iter().copied().chain([index]).collect();
            self.all.push(Part { node, path, used, timing, in_body: true });
        }
    }

    /// Adds an argument whose value is the symbol to assign.
    fn target(&mut self, index: usize) {
        let (mut path, mut named): (Path, _) = (smallvec![index], &self.form.items()[index]);
        if let [global, name] = named.items()
            && global.is_symbol("global")
        {
            (path, named) = (smallvec![index, 1], name);
        }
        if quoted(named).is_some_and(|name| name.height() == 0) {
            path.push(1);
            self.add(&path, Use::Assigned, Timing::Once);
        } else {
            self.add(&[index], Use::ComputedName, Timing::Once);
        }
    }

    fn function(&mut self, first_parameter: usize) {
        let header = arguments(self.form).first().map_or(&[][..], Node::items);
        for (index, parameter) in header.iter().enumerate().skip(first_parameter) {
            self.add(&[1, index, 1], Use::Value, Timing::Repeatedly);
            self.add(&[1, index, 0][..2 + usize::from(parameter.height() > 0)], Use::Variable, Timing::Once);
        }
        self.body(&[], 2, Use::Value, Timing::Repeatedly);
    }

    fn bindings(&mut self, role: Role) {
        let pairs = arguments(self.form).first().map(binding_paths).unwrap_or_default();
        let mut add = |path: &Path, used| self.add(&[&[1], &path[..]].concat(), used, Timing::Once);
        for (name, value) in &pairs {
            value.iter().for_each(|value| add(value, Use::Value));
            if role == Role::Letn {
                add(name, Use::Variable);
            }
        }
        pairs.iter().filter(|_| role != Role::Letn).for_each(|(name, _)| add(name, Use::Variable));
        self.body(&[], 2, Use::Value, Timing::Once);
    }

    /// `operands` items follow the variable, and then a test that ends the loop.
    fn turns(&mut self, operands: usize) {
        (1..=operands).for_each(|index| self.add(&[1, index], Use::Value, Timing::Once));
        self.add(&[1, 0], Use::Variable, Timing::Once);
        self.add(&[1, operands + 1], Use::Value, Timing::Repeatedly);
        self.body(&[], 2, Use::Result, Timing::Repeatedly);
    }
}

/// The parts of a list, in the order of evaluation. The head is among them only for [`Role::User`].
pub fn parts(role: Role, form: &Node) -> Vec<Part<'_>> {
    use Timing::{Maybe, Once, Repeatedly};
    let given = arguments(form);
    let mut parts = Parts { form, all: Vec::with_capacity(form.items().len()) };
    let only = |which: u8, used: Use| {
        move |index: usize| (if index == usize::from(which) { used } else { Use::Value }, Once)
    };
    let after_first = |index: usize| if index == 0 { Once } else { Maybe };
    match role {
        _ if quoted(form).is_some() => parts.add(&[1], Use::Data, Once),
        _ if lambda(form).is_some() => parts.function(0),
        _ if definition(role, form).is_some() => {
            parts.add(&[1, 0], Use::Assigned, Once);
            parts.function(1);
        }
        Role::User => {
            parts.add(&[0], Use::Callee, Once);
            parts.arguments(|_| (Use::Value, Once));
        }
        Role::Quote | Role::Macro => parts.arguments(|_| (Use::Data, Once)),
        Role::Begin => parts.body(&[], 1, Use::Result, Once),
        Role::If => parts.arguments(|index| {
            let is_test = index % 2 == 0 && index + 1 < given.len();
            (if is_test { Use::Value } else { Use::Result }, after_first(index))
        }),
        Role::Passes => parts.arguments(|index| (Use::Result, after_first(index))),
        Role::When | Role::Unless | Role::While => {
            let (test, body) = if role == Role::While { (Repeatedly, Repeatedly) } else { (Once, Maybe) };
            parts.add(&[1], Use::Value, test);
            parts.body(&[], 2, Use::Result, body);
        }
        Role::Clauses(keys) => {
            for index in 1..=given.len() {
                match (keys, index) {
                    (0, _) => parts.add(&[index, 0], Use::Value, after_first(index - 1)),
                    (_, 1) => {
                        parts.add(&[1], Use::Value, Once);
                        continue;
                    }
                    _ => {}
                }
                parts.body(&[index], 1, Use::Result, Maybe);
            }
        }
        Role::Define | Role::DefineMacro | Role::Setq => parts.arguments(|index| match index % 2 {
            0 if given[index].height() == 0 => (Use::Assigned, Once),
            0 => (Use::Place, Once),
            _ => (Use::Value, Once),
        }),
        Role::Set | Role::Constant => {
            parts.arguments(|index| (if index % 2 == 0 { Use::ComputedName } else { Use::Value }, Once))
        }
        Role::Catch => {
            parts.arguments(|index| (if index == 0 { Use::Value } else { Use::ComputedName }, Maybe))
        }
        Role::Names | Role::Delete => parts.arguments(only(0, Use::ComputedName)),
        Role::Changes(index) => parts.arguments(only(index, Use::Place)),
        Role::Write if given.first().is_some_and(|to| !matches!(to.kind(), Kind::Literal { .. })) => {
            parts.arguments(only(0, Use::Place))
        }
        Role::Swap => parts.arguments(|_| (Use::Place, Once)),
        Role::Selects(index) => parts.arguments(only(index, Use::Result)),
        Role::Let | Role::Letn | Role::Letex => parts.bindings(role),
        Role::Local => {
            let count = given.first().map_or(0, |names| names.items().len());
            (0..count).for_each(|index| parts.add(&[1, index], Use::Variable, Once));
            parts.body(&[], 2, Use::Value, Once);
        }
        Role::Loop(Over::Arguments) => parts.turns(0),
        Role::Loop(Over::Items | Over::Count) => parts.turns(1),
        Role::Loop(Over::Range) => parts.turns(3),
        Role::Dotree => parts.turns(2),
        Role::Maps | Role::Apply => parts.arguments(only(0, Use::Callee)),
        Role::Searches => {
            parts.arguments(|index| if index < 2 { (Use::Value, Once) } else { (Use::Callee, Repeatedly) })
        }
        Role::Replace => parts.arguments(|index| match index {
            0 => (Use::Value, Once),
            1 => (Use::Place, Once),
            2 => (Use::Value, Repeatedly),
            _ => (Use::Callee, Once),
        }),
        Role::Sort => parts.arguments(|index| (if index == 0 { Use::Place } else { Use::Callee }, Once)),
        Role::Send => {
            parts.add(&[2], Use::Place, Once);
            (3..=given.len()).for_each(|index| parts.add(&[index], Use::Value, Once));
        }
        // The second argument goes into a function as it is written.
        Role::Curry => parts.arguments(|_| (Use::Data, Once)),
        Role::Repeats => parts.arguments(|index| (Use::Value, if index == 0 { Repeatedly } else { Once })),
        Role::Draws | Role::EvalString | Role::ReadExpr => {
            parts.arguments(|index| (Use::Value, after_first(index + usize::from(role == Role::Draws))))
        }
        _ => parts.arguments(|_| (Use::Value, Once)),
    }
    parts.all
}

/// The form with the part at each path replaced by any number of forms.
pub fn replaced(form: &Node, mut changes: Vec<(Path, Vec<Node>)>) -> Node {
    fn replace(list: &Node, changes: &mut [(Path, Vec<Node>)], depth: usize) -> Node {
        let mut groups = changes.chunk_by_mut(|a, b| a.0[depth] == b.0[depth]).peekable();
        let mut items = Vec::with_capacity(list.items().len());
        for (index, item) in list.items().iter().enumerate() {
            match groups.next_if(|group| group[0].0[depth] == index) {
                None => items.push(item.clone()),
                Some([(path, forms)]) if path.len() == depth + 1 => items.append(forms),
                Some(group) => items.push(replace(item, group, depth + 1)),
            }
        }
        list.with_items(items)
    }
    changes.sort_by(|a, b| a.0.cmp(&b.0));
    replace(form, &mut changes, 0)
}
