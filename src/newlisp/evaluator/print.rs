//! Values as newLISP prints them, with its line breaks.

use super::float::spell_integer;
use super::{Eval, Flag, List, ListKind, Notation, Sym, Value, Vm, spell_float};
use crate::syntax::deeper;

/// A longer string is printed between `[text]` tags.
const LONGEST_QUOTED: usize = 2047;

/// The settings of `pretty-print`.
#[derive(Clone)]
pub struct Layout {
    pub width: usize,
    pub indent: Vec<u8>,
    pub float_format: Vec<u8>,
}

impl Layout {
    const FLOAT_FORMAT: &[u8] = b"%1.16g";
}

impl Default for Layout {
    fn default() -> Layout {
        Layout { width: 80, indent: b" ".into(), float_format: Layout::FLOAT_FORMAT.into() }
    }
}

pub struct Printer<'a> {
    vm: &'a Vm,
    pub out: Vec<u8>,
    /// Symbols of this context are printed without a prefix.
    pub context: Sym,
    wraps: bool,
    /// The open parentheses.
    depth: usize,
    /// The depth at the last break. A list that opens no deeper starts a line of its own.
    broken_at: usize,
    /// Where the count of columns starts in `out`, and how many stand before that.
    line: (usize, usize),
    /// The length of `out` when another break would leave an empty line.
    fresh: Option<usize>,
}

/// How many items stay on the first line of a control form.
fn heading(name: &str) -> usize {
    match name {
        "begin" | "cond" => 1,
        "if" | "if-not" | "when" | "unless" | "case" | "while" | "until" | "do-while" | "do-until"
        | "for" | "dolist" | "dotimes" | "dotree" | "dostring" | "doargs" | "let" | "letn" | "local"
        | "define" | "define-macro" | "macro" => 2,
        "letex" => 3,
        _ => 0,
    }
}

impl<'a> Printer<'a> {
    /// Everything goes on one line.
    pub fn flat(vm: &'a Vm) -> Printer<'a> {
        let context = vm.symbols.current;
        Printer {
            vm,
            out: Vec::new(),
            context,
            wraps: false,
            depth: 0,
            broken_at: 0,
            line: (0, 0),
            fresh: None,
        }
    }

    pub fn wrapping(vm: &'a Vm) -> Printer<'a> {
        Printer { wraps: true, ..Printer::flat(vm) }
    }

    pub fn text(&mut self, text: impl AsRef<[u8]>) {
        self.out.extend_from_slice(text.as_ref());
    }

    /// Begins to count columns anew, within `depth` parentheses.
    pub fn restart(&mut self, depth: usize) {
        (self.depth, self.broken_at, self.line, self.fresh) = (depth, 0, (self.out.len(), 0), None);
    }

    /// Like [`Printer::restart`], on a line that the caller has just indented.
    pub fn start_line(&mut self, depth: usize) {
        self.restart(depth);
        (self.line.1, self.fresh) = (depth, Some(self.out.len()));
    }

    /// Writes a list with each of its lists on a line of its own.
    pub fn write_rows(&mut self, list: &Value) -> Eval<()> {
        (self.broken_at, self.fresh) = (self.depth + 1, Some(self.out.len()));
        self.write(list)
    }

    /// A string is printed as its bytes, even behind quotes, and anything else as by [`Printer::write`].
    pub fn display(&mut self, value: &Value) -> Eval<()> {
        let (mut datum, mut quotes) = (value, 0);
        while let Value::Quote(inner) = datum {
            (datum, quotes) = (inner, quotes + 1);
        }
        let Value::Str(text) = datum else { return self.write(value) };
        self.vm.reserve::<u8>(text.len() + quotes)?;
        self.out.resize(self.out.len() + quotes, b'\'');
        self.text(text.text());
        Ok(())
    }

    pub fn write(&mut self, value: &Value) -> Eval<()> {
        let before = self.out.len();
        match value {
            Value::Nil | Value::Unknown => self.text("nil"),
            Value::True => self.text("true"),
            Value::Int(number) => self.text(spell_integer(*number, &mut [0; 20])),
            Value::Float(number) => self.float(number.get())?,
            Value::Big(number) => {
                self.vm.spend((number.bits() as usize / 256).saturating_pow(2))?;
                self.text(format!("{number}L"));
            }
            Value::Str(text) => self.quoted(text),
            Value::Symbol(symbol) => self.symbol(*symbol),
            Value::Context(context) => self.text(&**self.vm.symbols.name(*context)),
            Value::Dynamic(dynamic) => {
                self.symbol(dynamic.variable());
                self.text(":");
                self.text(&**self.vm.symbols.name(dynamic.member()));
            }
            // newLISP adds the address of the code, which would make output differ from run to run.
            Value::Builtin(builtin) => {
                self.text(format!("{}@{:X}", builtin.name, crc32fast::hash(builtin.name.as_bytes())))
            }
            Value::Quote(datum) => {
                self.text("'");
                self.fresh = Some(self.out.len());
                self.vm.spend(1)?;
                return deeper(|| self.write(datum));
            }
            Value::List(list) | Value::Array(list) => return deeper(|| self.list(list)),
        }
        self.vm.reserve::<u8>(self.out.len() - before + size_of::<Value>() * 4)
    }

    fn float(&mut self, number: f64) -> Eval<()> {
        self.vm.spend(8)?;
        match &*self.vm.layout.float_format {
            Layout::FLOAT_FORMAT => self.text(spell_float(number, Notation::General, 16)),
            format => self.text(crate::newlisp::builtins::format_values(self.vm, format, &[number.into()])?),
        }
        Ok(())
    }

    pub fn symbol(&mut self, symbol: Sym) {
        let symbols = &self.vm.symbols;
        if symbols.has(symbol, Flag::Deleted) {
            return self.text("nil");
        }
        let (owner, name) = (symbols.owner(symbol), symbols.name(symbol));
        let is_functor = owner != Sym::MAIN && symbols.name(owner) == name;
        if is_functor || owner != self.context && !symbols.has(symbol, Flag::Global) {
            self.text(&**symbols.name(owner));
            self.text(":");
        }
        self.text(&**name);
    }

    pub fn quoted(&mut self, text: &[u8]) {
        if text.len() > LONGEST_QUOTED {
            return self.text([b"[text]", text, b"[/text]"].concat());
        }
        self.text("\"");
        for &byte in text {
            match byte {
                b'\n' => self.text("\\n"),
                b'\r' => self.text("\\r"),
                b'\t' => self.text("\\t"),
                8 => self.text("\\b"),
                12 => self.text("\\f"),
                b'"' | b'\\' => self.text([b'\\', byte]),
                ..b' ' => self.text(format!("\\{byte:03}")),
                _ => self.out.push(byte),
            }
        }
        self.text("\"");
    }

    fn is_full(&self) -> bool {
        self.out.len() - self.line.0 + self.line.1 > self.vm.layout.width
    }

    fn break_line(&mut self) -> Eval<()> {
        if !self.wraps || self.fresh == Some(self.out.len()) {
            return Ok(());
        }
        if self.depth > 0 {
            self.vm.reserve::<u8>(self.depth.saturating_mul(self.vm.layout.indent.len()))?;
            self.text("\n");
            self.text(self.vm.layout.indent.repeat(self.depth));
        }
        (self.broken_at, self.line, self.fresh) =
            (self.depth, (self.out.len(), self.depth), Some(self.out.len()));
        Ok(())
    }

    fn list(&mut self, list: &List) -> Eval<()> {
        self.vm.spend(1)?;
        let heading = match (list.kind(), list.first()) {
            (ListKind::Plain, Some(&Value::Symbol(head))) if self.wraps => match self.vm.symbols.get(head) {
                Value::Builtin(builtin) if self.vm.symbols.has(head, Flag::Builtin) => heading(builtin.name),
                _ => 0,
            },
            _ => 0,
        };
        if heading > 0 || self.depth <= self.broken_at || self.is_full() {
            self.break_line()?;
        }
        self.text(match list.kind() {
            ListKind::Plain => "(",
            ListKind::Lambda => "(lambda ",
            ListKind::Macro => "(lambda-macro ",
        });
        self.depth += 1;
        for (index, item) in list.iter().enumerate() {
            if index > 0 {
                self.text(" ");
            }
            if index >= heading && self.is_full() || index == heading && heading > 0 {
                self.break_line()?;
            }
            self.write(item)?;
        }
        if (1..=heading).contains(&list.len()) {
            self.broken_at = self.depth;
        }
        self.depth -= 1;
        self.text(")");
        Ok(())
    }
}

impl Vm {
    /// The value as it would be read, over several lines if it is long.
    pub(in crate::newlisp) fn written(&self, value: &Value) -> Eval<Vec<u8>> {
        let mut printer = Printer::wrapping(self);
        printer.write(value)?;
        Ok(printer.out)
    }

    /// What `string` makes of the value.
    pub(in crate::newlisp) fn displayed(&self, value: &Value) -> Eval<Vec<u8>> {
        let mut printer = Printer::flat(self);
        printer.display(value)?;
        Ok(printer.out)
    }
}
