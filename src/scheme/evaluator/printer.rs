//! Values as text, in each dialect's manner, with labels where data is circular.

use std::fmt::Write;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::map;
use super::object::{Condition, Object};
use super::port::{Device, Direction, Port};
use super::runtime::Runtime;
use super::signal::Outcome;
use super::value::{Cell, Immediate, Value};
use crate::print;
use crate::syntax::scheme::{show_character, spell_keyword, spell_symbol};
use crate::syntax::{Dialect, Implementation, deeper};

/// How much of a value a message shows, in bytes.
const BRIEF: usize = 120;
/// Data that is printed within this many bytes is not searched for cycles.
const SMALL: usize = 2000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Style {
    Display,
    Write,
    /// Labels whatever occurs twice, circular or not.
    Shared,
}

struct Printer<'a> {
    rt: &'a Runtime,
    style: Style,
    out: String,
    /// Printing stops once the text is longer.
    limit: usize,
    /// What needs a label, and its number once it has one.
    labels: FxHashMap<Value, Option<usize>>,
    labelled: usize,
}

impl Runtime {
    fn print(
        &self,
        value: Value,
        style: Style,
        limit: usize,
        labels: FxHashMap<Value, Option<usize>>,
    ) -> Outcome<String> {
        let mut printer = Printer { rt: self, style, out: String::new(), limit, labels, labelled: 0 };
        printer.value(value)?;
        Ok(printer.out)
    }

    pub fn printed(&self, value: Value, style: Style) -> Outcome<String> {
        if style != Style::Shared {
            let text = self.print(value, style, SMALL, FxHashMap::default())?;
            if text.len() <= SMALL {
                return Ok(text);
            }
        }
        self.print(value, style, usize::MAX, self.repeated(value, style)?)
    }

    /// The start of the value, for a message.
    pub fn brief(&self, value: Value) -> String {
        let mut text = self.print(value, Style::Write, BRIEF, FxHashMap::default()).unwrap_or_default();
        if text.len() > BRIEF {
            text.truncate(text.floor_char_boundary(BRIEF));
            text.push_str("...");
        }
        text
    }

    pub fn procedure_name(&self, procedure: Value) -> Option<Rc<str>> {
        if procedure.is_immediate(Immediate::Primitive) {
            return Some(self.library.primitives[procedure.index()].name().into());
        }
        let name = procedure.is_closure().then(|| self.procedure_names.get(&procedure.first_clause()))??;
        Some(self.symbols.name(*name).clone())
    }

    /// The message for a value that was raised and not caught.
    pub fn describe_raised(&self, value: Value) -> String {
        let Ok(&Condition { key, message, irritants }) = self.heap.condition(value) else {
            return format!("nothing handles the raised value {}", self.brief(value));
        };
        let mut text = match message {
            Value::FALSE if key.is_pair() => format!("nothing handles the condition {}", self.brief(key)),
            Value::FALSE => format!("nothing catches the throw to {}", self.brief(key)),
            _ => self.text(message).unwrap_or_else(|_| self.brief(message)),
        };
        if let Some(who) = self.items(key).unwrap_or_default().into_iter().find_map(|part| self.who(part)) {
            text.insert_str(0, &format!("{}: ", self.text(who).unwrap_or_else(|_| self.brief(who))));
        }
        for irritant in self.items(irritants).unwrap_or_default().into_iter().take(20) {
            _ = write!(text, " {}", self.brief(irritant));
        }
        text
    }

    /// What a part of an R6RS condition names as the source of the error, if it is that part.
    fn who(&self, part: Value) -> Option<Value> {
        let Some(Object::Record { kind, fields }) = self.heap.object(part) else { return None };
        fields.first().copied().filter(|_| {
            self.heap.record_type(*kind).is_ok_and(|kind| &**self.symbols.name(kind.name) == "&who")
        })
    }

    /// The values that a container holds, if it is one.
    fn parts(&self, value: Value) -> Option<Vec<Value>> {
        match self.heap.object(value) {
            _ if value.is(Cell::Map) => Some(
                map::entries(&self.heap, value).into_iter().flat_map(|entry| self.heap.get(entry)).collect(),
            ),
            _ if value.is_pair() || value.is(Cell::Values) => Some(self.heap.get(value).into()),
            Some(Object::Vector(items)) if !items.is_empty() => Some(items.clone()),
            Some(Object::Record { fields, .. }) => Some(fields.to_vec()),
            Some(Object::Condition(condition)) => Some(vec![condition.message, condition.irritants]),
            _ => None,
        }
    }

    /// The containers that hold themselves, or for [`Style::Shared`] all that are reached twice.
    fn repeated(&self, value: Value, style: Style) -> Outcome<FxHashMap<Value, Option<usize>>> {
        enum Visit {
            Enter(Value),
            Leave(Value),
        }
        let (mut is_open, mut found) = (FxHashMap::default(), FxHashMap::default());
        let mut pending = vec![Visit::Enter(value)];
        while let Some(visit) = pending.pop() {
            self.reserve::<[Value; 8]>(1)?;
            match visit {
                Visit::Leave(value) => _ = is_open.insert(value, false),
                Visit::Enter(value) => match is_open.get(&value) {
                    Some(&open) => found.extend((open || style == Style::Shared).then_some((value, None))),
                    None => {
                        let Some(parts) = self.parts(value) else { continue };
                        is_open.insert(value, true);
                        pending.push(Visit::Leave(value));
                        pending.extend(parts.into_iter().rev().map(Visit::Enter));
                    }
                },
            }
        }
        Ok(found)
    }
}

impl Printer<'_> {
    fn text(&mut self, text: impl std::fmt::Display) {
        _ = write!(self.out, "{text}");
    }

    fn is_full(&self) -> bool {
        self.out.len() > self.limit
    }

    /// Ol quotes a symbol that is written on its own.
    fn marks_atom(&self) -> bool {
        self.rt.dialect == Dialect::Ol && self.style != Style::Display && self.out.is_empty()
    }

    fn value(&mut self, value: Value) -> Outcome<()> {
        self.rt.reserve::<[u8; 64]>(4)?;
        match self.labels.get_mut(&value) {
            Some(&mut Some(number)) => {
                self.text(format_args!("#{number}#"));
                return Ok(());
            }
            Some(label) => {
                let number = *label.insert(self.labelled);
                self.labelled += 1;
                self.text(format_args!("#{number}="));
            }
            None => {}
        }
        match self.rt.heap.object(value) {
            _ if self.is_full() => Ok(()),
            _ if self.rt.is_number(value) => self.number(value),
            _ if value.is_pair() => deeper(|| self.list(value)),
            _ if value.is_map() => deeper(|| self.map(value)),
            _ if value.is(Cell::Values) => self.enclosed("", self.rt.items(self.rt.heap.car(value))?, ""),
            _ if value.is(Cell::Regex) => {
                self.text(self.rt.text(self.rt.heap.car(value))?);
                Ok(())
            }
            Some(object) => deeper(|| self.object(object)),
            None => {
                self.atom(value);
                Ok(())
            }
        }
    }

    fn number(&mut self, value: Value) -> Outcome<()> {
        if let Some(integer) = value.as_fixnum() {
            self.text(integer);
            return Ok(());
        }
        let number = self.rt.number(value)?;
        if self.limit == BRIEF && number.words() > 1000 {
            self.text("a huge number");
            return Ok(());
        }
        self.rt.spend(number.cost_to_print())?;
        if self.rt.dialect == Dialect::Ol
            && self.style != Style::Display
            && !number.is_exact()
            && number.re.is_finite()
        {
            self.text("#i");
        }
        self.text(number.to_text(10, self.rt.dialect));
        Ok(())
    }

    fn atom(&mut self, value: Value) {
        let (rt, dialect) = (self.rt, self.rt.dialect);
        match (value, dialect) {
            (Value::NIL, Dialect::Classic) => self.text("NIL"),
            (Value::NIL, _) => self.text("()"),
            (Value::TRUE | Value::UNSPECIFIED, Dialect::Ol) => self.text("#true"),
            (Value::FALSE, Dialect::Ol) => self.text("#false"),
            (Value::EOF, Dialect::Ol) => self.text("#eof"),
            (Value::TRUE, _) => self.text("#t"),
            (Value::FALSE, _) => self.text("#f"),
            (Value::EOF, _) => self.text("#<eof>"),
            _ if value.is_symbol() => self.symbol(value),
            _ if value.is_immediate(Immediate::Keyword) => {
                self.text(spell_keyword(rt.notation, rt.symbols.name(value)))
            }
            _ if value.is_immediate(Immediate::Marker) => self.text(rt.symbols.name(value)),
            (_, Dialect::Ol) if rt.is_procedure(value) => self.text("#<lambda>"),
            (_, Dialect::Classic) => self.text(if value.is_closure() { "#<CLOSURE>" } else { "#<BUILTIN>" }),
            _ if value.is(Cell::Parameter) => self.text("#<parameter>"),
            _ if value.is(Cell::Promise) => self.text("#<promise>"),
            _ => match (value.as_character(), rt.procedure_name(value)) {
                (Some(letter), _) if self.style == Style::Display => self.out.push(letter),
                (Some(letter), _) => self.text(show_character(rt.notation, letter)),
                (_, Some(name)) => self.text(format_args!("#<procedure {name}>")),
                _ => self.text(if value.is_closure() { "#<procedure>" } else { "#<unspecified>" }),
            },
        }
    }

    fn symbol(&mut self, symbol: Value) {
        if self.rt.notation.target == Some(Implementation::Chez)
            && let Some(gensym) = self.rt.gensym(symbol)
        {
            return match self.style {
                Style::Display => self.text(gensym.name),
                _ if self.rt.gensyms.is_unique_written => self.text(gensym.spelling(self.rt.notation)),
                _ => self.text(spell_symbol(self.rt.notation, &gensym.name)),
            };
        }
        let (name, dialect) = (self.rt.symbols.name(symbol), self.rt.dialect);
        if self.marks_atom() {
            self.out.push('\'');
        }
        if self.style == Style::Display && dialect != Dialect::Ol {
            self.text(name);
        } else {
            self.text(spell_symbol(self.rt.notation, name));
        }
        // Two generated symbols must not look alike.
        if let Some(serial) = self.rt.symbols.serial(symbol) {
            self.text(serial);
        }
    }

    fn string(&mut self, letters: &[char]) -> Outcome<()> {
        let letters = &letters[..letters.len().min(self.limit.saturating_add(1))];
        self.rt.reserve::<[u8; 16]>(letters.len())?;
        if self.style == Style::Display {
            self.out.extend(letters);
            return Ok(());
        }
        self.out.push('"');
        for &letter in letters {
            match letter {
                '"' | '\\' => self.out.extend(['\\', letter]),
                _ if !letter.is_control() || self.rt.dialect == Dialect::Ol => self.out.push(letter),
                '\x07'..='\r' => self.out.extend(['\\', b"abtnvfr"[letter as usize - 7].into()]),
                _ => self.text(format_args!("\\x{:x};", u32::from(letter))),
            }
        }
        self.out.push('"');
        Ok(())
    }

    fn list(&mut self, mut list: Value) -> Outcome<()> {
        let mut separator = '(';
        while !self.is_full() && list.is_pair() && (separator == '(' || !self.labels.contains_key(&list)) {
            self.out.push(std::mem::replace(&mut separator, ' '));
            self.value(self.rt.heap.car(list))?;
            list = self.rt.heap.cdr(list);
        }
        if list != Value::NIL {
            self.text(" . ");
            self.value(list)?;
        }
        self.out.push(')');
        Ok(())
    }

    fn enclosed(&mut self, open: &str, items: impl IntoIterator<Item = Value>, close: &str) -> Outcome<()> {
        self.text(open);
        for (index, item) in items.into_iter().enumerate() {
            if self.is_full() {
                break;
            }
            self.text(if index > 0 { " " } else { "" });
            self.value(item)?;
        }
        self.text(close);
        Ok(())
    }

    fn map(&mut self, map: Value) -> Outcome<()> {
        self.text("#ff(");
        for (index, entry) in map::entries(&self.rt.heap, map).into_iter().enumerate() {
            let [key, value] = self.rt.heap.get(entry);
            self.enclosed(if index > 0 { " (" } else { "(" }, [key], " . ")?;
            self.enclosed("", [value], ")")?;
        }
        self.text(")");
        Ok(())
    }

    fn object(&mut self, object: &Object) -> Outcome<()> {
        let symbols = &self.rt.symbols;
        match object {
            Object::String(letters) => return self.string(letters),
            Object::Vector(items) => return self.enclosed("#(", items.iter().copied(), ")"),
            Object::Bytes(bytes) => {
                return self.enclosed("#u8(", bytes.iter().map(|&byte| Value::small(byte.into())), ")");
            }
            Object::Record { kind, fields } => return self.record(*kind, fields),
            Object::Condition(condition) => {
                let head = if condition.message.is_true() { condition.message } else { condition.key };
                return self.enclosed(
                    "#<error ",
                    [head].into_iter().chain(self.rt.items(condition.irritants)?),
                    ">",
                );
            }
            Object::RecordType(kind) => self.text(format_args!("#<record-type {}>", symbols.name(kind.name))),
            Object::Table(table) => self.text(format_args!("#<hash-table {}>", table.count)),
            Object::Port(port) => self.port(port),
            Object::Syntax(syntax) => {
                self.rt.spend(SMALL.min(syntax.node.weight() as usize))?;
                self.text(format_args!("#<syntax {}>", print::excerpt(&syntax.node, self.rt.dialect, SMALL)));
            }
            _ => self.text("#<object>"),
        }
        Ok(())
    }

    fn record(&mut self, kind: Value, fields: &[Value]) -> Outcome<()> {
        let (kind, symbols) = (self.rt.heap.record_type(kind)?, &self.rt.symbols);
        self.text(format_args!("#<{}", symbols.name(kind.name)));
        // Guile writes the fields even when it displays the record.
        let style = self.style;
        if style == Style::Display {
            self.style = Style::Write;
        }
        for (&name, &value) in kind.fields.iter().zip(fields) {
            self.text(format_args!(" {}: ", symbols.name(name)));
            self.value(value)?;
        }
        self.style = style;
        self.out.push('>');
        Ok(())
    }

    fn port(&mut self, port: &Port) {
        self.text(match (&port.device, port.direction, self.rt.dialect) {
            (Device::Standard, Direction::Input, Dialect::Ol) => "#<fd 0>",
            (Device::Standard, _, Dialect::Ol) => "#<fd 1>",
            (Device::StandardError, _, Dialect::Ol) => "#<fd 2>",
            (_, Direction::Input, _) => "#<input-port>",
            (_, Direction::Output, _) => "#<output-port>",
        });
    }
}
