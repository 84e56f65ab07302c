//! newLISP's library, by topic. Each file lists its built-ins in a table.

mod arrays;
mod bayes;
mod binary;
mod binding;
mod comparison;
mod contexts;
mod control;
mod conversion;
mod evaluation;
mod excluded;
mod expansion;
mod files;
mod finance;
mod floats;
mod format;
mod integers;
mod json;
mod lists;
mod loops;
mod mapping;
mod matrices;
mod mutation;
mod old_pcre;
mod patterns;
mod predicates;
mod random;
mod regex;
mod replace;
mod search;
mod sets;
mod source;
mod statistics;
mod streams;
mod strings;
mod system;
#[cfg(test)]
mod tests;
mod time;
mod xml;

pub(super) use format::format_values;

use super::evaluator::{Builtin, Class, Flag, List, ListKind, Sym, Symbols, Value};

/// What every file of the library uses.
mod prelude {
    pub(super) use crate::newlisp::evaluator::Class::*;
    pub(super) use crate::newlisp::evaluator::{
        Args, Builtin, Bytes, Code, Eval, List, ListKind, Outcome, Place, Str, Sym, Value, Vm, utf8,
    };
}

const TABLES: &[&[Builtin]] = &[
    arrays::TABLE,
    bayes::TABLE,
    binary::TABLE,
    binding::TABLE,
    comparison::TABLE,
    contexts::TABLE,
    control::TABLE,
    conversion::TABLE,
    evaluation::TABLE,
    excluded::TABLE,
    expansion::TABLE,
    files::TABLE,
    finance::TABLE,
    floats::TABLE,
    format::TABLE,
    integers::TABLE,
    json::TABLE,
    lists::TABLE,
    loops::TABLE,
    mapping::TABLE,
    matrices::TABLE,
    mutation::TABLE,
    patterns::TABLE,
    predicates::TABLE,
    random::TABLE,
    regex::TABLE,
    replace::TABLE,
    search::TABLE,
    sets::TABLE,
    source::TABLE,
    statistics::TABLE,
    streams::TABLE,
    strings::TABLE,
    system::TABLE,
    time::TABLE,
    xml::TABLE,
];

/// Second names of built-ins, which print and fail under their first.
const ALIASES: [(&str, &str); 4] =
    [("setq", "setf"), ("integer", "int"), ("read-buffer", "read"), ("write-buffer", "write")];

/// What the built-ins remember between calls.
#[derive(Default)]
pub(super) struct Library {
    regexes: regex::Cache,
    generator: random::Generator,
    streams: streams::Streams,
    xml: xml::State,
    json_error: Value,
    /// The handlers that only newLISP's own prompt and transfers would call.
    idle_handlers: [Option<Sym>; 3],
}

pub(super) fn class_of(name: &[u8]) -> Option<Class> {
    TABLES
        .iter()
        .copied()
        .flatten()
        .find(|builtin| builtin.name.as_bytes() == name)
        .map(|builtin| builtin.class)
}

pub(super) fn install(symbols: &mut Symbols) {
    for builtin in TABLES.iter().copied().flatten() {
        constant(symbols, builtin.name, Value::Builtin(builtin));
    }
    for (alias, name) in ALIASES {
        let original = symbols.intern(Sym::MAIN, name.as_bytes());
        constant(symbols, alias, symbols.get(original).clone());
    }
    let at = symbols.intern(Sym::MAIN, b"@");
    constant(symbols, "@", Value::Symbol(at));
    constant(symbols, "ostype", Value::string(system::OS_TYPE));
    predefine(symbols);
}

fn constant(symbols: &mut Symbols, name: &str, value: Value) {
    let symbol = symbols.intern(Sym::MAIN, name.as_bytes());
    symbols.set(symbol, value);
    for flag in [Flag::Global, Flag::Protected, Flag::Builtin] {
        symbols.mark(symbol, flag, true);
    }
}

/// Defines `module`, `Class` and `Tree`, which are ordinary newLISP that a program can inspect.
fn predefine(symbols: &mut Symbols) {
    let mut call = |name: &str, arguments: &[Value]| {
        let head = Value::Symbol(symbols.intern(Sym::MAIN, name.as_bytes()));
        Value::list([&[head], arguments].concat())
    };
    let lambda =
        |parameters, body| Value::List(List::new(ListKind::Lambda, vec![Value::list(parameters), body]));
    let folder = call("env", &[Value::string("NEWLISPDIR")]);
    let path = call("append", &[folder, Value::string("/modules/"), Value::Symbol(Sym::X)]);
    let loader = lambda(vec![Value::Symbol(Sym::X)], call("load", &[path]));
    let parts = [call("context", &[]), call("args", &[])];
    let constructor = lambda(Vec::new(), call("cons", &parts));

    let module = symbols.intern(Sym::MAIN, b"module");
    symbols.set(module, loader);
    symbols.mark(module, Flag::Global, true);
    for (name, functor_value) in [("Class", constructor), ("Tree", Value::Nil)] {
        let context = symbols.intern(Sym::MAIN, name.as_bytes());
        symbols.make_context(context);
        let functor = symbols.default_functor(context);
        symbols.mark(functor, Flag::Protected, functor_value.is_nil());
        symbols.set(functor, functor_value);
    }
}
