//! Local variables, definitions and assignments.

use super::prelude::*;
use crate::newlisp::evaluator::Flag;

pub const TABLE: &[Builtin] = &[
    Binds.of("let", let_),
    Binds.of("letn", letn),
    Binds.of("local", local),
    Assigns.referring("setf", setf, setf),
    Assigns.referring("set", set, set),
    Assigns.referring("constant", constant, constant),
    Assigns.of("define", |vm, args| define(vm, args, ListKind::Lambda)),
    Assigns.of("define-macro", |vm, args| define(vm, args, ListKind::Macro)),
    Assigns.of("macro", macro_),
    Symbols.of("bind", bind),
    Symbols.of("global", global),
    Pure.of("args", arguments),
];

/// The variables and initial forms of `((a 1) (b 2))`, `(a 1 b 2)` or any mixture.
#[derive(Clone)]
pub struct Pairs<'a> {
    forms: &'a [Value],
}

impl<'a> Pairs<'a> {
    #[inline]
    pub fn of(vm: &Vm, args: &mut Args<'a>) -> Eval<Pairs<'a>> {
        match args.required(vm)? {
            Value::List(forms) => Ok(Pairs { forms }),
            other => Err(vm.error_in(Code::Let, other)),
        }
    }

    /// Binds all at once, after evaluating every initial form.
    #[inline]
    pub fn bind(self, vm: &mut Vm) -> Eval<()> {
        let mut first = None;
        for (_, form) in self.clone() {
            let value = vm.eval(form)?;
            first.get_or_insert(vm.hold(value));
        }
        for ((name, _), position) in self.zip(first.unwrap_or_default()..) {
            vm.bind_held(position, variable(vm, name)?)?;
        }
        Ok(())
    }
}

impl<'a> Iterator for Pairs<'a> {
    type Item = (&'a Value, &'a Value);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let (name, form) = match self.forms.split_off_first()? {
            Value::List(pair) => (pair.first().unwrap_or(&Value::Nil), pair.get(1)),
            name => (name, self.forms.split_off_first()),
        };
        Some((name, form.unwrap_or(&Value::Nil)))
    }
}

#[inline]
fn variable(vm: &Vm, name: &Value) -> Eval<Sym> {
    if let Value::Symbol(symbol) = name { Ok(*symbol) } else { Err(vm.error_in(Code::Let, name)) }
}

fn let_(vm: &mut Vm, mut args: Args) -> Eval {
    let pairs = Pairs::of(vm, &mut args)?;
    vm.scoped(|vm| {
        pairs.bind(vm)?;
        vm.body(args.forms())
    })
}

fn letn(vm: &mut Vm, mut args: Args) -> Eval {
    let pairs = Pairs::of(vm, &mut args)?;
    vm.scoped(|vm| {
        for (name, form) in pairs {
            let value = vm.eval(form)?;
            vm.bind(variable(vm, name)?, value)?;
        }
        vm.body(args.forms())
    })
}

fn local(vm: &mut Vm, mut args: Args) -> Eval {
    let form = args.required(vm)?;
    let Value::List(names) = form else { return Err(vm.error_in(Code::List, form)) };
    vm.scoped(|vm| {
        for name in names.iter() {
            let symbol = vm.named(name, name)?;
            vm.bind(symbol, Value::Nil)?;
        }
        vm.body(args.forms())
    })
}

fn setf<R: Outcome>(vm: &mut Vm, mut args: Args) -> Eval<R> {
    loop {
        let (target, form) = (args.required(vm)?, args.required(vm)?);
        let symbol = match *target {
            Value::Symbol(symbol) => symbol,
            Value::Dynamic(dynamic) => vm.member(dynamic)?,
            _ => match set_place(vm, target, form)? {
                outcome if args.is_empty() => return Ok(outcome),
                _ => continue,
            },
        };
        vm.check_unprotected(symbol)?;
        let value = vm.eval_with_it(form, |vm| vm.value_of(symbol))?;
        vm.store(symbol, value);
        if args.is_empty() {
            return R::of_symbol(vm, symbol);
        }
    }
}

#[inline(never)]
fn set_place<R: Outcome>(vm: &mut Vm, target: &Value, form: &Value) -> Eval<R> {
    let mut place = Place::of(vm, target)?;
    if place.is_nowhere() {
        return Err(vm.error_in(Code::NoReference, &Value::Nil));
    }
    let value = vm.eval_with_it(form, |vm| Ok(place.view(vm).clone()))?;
    vm.put_unchecked(&mut place, value)?;
    Ok(R::of_place(vm, place))
}

/// Takes pairs of a quoted symbol and a value.
#[inline]
fn assign_each<R: Outcome>(
    vm: &mut Vm,
    mut args: Args,
    assign: impl Fn(&mut Vm, Sym, &mut Args) -> Eval<()>,
) -> Eval<R> {
    loop {
        let symbol = args.symbol(vm)?;
        assign(vm, symbol, &mut args)?;
        if args.is_empty() {
            return R::of_symbol(vm, symbol);
        }
    }
}

fn set<R: Outcome>(vm: &mut Vm, args: Args) -> Eval<R> {
    assign_each(vm, args, |vm, symbol, args| {
        vm.eval(args.required(vm)?).and_then(|value| vm.assign(symbol, value))
    })
}

fn constant<R: Outcome>(vm: &mut Vm, args: Args) -> Eval<R> {
    assign_each(vm, args, |vm, symbol, args| {
        let value = args.optional(vm, Args::value)?;
        if symbol == Sym::NIL || symbol == Sym::TRUE || vm.symbols.is_context(symbol) {
            vm.check_unprotected(symbol)?;
        }
        if vm.symbols.owner(symbol) != vm.symbols.current {
            return Err(vm.error_in(Code::NotCurrent, &Value::Symbol(symbol)));
        }
        if let Some(value) = value {
            vm.overwrite(symbol, value);
        }
        vm.symbols.mark(symbol, Flag::Protected, true);
        Ok(())
    })
}

/// The name in `(name parameters...)`, and the function with those parameters.
fn function(vm: &mut Vm, header: &List, body: &[Value], kind: ListKind) -> Eval<(Sym, Value)> {
    let symbol = vm.named(header.first().unwrap_or(&Value::Nil), &Value::List(header.clone()))?;
    let parameters = Value::List(header.with_items(header[1..].to_vec()));
    vm.charge(parameters.size() + size_of_val(body));
    Ok((symbol, Value::List(List::written(kind, [&[parameters], body].concat(), header.source()))))
}

fn define(vm: &mut Vm, mut args: Args, kind: ListKind) -> Eval {
    let (symbol, value) = match args.required(vm)? {
        Value::List(header) => function(vm, header, args.forms(), kind)?,
        name @ (Value::Symbol(_) | Value::Dynamic(_)) => (vm.named(name, name)?, args.value(vm)?),
        other => return Err(vm.error_in(Code::ListOrSymbol, other)),
    };
    // The manual replaces a macro's expander with `define`, although 10.7.5 itself refuses that.
    if !vm.symbols.has(symbol, Flag::Macro) {
        vm.check_unprotected(symbol)?;
    }
    vm.overwrite(symbol, value.clone());
    Ok(value)
}

/// Makes the fexpr that the reader will call: `(lambda-macro (X) (expand 'template))`.
fn macro_(vm: &mut Vm, mut args: Args) -> Eval {
    let form = args.required(vm)?;
    let Value::List(header) = form else { return Err(vm.error_in(Code::ListOrSymbol, form)) };
    let mut named = |name: &str| Value::Symbol(vm.symbols.intern(Sym::MAIN, name.as_bytes()));
    let template = match args.forms() {
        [] => Value::Nil,
        [only] => only.clone(),
        several => Value::list([&[named("begin")], several].concat()),
    };
    let body = Value::list(vec![named("expand"), Value::quote(template)]);
    let (symbol, expander) = function(vm, header, &[body], ListKind::Macro)?;
    if vm.symbols.has(symbol, Flag::Protected) {
        return Err(vm.error(Code::Protected));
    }
    vm.store(symbol, expander.clone());
    vm.symbols.mark(symbol, Flag::Macro, true);
    vm.symbols.mark(symbol, Flag::Protected, true);
    Ok(expander)
}

/// Reads `((symbol value) ...)`, and evaluates the values if the next argument is true.
pub fn associations(
    vm: &mut Vm,
    pairs: &List,
    args: &mut Args,
    mut take: impl FnMut(&mut Vm, Sym, Value) -> Eval<()>,
) -> Eval<()> {
    let evaluates = args.flag(vm)?;
    for pair in pairs.iter() {
        let Value::List(items) = pair else { return Err(vm.error_in(Code::List, pair)) };
        let name = items.first().unwrap_or(&Value::Nil);
        let symbol = vm.named(name, name)?;
        let value = items.get(1).unwrap_or(&Value::Nil);
        let value = if evaluates { vm.eval(value)? } else { value.clone() };
        take(vm, symbol, value)?;
    }
    Ok(())
}

fn bind(vm: &mut Vm, mut args: Args) -> Eval {
    let (pairs, mut last) = (args.list(vm)?, Sym::NIL);
    associations(vm, &pairs, &mut args, |vm, symbol, value| {
        last = symbol;
        vm.assign(symbol, value)
    })?;
    vm.value_of(last)
}

fn global(vm: &mut Vm, mut args: Args) -> Eval {
    loop {
        let symbol = args.symbol(vm)?;
        if vm.symbols.owner(symbol) != Sym::MAIN || vm.symbols.current != Sym::MAIN {
            return Err(vm.error_in(Code::NotMain, &Value::Symbol(symbol)));
        }
        vm.symbols.mark(symbol, Flag::Global, true);
        if args.is_empty() {
            return Ok(Value::Symbol(symbol));
        }
    }
}

fn arguments(vm: &mut Vm, args: Args) -> Eval {
    if let [Value::Int(index @ 0..)] = *args.forms()
        && let Some((_, argument)) = vm.extra_arguments().get(index as usize)
    {
        return Ok(argument.clone());
    }
    let all = vm.value_of(Sym::ARGS)?;
    vm.charge(all.size());
    vm.index(all, args.forms())
}
