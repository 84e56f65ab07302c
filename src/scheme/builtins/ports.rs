//! Opening, closing and telling ports apart.

use std::path::Path;

use crate::engine::{Access, HostError};
use crate::scheme::evaluator::library::{Primitive, fixed, ranged};
use crate::scheme::evaluator::object::Object;
use crate::scheme::evaluator::port::{Content, Device, Direction, Port};
use crate::scheme::evaluator::runtime::Runtime;
use crate::scheme::evaluator::signal::{Outcome, error, wrong_type};
use crate::scheme::evaluator::value::Value;

pub const TABLE: &[Primitive] = &[
    fixed("%standard-port", 1, |rt, a| Ok(rt.standard_ports[a[0].as_small() % 3])),
    fixed("port?", 1, |rt, a| is(rt, a[0], |_| true)),
    fixed("input-port?", 1, |rt, a| is(rt, a[0], |port| port.direction == Direction::Input)),
    fixed("output-port?", 1, |rt, a| is(rt, a[0], |port| port.direction == Direction::Output)),
    fixed("textual-port?", 1, |rt, a| is(rt, a[0], |port| port.content == Content::Text)),
    fixed("binary-port?", 1, |rt, a| is(rt, a[0], |port| port.content == Content::Binary)),
    fixed("input-port-open?", 1, |rt, a| Ok(directed(rt, a[0], Direction::Input)?.is_open().into())),
    fixed("output-port-open?", 1, |rt, a| Ok(directed(rt, a[0], Direction::Output)?.is_open().into())),
    fixed("port-closed?", 1, |rt, a| Ok((!rt.heap.port(a[0])?.is_open()).into())),
    fixed("port-column", 1, |rt, a| Ok(Value::small(rt.heap.port(a[0])?.column))),
    fixed("close-port close", 1, |rt, a| close(rt, a[0])),
    fixed("close-input-port", 1, |rt, a| close_directed(rt, a[0], Direction::Input)),
    fixed("close-output-port", 1, |rt, a| close_directed(rt, a[0], Direction::Output)),
    fixed("open-input-string", 1, |rt, a| {
        in_memory(rt, Direction::Input, Content::Text, rt.text(a[0])?.into_bytes())
    }),
    fixed("open-input-bytevector", 1, |rt, a| {
        in_memory(rt, Direction::Input, Content::Binary, rt.heap.bytes(a[0])?.to_vec())
    }),
    fixed("open-output-string", 0, |rt, _| in_memory(rt, Direction::Output, Content::Text, Vec::new())),
    fixed("open-output-bytevector", 0, |rt, _| in_memory(rt, Direction::Output, Content::Binary, Vec::new())),
    fixed("get-output-string", 1, |rt, a| {
        let text = String::from_utf8_lossy(directed(rt, a[0], Direction::Output)?.pending()).into_owned();
        rt.make_string(&text)
    }),
    fixed("get-output-bytevector", 1, |rt, a| {
        rt.make_bytes(directed(rt, a[0], Direction::Output)?.pending().to_vec())
    }),
    fixed("%take-output", 1, |rt, a| {
        let bytes = directed(rt, a[0], Direction::Output)?.pending().to_vec();
        rt.heap.port_mut(a[0])?.advance(bytes.len());
        rt.make_bytes(bytes)
    }),
    fixed("open-input-file", 1, |rt, a| open(rt, a[0], Access::Read, Content::Text)),
    fixed("open-binary-input-file", 1, |rt, a| open(rt, a[0], Access::Read, Content::Binary)),
    fixed("open-output-file", 1, |rt, a| open(rt, a[0], Access::Write, Content::Text)),
    fixed("open-binary-output-file", 1, |rt, a| open(rt, a[0], Access::Write, Content::Binary)),
    fixed("open-file", 2, |rt, a| match rt.text(a[1])?.trim_end_matches('b') {
        "r" => open(rt, a[0], Access::Read, Content::Text),
        "w" => open(rt, a[0], Access::Write, Content::Text),
        "a" => open(rt, a[0], Access::Append, Content::Text),
        _ => Err(wrong_type("the mode \"r\", \"w\" or \"a\"", a[1])),
    }),
    fixed("eof-object", 0, |_, _| Ok(Value::EOF)),
    fixed("eof-object?", 1, |_, a| Ok((a[0] == Value::EOF).into())),
    ranged("flush-output-port force-output flush-output", 0, 1, |rt, a| {
        let port = chosen(rt, a.first(), Direction::Output)?;
        rt.heap.port_mut(port)?.flush()?;
        rt.host.flush()?;
        Ok(Value::UNSPECIFIED)
    }),
];

fn is(rt: &Runtime, value: Value, test: fn(&Port) -> bool) -> Outcome {
    Ok(rt.heap.port(value).is_ok_and(test).into())
}

fn directed(rt: &Runtime, value: Value, direction: Direction) -> Outcome<&Port> {
    let expected = if direction == Direction::Input { "an input port" } else { "an output port" };
    rt.heap
        .port(value)
        .ok()
        .filter(|port| port.direction == direction)
        .ok_or_else(|| wrong_type(expected, value))
}

/// The port that was given, or else the current one. It must be open.
pub fn chosen(rt: &mut Runtime, given: Option<&Value>, direction: Direction) -> Outcome {
    let port = match given {
        Some(&port) => port,
        None => *rt.parameter_slot(rt.standard_ports[usize::from(direction == Direction::Output)])?,
    };
    if directed(rt, port, direction)?.is_open() { Ok(port) } else { Err(wrong_type("an open port", port)) }
}

fn close(rt: &mut Runtime, port: Value) -> Outcome {
    rt.heap.port_mut(port)?.close().map(|()| Value::UNSPECIFIED)
}

fn close_directed(rt: &mut Runtime, port: Value, direction: Direction) -> Outcome {
    directed(rt, port, direction)?;
    close(rt, port)
}

fn in_memory(rt: &mut Runtime, direction: Direction, content: Content, bytes: Vec<u8>) -> Outcome {
    rt.reserve::<u8>(bytes.len() + 128)?;
    Ok(rt.heap.add(Object::Port(Box::new(Port::new(direction, content, Device::Memory, bytes)))))
}

/// Does something to the file that a string names, and names it in an error.
pub fn on_file<T>(
    rt: &Runtime,
    name: Value,
    action: impl FnOnce(&Path) -> Result<T, HostError>,
) -> Outcome<T> {
    let name = rt.text(name)?;
    action(Path::new(&name)).map_err(|failure| match failure {
        HostError::Io(cause) => error("system-error", format!("{cause}: {name:?}")),
        other => other.into(),
    })
}

fn open(rt: &mut Runtime, name: Value, access: Access, content: Content) -> Outcome {
    let file = Device::File(on_file(rt, name, |path| rt.host.open(path, access))?);
    let direction = if access == Access::Read { Direction::Input } else { Direction::Output };
    Ok(rt.heap.add(Object::Port(Box::new(Port::new(direction, content, file, Vec::new())))))
}
