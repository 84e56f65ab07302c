//! Expands a built-in form by following its shape.

use std::ops::Range;

use smallvec::SmallVec;

use super::{bodies, templates};
use crate::code::tree::{flattened, proper};
use crate::code::{Arm, Flags, Form, Role, Step, fits, steps};
use crate::scheme::expander::context::Context;
use crate::scheme::expander::environment::InScope;
use crate::scheme::expander::hygiene::{Binding, Name};
use crate::scheme::expander::references::{self, Reference};
use crate::scheme::expander::{Expander, Rewritten, unexpanded};
use crate::syntax::Node;

/// A form whose parts do not have the shape that it needs is left for its implementation to refuse.
#[inline]
pub fn by_shape(
    ex: &mut Expander,
    mut cx: Context,
    kind: Form,
    keyword: Option<Reference>,
    form: &mut Node,
) -> Rewritten {
    let is_proper = proper(ex.env.dialect, form).is_some() || kind == Form::Quasiquote;
    if kind == Form::Foreign
        || !is_proper
        || !fits(Role::Form(kind), form, &mut InScope(&mut ex.env, cx.scope))
    {
        unexpanded::foreign(ex, cx, form);
        return Ok(());
    }
    let keyword = keyword.or_else(|| Reference::of(&mut ex.env, &form.items()[0], cx.scope));
    let count = ex.env.scopes.binding_count();
    let done = Walk { ex, keyword, literals: Vec::new(), kind }.item(&mut cx, Role::Form(kind), form);
    ex.env.scopes.unbind_to(count);
    done
}

struct Walk<'a> {
    ex: &'a mut Expander,
    /// Until it has been marked.
    keyword: Option<Reference>,
    literals: Vec<Name>,
    kind: Form,
}

impl Walk<'_> {
    #[inline]
    fn item(&mut self, cx: &mut Context, role: Role, node: &mut Node) -> Rewritten {
        if node.as_list().is_some_and(|list| list.dotted) && matches!(role, Role::Formals | Role::Header) {
            *node = flattened(self.ex.env.dialect, node).into_owned();
        }
        match steps(role, node, &mut InScope(&mut self.ex.env, cx.scope)) {
            Ok(_) if node.height() == 0 => Ok(()),
            Ok(steps) => self.list(cx, &steps, node),
            Err(Role::Expression) => self.ex.expand(*cx, node),
            Err(simple) => self.simple(*cx, simple, node),
        }
    }

    fn simple(&mut self, cx: Context, role: Role, node: &mut Node) -> Rewritten {
        let ex = &mut *self.ex;
        match role {
            Role::Binder | Role::Key | Role::Defined if node.height() > 0 => {
                return node
                    .edit_deeply(|names| names.iter_mut().try_for_each(|name| self.simple(cx, role, name)));
            }
            Role::Binder => references::bind(&mut ex.env, cx.scope, node, Binding::Variable, Flags::NONE),
            Role::Key => references::bind(&mut ex.env, cx.scope, node, Binding::Variable, Flags::PINNED),
            Role::Defined => references::defined(ex, cx, node),
            Role::Name if node.height() == 0 => references::name(ex, cx, node),
            Role::Datum if self.kind == Form::SyntaxQuote => {}
            Role::Datum => references::datum(ex, cx, node),
            Role::Literals => templates::literals(ex, cx, node, &mut self.literals),
            Role::SyntaxPattern { is_rule } => {
                let is_assignment = self.kind == Form::IdentifierSyntax;
                templates::pattern(
                    ex,
                    cx,
                    node,
                    &self.literals,
                    is_rule || (is_assignment && node.height() > 0),
                );
            }
            Role::Template { is_quasi } => return templates::template(ex, cx, node, usize::from(is_quasi)),
            _ => unexpanded::verbatim(ex, cx, node),
        }
        Ok(())
    }

    fn list(&mut self, cx: &mut Context, steps: &[Step], node: &mut Node) -> Rewritten {
        let mut replaced: Vec<(Range<usize>, Vec<Node>)> = Vec::new();
        node.edit_deeply(|items| {
            if let Some(keyword) = self.keyword.take() {
                references::mark(self.ex, *cx, &mut items[0], keyword, Flags::NONE);
            }
            let mut arms: SmallVec<[(Context, usize); 1]> = SmallVec::new();
            for step in steps {
                match *step {
                    Step::Least(_) => {}
                    Step::Each(range, Role::Expression) => {
                        let range = range.of(items.len());
                        items[range].iter_mut().try_for_each(|item| self.ex.expand(*cx, item))?;
                    }
                    Step::Each(range, role) => {
                        let range = range.of(items.len());
                        self.ex.session.budget.spend(1).ok();
                        items[range].iter_mut().try_for_each(|item| self.item(cx, role, item))?;
                    }
                    Step::Body(range, kind) => {
                        let range = range.of(items.len());
                        let forms = bodies::body(self.ex, *cx, &mut items[range.clone()], kind)?;
                        replaced.extend(forms.map(|forms| (range, forms)));
                    }
                    Step::Enter(arm) => {
                        arms.push((*cx, self.ex.env.scopes.binding_count()));
                        cx.procedures += u32::from(arm == Arm::Function);
                        cx.conditions += u32::from(arm == Arm::Branch);
                    }
                    Step::Leave => self.leave(cx, arms.pop()),
                    Step::Scope => cx.scope = self.ex.env.scopes.within(cx.scope),
                }
            }
            self.leave(cx, arms.first().copied());
            Ok::<_, crate::engine::Stop>(())
        })?;
        if !replaced.is_empty() {
            let mut items = node.edit_items(|items| items.iter_mut().map(Node::take).collect::<Vec<_>>());
            replaced.into_iter().rev().for_each(|(range, forms)| _ = items.splice(range, forms));
            *node = node.with_items(items);
        }
        Ok(())
    }

    #[inline]
    fn leave(&mut self, cx: &mut Context, arm: Option<(Context, usize)>) {
        if let Some((outer, count)) = arm {
            *cx = outer;
            self.ex.env.scopes.unbind_to(count);
        }
    }
}
