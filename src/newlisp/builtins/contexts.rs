//! Contexts, symbols by name, and FOOP.

use super::expansion::substitute;
use super::prelude::*;
use crate::newlisp::evaluator::{Dynamic, Flag};

pub const TABLE: &[Builtin] = &[
    Symbols.of("context", context),
    Pure.of("context?", is_context),
    Symbols.of("sym", sym),
    Symbols.of("symbols", symbols),
    Symbols.of("new", new),
    Symbols.of("def-new", def_new),
    Symbols.of("delete", delete),
    Pure.referring("default", default, default),
    Pure.of("term", |vm, args| {
        symbol_or_context(vm, args).map(|symbol| Value::string(&**vm.symbols.name(symbol)))
    }),
    Pure.of("prefix", |vm, args| {
        symbol_or_context(vm, args).map(|symbol| Value::Context(vm.symbols.owner(symbol)))
    }),
    Assigns.of(":", send),
    Pure.referring("self", self_, self_),
];

pub fn symbol_or_context(vm: &mut Vm, mut args: Args) -> Eval<Sym> {
    match args.value(vm)? {
        Value::Symbol(symbol) | Value::Context(symbol) => {
            vm.charge_characters(vm.symbols.name(symbol));
            Ok(symbol)
        }
        Value::Dynamic(dynamic) => vm.member(dynamic),
        other => Err(vm.error_in(Code::SymbolOrContext, &other)),
    }
}

/// The name that a string, a number or a symbol stands for.
fn name(vm: &mut Vm, args: &mut Args) -> Eval<Bytes> {
    let form = args.peek();
    match &args.value(vm)? {
        Value::Str(text) => vm.reserve::<u8>(text.len()).map(|()| Bytes::from_slice(text.text())),
        Value::Symbol(symbol) => {
            let name = Bytes::from_slice(vm.symbols.name(*symbol));
            vm.charge(name.len());
            Ok(name)
        }
        number @ (Value::Int(_) | Value::Float(_) | Value::Big(_)) => {
            vm.displayed(number).map(Bytes::from_vec)
        }
        _ => Err(vm.error_in(Code::NumberOrString, form)),
    }
}

/// Switches to a context, or with more arguments gets or sets one of its members.
fn context(vm: &mut Vm, mut args: Args) -> Eval {
    let Some(context) = args.optional(vm, Args::context)? else {
        return Ok(Value::Context(vm.symbols.current));
    };
    if args.is_empty() {
        vm.symbols.current = context;
        return Ok(Value::Context(context));
    }
    let name = name(vm, &mut args)?;
    let Some(value) = args.optional(vm, Args::value)? else {
        return vm.symbols.lookup(context, &name).map_or(Ok(Value::Nil), |member| vm.value_of(member));
    };
    let member = vm.symbols.intern(context, &name);
    vm.assign(member, value.clone())?;
    Ok(value)
}

fn is_context(vm: &mut Vm, mut args: Args) -> Eval {
    let Value::Context(context) = args.value(vm)? else { return Ok(Value::Nil) };
    Ok(args.optional(vm, Args::string)?.is_none_or(|name| vm.symbols.lookup(context, &name).is_some()).into())
}

/// A third argument of `nil` only looks the symbol up.
fn sym(vm: &mut Vm, mut args: Args) -> Eval {
    let name = name(vm, &mut args)?;
    let context = args.optional(vm, Args::context)?.unwrap_or(vm.symbols.current);
    if args.optional(vm, Args::flag)? == Some(false) {
        return Ok(vm.symbols.lookup(context, &name).map(Value::Symbol).into());
    }
    Ok(Value::Symbol(vm.symbols.intern(context, &name)))
}

fn symbols(vm: &mut Vm, mut args: Args) -> Eval {
    let context = args.optional(vm, Args::context)?.unwrap_or(vm.symbols.current);
    Ok(vm.members(context)?.into_iter().map(Value::Symbol).collect())
}

fn existing_context(vm: &mut Vm, args: &mut Args) -> Eval<Sym> {
    let form = args.peek();
    match args.value(vm)? {
        Value::Context(context) => Ok(context),
        Value::Symbol(symbol) if let Value::Context(context) = vm.value_of(symbol)? => Ok(context),
        _ => Err(vm.error_in(Code::Context, form)),
    }
}

fn default<R: Outcome>(vm: &mut Vm, mut args: Args) -> Eval<R> {
    R::temporary(Value::Context(existing_context(vm, &mut args)?)).contents(vm)
}

fn is_constant(vm: &Vm, symbol: Sym) -> bool {
    vm.symbols.has(symbol, Flag::Protected) && !vm.symbols.has(symbol, Flag::Macro)
}

/// A copy from one context to another, in which the symbols of the first become those of the second.
#[derive(Clone, Copy)]
struct Move {
    from: Sym,
    to: Sym,
}

impl Move {
    fn symbol(self, vm: &mut Vm, symbol: Sym) -> Sym {
        let name = vm.symbols.name(symbol).clone();
        if vm.symbols.owner(symbol) != self.from || vm.symbols.has(symbol, Flag::Global) {
            symbol
        } else if name == *vm.symbols.name(self.from) {
            vm.symbols.default_functor(self.to)
        } else {
            vm.symbols.intern(self.to, &name)
        }
    }

    fn copy(self, vm: &mut Vm, source: Sym, target: Sym) -> Eval<()> {
        let value = vm.value_of(source)?;
        let moved = substitute(vm, &value, &mut |vm, atom| {
            Ok(match *atom {
                Value::Symbol(symbol) => Some(Value::Symbol(self.symbol(vm, symbol))),
                Value::Dynamic(old) => {
                    Some(Value::Dynamic(Dynamic::new(self.symbol(vm, old.variable()), old.member())))
                }
                _ => None,
            })
        })?;
        vm.overwrite(target, moved.unwrap_or(value));
        // The copy that `new` makes of a macro is an ordinary fexpr.
        vm.symbols.mark(target, Flag::Protected, is_constant(vm, source));
        Ok(())
    }
}

/// Members that have a value in the target are kept, unless the third argument is true.
fn new(vm: &mut Vm, mut args: Args) -> Eval {
    let from = existing_context(vm, &mut args)?;
    let to = args.optional(vm, Args::context)?.unwrap_or(vm.symbols.current);
    if to == Sym::MAIN {
        return Err(vm.error(Code::TargetMain));
    }
    let (overwrites, copying) = (args.flag(vm)?, Move { from, to });
    for source in vm.members(from)? {
        let target = copying.symbol(vm, source);
        if overwrites || vm.value_of(target)?.is_nil() {
            copying.copy(vm, source, target)?;
        }
    }
    Ok(Value::Context(to))
}

fn def_new(vm: &mut Vm, mut args: Args) -> Eval {
    let source = args.symbol(vm)?;
    let target = args.optional(vm, Args::symbol)?;
    let to = target.map_or(vm.symbols.current, |target| vm.symbols.owner(target));
    if to == Sym::MAIN {
        return Err(vm.error(Code::TargetMain));
    }
    let copying = Move { from: vm.symbols.owner(source), to };
    let target = target.unwrap_or_else(|| vm.symbols.intern(to, &vm.symbols.name(source).clone()));
    copying.copy(vm, source, target)?;
    if vm.symbols.has(source, Flag::Macro) {
        [Flag::Macro, Flag::Protected].into_iter().for_each(|flag| vm.symbols.mark(target, flag, true));
    }
    Ok(Value::Symbol(target))
}

fn is_referred_to(vm: &mut Vm, symbol: Sym) -> Eval<bool> {
    vm.spend(vm.symbols.count())?;
    for holder in (0..vm.symbols.count() as u32).map(Sym::from_id) {
        let mut find = |vm: &mut Vm, atom: &Value| match *atom {
            Value::Symbol(other) if other == symbol || vm.symbols.owner(other) == symbol => {
                Ok(Some(Value::Nil))
            }
            _ => Ok(None),
        };
        if vm.symbols.owner(holder) != symbol
            && substitute(vm, &vm.symbols.get(holder).clone(), &mut find)?.is_some()
        {
            return Ok(true);
        }
    }
    Ok(false)
}

/// A context loses its members and becomes a plain symbol, which a second `delete` removes.
/// A true second argument keeps a symbol that any value refers to.
fn delete(vm: &mut Vm, mut args: Args) -> Eval {
    let symbol = symbol_or_context(vm, args)?;
    args.form();
    if args.flag(vm)? && is_referred_to(vm, symbol)? {
        return Ok(Value::Nil);
    }
    if vm.symbols.is_context(symbol) && symbol != Sym::MAIN && symbol != vm.symbols.current {
        for member in vm.members(symbol)? {
            vm.overwrite(member, Value::Nil);
            vm.symbols.delete(member);
        }
        vm.symbols.set(symbol, Value::Nil);
        for flag in [Flag::Context, Flag::Protected] {
            vm.symbols.mark(symbol, flag, false);
        }
    } else if is_constant(vm, symbol) || vm.symbols.has(symbol, Flag::Builtin) {
        return Ok(Value::Nil);
    } else {
        vm.store(symbol, Value::Nil);
        vm.symbols.delete(symbol);
    }
    Ok(Value::True)
}

/// `(:method object arguments...)` calls the method in the context that the object starts with.
fn send(vm: &mut Vm, mut args: Args) -> Eval {
    let name = args.required(vm)?;
    let &Value::Symbol(name) = name else { return Err(vm.error_in(Code::Symbol, name)) };
    let object = args.place(vm)?;
    let Value::List(fields) = object.view(vm) else { return Err(vm.error_in(Code::List, object.view(vm))) };
    let class = match *fields.first().unwrap_or(&Value::Nil) {
        Value::Context(class) => class,
        Value::Symbol(symbol) if let Value::Context(class) = vm.value_of(symbol)? => class,
        ref other => return Err(vm.error_in(Code::Context, other)),
    };
    let name = vm.symbols.name(name).clone();
    let method = vm.symbols.intern(class, &name);
    vm.call_method(method, object, args.forms())
}

fn self_<R: Outcome>(vm: &mut Vm, args: Args) -> Eval<R> {
    let Some(object) = vm.object() else { return Ok(R::temporary(Value::Nil)) };
    let object = R::of_place(vm, object);
    vm.index(object, args.forms())
}
