//! Resolves the macro definitions that stay in the output, so that they still mean the same.

use crate::code::tree::{rewrite, symbols};
use crate::code::{Flags, Form, Note, Vocabulary};
use crate::engine::Stop;
use crate::scheme::expander::context::Context;
use crate::scheme::expander::environment::{InScope, Transformer};
use crate::scheme::expander::hygiene::{Binding, Ident, MacroId, Name};
use crate::scheme::expander::references::{self, Reference};
use crate::scheme::expander::{Expander, unexpanded};
use crate::syntax::Node;

/// The resolved form of a macro's definition, but for its keyword and name. `resolved` is that with
/// which it was made, if its transformer is code.
pub fn printed(ex: &mut Expander, outer: Context, id: MacroId, resolved: Option<Node>) -> Result<Node, Stop> {
    let definition = ex.env.definition(id);
    let cx = Context { scope: definition.home, ..outer }.for_transformer();
    let mut form = definition.form.clone();
    let last = form.items().len() - 1;
    match (&definition.transformer, resolved.filter(|_| ex.session.settings.selection.is_everything())) {
        (_, Some(resolved)) => form = resolved,
        (_, None) if definition.kind == Form::DefineSyntaxRule => {
            ex.expand_definition(cx, definition.kind, &mut form)?
        }
        (_, None)
            if InScope(&mut ex.env, cx.scope).form_of(&form.items()[last]) == Some(Form::SyntaxRules)
                && !has_fenders(&form) =>
        {
            form.edit_items(|items| ex.expand(cx, &mut items[last]))?;
        }
        (_, None) => {
            let first =
                usize::from(!matches!(definition.kind, Form::LetSyntax(_) | Form::SyntaxParameterize));
            let first = first + usize::from(form.items()[first].height() == 0);
            form.edit_items(|items| {
                items[first..].iter_mut().for_each(|item| unexpanded::verbatim(ex, cx, item))
            });
        }
    }
    open_templates(ex, cx, &mut form);
    let is_unhygienic = matches!(definition.transformer, Transformer::Unhygienic(..));
    for symbol in symbols(&form) {
        let binding = match Note::of(symbol) {
            Note::Global(global) => Some(Binding::Global(global)),
            Note::Local(local) if Flags::of(symbol).has(Flags::LOOSE) => Some(Binding::Variable(local)),
            Note::Plain if is_unhygienic => ex.env.binding_of(symbol, cx.scope),
            _ => None,
        };
        binding.into_iter().for_each(|binding| references::need(ex, binding));
    }
    Ok(form)
}

fn has_fenders(form: &Node) -> bool {
    form.items().last().is_some_and(|rules| rules.items().iter().skip(3).any(|rule| rule.items().len() > 2))
}

/// Makes the identifiers of the templates in resolved code references, as far as they can be before
/// the templates are filled in.
pub fn open_templates(ex: &mut Expander, cx: Context, code: &mut Node) {
    let mut opener = Opener { binders: Vec::new(), seen: Default::default(), bound: Default::default() };
    code.walk(&mut |part| opener.survey(ex, cx, part));
    if opener.seen.is_empty() {
        return;
    }
    opener.bind_apparent(ex);
    let opened = rewrite(code, &mut |part| opener.open(ex, cx, part));
    opened.into_iter().for_each(|opened| *code = opened);
}

struct Opener {
    /// The names that the templates bind with built-in forms.
    binders: Vec<Name>,
    /// The names of each symbol.
    seen: rustc_hash::FxHashMap<crate::scheme::expander::hygiene::Symbol, Vec<Name>>,
    bound: rustc_hash::FxHashMap<Name, u32>,
}

fn closed(ex: &mut Expander, node: &Node) -> Option<(Ident, crate::scheme::expander::hygiene::Scope)> {
    let Note::Alias(index) = Note::of(node) else { return None };
    ex.env.ids.opened(Ident::Alias(index))
}

impl Opener {
    fn survey(&mut self, ex: &mut Expander, cx: Context, part: &Node) -> bool {
        if let Some((ident, _)) = closed(ex, part) {
            let (name, names) =
                (ex.env.ids.name(ident), self.seen.entry(ex.env.ids.symbol(ident)).or_default());
            names.extend((!names.contains(&name)).then_some(name));
        }
        let [keyword, operands @ ..] = part.items() else { return true };
        let kind = closed(ex, keyword).and_then(|_| InScope(&mut ex.env, cx.scope).form(keyword));
        let targets = |bindings: &'_ Node| {
            bindings.items().iter().filter_map(|binding| binding.items().first().cloned()).collect::<Vec<_>>()
        };
        let binders = match (kind, operands) {
            (Some(Form::Lambda | Form::Receive | Form::DefineValues), [formals, ..]) => vec![formals.clone()],
            (Some(Form::Define), [header, ..]) => vec![header.clone()],
            (Some(Form::Let(_) | Form::Do), [name, bindings, ..]) if name.height() == 0 => {
                [vec![name.clone()], targets(bindings)].concat()
            }
            (Some(Form::Let(_) | Form::Do), [bindings, ..]) => targets(bindings),
            (Some(Form::CaseLambda), _) => targets(part),
            _ => Vec::new(),
        };
        for binder in
            binders.iter().flat_map(symbols).filter(|name| !name.is_symbol("...") && !name.is_symbol("_"))
        {
            self.binders.extend(closed(ex, binder).map(|(ident, _)| ex.env.ids.name(ident)));
        }
        true
    }

    /// A template's variable needs a binding of its own only where a macro made the template.
    fn bind_apparent(&mut self, ex: &mut Expander) {
        for name in std::mem::take(&mut self.binders) {
            let has_namesake = self.seen.get(&ex.env.ids.symbol(name.0)).is_some_and(|names| names.len() > 1);
            if (has_namesake || name.0.is_alias()) && !self.bound.contains_key(&name) {
                let flags = Flags::LOOSE
                    | Flags::MARKED.when(name.0.is_alias())
                    | Flags::FRESH.when(ex.env.ids.is_fresh(name.0));
                self.bound.insert(name, Note::Binder(ex.env.new_local()).with(flags));
            }
        }
    }

    fn open(&mut self, ex: &mut Expander, cx: Context, part: &Node) -> Option<Node> {
        if let [keyword, datum] = part.items()
            && closed(ex, keyword).is_some()
            && InScope(&mut ex.env, cx.scope).form(keyword) == Some(Form::Quote)
        {
            // Under a quote, only pattern variables are anything but their spelling.
            let mut datum = datum.clone();
            let bare = rewrite(&datum, &mut |inner| closed(ex, inner).map(|_| inner.with_id(0)));
            bare.into_iter().for_each(|bare| datum = bare);
            return Some(part.with_items([self.open(ex, cx, keyword)?, datum]));
        }
        let (ident, home) = closed(ex, part)?;
        let (mut symbol, binding) = (part.clone(), ex.env.resolve(ident, home));
        match self.bound.get(&ex.env.ids.name(ident)) {
            Some(id) if binding.local().is_none() && !is_defined(ex, binding) => symbol.set_id(*id),
            _ => references::mark(
                ex,
                Context { scope: home, ..cx },
                &mut symbol,
                Reference { ident, binding },
                Flags::LOOSE,
            ),
        }
        Some(symbol)
    }
}

/// Whether a binding is a definition that a macro made, which the template may use as well as hide.
fn is_defined(ex: &Expander, binding: Binding) -> bool {
    matches!(binding, Binding::Global(global) if ex.env.global(global).name.0.is_alias() && ex.env.meaning(global).is_own())
}
