//! Reading for a program that is being evaluated, where every value is at hand.

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::convert::{Builder, call_to_value, to_value};
use super::definition::Definition;
use super::read::{Expansion, World, read};
use super::unknown::Halt;
use crate::engine::{Mode, Session};
use crate::newlisp::evaluator::{Cause, Failure, Flag, Resolved, Source, Sym, Symbols, Value, Vm};
use crate::newlisp::tree::{Held, arguments, head_of};
use crate::source::Span;
use crate::syntax::{Node, Origin, Text};

pub struct Live {
    pub session: Rc<Session>,
    pub held: Rc<Held>,
    /// The last `macro` form that was read for each symbol.
    sites: RefCell<FxHashMap<Sym, Node>>,
    /// Each macro as it was last called, and the value that it had then.
    definitions: RefCell<FxHashMap<Sym, (Value, Rc<Definition>)>>,
}

impl Live {
    pub fn new(session: &Rc<Session>, held: &Rc<Held>) -> Live {
        Live {
            session: session.clone(),
            held: held.clone(),
            sites: RefCell::default(),
            definitions: RefCell::default(),
        }
    }

    /// The form with its calls expanded.
    pub fn read(&self, vm: &mut Vm, form: &Node) -> Result<Node, Failure> {
        let form = read(&mut Reading { live: self, vm }, form.clone()).map_err(|halt| match halt {
            Halt::Failure(failure) => failure,
            Halt::Unknown(_) => Cause::Unsupported("macro").into(),
        })?;
        self.session.check_size(&form, form.span, Origin::SOURCE)?;
        Ok(form)
    }

    pub fn expand(&self, vm: &mut Vm, form: &Node) -> Result<Value, Failure> {
        let form = self.read(vm, form)?;
        Ok(to_value(&form, &self.held, &self.session.budget)?)
    }

    /// Remembers the `macro` forms in a form, so that their macros can be traced to them.
    pub fn note_sites(&self, symbols: &Symbols, form: &Node) {
        let keyword = symbols.lookup(Sym::MAIN, b"macro");
        form.walk(&mut |node| {
            let name = arguments(node).first().and_then(head_of).filter(|_| head_of(node) == keyword);
            if let Some(name) = name.filter(|&name| !symbols.has(name, Flag::Macro)) {
                self.sites.borrow_mut().insert(name, node.clone());
            }
            true
        });
    }

    /// The template in which a step found the node at `span`, and the step that had put it there.
    pub fn origin_in_template(&self, definition: Span, span: Span) -> Option<Origin> {
        let definitions = self.definitions.borrow();
        let (_, definition) = definitions.values().find(|(_, known)| known.of.definition == definition)?;
        let site = self.sites.borrow().get(&definition.symbol)?.clone();
        let mut origin = None;
        site.walk(&mut |node| {
            origin = origin.or((node.span == span && node.origin != Origin::SOURCE).then_some(node.origin));
            origin.is_none()
        });
        origin
    }

    fn definition(&self, symbols: &Symbols, symbol: Sym) -> Result<Rc<Definition>, Halt> {
        let value = known(symbols, symbol)?;
        if let (Some((Value::List(old), definition)), Value::List(new)) =
            (self.definitions.borrow().get(&symbol), &value)
            && old.identity() == new.identity()
        {
            return Ok(definition.clone());
        }
        let site = self.sites.borrow().get(&symbol).cloned();
        let mut builder = Builder::new(symbols, &self.held, &self.session.budget, Origin::SOURCE);
        if let Some(site) = &site {
            builder = builder.with_model(site);
        }
        let expander = builder.build(&value)?;
        let span = site.as_ref().map_or(expander.span, |site| site.span);
        let definition = Rc::new(Definition::of_expander(symbols, symbol, expander, span));
        if self.session.mode() != Mode::Expand {
            definition.announce(&self.session, site.as_ref().unwrap_or(&definition.expander));
        }
        self.definitions.borrow_mut().insert(symbol, (value, definition.clone()));
        Ok(definition)
    }
}

fn known(symbols: &Symbols, symbol: Sym) -> Result<Value, Halt> {
    match symbols.get(symbol) {
        Value::Unknown => Err(Failure::from(Cause::Unknown(symbol)).into()),
        value => Ok(value.clone()),
    }
}

struct Reading<'a> {
    live: &'a Live,
    vm: &'a mut Vm,
}

impl World for Reading<'_> {
    fn session(&self) -> &Rc<Session> {
        &self.live.session
    }

    fn held(&self) -> &Held {
        &self.live.held
    }

    fn symbols(&self) -> &Symbols {
        &self.vm.symbols
    }

    fn resolve(&mut self, spelling: &Text) -> Resolved {
        self.vm.symbols.resolve_text(spelling)
    }

    fn is_protected(&self, symbol: Sym) -> bool {
        self.vm.symbols.has(symbol, Flag::Protected)
    }

    fn global(&mut self, symbol: Sym) -> Result<(Value, Option<Node>), Halt> {
        Ok((known(&self.vm.symbols, symbol)?, None))
    }

    fn evaluate(&mut self, form: &Node, by: &Rc<Definition>) -> Result<Value, Halt> {
        let form = call_to_value(form, &self.live.held, &self.live.session.budget)?;
        let context = by.context(&self.vm.symbols);
        Ok(self.vm.in_context(context, |vm| vm.evaluate(&form))?)
    }

    fn call(&mut self, symbol: Sym, call: &mut Node) -> Result<(), Halt> {
        let (session, definition) = (&self.live.session, self.live.definition(&self.vm.symbols, symbol)?);
        // Text that the program reads for itself is in no file, and its steps would pile up.
        if call.span.is_none() {
            let result = Expansion::new(&definition, call, Origin::SOURCE).result(self)?;
            session.check_size(&result, call.span, call.origin)?;
            *call = result;
            return Ok(());
        }
        let origin = session.begin_step(&definition.of, call)?;
        let mut expansion = Expansion::new(&definition, call, origin);
        let result = expansion.result(self).map_err(|mut halt| {
            if let Halt::Failure(failure) = &mut halt {
                let span = if failure.source.span.is_none() { call.span } else { failure.source.span };
                failure.source = Source { span, origin };
            }
            halt
        })?;
        expansion.finish(session, &result)?;
        *call = result.in_place_of(call);
        Ok(())
    }
}
