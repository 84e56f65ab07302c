//! Evaluating data, text and files, and the handlers of events.

use super::files::path_of;
use super::prelude::*;
use crate::newlisp::evaluator::{Cause, Flag};

pub const TABLE: &[Builtin] = &[
    Evaluates.referring("eval", eval, eval),
    Evaluates.of("eval-string", eval_string),
    Evaluates.of("read-expr", read_expr),
    Evaluates.of("load", load),
    Pure.of("history", history),
    Effect.of("reader-event", |vm, args| handler(vm, args, "$reader-event", |vm| &mut vm.reader_event)),
    Effect.of("error-event", |vm, args| handler(vm, args, "$error-event", |vm| &mut vm.error_event)),
    Effect.of("prompt-event", |vm, args| {
        handler(vm, args, "$prompt-event", |vm| &mut vm.library.idle_handlers[0])
    }),
    Effect.of("command-event", |vm, args| {
        handler(vm, args, "$command-event", |vm| &mut vm.library.idle_handlers[1])
    }),
    Effect.of("xfer-event", |vm, args| {
        handler(vm, args, "$transfer-event", |vm| &mut vm.library.idle_handlers[2])
    }),
];

fn eval<R: Outcome>(vm: &mut Vm, mut args: Args) -> Eval<R> {
    let form = vm.eval(args.required(vm)?)?;
    let outcome = R::of(vm, &form);
    form.discard();
    outcome
}

/// `text [context [on-error [offset]]]`.
fn reading(vm: &mut Vm, mut args: Args, work: fn(&mut Vm, &[u8], usize) -> Eval) -> Eval {
    let text = args.string(vm)?;
    let context = args.optional(vm, Args::context)?.unwrap_or(vm.symbols.current);
    let on_error = args.form();
    let offset = args.optional(vm, Args::count)?.unwrap_or(0);
    let result = vm.in_context(context, |vm| work(vm, text.text(), offset));
    let Some(on_error) = on_error else { return result };
    result.or_else(|raised| {
        let failure = vm.caught(raised);
        let Cause::Error(error) = &failure.cause else { return Err(vm.raise(failure)) };
        vm.record(error)?;
        vm.eval(on_error)
    })
}

fn eval_string(vm: &mut Vm, args: Args) -> Eval {
    reading(vm, args, |vm, text, mut offset| {
        let mut value = Value::Nil;
        while let Some((form, end)) = vm.read(text, offset)? {
            drop(value);
            (value, offset) = (vm.eval(&form)?, end);
        }
        Ok(value)
    })
}

fn read_expr(vm: &mut Vm, args: Args) -> Eval {
    reading(vm, args, |vm, text, offset| {
        let (form, end) = vm.read(text, offset)?.unwrap_or((Value::Nil, text.len()));
        vm.symbols.set(Sym::COUNT, end.into());
        Ok(form)
    })
}

/// A context after the names applies to all of the files.
fn load(vm: &mut Vm, args: Args) -> Eval {
    let site = vm.load_site;
    let mut names = args.values(vm)?;
    let context = match names.pop_if(|last| matches!(last, Value::Context(_) | Value::Symbol(_))) {
        Some(context) => Args::new(&[context.to_form()]).context(vm)?,
        None => Sym::MAIN,
    };
    let mut value = Value::Nil;
    for name in &names {
        let Value::Str(name) = name else { return Err(vm.error_in(Code::String, name)) };
        let path = path_of(vm, name)?;
        value = vm.load(&path, context, site)?;
    }
    Ok(value)
}

fn history(vm: &mut Vm, mut args: Args) -> Eval {
    let whole = args.flag(vm)?;
    let calls: Value =
        vm.history().map(|call| if whole { Value::List(call.clone()) } else { call[0].clone() }).collect();
    vm.charge(calls.size());
    Ok(calls)
}

/// A handler is a symbol. A function that is given in its place is kept in the symbol `name`.
fn handler(vm: &mut Vm, mut args: Args, name: &str, slot: fn(&mut Vm) -> &mut Option<Sym>) -> Eval {
    if let Some(form) = args.form() {
        *slot(vm) = match vm.eval(form)? {
            value if value.is_nil() => None,
            Value::Symbol(symbol) => Some(symbol),
            function @ (Value::List(_) | Value::Builtin(_)) => {
                let symbol = vm.symbols.intern(Sym::MAIN, name.as_bytes());
                vm.store(symbol, function);
                vm.symbols.mark(symbol, Flag::Global, true);
                Some(symbol)
            }
            _ => return Err(vm.error_in(Code::Parameter, form)),
        };
    }
    Ok(slot(vm).map(Value::Symbol).into())
}
