//! Finds the macros that the output still needs when it runs.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::computed_names::{ComputedNames, Names};
use super::{Output, Rewriter};
use crate::diagnostic::Diagnostic;
use crate::engine::{Event, Mention};
use crate::newlisp::analysis::Role;
use crate::newlisp::evaluator::{Sym, Value};
use crate::newlisp::expander::read::World;
use crate::newlisp::tree::{
    arguments, full_name, head_of, keyword_of, quoted, quoted_symbol, string_of, symbol_of, words_of,
};
use crate::source::Span;
use crate::syntax::Node;
use crate::syntax::newlisp::{Keyword, Name};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Setting {
    TopLevel,
    Function,
    Template,
    Data,
}

const MAKES_NAME: &str = "this may make its name";

struct Need {
    symbol: Sym,
    at: Span,
    why: &'static str,
    /// Whether `define-macro` would not do.
    in_reader: bool,
}

struct Survey<'a> {
    rewriter: &'a Rewriter,
    /// The index of the top-level form.
    position: usize,
    by_name: FxHashMap<&'a [u8], Vec<Sym>>,
    needs: Vec<Need>,
    /// These count if the program evaluates data.
    in_data: Vec<Need>,
    evaluates: bool,
    computed_names: ComputedNames,
    /// The contexts that the output has created so far.
    contexts: FxHashSet<Sym>,
    /// The first place that may use any macro.
    any: Option<(Span, &'static str)>,
}

impl Rewriter {
    pub(super) fn weigh_mentions(&mut self) {
        let matters = self.session.settings.strip || self.session.is_observed() || self.macros.have_leftovers;
        if !matters || (self.macros.all().is_empty() && self.macros.returned_by.is_empty()) {
            return;
        }
        if self.outputs.iter().any(|output| matches!(output, Output::Dropped(_))) {
            self.history.analyse();
        }
        let (needs, any) = Survey::new(self).run();
        if let Some((at, why)) = any {
            // Text that only an unused function would read is no reason to keep a fexpr.
            let reaches_fexprs = self.loads.unseen.is_some()
                || why == MAKES_NAME
                || self.ahead.as_ref().is_some_and(|ahead| ahead.may_read_text());
            let mut kept = self.macros.all();
            kept.retain(|symbol| {
                self.macros.known.contains_key(symbol) || (reaches_fexprs && self.session.settings.fexprs)
            });
            kept.iter().for_each(|&symbol| self.need_in_reader(symbol));
            if self.session.settings.strip && !kept.is_empty() {
                let note =
                    Diagnostic::note("every definition stays, because any macro may be needed at run time");
                self.session.report(note.code("kept").at(at, why));
            }
            self.macros.noted.extend(kept);
        }
        for Need { symbol, at, why, in_reader } in needs {
            if in_reader {
                self.need_in_reader(symbol)
            } else {
                self.need(symbol)
            }
            if !why.is_empty() {
                self.note_kept(symbol, at, why);
            }
        }
    }

    pub(super) fn note_kept(&mut self, symbol: Sym, at: Span, why: &str) {
        let defined_at = self.macros.definition(symbol).map_or(at, |of| of.definition);
        let could_go = self.session.settings.fexprs || !self.macros.fexprs.contains_key(&symbol);
        let is_ours = could_go && self.session.rewrites(defined_at.file);
        if self.session.settings.strip && is_ours && self.macros.noted.insert(symbol) {
            let name = full_name(self.symbols(), symbol);
            let note = Diagnostic::note(format!(
                "the definition of `{name}` stays, because it is needed at run time"
            ));
            self.session.report(note.code("kept").at(at, why));
        }
    }
}

impl<'a> Survey<'a> {
    fn new(rewriter: &'a Rewriter) -> Survey<'a> {
        let mut by_name: FxHashMap<&[u8], Vec<Sym>> = FxHashMap::default();
        for symbol in rewriter.macros.all() {
            by_name.entry(rewriter.symbols().name(symbol)).or_default().push(symbol);
        }
        let any = rewriter.loads.unseen.map(|site| (site, "the file that this loads may call it"));
        Survey {
            rewriter,
            position: 0,
            by_name,
            needs: Vec::new(),
            in_data: Vec::new(),
            evaluates: false,
            computed_names: ComputedNames::default(),
            contexts: FxHashSet::from_iter([Sym::MAIN]),
            any,
        }
    }

    fn run(mut self) -> (Vec<Need>, Option<(Span, &'static str)>) {
        let mut computed = BTreeMap::new();
        for (position, output) in self.rewriter.outputs.iter().enumerate() {
            let form = match output {
                Output::Form(form) => form,
                Output::Dropped(time) => self.rewriter.history.form(*time),
            };
            self.position = position;
            self.statement(form);
            let ComputedNames { places, evaluates, defines } = std::mem::take(&mut self.computed_names);
            for (at, names) in places.into_iter().filter(|_| evaluates && !defines) {
                computed.entry(names).or_insert(at);
            }
        }
        if self.evaluates {
            self.needs.append(&mut self.in_data);
        }
        computed.iter().for_each(|(names, &at)| self.computed(names, at));
        (self.needs, self.any)
    }

    /// The program may evaluate a symbol with one of these names.
    fn computed(&mut self, names: &Names, at: Span) {
        let (symbols, why) = (self.rewriter.symbols(), MAKES_NAME);
        if *names == Names::All {
            self.any.get_or_insert((at, why));
        }
        let mut all = self.rewriter.macros.all();
        all.retain(|&symbol| names.include(symbols.name(symbol), symbols.owner(symbol)));
        self.needs.extend(all.into_iter().map(|symbol| Need { symbol, at, why, in_reader: true }));
    }

    fn role(&self, form: &Node) -> Role {
        self.rewriter.role_of(form)
    }

    /// A form whose value is ignored.
    fn statement(&mut self, form: &Node) {
        match head_of(form).filter(|head| self.rewriter.macros.returned_by.contains_key(head)) {
            Some(_) => self.each(arguments(form), Setting::TopLevel),
            None => self.form(form, Setting::TopLevel),
        }
    }

    fn each(&mut self, forms: &[Node], setting: Setting) {
        forms.iter().for_each(|form| self.form(form, setting));
    }

    fn form(&mut self, form: &Node, setting: Setting) {
        if let Role::Context | Role::Load | Role::New = self.role(form) {
            self.contexts.extend(arguments(form).iter().filter_map(quoted_symbol));
        }
        let Some((head, rest)) = form.items().split_first() else { return self.atom(form, setting) };
        form.descend(|| match quoted(form) {
            // A lone symbol is quoted to be called or looked into.
            Some(datum) if datum.height() == 0 || setting == Setting::Template => self.form(datum, setting),
            Some(datum) => self.form(datum, Setting::Data),
            None => match symbol_of(head).map(|head| self.operator(head)).filter(|&head| self.is_macro(head))
            {
                Some(symbol) => {
                    self.call(symbol, form, setting);
                    self.each(rest, setting);
                }
                None => self.list(form, setting),
            },
        });
    }

    fn list(&mut self, form: &Node, setting: Setting) {
        let (role, given) = (self.role(form), arguments(form));
        let inner =
            |wanted| if matches!(setting, Setting::Template | Setting::Data) { setting } else { wanted };
        match (role, given) {
            (Role::Quote, _) => self.each(given, inner(Setting::Data)),
            (Role::Sym, [name, ..])
                if setting != Setting::Template
                    && string_of(name).is_none()
                    && let Some(names) = Names::made_by(name) =>
            {
                self.computed_names.places.push((form.span, names));
                self.each(given, setting);
            }
            (Role::Apply, [function, ..]) if self.is_plain_function(function) => self.each(given, setting),
            (Role::Plain | Role::Prints | Role::Selects(_), _) => {
                // These look at a symbol, or put it into data.
                for one in given {
                    self.form(one, if quoted_symbol(one).is_some() { inner(Setting::Data) } else { setting });
                }
            }
            (Role::Sym, [_, context, ..]) | (Role::Symbols, [context]) if setting != Setting::Template => {
                self.computes_name_in(context);
                self.each(given, setting);
            }
            (Role::Dotree, [header, ..]) if setting != Setting::Template => {
                arguments(header).iter().take(1).for_each(|context| self.computes_name_in(context));
                self.each(given, setting);
            }
            (Role::Macro, [_, body @ ..]) if setting != Setting::Data => {
                self.computed_names.defines = true;
                self.each(body, Setting::Template);
            }
            (_, [_, value])
                if self.rewriter.fexpr_defined_by(form).is_some() && role != Role::DefineMacro =>
            {
                self.form(value, setting)
            }
            (Role::Define | Role::DefineMacro, [header, body @ ..]) if header.height() > 0 => {
                self.each(arguments(header), inner(Setting::Function));
                self.each(body, inner(Setting::Function));
            }
            (Role::Send, [method, rest @ ..]) if let Some(method) = method.as_symbol() => {
                self.named(Name::of(method).term, form.span, false);
                self.each(rest, setting);
            }
            (Role::Global, _) => given.iter().for_each(|one| self.export(one, setting)),
            (Role::Constant | Role::Delete | Role::Context | Role::Load, _) => {
                if role == Role::Load && setting != Setting::Template {
                    self.load(form, setting);
                }
                let is_name = |index: usize, one: &Node| {
                    quoted_symbol(one).is_some() && (role != Role::Constant || index.is_multiple_of(2))
                };
                given
                    .iter()
                    .enumerate()
                    .filter(|(index, one)| !is_name(*index, one))
                    .for_each(|(_, one)| self.form(one, setting));
            }
            (Role::Inspects, [one]) if quoted_symbol(one).is_some_and(|symbol| self.is_macro(symbol)) => {
                let need = |symbol| Need { symbol, at: one.span, why: "this asks about it", in_reader: true };
                self.needs.extend(quoted_symbol(one).map(need));
            }
            (Role::EvalString | Role::ReadExpr | Role::Sym, [text, rest @ ..])
                if string_of(text).is_some() =>
            {
                self.text(text);
                self.evaluates |= role == Role::EvalString;
                self.each(rest, setting);
            }
            _ => self.each(
                form.items(),
                if role == Role::User && head_of(form).is_none() {
                    inner(Setting::Function)
                } else {
                    setting
                },
            ),
        }
    }

    /// Whether the expression is a built-in or a lambda, so that applying it evaluates no data.
    fn is_plain_function(&self, function: &Node) -> bool {
        let role =
            quoted_symbol(function).or(symbol_of(function)).map(|name| self.rewriter.history.roles.get(name));
        matches!(role, Some(Role::Plain | Role::Prints | Role::Passes))
            || keyword_of(function) == Some(Keyword::Lambda)
    }

    fn computes_name_in(&mut self, context: &Node) {
        let names = match quoted_symbol(context).or(symbol_of(context)) {
            Some(Sym::MAIN) => Names::All,
            Some(own) if self.rewriter.symbols().is_context(own) => Names::In(own),
            _ => Names::OutsideMain,
        };
        self.computed_names.places.push((context.span, names));
    }

    /// A call by the name of a context reaches its default functor, which the reader does not expand.
    fn operator(&self, head: Sym) -> Sym {
        Some(self.rewriter.symbols().callee(head))
            .filter(|functor| self.rewriter.macros.fexprs.contains_key(functor))
            .unwrap_or(head)
    }

    fn is_macro(&self, symbol: Sym) -> bool {
        let known = self.rewriter.macros.known.get(&symbol);
        known.is_some_and(|known| known.deleted_at.is_none_or(|end| self.position < end))
            || self.rewriter.macros.fexprs.contains_key(&symbol)
    }

    fn mention(&self, symbol: Sym, at: Span, how: Mention) {
        if let Some(of) =
            self.rewriter.macros.definition(symbol).filter(|_| self.rewriter.session.is_observed())
        {
            self.rewriter.session.notify(&Event::Mentioned { of, at, how });
        }
    }

    fn need(&mut self, symbol: Sym, at: Span, why: &'static str, setting: Setting) {
        let needs = if setting == Setting::Data { &mut self.in_data } else { &mut self.needs };
        needs.push(Need { symbol, at, why, in_reader: false });
    }

    fn call(&mut self, symbol: Sym, call: &Node, setting: Setting) {
        if self.rewriter.unexpanded.contains(&call.span) {
            return self.needs.push(Need { symbol, at: call.span, why: "", in_reader: true });
        }
        let is_early =
            self.rewriter.macros.known.get(&symbol).is_some_and(|known| self.position < known.first_at);
        match setting {
            Setting::Template => self.mention(symbol, call.span, Mention::InMacro),
            Setting::Data => {}
            _ => {
                self.mention(symbol, call.span, if is_early { Mention::EarlyCall } else { Mention::LeftCall })
            }
        }
        let why = match is_early {
            true => "this call is read before it is defined",
            false if self.rewriter.macros.fexprs.contains_key(&symbol) => "this call stays",
            false => "an expansion leaves this call",
        };
        self.need(symbol, call.span, why, setting);
    }

    fn export(&mut self, argument: &Node, setting: Setting) {
        match quoted_symbol(argument) {
            Some(symbol) => self.mention(symbol, argument.span, Mention::Export),
            None => self.form(argument, setting),
        }
    }

    fn atom(&mut self, node: &Node, setting: Setting) {
        let (rewriter, at) = (self.rewriter, node.span);
        let Some(symbol) = symbol_of(node) else {
            if let Some(Value::Dynamic(field)) = rewriter.held().get(node) {
                self.named(rewriter.symbols().name(field.member()), at, false);
                if self.is_macro(field.variable()) {
                    self.need(field.variable(), at, "without it this would name a context", setting);
                }
            }
            return;
        };
        if self.is_macro(symbol) {
            match setting {
                Setting::Template => self.mention(symbol, at, Mention::InMacro),
                Setting::Data => {}
                _ => self.mention(symbol, at, Mention::Value),
            }
            return self.need(symbol, at, "it is used as a value here", setting);
        }
        self.contexts.insert(rewriter.symbols().owner(symbol));
        if rewriter.symbols().is_context(symbol) {
            self.context(symbol, at, setting);
        }
        for &returned in rewriter.macros.returned_by.get(&symbol).into_iter().flatten() {
            self.need(returned, at, "this function returns its expander", setting);
        }
        match rewriter.history.roles.get(symbol) {
            _ if setting == Setting::Template => {}
            Role::Eval | Role::Apply => (self.evaluates, self.computed_names.evaluates) = (true, true),
            Role::Macro => self.computed_names.defines = true,
            Role::Inspects => self.evaluates = true,
            Role::Sym | Role::Symbols => self.computed_names.places.push((at, Names::All)),
            Role::Load => self.any = self.any.or(Some((at, "the file that this loads may call it"))),
            Role::EvalString | Role::ReadExpr => {
                self.any = self.any.or(Some((at, "the text that this reads may call it")));
            }
            _ => {}
        }
    }

    fn context(&mut self, context: Sym, at: Span, setting: Setting) {
        let symbols = self.rewriter.symbols();
        if let Some(functor) =
            symbols.lookup(context, symbols.name(context)).filter(|&functor| self.is_macro(functor))
        {
            self.mention(functor, at, Mention::Value);
            self.need(functor, at, "this reaches it through its context", setting);
        }
        if self.contexts.insert(context) {
            let names_context = |site: &Node| {
                arguments(site)
                    .first()
                    .and_then(Node::head)
                    .is_some_and(|name| Name::of(name).context.is_some())
            };
            let creates = |member: &Sym| {
                self.is_macro(*member) && self.rewriter.macros.sites(*member).iter().any(names_context)
            };
            let first = symbols.members(context).into_iter().find(creates);
            first
                .into_iter()
                .for_each(|creator| self.need(creator, at, "its definition creates this context", setting));
        }
    }

    fn named(&mut self, name: &[u8], at: Span, in_reader: bool) {
        let need = |&symbol: &Sym| Need { symbol, at, why: "this may name it", in_reader };
        self.needs.extend(self.by_name.get(name).into_iter().flatten().map(need));
    }

    /// Text that the program reads.
    fn text(&mut self, literal: &Node) {
        for word in words_of(literal) {
            self.named(Name::of(&word).term, literal.span, true);
            if matches!(&*word, b"eval-string" | b"read-expr" | b"load") {
                self.any.get_or_insert((literal.span, "the text that this reads may call it"));
            }
        }
    }

    /// Nothing here calls a function whose `load` was never followed, but something else may.
    fn load(&mut self, form: &Node, setting: Setting) {
        let is_followed = self.rewriter.loads.followed.contains(&form.span);
        if setting == Setting::Function && !is_followed && !self.rewriter.history.roles.loads_module(form) {
            self.any.get_or_insert((form.span, "the file that this loads may call it"));
        }
    }
}
