//! Ports: buffers of bytes over the standard streams, files and memory.

use std::io::{Read, Write};

use super::signal::{Outcome, error};
use crate::engine::{Host, Stream};

const CHUNK: usize = 8 << 10;

pub enum Device {
    /// The buffer is all there is.
    Memory,
    Standard,
    StandardError,
    File(Box<dyn Stream>),
    Closed,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Input,
    Output,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Content {
    Text,
    Binary,
}

pub struct Port {
    pub direction: Direction,
    pub content: Content,
    pub device: Device,
    buffer: Vec<u8>,
    /// How much of an input buffer has been read.
    position: usize,
    /// Characters written since the last line end.
    pub column: usize,
}

impl Port {
    pub fn new(direction: Direction, content: Content, device: Device, buffer: Vec<u8>) -> Port {
        Port { direction, content, device, buffer, position: 0, column: 0 }
    }

    pub(super) fn standard() -> [Port; 3] {
        [
            (Direction::Input, Device::Standard),
            (Direction::Output, Device::Standard),
            (Direction::Output, Device::StandardError),
        ]
        .map(|(direction, device)| Port::new(direction, Content::Text, device, Vec::new()))
    }

    /// An open file counts for much, so that forgotten ones are closed before descriptors run out.
    pub(super) fn weight(&self) -> usize {
        self.buffer.len() / 16 + if matches!(self.device, Device::File(_)) { 512 } else { 16 }
    }

    pub fn is_open(&self) -> bool {
        !matches!(self.device, Device::Closed)
    }

    /// What is buffered: not yet read, or for an output port in memory, all that was written.
    pub fn pending(&self) -> &[u8] {
        &self.buffer[self.position..]
    }

    pub fn advance(&mut self, count: usize) {
        self.position += count;
    }

    /// Buffers more input; false at its end.
    pub fn fill(&mut self, host: &dyn Host) -> Outcome<bool> {
        if matches!(self.device, Device::Memory) {
            return Ok(false);
        }
        self.buffer.drain(..std::mem::take(&mut self.position));
        let mut chunk = [0; CHUNK];
        let count = match &mut self.device {
            Device::File(file) => file.read(&mut chunk)?,
            _ => host.input(&mut chunk)?,
        };
        self.buffer.extend(&chunk[..count]);
        Ok(count > 0)
    }

    /// The next character and its length in bytes. A byte that is not UTF-8 is taken as Latin-1.
    pub fn peek(&mut self, host: &dyn Host) -> Outcome<Option<(char, usize)>> {
        let wanted =
            |pending: &[u8]| pending.first().map_or(1, |first| first.leading_ones().clamp(1, 4) as usize);
        while self.pending().len() < wanted(self.pending()) && self.fill(host)? {}
        let pending = self.pending();
        let decoded =
            pending.get(..wanted(pending)).and_then(|bytes| str::from_utf8(bytes).ok()?.chars().next());
        Ok(decoded
            .map(|letter| (letter, letter.len_utf8()))
            .or(pending.first().map(|&byte| (byte.into(), 1))))
    }

    pub fn write(&mut self, bytes: &[u8], host: &dyn Host) -> Outcome<()> {
        let line = memchr::memrchr(b'\n', bytes).map_or(bytes, |end| {
            self.column = 0;
            &bytes[end + 1..]
        });
        self.column += line.iter().filter(|&&byte| byte & 0xc0 != 0x80).count();
        match self.device {
            Device::Standard => host.print(bytes)?,
            Device::StandardError => host.print_error(bytes)?,
            Device::Closed => return Err(error("misc-error", "the port is closed")),
            Device::Memory | Device::File(_) => self.buffer.extend(bytes),
        }
        if self.buffer.len() > CHUNK { self.flush() } else { Ok(()) }
    }

    /// Hands a file what was written to it.
    pub fn flush(&mut self) -> Outcome<()> {
        if let (Direction::Output, Device::File(file)) = (self.direction, &mut self.device) {
            file.write_all(&std::mem::take(&mut self.buffer))?;
        }
        Ok(())
    }

    pub fn close(&mut self) -> Outcome<()> {
        let flushed = self.flush();
        self.device = Device::Closed;
        flushed
    }
}

impl Drop for Port {
    fn drop(&mut self) {
        // The program has let go of the port, so there is nobody to tell of a failure.
        _ = self.flush();
    }
}
