//! Keeps hygiene true of the printed text: finds the variables whose names clash, and renames them.
//!
//! Two symbols without marks mean in the text what they meant in the source, so a clash always has a
//! marked one in it.

use rustc_hash::{FxHashMap, FxHashSet};

use super::units::{self, At, Editor};
use super::{Obstacle, Output, Place, obstruct};
use crate::code::tree::{is_generated, respelled, rewrite_in_place, symbols};
use crate::code::{Flags, Form, LocalId, Note, Part, Visitor, definitions, parts};
use crate::scheme::expander::environment::{Environment, Resolved, spell};
use crate::scheme::expander::hygiene::NamespaceId;
use crate::syntax::scheme::symbol_name;
use crate::syntax::{Node, Origin, Text, TextMap};

#[derive(Clone, Copy)]
struct Binder {
    local: LocalId,
    flags: Flags,
    origin: Origin,
    /// Its spelling's place among the namesakes.
    spelling: u32,
    is_pattern: bool,
    is_renamed: bool,
}

/// The room that naming works in, which serves one form after the other.
#[derive(Default)]
pub struct Namer {
    spellings: TextMap<u32>,
    /// For each spelling, the places in `open` of the binders that are printed with it, innermost last.
    namesakes: Vec<Vec<u32>>,
    /// The binders in scope.
    open: Vec<Binder>,
    /// How many of them are marked.
    marked: usize,
    /// Where the innermost scope starts among them, and where each arm and its scope did.
    scope: usize,
    arms: Vec<(usize, usize)>,
    /// The locals that need another name, each with the step to blame.
    renamed: FxHashMap<LocalId, Origin>,
}

struct Walk<'a, 'e> {
    words: Resolved<'e>,
    namer: &'e mut Namer,
    unwritten: &'e FxHashMap<Place, Node>,
    whole: &'a [Node],
    pinned: Option<FxHashSet<LocalId>>,
}

impl<'a, 'e> Visitor<'a> for Walk<'a, 'e> {
    type Words = Resolved<'e>;

    #[inline]
    fn words(&mut self) -> &mut Resolved<'e> {
        &mut self.words
    }

    #[inline]
    fn visit(&mut self, part: Part<'a>) {
        match part {
            Part::Code(node) | Part::Name(node) if node.height() == 0 => self.refer(node),
            Part::Code(form) => self.arm(|this| form.descend(|| this.code(form))),
            Part::Body(forms) => self.arm(|this| this.body(forms)),
            Part::Bind(name) => self.bind(name, false),
            // A definition where an expression is expected has no body that declares it.
            Part::Define(name) => self.refer(name),
            Part::Pattern(pattern) => self.opaque(pattern, true),
            Part::Opaque(node) | Part::Name(node) => self.arm(|this| this.opaque(node, false)),
            Part::Datum => {}
            Part::Enter(_) => self.namer.arms.push((self.namer.open.len(), self.namer.scope)),
            Part::Leave => self.namer.arms.pop().into_iter().for_each(|arm| self.leave(arm)),
            Part::Scope => self.namer.scope = self.namer.open.len(),
        }
    }
}

fn stays(form: &Node) -> bool {
    form.items().first().is_some_and(|operator| Flags::of(operator).has(Flags::LOOSE))
}

impl<'a> Walk<'a, '_> {
    #[inline]
    fn arm(&mut self, work: impl FnOnce(&mut Self)) {
        let outer = (self.namer.open.len(), self.namer.scope);
        work(self);
        self.leave(outer);
    }

    #[inline]
    fn leave(&mut self, (count, scope): (usize, usize)) {
        let namer = &mut *self.namer;
        while let Some(binder) = (namer.open.len() > count).then(|| namer.open.pop()).flatten() {
            namer.namesakes[binder.spelling as usize].pop_if(|place| *place as usize == namer.open.len());
            namer.marked -= usize::from(binder.flags.has(Flags::MARKED));
        }
        namer.scope = scope;
    }

    #[inline]
    fn code(&mut self, form: &'a Node) {
        if !stays(form) {
            return parts(form, self);
        }
        self.opaque(form, false);
        self.unwritten
            .get(&(form.span, form.origin))
            .iter()
            .flat_map(|names| names.items())
            .for_each(|name| self.refer(name));
    }

    fn body(&mut self, forms: &'a [Node]) {
        self.namer.scope = self.namer.open.len();
        for form in forms.iter().filter(|form| form.height() > 0) {
            let mut names = Vec::new();
            match stays(form) {
                true => self.find_binders(form, &mut names),
                false => definitions(form, &mut self.words, &mut |name| names.push(name)),
            }
            names.into_iter().for_each(|name| self.bind(name, false));
        }
        forms.iter().for_each(|form| self.visit(Part::Code(form)));
    }

    fn find_binders(&self, node: &'a Node, names: &mut Vec<&'a Node>) {
        node.walk(&mut |part| {
            names.extend(matches!(Note::of(part), Note::Binder(_)).then_some(part));
            self.words.0.output_form(part).is_none() || std::ptr::eq(part, node)
        });
    }

    /// A pattern, a template or a call that stays. What it binds is taken to be in scope in all of it.
    fn opaque(&mut self, node: &'a Node, is_pattern: bool) {
        let mut names = Vec::new();
        self.find_binders(node, &mut names);
        if !is_pattern {
            self.namer.scope = self.namer.open.len();
        }
        names.into_iter().for_each(|name| self.bind(name, is_pattern));
        node.walk(&mut |part| {
            let is_code = self.words.0.output_form(part).is_some() && !std::ptr::eq(part, node);
            match Note::of(part) {
                _ if is_code => self.visit(Part::Code(part)),
                Note::Plain => self.quote(part),
                _ => self.refer(part),
            }
            !is_code
        });
    }

    /// A datum in a template must not read as a pattern variable.
    fn quote(&mut self, node: &Node) {
        let nearest = self.spelling(node).and_then(|spelling| self.namer.namesakes[spelling].last().copied());
        nearest
            .filter(|place| self.namer.open[*place as usize].is_pattern)
            .into_iter()
            .for_each(|place| self.rename(place, node.origin));
    }

    #[inline]
    fn spelling(&self, node: &Node) -> Option<usize> {
        self.namer.spellings.get(&self.usual(node.as_symbol()?)).map(|spelling| *spelling as usize)
    }

    #[inline]
    fn usual(&self, text: &Text) -> Text {
        let ids = &self.words.0.ids;
        if ids.has_other_spellings() {
            ids.known(text).map_or(text, |symbol| ids.text(symbol)).clone()
        } else {
            text.clone()
        }
    }

    #[inline]
    fn bind(&mut self, name: &Node, is_pattern: bool) {
        let (Note::Binder(local), Some(text), flags) = (Note::of(name), name.as_symbol(), Flags::of(name))
        else {
            return;
        };
        let spelling = self.spelling(name).unwrap_or_else(|| {
            self.namer.spellings.insert(&self.usual(text), self.namer.namesakes.len() as u32);
            self.namer.namesakes.push(Vec::new());
            self.namer.namesakes.len() - 1
        });
        let namer = &mut *self.namer;
        let nearest = namer.namesakes[spelling].last().map(|place| (*place, namer.open[*place as usize]));
        if nearest.is_some_and(|(_, other)| other.local == local) {
            return;
        }
        let (place, is_renamed) = (namer.open.len() as u32, namer.renamed.contains_key(&local));
        namer.open.push(Binder {
            local,
            flags,
            origin: name.origin,
            spelling: spelling as u32,
            is_pattern,
            is_renamed,
        });
        namer.marked += usize::from(flags.has(Flags::MARKED));
        let twin = nearest.filter(|(other, binder)| *other as usize >= namer.scope && !binder.is_renamed);
        match twin {
            _ if is_renamed => return,
            _ if flags.has(Flags::FRESH) => return self.rename(place, name.origin),
            Some(_) if flags.has(Flags::MARKED) => return self.rename(place, name.origin),
            Some((other, binder)) if binder.flags.has(Flags::MARKED) => self.rename(other, name.origin),
            _ => {}
        }
        self.namer.namesakes[spelling].push(place);
    }

    fn rename(&mut self, place: u32, origin: Origin) {
        let binder = &mut self.namer.open[place as usize];
        binder.is_renamed = true;
        self.namer.renamed.entry(binder.local).or_insert(if binder.flags.has(Flags::MARKED) {
            binder.origin
        } else {
            origin
        });
    }

    /// Renames what would capture a reference. Each variable that is passed over leaves the list, so
    /// the work is linear in the clashes.
    #[inline]
    fn refer(&mut self, node: &Node) {
        let (note, is_marked) = (Note::of(node), Flags::of(node).has(Flags::MARKED));
        if let (Note::Local(local), true) =
            (note, Flags::of(node).has(Flags::FRESH) && !Flags::of(node).has(Flags::LOOSE))
        {
            self.namer.renamed.entry(local).or_insert(node.origin);
        }
        if note == Note::Plain || self.namer.open.is_empty() || (!is_marked && self.namer.marked == 0) {
            return;
        }
        let Some(spelling) = self.spelling(node) else { return };
        let (target, mut kept) = (note.local(), 0);
        while let Some(index) = self.namer.namesakes[spelling].len().checked_sub(kept + 1) {
            let place = self.namer.namesakes[spelling][index];
            let nearer = self.namer.open[place as usize];
            if target.is_some_and(|target| target == nearer.local || self.namer.renamed.contains_key(&target))
            {
                return;
            }
            if !nearer.is_renamed && !is_marked && !nearer.flags.has(Flags::MARKED) {
                kept += 1;
                continue;
            }
            // The user's own names are the last to change.
            let mut worth = |local: LocalId, is_marked: bool| (self.is_pinned(local), !is_marked);
            let is_cheaper = |target: &LocalId| {
                !nearer.is_renamed
                    && worth(*target, is_marked) < worth(nearer.local, nearer.flags.has(Flags::MARKED))
            };
            let own = target
                .filter(is_cheaper)
                .and_then(|target| self.place_of(spelling, target))
                .filter(|own| self.is_marked_at(*own) || !is_marked);
            self.rename(own.unwrap_or(place), node.origin);
            if own.is_some() {
                return;
            }
            self.namer.namesakes[spelling].remove(index);
        }
    }

    fn place_of(&self, spelling: usize, local: LocalId) -> Option<u32> {
        self.namer.namesakes[spelling]
            .iter()
            .rev()
            .copied()
            .find(|place| self.namer.open[*place as usize].local == local)
    }

    fn is_marked_at(&self, place: u32) -> bool {
        self.namer.open[place as usize].flags.has(Flags::MARKED)
    }

    /// Whether a local's spelling matters to code that stays as written.
    fn is_pinned(&mut self, local: LocalId) -> bool {
        let (whole, unwritten) = (self.whole, self.unwritten);
        let find = || {
            let mut pinned = FxHashSet::default();
            for form in whole {
                form.walk(&mut |part| {
                    let names = (stays(part)).then(|| unwritten.get(&(part.span, part.origin))).flatten();
                    let all = names.iter().flat_map(|names| names.items()).chain([part]);
                    pinned.extend(
                        all.filter(|name| Flags::of(name).has(Flags::PINNED))
                            .filter_map(|name| Note::of(name).local()),
                    );
                    true
                });
            }
            pinned
        };
        self.pinned.get_or_insert_with(find).contains(&local)
    }
}

struct Naming<'a> {
    env: &'a mut Environment,
    output: &'a mut Output,
}

pub fn name(env: &mut Environment, output: &mut Output, at: At, forms: Vec<Node>) -> Vec<Node> {
    units::edit(&mut Naming { env, output }, at, forms)
}

impl Editor for Naming<'_> {
    fn env(&self) -> &Environment {
        self.env
    }

    fn namespaces(&self) -> &FxHashMap<Place, NamespaceId> {
        &self.output.namespaces
    }

    /// A group is one unit if it defines locals, as a clause for another implementation does.
    fn enters(&mut self, _: At, _: At, form: &Node) -> bool {
        let mut has_locals = false;
        if matches!(self.env.output_form(form), Some(Form::CondExpand | Form::Begin)) {
            let mut note = |name: &Node| {
                has_locals |= Flags::of(name).has(Flags::MARKED) && Note::of(name).local().is_some()
            };
            definitions(form, &mut Resolved(self.env, self.env.dialect), &mut note);
        }
        !has_locals
    }

    fn leaf(&mut self, at: At, mut form: Node, out: &mut Vec<Node>) {
        if self.output.has_modules {
            open_modules(self.env, &mut form, &mut self.output.namer.renamed);
        }
        let whole = std::slice::from_ref(&form);
        let Output { namer, unwritten, .. } = &mut *self.output;
        let mut walk =
            Walk { words: Resolved(self.env, self.env.dialect), namer, unwritten, whole, pinned: None };
        walk.visit(Part::Body(whole));
        let renamed = std::mem::take(&mut walk.namer.renamed);
        for (_, origin) in renamed.iter().filter(|(local, _)| at.is_printed && walk.is_pinned(**local)) {
            obstruct(&self.env.session, *origin, Obstacle::PinnedName.cause());
        }
        if !renamed.is_empty() {
            number(self.env, &mut form, &renamed);
        }
        out.push(form);
    }
}

/// Gives the renamed variables of one top-level form their names, numbered as they appear.
fn number(env: &Environment, form: &mut Node, renamed: &FxHashMap<LocalId, Origin>) {
    let (notation, mut taken) = (env.session.notation, FxHashSet::default());
    form.walk(&mut |part| {
        let numbered = part.as_symbol().filter(|text| {
            text.last().is_some_and(|last| last.is_ascii_digit() || matches!(last, b'|' | b'#'))
        });
        taken.extend(numbered.map(|text| spell(notation, &symbol_name(notation, text))));
        true
    });
    let (mut counts, mut names) = (FxHashMap::<Text, u32>::default(), FxHashMap::<LocalId, Text>::default());
    rewrite_in_place(form, &mut |node| {
        let (local, stem) =
            (Note::of(node).local().filter(|local| renamed.contains_key(local))?, node.as_symbol()?);
        let name = names.entry(local).or_insert_with(|| {
            let (count, stem) = (counts.entry(stem.clone()).or_default(), symbol_name(notation, stem));
            loop {
                *count += 1;
                let name = spell(notation, &format!("{stem}-{count}"));
                if taken.insert(name.clone()) {
                    return name;
                }
            }
        });
        Some(respelled(node, name.clone(), Note::of(node).with(Flags::of(node))))
    });
}

/// Has each local module export, under a new name, what expansions outside it use.
fn open_modules(env: &Environment, form: &mut Node, renamed: &mut FxHashMap<LocalId, Origin>) {
    let mut uses: FxHashMap<LocalId, (usize, Origin)> = FxHashMap::default();
    for (symbol, local) in
        symbols(form).into_iter().filter_map(|symbol| Some((symbol, Note::of(symbol).local()?)))
    {
        let entry = uses.entry(local).or_default();
        *entry = (entry.0 + 1, if is_generated(symbol) { symbol.origin } else { entry.1 });
    }
    open_module(env, form, &uses, renamed);
}

fn open_module(
    env: &Environment,
    form: &mut Node,
    uses: &FxHashMap<LocalId, (usize, Origin)>,
    renamed: &mut FxHashMap<LocalId, Origin>,
) {
    let mut reached = Vec::new();
    let list = 1 + usize::from(form.items().get(1).is_some_and(|name| name.height() == 0));
    if env.output_form(form) == Some(Form::Module) {
        let mut inside: FxHashMap<LocalId, usize> = FxHashMap::default();
        symbols(form)
            .into_iter()
            .filter_map(|symbol| Note::of(symbol).local())
            .for_each(|local| *inside.entry(local).or_default() += 1);
        let exported = form.items()[list]
            .items()
            .iter()
            .filter_map(|entry| Note::of(entry.items().first().unwrap_or(entry)).local());
        exported.for_each(|local| _ = inside.remove(&local));
        for member in &form.items()[list + 1..] {
            definitions(member, &mut Resolved(env, env.dialect), &mut |name| {
                let Some(local) = Note::of(name)
                    .local()
                    .filter(|local| inside.remove(local).is_some_and(|count| count < uses[local].0))
                else {
                    return;
                };
                renamed.insert(local, uses[&local].1);
                reached.push(
                    crate::code::tree::word(name.as_symbol().cloned().unwrap_or_default(), name)
                        .with_id(Note::Local(local).with(Flags::LOOSE)),
                );
            });
        }
    }
    if form.height() > 1 {
        form.edit_each(|item| open_module(env, item, uses, renamed));
    }
    if !reached.is_empty() {
        form.edit_items(|items| {
            items[list] = items[list].with_items([items[list].items(), &reached].concat())
        });
    }
}
