//! Printing, standard input and open files.

use std::io::{Read, SeekFrom};

use memchr::memmem;

use super::files::{path, read_to_end};
use super::prelude::*;
use super::regex::Pattern;
use crate::engine::{Access, HostResult, Stream};
use crate::newlisp::evaluator::Printer;

pub const TABLE: &[Builtin] = &[
    Prints.of("print", |vm, args| print(vm, args, b"")),
    Prints.of("println", |vm, args| print(vm, args, b"\n")),
    Effect.of("open", open),
    Effect.of("close", close),
    Effect.of("device", device),
    Effect.of("seek", seek),
    Effect.of("peek", peek),
    Effect.of("search", search),
    Effect.of("read", read),
    Effect.of("read-line", read_line),
    Effect.of("read-char", |vm, args| read_character(vm, args, |_| 1)),
    Effect.of("read-key", |vm, _| read_character(vm, Args::new(&[Value::Int(STDIN)]), |_| 1)),
    Effect.of("read-utf8", |vm, args| read_character(vm, args, utf8::width)),
    Pure.of("current-line", |vm, _| Ok(Value::Str(vm.library.streams.line.clone()))),
    Assigns.of("write", write),
    Assigns.of("write-line", write_line),
    Effect.of("write-char", write_char),
];

const STDIN: i64 = 0;
const STDOUT: i64 = 1;
const STDERR: i64 = 2;
/// In newLISP, 3 is the script.
const FIRST_FILE: i64 = 4;
const CHUNK: usize = 8192;

#[derive(Default)]
pub struct Streams {
    input: Channel,
    files: Vec<Option<Channel>>,
    /// Where `print` writes and `read-line` reads. 0 is the console.
    device: i64,
    /// What `read-line` read last.
    line: Str,
}

/// A file, or without one standard input.
#[derive(Default)]
struct Channel {
    file: Option<Box<dyn Stream>>,
    /// Read ahead. The program has taken the first `taken` bytes.
    buffer: Vec<u8>,
    taken: usize,
}

impl Channel {
    fn unread(&self) -> &[u8] {
        &self.buffer[self.taken..]
    }

    /// Whether there was more.
    fn fill(&mut self, vm: &Vm) -> Eval<bool> {
        self.buffer.drain(..std::mem::take(&mut self.taken));
        let mut chunk = [0; CHUNK];
        let count = match &mut self.file {
            Some(file) => file.read(&mut chunk).map_err(Into::into),
            None => vm.host.input(&mut chunk),
        };
        let count = vm.attempt(count)?.unwrap_or(0);
        vm.reserve::<u8>(count)?;
        self.buffer.extend_from_slice(&chunk[..count]);
        Ok(count > 0)
    }

    /// Takes at most `most` bytes, up to and with `delimiter`. `None` at the end.
    fn take(&mut self, vm: &Vm, most: usize, delimiter: Option<&[u8]>) -> Eval<Option<&[u8]>> {
        let mut searched = 0;
        let length = loop {
            let unread = self.unread();
            if let Some(delimiter) = delimiter {
                if let Some(at) = memmem::find(&unread[searched..], delimiter) {
                    break searched + at + delimiter.len();
                }
                searched = unread.len().saturating_sub(delimiter.len());
            }
            if unread.len() >= most || !self.fill(vm)? {
                break self.unread().len();
            }
        };
        let start = self.taken;
        self.taken += length.min(most);
        Ok(Some(&self.buffer[start..self.taken]).filter(|bytes| !bytes.is_empty()))
    }

    /// The file, at the position that the program has reached.
    fn file(&mut self) -> HostResult<&mut dyn Stream> {
        let ahead = self.unread().len() as i64;
        let file = self.file.as_deref_mut().ok_or(std::io::Error::from(std::io::ErrorKind::NotSeekable))?;
        if ahead > 0 {
            file.seek_relative(-ahead)?;
        }
        self.buffer.clear();
        self.taken = 0;
        Ok(file)
    }
}

impl Streams {
    fn slot(&mut self, handle: i64) -> Option<&mut Option<Channel>> {
        self.files.get_mut(usize::try_from(handle.checked_sub(FIRST_FILE)?).ok()?)
    }

    fn channel(&mut self, handle: i64) -> Option<&mut Channel> {
        if handle == STDIN { Some(&mut self.input) } else { self.slot(handle)?.as_mut() }
    }
}

/// `None` if the handle is not open.
fn with_channel<T>(
    vm: &mut Vm,
    handle: i64,
    work: impl FnOnce(&mut Vm, &mut Channel) -> Eval<Option<T>>,
) -> Eval<Option<T>> {
    let Some(mut channel) = vm.library.streams.channel(handle).map(std::mem::take) else { return Ok(None) };
    let done = work(vm, &mut channel);
    if let Some(slot) = vm.library.streams.channel(handle) {
        *slot = channel;
    }
    done
}

/// Gives the number of bytes, or `None` on failure.
fn emit(vm: &mut Vm, handle: i64, bytes: &[u8]) -> Eval<Option<usize>> {
    let done = match handle {
        STDIN | STDOUT => vm.attempt(vm.host.print(bytes))?,
        STDERR => vm.attempt(vm.host.print_error(bytes))?,
        _ => with_channel(vm, handle, |vm, channel| {
            vm.attempt(channel.file().and_then(|file| Ok(file.write_all(bytes)?)))
        })?,
    };
    Ok(done.map(|()| bytes.len()))
}

fn print(vm: &mut Vm, args: Args, ending: &[u8]) -> Eval {
    let mut value = Value::Nil;
    for form in args.forms() {
        drop(value);
        value = vm.eval(form)?;
        if let Value::Str(text) = &value {
            vm.charge(text.len());
            emit(vm, vm.library.streams.device, text.text())?;
        } else {
            let mut printer = Printer::wrapping(vm);
            printer.display(&value)?;
            let text = printer.out;
            emit(vm, vm.library.streams.device, &text)?;
        }
    }
    if !ending.is_empty() {
        emit(vm, vm.library.streams.device, ending)?;
    }
    Ok(value)
}

fn open(vm: &mut Vm, mut args: Args) -> Eval {
    let path = path(vm, &mut args)?;
    let access = match args.string(vm)?.first() {
        Some(b'r') => Access::Read,
        Some(b'w') => Access::Write,
        Some(b'a') => Access::Append,
        Some(b'u') => Access::Update,
        _ => return Ok(Value::Nil),
    };
    let Some(file) = vm.attempt(vm.host.open(&path, access))? else { return Ok(Value::Nil) };
    let files = &mut vm.library.streams.files;
    let free = files.iter().position(Option::is_none).unwrap_or(files.len());
    files.resize_with(files.len().max(free + 1), || None);
    files[free] = Some(Channel { file: Some(file), ..Channel::default() });
    Ok((FIRST_FILE + free as i64).into())
}

fn close(vm: &mut Vm, mut args: Args) -> Eval {
    let handle = args.int(vm)?;
    let streams = &mut vm.library.streams;
    if streams.device == handle {
        streams.device = STDIN;
    }
    Ok(streams.slot(handle).and_then(Option::take).is_some().into())
}

fn device(vm: &mut Vm, mut args: Args) -> Eval {
    vm.library.streams.device = args.int_or(vm, vm.library.streams.device)?;
    Ok(vm.library.streams.device.into())
}

fn move_to(vm: &Vm, channel: &mut Channel, position: SeekFrom) -> Eval<Option<i64>> {
    vm.attempt(channel.file().and_then(|file| Ok(file.seek(position)? as i64)))
}

fn seek(vm: &mut Vm, mut args: Args) -> Eval {
    let handle = args.int(vm)?;
    let position = match args.optional(vm, Args::int)? {
        None => SeekFrom::Current(0),
        Some(-1) => SeekFrom::End(0),
        Some(position) => SeekFrom::Start(position as u64),
    };
    with_channel(vm, handle, |vm, channel| move_to(vm, channel, position)).map(Value::from)
}

/// The bytes that are left in a file, or that have arrived on standard input.
fn peek(vm: &mut Vm, mut args: Args) -> Eval {
    let handle = args.int(vm)?;
    let waiting = with_channel(vm, handle, |vm, channel| {
        let Some(here) = move_to(vm, channel, SeekFrom::Current(0))? else {
            return Ok(Some(channel.unread().len() as i64));
        };
        let end = move_to(vm, channel, SeekFrom::End(0))?;
        move_to(vm, channel, SeekFrom::Start(here as u64))?;
        Ok(end.map(|end| (end - here).max(0)))
    });
    waiting.map(Value::from)
}

/// Moves to the start of what it finds, or to its end if the third argument is true.
fn search(vm: &mut Vm, mut args: Args) -> Eval {
    let (handle, key, to_end) = (args.int(vm)?, args.string(vm)?, args.flag(vm)?);
    let pattern =
        args.optional(vm, Args::value)?.map(|options| Pattern::new(vm, &key, &options)).transpose()?;
    let position = with_channel(vm, handle, |vm, channel| {
        let Some(here) = move_to(vm, channel, SeekFrom::Current(0))? else { return Ok(None) };
        let Some(file) = vm.attempt(channel.file())? else { return Ok(None) };
        let rest = read_to_end(vm, file)?.unwrap_or_default();
        let found = match pattern {
            Some(pattern) => pattern.capture(vm, &rest, 0)?,
            None => memmem::find(&rest, &key).map(|at| at..at + key.len()),
        };
        let Some(found) = found else { return Ok(None) };
        move_to(
            vm,
            channel,
            SeekFrom::Start(here as u64 + if to_end { found.end } else { found.start } as u64),
        )
    });
    position.map(Value::from)
}

fn read(vm: &mut Vm, mut args: Args) -> Eval {
    let handle = args.int(vm)?;
    let target = match args.required(vm)? {
        name @ Value::Symbol(symbol)
            if !matches!(vm.symbols.get(*symbol), Value::Context(_) | Value::Symbol(_)) =>
        {
            name.clone()
        }
        form => vm.eval(form)?,
    };
    let target = vm.named(&target, &target)?;
    let (most, delimiter) = (args.count(vm)?, args.optional(vm, Args::string)?);
    let bytes = with_channel(vm, handle, |vm, channel| {
        Ok(channel.take(vm, most, delimiter.as_deref())?.map(Value::string))
    })?;
    let count = bytes.as_ref().map(Value::size);
    vm.assign(target, bytes.into())?;
    Ok(count.into())
}

fn read_line(vm: &mut Vm, mut args: Args) -> Eval {
    let handle = args.int_or(vm, vm.library.streams.device)?;
    let line = with_channel(vm, handle, |vm, channel| {
        let line =
            channel.take(vm, usize::MAX, Some(b"\n"))?.map(|line| line.strip_suffix(b"\n").unwrap_or(line));
        Ok(line.map(|line| Value::string(line.strip_suffix(b"\r").unwrap_or(line))))
    })?;
    vm.library.streams.line = if let Some(Value::Str(line)) = &line { line.clone() } else { Str::default() };
    Ok(line.into())
}

/// `width` gives a character's length from its first byte.
fn read_character(vm: &mut Vm, mut args: Args, width: fn(u8) -> usize) -> Eval {
    let handle = args.int_or(vm, vm.library.streams.device)?;
    let code = with_channel(vm, handle, |vm, channel| {
        if channel.unread().is_empty() && !channel.fill(vm)? {
            return Ok(None);
        }
        let width = width(channel.unread()[0]);
        Ok(channel.take(vm, width, None)?.map(|character| i64::from(utf8::decode(character))))
    });
    code.map(Value::from)
}

/// Writes to a handle, or onto the end of a string in a place.
fn write_to(vm: &mut Vm, mut args: Args, bytes: impl FnOnce(&mut Vm, Args) -> Eval<Vec<u8>>) -> Eval {
    let form = args.peek();
    let mut target = match form {
        _ if args.is_empty() => Place::temporary(STDOUT.into()),
        Value::Int(_) => Place::temporary(args.value(vm)?),
        _ => args.contents(vm)?,
    };
    let bytes = bytes(vm, args)?;
    if let Some(handle) = target.view(vm).as_int() {
        return emit(vm, handle, &bytes).map(Value::from);
    }
    vm.reserve::<u8>(bytes.len())?;
    let Value::Str(text) = vm.edit(&mut target)? else { return Err(vm.error_in(Code::Parameter, form)) };
    text.append(&bytes);
    Ok(bytes.len().into())
}

fn text_or_line(vm: &mut Vm, args: &mut Args) -> Eval<Str> {
    Ok(args.optional(vm, Args::string)?.unwrap_or_else(|| vm.library.streams.line.clone()))
}

fn write(vm: &mut Vm, args: Args) -> Eval {
    write_to(vm, args, |vm, mut args| {
        let text = text_or_line(vm, &mut args)?;
        Ok(text[..text.len().min(args.optional(vm, Args::count)?.unwrap_or(usize::MAX))].to_vec())
    })
}

fn write_line(vm: &mut Vm, args: Args) -> Eval {
    write_to(vm, args, |vm, mut args| Ok([&*text_or_line(vm, &mut args)?, b"\n"].concat()))
}

fn write_char(vm: &mut Vm, mut args: Args) -> Eval {
    let (handle, mut bytes) = (args.int(vm)?, Vec::new());
    while !args.is_empty() {
        bytes.push(args.int(vm)? as u8);
    }
    emit(vm, handle, &bytes).map(Value::from)
}
