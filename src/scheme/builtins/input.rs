//! Reading characters, bytes, lines and data from ports.

use super::ports::chosen;
use super::sequences::range;
use crate::engine::{Budget, Host};
use crate::scheme::evaluator::convert;
use crate::scheme::evaluator::library::{Primitive, ranged};
use crate::scheme::evaluator::port::{Direction, Port};
use crate::scheme::evaluator::runtime::{Runtime, natural};
use crate::scheme::evaluator::signal::{Outcome, error};
use crate::scheme::evaluator::value::Value;
use crate::source::FileId;
use crate::syntax::{Node, Notation, Reader};

pub const TABLE: &[Primitive] = &[
    ranged("read-char get-char", 0, 1, |rt, a| {
        let letter = source(rt, a.first())?.character()?;
        Ok(letter.map_or(Value::EOF, |letter| rt.make_character(letter)))
    }),
    ranged("peek-char lookahead-char", 0, 1, |rt, a| {
        let Source { port, host, .. } = source(rt, a.first())?;
        Ok(port.peek(host)?.map_or(Value::EOF, |(letter, _)| rt.make_character(letter)))
    }),
    ranged("read-u8 get-u8", 0, 1, |rt, a| Ok(byte_or_end(&source(rt, a.first())?.bytes(1)?))),
    ranged("peek-u8 lookahead-u8", 0, 1, |rt, a| Ok(byte_or_end(source(rt, a.first())?.buffer(1)?))),
    ranged("char-ready? u8-ready?", 0, 1, |rt, a| source(rt, a.first()).map(|_| Value::TRUE)),
    ranged("read-line get-line", 0, 1, |rt, a| {
        source(rt, a.first())?.line()?.map_or(Ok(Value::EOF), |line| rt.make_letters(line))
    }),
    ranged("%read-string", 1, 2, |rt, a| {
        let (count, mut source) = (natural(a[0])?, source(rt, a.get(1))?);
        let letters: Vec<_> =
            std::iter::from_fn(|| source.character().transpose()).take(count).collect::<Outcome<_>>()?;
        if letters.is_empty() && count > 0 { Ok(Value::EOF) } else { rt.make_letters(letters) }
    }),
    ranged("read-bytevector", 1, 2, |rt, a| {
        let bytes = source(rt, a.get(1))?.bytes(natural(a[0])?)?;
        if bytes.is_empty() && a[0] != Value::ZERO { Ok(Value::EOF) } else { rt.make_bytes(bytes) }
    }),
    ranged("read-bytevector!", 1, 4, |rt, a| {
        let range = range(a.get(2..).unwrap_or_default(), rt.heap.bytes(a[0])?.len())?;
        let bytes = source(rt, a.get(1))?.bytes(range.len())?;
        rt.heap.bytes_mut(a[0])?[range.start..][..bytes.len()].copy_from_slice(&bytes);
        Ok(if bytes.is_empty() && !range.is_empty() { Value::EOF } else { Value::small(bytes.len()) })
    }),
    ranged("read", 0, 1, |rt, a| {
        let notation = rt.notation;
        source(rt, a.first())?.form(notation)?.map_or(Ok(Value::EOF), |form| convert::from_text(rt, &form))
    }),
];

struct Source<'a> {
    port: &'a mut Port,
    host: &'a dyn Host,
    budget: &'a Budget,
}

fn source<'a>(rt: &'a mut Runtime, given: Option<&Value>) -> Outcome<Source<'a>> {
    let port = chosen(rt, given, Direction::Input)?;
    Ok(Source { port: rt.heap.port_mut(port)?, host: &*rt.host, budget: &rt.budget })
}

fn byte_or_end(bytes: &[u8]) -> Value {
    bytes.first().map_or(Value::EOF, |&byte| Value::small(byte.into()))
}

impl Source<'_> {
    fn more(&mut self) -> Outcome<bool> {
        self.budget.reserve(1 << 10)?;
        self.port.fill(self.host)
    }

    /// The next `count` bytes, or as many as there are, left in the port.
    fn buffer(&mut self, count: usize) -> Outcome<&[u8]> {
        while self.port.pending().len() < count && self.more()? {}
        Ok(&self.port.pending()[..count.min(self.port.pending().len())])
    }

    fn bytes(&mut self, count: usize) -> Outcome<Vec<u8>> {
        let bytes = self.buffer(count)?.to_vec();
        self.port.advance(bytes.len());
        Ok(bytes)
    }

    fn character(&mut self) -> Outcome<Option<char>> {
        self.budget.spend(1)?;
        let next = self.port.peek(self.host)?;
        self.port.advance(next.map_or(0, |(_, length)| length));
        Ok(next.map(|(letter, _)| letter))
    }

    fn line(&mut self) -> Outcome<Option<Vec<char>>> {
        let mut line = Vec::new();
        loop {
            match self.character()? {
                None if line.is_empty() => return Ok(None),
                None | Some('\n') => return Ok(Some(line)),
                Some('\r') => {
                    let length = usize::from(self.buffer(1)? == b"\n");
                    self.port.advance(length);
                    return Ok(Some(line));
                }
                Some(letter) => line.push(letter),
            }
        }
    }

    /// A form that ends with the buffer could go on, so it is read again with more.
    fn form(&mut self, notation: Notation) -> Outcome<Option<Node>> {
        let mut is_all = false;
        loop {
            let text = self.port.pending();
            let mut reader = Reader::new(text, FileId::NONE, notation).within(self.budget.room());
            let (form, end, length) = (reader.next(), reader.form_end(), text.len());
            let is_whole = match &form {
                Some(Ok(_)) => end < length,
                Some(Err(problem)) => !problem.is_incomplete() && text.ends_with(b"\n"),
                None => false,
            };
            self.budget.spend(if is_whole { end } else { length } as u64)?;
            if is_whole || is_all {
                self.port.advance(if matches!(form, Some(Ok(_))) { end } else { length });
                return form.transpose().map_err(|problem| error("read-error", &problem.diagnostic.message));
            }
            // Reading a long form again for each block would take quadratic time.
            let wanted = if length > 4096 { length + length / 2 } else { length + 1 };
            is_all = self.buffer(wanted)?.len() < wanted;
        }
    }
}
