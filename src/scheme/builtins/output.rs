//! Writing to ports.

use super::format;
use super::ports::chosen;
use super::sequences::{byte, part};
use crate::scheme::evaluator::library::{Primitive, ranged, variadic};
use crate::scheme::evaluator::port::Direction;
use crate::scheme::evaluator::printer::Style;
use crate::scheme::evaluator::runtime::Runtime;
use crate::scheme::evaluator::signal::Outcome;
use crate::scheme::evaluator::value::Value;

pub const TABLE: &[Primitive] = &[
    ranged("display", 1, 2, |rt, a| show(rt, a, Style::Display)),
    ranged("write write-simple", 1, 2, |rt, a| show(rt, a, Style::Write)),
    ranged("write-shared", 1, 2, |rt, a| show(rt, a, Style::Shared)),
    ranged("newline", 0, 1, |rt, a| emit(rt, a.first(), b"\n")),
    ranged("write-char", 1, 2, |rt, a| {
        emit(rt, a.get(1), rt.character(a[0])?.encode_utf8(&mut [0; 4]).as_bytes())
    }),
    ranged("write-u8", 1, 2, |rt, a| emit(rt, a.get(1), &[byte(a[0])?])),
    ranged("write-string", 1, 4, |rt, a| {
        let text = String::from_iter(part::<char>(rt, &without_port(a))?);
        emit(rt, a.get(1), text.as_bytes())
    }),
    ranged("write-bytevector", 1, 4, |rt, a| {
        let bytes = part::<u8>(rt, &without_port(a))?.to_vec();
        emit(rt, a.get(1), &bytes)
    }),
    variadic("format simple-format", 1, |rt, a| {
        let (destination, rest) =
            if rt.heap.string(a[0]).is_ok() { (Value::FALSE, a) } else { (a[0], &a[1..]) };
        if destination == Value::FALSE {
            let text = format::formatted(rt, rest, 0)?;
            return rt.make_string(&text);
        }
        let port = chosen(rt, Some(&destination).filter(|&&port| port != Value::TRUE), Direction::Output)?;
        let text = format::formatted(rt, rest, rt.heap.port(port)?.column)?;
        emit(rt, Some(&port), text.as_bytes())
    }),
];

fn without_port(a: &[Value]) -> Vec<Value> {
    [&a[..1], a.get(2..).unwrap_or_default()].concat()
}

pub fn emit(rt: &mut Runtime, port: Option<&Value>, bytes: &[u8]) -> Outcome {
    let port = chosen(rt, port, Direction::Output)?;
    rt.reserve::<u8>(bytes.len())?;
    rt.heap.port_mut(port)?.write(bytes, &*rt.host)?;
    Ok(Value::UNSPECIFIED)
}

fn show(rt: &mut Runtime, a: &[Value], style: Style) -> Outcome {
    let text = rt.printed(a[0], style)?;
    emit(rt, a.get(1), text.as_bytes())
}
