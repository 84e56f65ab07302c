//! `format`: the part of C's `printf` that newLISP accepts.

use super::prelude::*;
use crate::newlisp::evaluator::{Notation, spell_float, spell_integer};

pub const TABLE: &[Builtin] = &[Pure.of("format", format)];

/// No float has more digits than this that are not zeros, and Rust's formatting has a limit.
const MOST_DIGITS: usize = 2000;

#[derive(Default)]
struct Directive {
    left: bool,
    plus: bool,
    zeros: bool,
    width: usize,
    precision: Option<usize>,
    /// Without `l`, an integer is cut to 32 bits.
    is_long: bool,
    conversion: u8,
}

pub fn number(text: &mut &[u8]) -> usize {
    let mut value = 0usize;
    while let [digit @ b'0'..=b'9', rest @ ..] = *text {
        value = value.saturating_mul(10).saturating_add(usize::from(digit - b'0'));
        *text = rest;
    }
    value
}

impl Directive {
    /// Reads what follows a `%`.
    fn read(text: &mut &[u8]) -> Option<Directive> {
        let take =
            |text: &mut &[u8], byte: u8| text.first() == Some(&byte) && text.split_off_first().is_some();
        // `'` asks for the locale's groups of digits, which the C locale does not have.
        take(text, b'\'');
        let left = take(text, b'-');
        let plus = take(text, b'+');
        take(text, b'\'');
        let (zeros, width) = (take(text, b'0'), number(text));
        let precision = take(text, b'.').then(|| number(text));
        let is_long = take(text, b'l') | take(text, b'l');
        let conversion = *text.split_off_first()?;
        let known: &[u8] = if is_long { b"diuxX" } else { b"sdufeEgGxXoc" };
        known.contains(&conversion).then_some(Directive {
            left,
            plus,
            zeros,
            width,
            precision,
            is_long,
            conversion,
        })
    }

    /// `None` if the value is of the wrong type.
    fn write(&self, value: &Value, out: &mut Vec<u8>) -> Option<()> {
        let float = |notation| {
            Some(spell_float(value.as_float()?, notation, self.precision.unwrap_or(6).min(MOST_DIGITS)))
        };
        let unsigned =
            || value.as_int().map(|number| if self.is_long { number as u64 } else { (number as u32).into() });
        let spelled = match (self.conversion.to_ascii_lowercase(), value) {
            (b's', Value::Str(text)) => {
                let text = text.text();
                self.pad(b"", &text[..text.len().min(self.precision.unwrap_or(usize::MAX))], false, out);
                return Some(());
            }
            (b's', _) => return None,
            (b'c', _) => {
                self.pad(b"", &[value.as_int()? as u8], false, out);
                return Some(());
            }
            (b'd' | b'i', _) => {
                let number = value
                    .as_int()
                    .map(|number| if self.is_long { number } else { (number as i32).into() })?;
                self.signed(spell_integer(number, &mut [0; 20]), out);
                return Some(());
            }
            (b'u', _) => unsigned()?.to_string(),
            (b'x', _) => format!("{:x}", unsigned()?),
            (b'o', _) => format!("{:o}", unsigned()?),
            (b'f', _) => float(Notation::Fixed)?,
            (b'e', _) => float(Notation::Scientific)?,
            _ => float(Notation::General)?,
        };
        let spelled =
            if self.conversion.is_ascii_uppercase() { spelled.to_ascii_uppercase() } else { spelled };
        self.signed(spelled.as_bytes(), out);
        Some(())
    }

    fn signed(&self, spelled: &[u8], out: &mut Vec<u8>) {
        let (sign, digits): (&[u8], _) = match spelled {
            [b'-', digits @ ..] => (b"-", digits),
            _ if self.plus && !b"uxXo".contains(&self.conversion) => (b"+", spelled),
            _ => (b"", spelled),
        };
        match self.precision {
            Some(least) if b"diuxXo".contains(&self.conversion) => {
                let digits = [&b"0".repeat(least.saturating_sub(digits.len())), digits].concat();
                self.pad(sign, &digits, false, out);
            }
            _ => self.pad(sign, digits, self.zeros && !matches!(digits, b"inf" | b"nan"), out),
        }
    }

    fn pad(&self, sign: &[u8], body: &[u8], zeros: bool, out: &mut Vec<u8>) {
        let room = self.width.saturating_sub(sign.len() + body.len());
        let fill = |out: &mut Vec<u8>, byte, wanted: bool| {
            out.resize(out.len() + if wanted { room } else { 0 }, byte)
        };
        fill(out, b' ', !self.left && !zeros);
        out.extend_from_slice(sign);
        fill(out, b'0', !self.left && zeros);
        out.extend_from_slice(body);
        fill(out, b' ', self.left);
    }
}

pub fn format_values(vm: &Vm, template: &[u8], mut values: &[Value]) -> Eval<Vec<u8>> {
    let invalid = |code| vm.error_in(code, &Value::string(template));
    let (mut rest, mut out) = (template, Vec::with_capacity(template.len() + 16));
    while let Some(at) = memchr::memchr(b'%', rest) {
        out.extend_from_slice(&rest[..at]);
        rest = &rest[at + 1..];
        if let Some(after) = rest.strip_prefix(b"%") {
            out.push(b'%');
            rest = after;
            continue;
        }
        let directive = Directive::read(&mut rest).ok_or_else(|| invalid(Code::Format))?;
        let value = values.split_off_first().ok_or_else(|| invalid(Code::FormatCount))?;
        vm.reserve::<u8>(
            directive.width.max(directive.precision.unwrap_or(0)).saturating_add(value.size() + 256),
        )?;
        directive.write(value, &mut out).ok_or_else(|| vm.error_in(Code::FormatType, &value.to_form()))?;
    }
    if let Some(extra) = values.first() {
        return Err(vm.error_in(Code::FormatCount, extra));
    }
    out.extend_from_slice(rest);
    Ok(out)
}

fn format(vm: &mut Vm, mut args: Args) -> Eval {
    let (template, values) = (args.string(vm)?, args.values(vm)?);
    let values: &[Value] = if let Some(Value::List(list)) = values.first() { list } else { &values };
    format_values(vm, template.text(), values).map(Value::from)
}
