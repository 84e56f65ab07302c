//! The command line, the environment, other programs, and the evaluator's settings.

use std::ffi::OsString;

use super::files::os_string;
use super::prelude::*;
use crate::newlisp::evaluator::{Cause, offset};

pub const TABLE: &[Builtin] = &[
    Effect.of("main-args", main_args),
    Effect.of("env", env),
    Effect.of("exec", exec),
    Effect.of("!", shell),
    Effect.of("process", process),
    Effect.of("sys-error", sys_error),
    Effect.of("sys-info", sys_info),
    Effect.of("set-locale", set_locale),
    Effect.of("pretty-print", pretty_print),
    Effect.of("trace", trace),
    Effect.of("trace-highlight", |_, _| Ok(Value::True)),
];

pub const OS_TYPE: &str = if cfg!(windows) {
    "Windows"
} else if cfg!(target_os = "macos") {
    "OSX"
} else {
    "Linux"
};
const VERSION: i64 = 10705;
/// newLISP sets `NEWLISPDIR` to this if it is not set.
const SHARE_FOLDER: &str = "/usr/share/newlisp";

fn main_args(vm: &mut Vm, mut args: Args) -> Eval {
    let all = vm.value_of(Sym::MAIN_ARGS)?;
    let Some(index) = args.optional(vm, Args::int)? else { return Ok(all) };
    Ok(all.items().and_then(|items| Some(items[offset(index, items.len())?].clone())).into())
}

/// An empty value removes the variable.
fn env(vm: &mut Vm, mut args: Args) -> Eval {
    let text = |text: OsString| Value::string(text.as_encoded_bytes());
    vm.spend(200)?;
    let Some(name) = args.optional(vm, Args::string)?.as_ref().map(os_string) else {
        let variables = vm.require(vm.host.variables())?;
        return Ok(variables
            .into_iter()
            .map(|(name, value)| Value::list(vec![text(name), text(value)]))
            .collect());
    };
    match args.optional(vm, Args::string)?.as_ref().map(os_string) {
        Some(value) => {
            let value = Some(&*value).filter(|value| !value.is_empty());
            Ok(vm.attempt(vm.host.set_variable(&name, value))?.is_some().into())
        }
        None => {
            let value = vm.require(vm.host.variable(&name))?;
            Ok(value.or_else(|| (name == "NEWLISPDIR").then(|| SHARE_FOLDER.into())).map(text).into())
        }
    }
}

/// Gives the lines that the command prints, or feeds it the second argument.
fn exec(vm: &mut Vm, mut args: Args) -> Eval {
    let (command, input) = (os_string(&args.string(vm)?), args.optional(vm, Args::string)?);
    let Some(finished) = vm.attempt(vm.host.shell(&command, input.as_deref(), input.is_none()))? else {
        return Ok(Value::Nil);
    };
    if input.is_some() {
        return Ok(Value::True);
    }
    let lines = finished
        .output
        .split_inclusive(|&byte| byte == b'\n')
        .map(|line| line.strip_suffix(b"\n").unwrap_or(line));
    Ok(lines.map(|line| Value::string(line.strip_suffix(b"\r").unwrap_or(line))).collect())
}

/// Gives the status as C's `system` does, with the exit code in the second byte.
fn shell(vm: &mut Vm, mut args: Args) -> Eval {
    let command = os_string(&args.string(vm)?);
    let finished = vm.attempt(vm.host.shell(&command, None, false))?;
    Ok(finished.and_then(|finished| finished.status).map_or(-1, |status| i64::from(status) << 8).into())
}

fn process(vm: &mut Vm, mut args: Args) -> Eval {
    let command = args.string(vm)?;
    if !args.is_empty() {
        return Err(vm.raise(Cause::Unsupported("process with pipes")));
    }
    let words = shlex::split(&String::from_utf8_lossy(&command)).unwrap_or_default();
    let words: Vec<OsString> = words.into_iter().map(Into::into).collect();
    let Some((program, arguments)) = words.split_first() else { return Ok(Value::Nil) };
    Ok(vm.attempt(vm.host.start(program, arguments))?.map(i64::from).into())
}

/// An argument of 0 clears the last error.
fn sys_error(vm: &mut Vm, mut args: Args) -> Eval {
    let number = match args.optional(vm, Args::int)? {
        None if vm.system_error.get() == 0 => return Ok(Value::Nil),
        None => vm.system_error.get(),
        Some(0) => {
            vm.system_error.set(0);
            0
        }
        Some(number) => number as i32,
    };
    let message = std::io::Error::from_raw_os_error(number).to_string();
    let message = message.split(" (os error").next().unwrap_or_default();
    Ok(Value::list(vec![i64::from(number).into(), Value::string(message)]))
}

/// There are no cells here to count, so the first two fields are 0 and the largest integer.
fn sys_info(vm: &mut Vm, mut args: Args) -> Eval {
    const UTF8: i64 = 128;
    const BITS_64: i64 = 256;
    let system = match OS_TYPE {
        "Windows" => 6,
        "OSX" => 3,
        _ => 1,
    };
    let index = args.optional(vm, Args::int)?;
    // Programs test the version around their macros, so that must need no grant.
    let is_constant = matches!(index, Some(-2 | -1 | 8 | 9));
    let process = if is_constant { 0 } else { vm.require(vm.host.process_id())?.into() };
    let (symbols, depth) = (vm.symbols.count() as i64, vm.history().count() as i64);
    let fields =
        [0, i64::MAX, symbols, depth, 0, Vm::DEEPEST as i64, 0, process, VERSION, system + UTF8 + BITS_64];
    let fields: Value = fields.into_iter().collect();
    index.map_or(Ok(fields.clone()), |index| vm.element(fields, index))
}

/// Only the C locale is there, so asking for any other fails.
fn set_locale(vm: &mut Vm, mut args: Args) -> Eval {
    let name = args.optional(vm, Args::string)?.unwrap_or_default();
    let name: &[u8] = match &*name {
        b"" | b"C.UTF-8" => b"C.UTF-8",
        b"C" | b"POSIX" => b"C",
        _ => return Ok(Value::Nil),
    };
    Ok(Value::list(vec![Value::string(name), Value::string(".")]))
}

fn pretty_print(vm: &mut Vm, mut args: Args) -> Eval {
    if let Some(width) = args.optional(vm, Args::count)? {
        vm.layout.width = width;
    }
    if let Some(indent) = args.optional(vm, Args::string)? {
        vm.layout.indent = indent.to_vec();
    }
    if let Some(format) = args.optional(vm, Args::string)? {
        super::format_values(vm, &format, &[0.0.into()])?;
        vm.layout.float_format = format.to_vec();
    }
    let layout = &vm.layout;
    Ok(Value::list(vec![
        layout.width.into(),
        Value::string(&layout.indent),
        Value::string(&layout.float_format),
    ]))
}

/// Tracing is always off.
fn trace(vm: &mut Vm, mut args: Args) -> Eval {
    if args.flag(vm)? { Err(vm.raise(Cause::Unsupported("trace"))) } else { Ok(Value::Nil) }
}
