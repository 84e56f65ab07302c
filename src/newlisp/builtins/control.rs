//! Conditionals, sequences, and errors.

use super::prelude::*;
use crate::newlisp::evaluator::Cause;

pub const TABLE: &[Builtin] = &[
    Pure.of("quote", |_, mut args| Ok(args.form().cloned().unwrap_or_default())),
    Pure.referring("begin", begin, begin),
    Pure.referring("silent", begin, begin),
    Pure.referring("if", if_, if_),
    Pure.referring("if-not", if_not, if_not),
    Pure.referring("when", guarded::<_, true>, guarded::<_, true>),
    Pure.referring("unless", guarded::<_, false>, guarded::<_, false>),
    Pure.referring("cond", cond, cond),
    Pure.referring("case", case, case),
    Pure.referring("and", connective::<_, false>, connective::<_, false>),
    Pure.referring("or", connective::<_, true>, connective::<_, true>),
    Pure.of("not", not),
    Assigns.of("catch", catch),
    Pure.of("throw", throw),
    Pure.of("throw-error", throw_error),
    Pure.of("last-error", last_error),
    Effect.of("reset", reset),
    Effect.of("exit", exit),
];

fn begin<R: Outcome>(vm: &mut Vm, args: Args) -> Eval<R> {
    vm.body(args.forms())
}

fn if_<R: Outcome>(vm: &mut Vm, args: Args) -> Eval<R> {
    let mut forms = args.forms();
    loop {
        let [test, then, rest @ ..] = forms else { return vm.body(forms) };
        let value = vm.eval(test)?;
        if value.is_true() {
            if vm.symbols.is_anaphoric() {
                return with_it(vm, value, then);
            }
            value.discard();
            return R::of(vm, then);
        }
        if rest.is_empty() {
            return Ok(R::temporary(value));
        }
        value.discard();
        forms = rest;
    }
}

#[inline(never)]
fn with_it<R: Outcome>(vm: &mut Vm, it: Value, form: &Value) -> Eval<R> {
    vm.symbols.set(Sym::IT, it);
    let result = R::of(vm, form);
    vm.symbols.set(Sym::IT, Value::Nil);
    result
}

fn if_not<R: Outcome>(vm: &mut Vm, mut args: Args) -> Eval<R> {
    let skipped = usize::from(args.flag(vm)?);
    R::of(vm, args.forms().get(skipped).unwrap_or(&Value::Nil))
}

/// `when` and `unless`.
fn guarded<R: Outcome, const WANTED: bool>(vm: &mut Vm, mut args: Args) -> Eval<R> {
    let value = vm.eval(args.form().unwrap_or(&Value::Nil))?;
    if value.is_true() != WANTED || args.is_empty() {
        return Ok(R::temporary(value));
    }
    value.discard();
    vm.body(args.forms())
}

fn cond<R: Outcome>(vm: &mut Vm, args: Args) -> Eval<R> {
    let mut value = Value::Nil;
    for clause in args.forms() {
        let Value::List(clause) = clause else { return Err(vm.error_in(Code::List, clause)) };
        let Some((test, body)) = clause.split_first() else { continue };
        value.set(vm.eval(test)?);
        if value.is_true() {
            if body.is_empty() {
                break;
            }
            value.discard();
            return vm.body(body);
        }
    }
    Ok(R::temporary(value))
}

fn case<R: Outcome>(vm: &mut Vm, mut args: Args) -> Eval<R> {
    let key = args.value(vm)?;
    for clause in args.forms().iter().filter_map(Value::items) {
        if let Some((label, body)) = clause.split_first()
            && (matches!(label, Value::True | Value::Symbol(Sym::TRUE)) || vm.equal(&key, label)?)
        {
            key.discard();
            return vm.body(body);
        }
    }
    Ok(R::temporary(Value::Nil))
}

/// `and` and `or`: the first value whose truth is `DECISIVE`, or else the last.
fn connective<R: Outcome, const DECISIVE: bool>(vm: &mut Vm, args: Args) -> Eval<R> {
    let Some((last, leading)) = args.forms().split_last() else {
        return Ok(R::temporary((!DECISIVE).into()));
    };
    for form in leading {
        let outcome = R::of(vm, form)?;
        if outcome.view(vm).is_true() == DECISIVE {
            return Ok(outcome);
        }
        outcome.discard();
    }
    R::of(vm, last)
}

fn not(vm: &mut Vm, mut args: Args) -> Eval {
    Ok((!vm.test(args.form().unwrap_or(&Value::Nil))?).into())
}

/// Catches an error only if it is given a symbol to put the result in.
fn catch(vm: &mut Vm, mut args: Args) -> Eval {
    let form = args.required(vm)?;
    let target = args.optional(vm, Args::symbol)?;
    let context = vm.symbols.current;
    let (value, succeeded) = match vm.eval(form).map_err(|raised| vm.caught(raised)) {
        Ok(value) => (value, true),
        Err(failure) => match failure.cause {
            Cause::Throw(value) => (value, true),
            Cause::Error(error) if target.is_some() => {
                vm.symbols.current = context;
                (vm.record(&error)?, false)
            }
            _ => return Err(vm.raise(failure)),
        },
    };
    let Some(target) = target else { return Ok(value) };
    vm.assign(target, value)?;
    Ok(succeeded.into())
}

fn throw(vm: &mut Vm, mut args: Args) -> Eval {
    let value = args.value(vm)?;
    Err(vm.raise(Cause::Throw(value)))
}

fn throw_error(vm: &mut Vm, mut args: Args) -> Eval {
    let text = match args.value(vm)? {
        Value::Str(text) => text.to_vec(),
        other => vm.written(&other)?,
    };
    Err(vm.anonymous(vm.error_text(Code::User, text)))
}

fn last_error(vm: &mut Vm, mut args: Args) -> Eval {
    Ok(match args.optional(vm, Args::int)? {
        Some(number) => Value::list(vec![number.into(), Value::string(Code::text_of(number))]),
        None => vm.last_error.clone(),
    })
}

fn reset(vm: &mut Vm, mut args: Args) -> Eval {
    match args.optional(vm, Args::value)? {
        None => Err(vm.anonymous(vm.error(Code::Reset))),
        // These free memory or set the number of cells, which needs no doing here.
        Some(Value::Nil | Value::Int(_)) => Ok(Value::True),
        Some(_) => Err(vm.raise(Cause::Unsupported("(reset true)"))),
    }
}

fn exit(vm: &mut Vm, mut args: Args) -> Eval {
    let status = args.int_or(vm, 0)?;
    Err(vm.raise(Cause::Exit(status as i32)))
}
