//! `source` and `save`: symbols as the text that would define them again.

use super::files::{path, store};
use super::prelude::*;
use crate::engine::Access;
use crate::newlisp::evaluator::{Flag, Printer};
use crate::syntax::newlisp::is_readable;

pub const TABLE: &[Builtin] =
    &[Symbols.of("source", |vm, args| source(vm, args).map(Value::from)), Effect.of("save", save)];

struct Writer<'a> {
    vm: &'a Vm,
    printer: Printer<'a>,
}

impl Writer<'_> {
    fn symbol(&mut self, symbol: Sym) -> Eval<()> {
        match self.vm.value_of(symbol)? {
            Value::Context(context) if context == symbol => return self.context(context),
            Value::Builtin(_) => self.printer.text("\n"),
            Value::List(function) if function.kind() != ListKind::Plain => {
                self.function(symbol, &function)?
            }
            value => self.variable(symbol, &value)?,
        }
        if self.vm.symbols.has(symbol, Flag::Global) && !self.vm.symbols.has(symbol, Flag::Protected) {
            self.printer.text("(global '");
            self.printer.symbol(symbol);
            self.printer.text(")\n\n");
        }
        Ok(())
    }

    fn context(&mut self, context: Sym) -> Eval<()> {
        let (vm, outer) = (self.vm, std::mem::replace(&mut self.printer.context, context));
        if context != Sym::MAIN {
            self.printer.text([b"\n(context '", &**vm.symbols.name(context), b")\n\n"].concat());
        }
        for member in vm.members(context)? {
            let is_own = !vm.symbols.has(member, Flag::Builtin) && !vm.symbols.name(member).starts_with(b"$");
            if is_own && !vm.value_of(member)?.is_nil() {
                self.symbol(member)?;
            }
        }
        if context != Sym::MAIN {
            self.printer.text("\n(context MAIN)\n\n");
        }
        self.printer.context = outer;
        Ok(())
    }

    fn function(&mut self, symbol: Sym, function: &List) -> Eval<()> {
        self.printer.text(if function.kind() == ListKind::Macro { "(define-macro (" } else { "(define (" });
        self.printer.symbol(symbol);
        self.printer.text(" ");
        self.printer.restart(2);
        let parameters = function.first().and_then(Value::items).map_or(&[][..], |parameters| parameters);
        self.spaced(parameters)?;
        self.printer.text(")\n  ");
        let mut previous = None;
        for form in function.iter().skip(1) {
            self.printer.text(match previous.replace(form) {
                None => "",
                Some(Value::List(_)) => "\n  ",
                Some(_) => " \n  ",
            });
            self.printer.start_line(2);
            self.printer.write(form)?;
        }
        self.printer.text(")\n\n");
        Ok(())
    }

    fn spaced(&mut self, values: &[Value]) -> Eval<()> {
        for (index, value) in values.iter().enumerate() {
            self.printer.text(if index > 0 { " " } else { "" });
            self.printer.write(value)?;
        }
        Ok(())
    }

    fn variable(&mut self, symbol: Sym, value: &Value) -> Eval<()> {
        let symbols = &self.vm.symbols;
        self.printer.restart(1);
        self.printer.text(if symbols.has(symbol, Flag::Protected) { "(constant " } else { "(set " });
        if !is_readable(symbols.name(symbol)) {
            self.printer.text(" (sym ");
            self.printer.quoted(symbols.name(symbol));
            self.printer.text([b" MAIN:", &**symbols.name(symbols.owner(symbol)), b") "].concat());
        } else {
            let is_both = symbols.has(symbol, Flag::Global) && symbols.has(symbol, Flag::Protected);
            self.printer.text(if is_both { "(global '" } else { "'" });
            self.printer.symbol(symbol);
            self.printer.text(if is_both { ")" } else { "" });
        }
        self.printer.text(" ");
        match value {
            Value::Array(_) => self.array(value)?,
            Value::List(_) => self.data(value)?,
            _ => self.printer.write(&value.to_form())?,
        }
        self.printer.text(")\n\n");
        Ok(())
    }

    fn data(&mut self, list: &Value) -> Eval<()> {
        self.printer.text("'");
        let has_rows = list.items().and_then(|items| items.first()?.items()).is_some();
        if has_rows { self.printer.write_rows(list) } else { self.printer.write(list) }
    }

    fn array(&mut self, array: &Value) -> Eval<()> {
        self.printer.text("(array");
        let mut level = Some(array);
        while let Some(Value::Array(rows)) = level {
            self.printer.text(format!(" {}", rows.len()));
            level = rows.first();
        }
        self.printer.text(" (flat ");
        self.data(array)?;
        self.printer.text("))");
        Ok(())
    }
}

/// Without arguments, it is that of everything.
fn source(vm: &mut Vm, mut args: Args) -> Eval<Vec<u8>> {
    let mut symbols = Vec::from_iter(args.is_empty().then_some(Sym::MAIN));
    while !args.is_empty() {
        symbols.push(super::contexts::symbol_or_context(
            vm,
            Args::new(std::slice::from_ref(args.required(vm)?)),
        )?);
    }
    let mut writer = Writer { vm, printer: Printer::wrapping(vm) };
    symbols.into_iter().try_for_each(|symbol| writer.symbol(symbol))?;
    Ok(writer.printer.out)
}

fn save(vm: &mut Vm, mut args: Args) -> Eval {
    let (form, path) = (args.peek(), path(vm, &mut args)?);
    let text = source(vm, args)?;
    if store(vm, &path, Access::Write, &text)? {
        Ok(Value::True)
    } else {
        Err(vm.error_in(Code::Saving, form))
    }
}
