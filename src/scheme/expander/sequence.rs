//! Expands the body of a form: in place if it holds only expressions, and otherwise as a block.

use smallvec::SmallVec;

use super::body::{Block, Context, Slot};
use super::forms::Form;
use super::references::Reference;
use super::tree::{list_at, proper};
use super::{Expander, Head, Rewritten, is_generated};
use crate::engine::Stop;
use crate::syntax::{Dialect, Node};

/// Where the forms of an expanded body are.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Body {
    InPlace,
    /// On the stack of items, as their number may have changed.
    Pushed,
}

impl Expander {
    /// Rewrites a form whose body starts at the item `first`. `header` takes the items before that.
    #[inline]
    pub(super) fn with_body(
        &mut self,
        form: &mut Node,
        (first, context): (usize, Context),
        header: impl FnOnce(&mut Expander, &mut [Node]) -> Rewritten,
    ) -> Rewritten {
        let start = self.items.len();
        let body = form.edit_items(|items| {
            let (front, forms) = items.split_at_mut(first);
            header(self, front)?;
            self.body(forms, context)
        })?;
        if body == Body::Pushed {
            self.items.splice(start..start, form.items()[..first].iter().cloned());
            *form = self.finish_list(form, start);
        }
        Ok(())
    }

    /// Like [`Expander::with_body`], for a keyword and a header whose variables the body sees.
    #[inline]
    pub(super) fn with_scoped_body(
        &mut self,
        keyword: Reference,
        form: &mut Node,
        first: usize,
        header: impl FnOnce(&mut Expander, &mut [Node]) -> Rewritten,
    ) -> Rewritten {
        self.in_scope(|this| {
            this.with_body(form, (first, Context::Body), |this, front| {
                this.mark_operator(&mut front[0], keyword);
                header(this, &mut front[1..])
            })
        })
    }

    pub(super) fn push_body(&mut self, forms: &[Node], context: Context) -> Rewritten {
        self.move_body(&mut forms.iter().cloned().collect::<SmallVec<[Node; 2]>>(), context)
    }

    /// Pushes the expansion of a body, and uses its forms up.
    pub(super) fn move_body(&mut self, forms: &mut [Node], context: Context) -> Rewritten {
        if self.body(forms, context)? == Body::InPlace {
            self.items.extend(forms.iter_mut().map(Node::take));
        }
        Ok(())
    }

    fn body(&mut self, forms: &mut [Node], context: Context) -> Result<Body, Stop> {
        if forms.iter().all(|form| form.height() == 0) {
            return self.expand_all(forms).map(|()| Body::InPlace);
        }
        let start = self.items.len();
        if self.in_scope(|this| this.scoped_body(forms, context))? == Body::InPlace {
            if !forms.iter().any(|form| self.is_spare_begin(form)) && !self.is_spare_let(forms, context) {
                return Ok(Body::InPlace);
            }
            for form in forms.iter_mut().map(Node::take) {
                if self.is_spare_begin(&form) { self.push_spliced(&form, 1) } else { self.items.push(form) }
            }
        }
        if self.items.len() == start {
            let keyword = self.built_in_keyword("begin", &forms[0]);
            self.items.extend(keyword.map(|keyword| list_at(&forms[0], [keyword])));
        } else if self.is_spare_let(&self.items[start..], context) {
            let only = self.items.swap_remove(start);
            self.push_spliced(&only, 2);
        }
        Ok(Body::Pushed)
    }

    #[inline]
    fn scoped_body(&mut self, forms: &mut [Node], context: Context) -> Result<Body, Stop> {
        // A trial takes note of what each form defines.
        if self.trial.is_some() {
            return self.push_block(forms, Block::new(context, self.scope)).map(|()| Body::Pushed);
        }
        for index in 0..forms.len() {
            let head = self.expand_head(&mut forms[index])?;
            if !self.is_expression(&head) {
                return self.push_as_block(forms, index, head, context).map(|()| Body::Pushed);
            }
            // Nothing can come between a lone form and its expansion to change what its head means.
            if let [only] = forms {
                return self.expand_parts(head, only).map(|()| Body::InPlace);
            }
        }
        self.expand_all(forms).map(|()| Body::InPlace)
    }

    fn is_expression(&self, head: &Head) -> bool {
        match head {
            Head::Other | Head::Call(_) => true,
            Head::Form(Form::Begin, _) => self.dialect != Dialect::Scheme,
            Head::Form(kind, _) => !kind.is_declaration(),
            Head::Left(_) => false,
        }
    }

    /// Goes on with a body whose form at `index`, with this head, is the first that may define something.
    #[inline(never)]
    fn push_as_block(&mut self, forms: &mut [Node], index: usize, head: Head, context: Context) -> Rewritten {
        let mut block = Block::new(context, self.scope);
        for form in &mut forms[..index] {
            self.add(&mut block, Slot::Expression(form.take()));
        }
        self.scan_expanded(head, forms[index].take(), &mut block)?;
        forms[index + 1..].iter_mut().try_for_each(|form| self.scan(form.take(), &mut block))?;
        self.finish_block(block)
    }

    /// Whether a body is nothing but a template's `(let () ...)`.
    #[inline]
    fn is_spare_let(&self, forms: &[Node], context: Context) -> bool {
        let ([only], Context::Body) = (forms, context) else { return false };
        is_generated(only)
            && matches!(self.output_form(only), Some(Form::Let(_)))
            && matches!(only.items(), [_, bindings, _, ..] if proper(self.dialect, bindings).is_some_and(<[Node]>::is_empty))
    }
}
