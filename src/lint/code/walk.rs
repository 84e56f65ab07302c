//! Visits the evaluated nodes of a form, knowing at each which variables are bound and what ran before.

use std::ops::Range;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{Part, name, parts};
use crate::syntax::{Dialect, Node, Text, deeper};

/// A stretch of code that runs as a whole: a branch, a loop's body, a function's, or all of the form.
#[derive(Clone, Copy)]
struct Arm(usize);

struct ArmState {
    /// `None` if it does not run at most once each time that the code around it does.
    outer: Option<Arm>,
    /// The arm that starts the same round of a loop, or call of a function.
    round: usize,
    /// Whether the walk is now in code that does not run if this branch did.
    is_excluded: bool,
}

pub struct Scope<'a> {
    dialect: Dialect,
    /// Outermost first, each with its index in `bound`.
    binders: FxHashMap<Text, Vec<(&'a Node, usize)>>,
    bound: Vec<Text>,
    /// Where the parameters of the innermost function are in `bound`.
    parameters: Range<usize>,
    arms: Vec<ArmState>,
    arm: Arm,
}

impl<'a> Scope<'a> {
    fn bind(&mut self, symbol: &'a Node) {
        if let Some(name) = name(symbol, self.dialect) {
            self.binders.entry(name.clone()).or_default().push((symbol, self.bound.len()));
            self.bound.push(name);
        }
    }

    fn enter(&mut self, outer: Option<Arm>) -> Arm {
        let round = outer.map_or(self.arms.len(), |outer| self.arms[outer.0].round);
        self.arm = Arm(self.arms.len());
        self.arms.push(ArmState { outer, round, is_excluded: false });
        self.arm
    }

    fn entries(&self, symbol: &Node) -> &[(&'a Node, usize)] {
        name(symbol, self.dialect).and_then(|name| self.binders.get(&name)).map_or(&[], Vec::as_slice)
    }

    /// The symbols that bind this one's name here, innermost first.
    pub fn binders(&self, symbol: &Node) -> impl Iterator<Item = &'a Node> {
        self.entries(symbol).iter().rev().map(|(binder, _)| *binder)
    }

    /// Each name that is bound here, with its innermost binder.
    pub fn variables(&self) -> impl Iterator<Item = (&Text, &'a Node)> {
        self.binders.iter().filter_map(|(name, binders)| Some((name, binders.last()?.0)))
    }

    pub fn binds(&self, symbol: &Node) -> bool {
        !self.entries(symbol).is_empty()
    }

    /// Whether the innermost function binds the symbol, so that the variable is new in each call.
    pub fn owns(&self, symbol: &Node) -> bool {
        self.entries(symbol).last().is_some_and(|(_, index)| *index >= self.parameters.start)
    }

    pub fn is_parameter(&self, symbol: &Node) -> bool {
        self.entries(symbol).last().is_some_and(|(_, index)| self.parameters.contains(index))
    }

    /// Whether code that was visited in `earlier` can have run just before, in the same round.
    fn follows(&self, earlier: Arm) -> bool {
        let mut chain = std::iter::successors(Some(earlier), |arm| self.arms[arm.0].outer);
        self.arms[earlier.0].round == self.arms[self.arm.0].round
            && chain.all(|arm| !self.arms[arm.0].is_excluded)
    }
}

/// Counts how often copies of one piece of code run in a row.
#[derive(Default)]
pub struct Copies(SmallVec<[(Arm, usize); 1]>);

impl Copies {
    /// A copy is compared with this many before it, which keeps the work linear.
    const COMPARED: usize = 16;

    /// Adds the copy that is being visited, and gives the most runs that can end with it.
    pub fn add(&mut self, scope: &Scope<'_>) -> usize {
        let before = self.0.iter().rev().take(Copies::COMPARED).filter(|(arm, _)| scope.follows(*arm));
        let runs = 1 + before.map(|(_, runs)| *runs).max().unwrap_or(0);
        self.0.push((scope.arm, runs));
        runs
    }
}

/// Calls `visit` on each evaluated node with what it gave for the form around. `None` skips a form's parts.
pub fn walk<'a, S: Copy>(
    form: &'a Node,
    dialect: Dialect,
    outermost: S,
    visit: impl FnMut(&'a Node, &Scope<'a>, S) -> Option<S>,
) {
    let arms = vec![ArmState { outer: None, round: 0, is_excluded: false }];
    let scope = Scope {
        dialect,
        binders: FxHashMap::default(),
        bound: Vec::new(),
        parameters: 0..0,
        arms,
        arm: Arm(0),
    };
    Walker { scope, visit }.form(form, outermost);
}

struct Walker<'a, V> {
    scope: Scope<'a>,
    visit: V,
}

impl<'a, V> Walker<'a, V> {
    fn form<S: Copy>(&mut self, form: &'a Node, outer: S)
    where
        V: FnMut(&'a Node, &Scope<'a>, S) -> Option<S>,
    {
        if let Some(state) = (self.visit)(form, &self.scope, outer).filter(|_| form.height() > 0) {
            deeper(|| self.block(parts(form, self.scope.dialect), state));
        }
    }

    fn block<S: Copy>(&mut self, parts: Vec<Part<'a>>, state: S)
    where
        V: FnMut(&'a Node, &Scope<'a>, S) -> Option<S>,
    {
        let (bound, parameters, arm) =
            (self.scope.bound.len(), self.scope.parameters.clone(), self.scope.arm);
        let mut branches = Vec::new();
        for part in parts {
            match part {
                Part::Code(form) => self.form(form, state),
                Part::Bind(symbol) => self.scope.bind(symbol),
                Part::Block(parts) => self.block(parts, state),
                Part::Branch(parts) => {
                    let branch = self.scope.enter(Some(arm));
                    self.block(parts, state);
                    self.scope.arms[branch.0].is_excluded = true;
                    branches.push(branch);
                }
                Part::Loop(parts) => {
                    self.scope.enter(None);
                    self.block(parts, state);
                }
                Part::Function(count, parts) => {
                    self.scope.enter(None);
                    self.scope.parameters = self.scope.bound.len()..self.scope.bound.len() + count;
                    self.block(parts, state);
                }
            }
            (self.scope.parameters, self.scope.arm) = (parameters.clone(), arm);
        }
        branches.into_iter().for_each(|branch| self.scope.arms[branch.0].is_excluded = false);
        for name in self.scope.bound.drain(bound..) {
            self.scope.binders.get_mut(&name).and_then(Vec::pop);
        }
    }
}
