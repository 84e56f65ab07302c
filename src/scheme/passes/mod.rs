//! From resolved code to text: simplify, strip, link, name and tidy, in that order.
//!
//! A form that nothing later can affect goes through them at once. The others wait for the end of
//! the session, when all that the program defines and needs is known.

mod directives;
mod link;
mod name;
mod obstacles;
mod simplify;
mod strip;
mod tidy;
mod units;

use rustc_hash::{FxHashMap, FxHashSet};

pub use directives::{export_names, module_options};
pub use obstacles::{Obstacle, obstruct};
pub use tidy::implied_name;
pub use units::included_form;

use super::expander::environment::{Environment, PROGRAM};
use super::expander::hygiene::NamespaceId;
use crate::code::tree::list_by;
use crate::code::{Form, GlobalId, Search};
use crate::engine::{Macro, Mode, Stop, Ticket};
use crate::source::{FileId, Span};
use crate::syntax::{Node, Origin};
use units::At;

/// Tells a form from every other, also where one template made both.
pub type Place = (Span, Origin);

/// What a top-level form became.
struct Pending {
    at: At,
    ticket: Option<Ticket>,
    forms: Vec<Node>,
}

/// The resolved code that waits, and what the expander knows of it that the tree does not say.
#[derive(Default)]
pub struct Output {
    /// Of the current top-level form: it has to do with another namespace; it has parts that only the
    /// passes are to see; it has templates; it has modules.
    pub needs_link: bool,
    pub needs_tidying: bool,
    pub has_templates: bool,
    pub has_modules: bool,
    /// The namespace that each library, module and top-level `let-syntax` makes.
    pub namespaces: FxHashMap<Place, NamespaceId>,
    pub macros: FxHashMap<Place, Macro>,
    /// For a call that stays, the names that its unhygienic macro may put into its result.
    pub unwritten: FxHashMap<Place, Node>,
    /// The names in export lists.
    pub exported: Vec<(NamespaceId, Node)>,
    /// What the imports in bodies bring, and those of them that they list.
    pub imported_locally: FxHashSet<GlobalId>,
    pub needed: Vec<GlobalId>,
    /// Where code that was not read may be brought in.
    pub unread_code: Option<Span>,
    /// The comments of what is left out.
    discarded: FxHashSet<Span>,
    pending: Vec<Pending>,
    /// How many macro calls the session had made before the current form.
    calls: usize,
    namer: name::Namer,
}

impl Output {
    /// Lets the comments of a form go, because it is left out.
    pub fn discard(&mut self, form: &Node) {
        self.discarded.extend(form.all_comments().iter().map(|comment| comment.span));
    }

    /// Sets aside what is known of the current form while another is expanded.
    pub fn suspend(&mut self) -> [bool; 3] {
        [&mut self.needs_link, &mut self.needs_tidying, &mut self.has_templates].map(std::mem::take)
    }

    pub fn resume(&mut self, flags: [bool; 3]) {
        [self.needs_link, self.needs_tidying, self.has_templates] = flags;
    }

    /// Takes what a top-level form became, and gives what the session is to have for it now.
    pub fn add(
        &mut self,
        env: &mut Environment,
        (namespace, file): (NamespaceId, FileId),
        source: &Node,
        mut forms: Vec<Node>,
    ) -> Vec<Node> {
        let (session, [needs_link, needs_tidying, _]) = (env.session.clone(), self.suspend());
        let calls = session.trail().calls().len();
        let is_changed = std::mem::replace(&mut self.calls, calls) != calls;
        let is_printed = session.mode() == Mode::Expand && session.rewrites(file) && !session.is_preloading();
        if session.mode() != Mode::Expand
            || session.is_preloading()
            || !(is_printed || session.settings.strip || needs_tidying)
        {
            return self.shown(env, &forms);
        }
        let is_simplified = is_changed && session.settings.simplify;
        if needs_link
            || needs_tidying
            || is_simplified
            || session.settings.strip
            || !self.discarded.is_empty()
        {
            strip::drop_disabled_definitions(env, self, source, &mut forms);
            let shown = self.shown(env, &forms);
            self.pending.push(Pending {
                at: At::top(namespace, is_printed),
                ticket: session.postpone(),
                forms,
            });
            return shown;
        }
        if is_changed {
            forms = self.named(env, At::top(namespace, true), forms);
        }
        forms
    }

    /// Takes the included forms that are all of a program.
    pub fn add_body(&mut self, env: &mut Environment, forms: Vec<Node>) {
        let place = Node::list([], Span::NONE);
        let whole = list_by(
            &place,
            [vec![env.private_keyword("include", Form::Include(Search::Usual), &place)], forms].concat(),
        );
        self.pending.push(Pending { at: At::top(PROGRAM, false), ticket: None, forms: vec![whole] });
    }

    fn named(&mut self, env: &mut Environment, at: At, forms: Vec<Node>) -> Vec<Node> {
        name::name(env, self, at, forms)
    }

    /// Forms as an observer is to see them: named, but not linked.
    pub fn shown(&mut self, env: &mut Environment, forms: &[Node]) -> Vec<Node> {
        if !env.session.is_observed_in_detail() {
            return Vec::new();
        }
        let mut forms = self.named(env, At::top(PROGRAM, false), forms.to_vec());
        forms.iter_mut().for_each(|form| tidy::tidy(env, form, &mut FxHashMap::default()));
        forms
    }

    /// Forms that are to be shown, though the session runs programs.
    pub fn previewed(
        &mut self,
        env: &mut Environment,
        namespace: NamespaceId,
        forms: Vec<Node>,
    ) -> Vec<Node> {
        let mut pending = [Pending { at: At::top(namespace, true), ticket: None, forms }];
        link::link(env, self, &mut pending);
        let [Pending { at, forms, .. }] = pending;
        let mut forms = self.named(env, at, forms);
        forms.iter_mut().for_each(|form| tidy::tidy(env, form, &mut FxHashMap::default()));
        forms
    }

    /// Prints the forms that have waited.
    pub fn finish(&mut self, env: &mut Environment) -> Result<(), Stop> {
        let (session, mut pending) = (env.session.clone(), std::mem::take(&mut self.pending));
        if session.mode() != Mode::Expand {
            return Ok(());
        }
        session.budget.renew();
        if session.settings.simplify {
            simplify::simplify(env, self, &mut pending);
        }
        if session.settings.strip {
            strip::strip(env, self, &mut pending);
        }
        link::link(env, self, &mut pending);
        let mut printed = FxHashMap::default();
        for Pending { at, ticket, forms } in pending {
            let mut forms = self.named(env, at, forms);
            forms.iter_mut().for_each(|form| tidy::tidy(env, form, &mut printed));
            printed.extend(ticket.map(|ticket| (ticket, forms)));
        }
        session.print_postponed(printed, &self.discarded)
    }
}
