//! Strings as binary data.

use base64::Engine;
use base64::engine::general_purpose::{STANDARD, STANDARD_NO_PAD};

use super::excluded::refuse;
use super::prelude::*;

pub const TABLE: &[Builtin] = &[
    Pure.of("pack", pack),
    Pure.of("unpack", unpack),
    Pure.of("get-char", |vm, args| get(vm, args, Field::Signed(1))),
    Pure.of("get-int", |vm, args| get(vm, args, Field::Signed(4))),
    Pure.of("get-long", |vm, args| get(vm, args, Field::Signed(8))),
    Pure.of("get-float", |vm, args| get(vm, args, Field::Double)),
    Pure.of("get-string", get_string),
    Pure.of("base64-enc", base64_enc),
    Pure.of("base64-dec", base64_dec),
    Pure.of("crc32", |vm, mut args| Ok(i64::from(crc32fast::hash(&args.string(vm)?)).into())),
    Pure.of("encrypt", encrypt),
];

/// A part of a format, with its size in bytes.
#[derive(Clone, Copy)]
enum Field {
    Signed(usize),
    Unsigned(usize),
    Single,
    Double,
    Text(usize),
    Padding(usize),
}

#[derive(Clone, Copy, PartialEq)]
enum Order {
    Little,
    Big,
}

impl Order {
    const NATIVE: Order = if cfg!(target_endian = "big") { Order::Big } else { Order::Little };

    /// From little-endian bytes to this order, or back.
    fn arrange(self, bytes: &mut [u8]) {
        if self == Order::Big {
            bytes.reverse();
        }
    }
}

impl Field {
    fn size(self) -> usize {
        match self {
            Field::Single => 4,
            Field::Double => 8,
            Field::Signed(size) | Field::Unsigned(size) | Field::Text(size) | Field::Padding(size) => size,
        }
    }

    /// `bytes` has the field's size, or less if they end early.
    fn decode(self, bytes: &[u8], order: Order) -> Value {
        if let Field::Text(_) = self {
            return Value::string(bytes);
        }
        let mut word = [0; 8];
        word[..bytes.len()].copy_from_slice(bytes);
        order.arrange(&mut word[..self.size()]);
        let (bits, spare) = (i64::from_le_bytes(word), 64 - 8 * self.size());
        match self {
            Field::Single => f64::from(f32::from_bits(bits as u32)).into(),
            Field::Double => f64::from_bits(bits as u64).into(),
            Field::Signed(_) => (bits << spare >> spare).into(),
            _ => bits.into(),
        }
    }

    fn encode(self, vm: &Vm, value: &Value, order: Order, out: &mut [u8]) -> Eval<()> {
        let bits = match (self, value) {
            (Field::Text(size), Value::Str(text)) => {
                let length = size.min(text.len());
                out[..length].copy_from_slice(&text[..length]);
                return Ok(());
            }
            (Field::Text(_), _) => return Err(vm.error_in(Code::String, value)),
            (Field::Single, _) => (vm.real(value)? as f32).to_bits().into(),
            (Field::Double, _) => vm.real(value)?.to_bits(),
            _ => vm.integer(value, value)? as u64,
        };
        out.copy_from_slice(&bits.to_le_bytes()[..self.size()]);
        order.arrange(out);
        Ok(())
    }
}

fn fields(vm: &mut Vm, args: &mut Args) -> Eval<Vec<(Field, Order)>> {
    let format = args.string(vm)?;
    let (mut rest, mut order, mut fields) = (format.text(), Order::NATIVE, Vec::new());
    while let Some(&letter) = rest.split_off_first() {
        let mut size = || {
            if rest.first().is_some_and(u8::is_ascii_digit) { super::format::number(&mut rest) } else { 1 }
        };
        let field = match letter {
            b'<' | b'>' => {
                order = if letter == b'<' { Order::Little } else { Order::Big };
                continue;
            }
            ..=b' ' => continue,
            b'c' => Field::Signed(1),
            b'b' => Field::Unsigned(1),
            b'd' => Field::Signed(2),
            b'u' => Field::Unsigned(2),
            b'f' => Field::Single,
            b's' => Field::Text(size()),
            b'n' => Field::Padding(size()),
            _ => match (letter, rest.split_off_first()) {
                (b'l', Some(b'd')) => Field::Signed(4),
                (b'l', Some(b'u')) => Field::Unsigned(4),
                (b'l', Some(b'f')) => Field::Double,
                (b'L', Some(b'd' | b'u')) => Field::Signed(8),
                _ => return Err(vm.error_in(Code::Format, &Value::Str(format.clone()))),
            },
        };
        fields.push((field, order));
    }
    vm.spend(fields.len())?;
    Ok(fields)
}

fn pack(vm: &mut Vm, mut args: Args) -> Eval {
    let (fields, values) = (fields(vm, &mut args)?, args.values(vm)?);
    let mut values =
        values.iter().flat_map(|value| value.items().map_or(std::slice::from_ref(value), |items| items));
    let mut out = Vec::new();
    for (field, order) in fields {
        let value = if let Field::Padding(_) = field { None } else { Some(values.next()) };
        if let Some(None) = value {
            break;
        }
        vm.reserve::<u8>(field.size())?;
        let start = out.len();
        out.resize(start + field.size(), 0);
        if let Some(value) = value.flatten() {
            field.encode(vm, value, order, &mut out[start..])?;
        }
    }
    Ok(out.into())
}

/// A string. A number would be an address.
fn data(vm: &mut Vm, args: &mut Args) -> Eval<Str> {
    let form = args.peek();
    match args.whole(vm)? {
        Value::Str(bytes) => Ok(bytes),
        Value::Int(_) => Err(refuse(vm)),
        _ => Err(vm.error_in(Code::String, form)),
    }
}

fn unpack(vm: &mut Vm, mut args: Args) -> Eval {
    let (fields, bytes) = (fields(vm, &mut args)?, data(vm, &mut args)?);
    let mut rest = &*bytes;
    let parts =
        fields.into_iter().map_while(|(field, order)| Some((field, order, rest.split_off(..field.size())?)));
    Ok(parts
        .filter(|(field, ..)| !matches!(field, Field::Padding(_)))
        .map(|(field, order, part)| field.decode(part, order))
        .collect())
}

fn get(vm: &mut Vm, mut args: Args, field: Field) -> Eval {
    let bytes = data(vm, &mut args)?;
    Ok(field.decode(&bytes[..bytes.len().min(field.size())], Order::NATIVE))
}

/// Up to the first zero, or else `length [terminator]`.
fn get_string(vm: &mut Vm, mut args: Args) -> Eval {
    let bytes = data(vm, &mut args)?;
    let Some(length) = args.optional(vm, Args::count)? else { return Ok(Value::string(bytes.text())) };
    let bytes = &bytes[..length.min(bytes.len())];
    let end =
        args.optional(vm, Args::string)?.filter(|terminator| !terminator.is_empty()).and_then(|terminator| {
            Some(bytes.chunks(terminator.len()).position(|unit| *unit == *terminator)? * terminator.len())
        });
    Ok(Value::string(&bytes[..end.unwrap_or(bytes.len())]))
}

fn base64_enc(vm: &mut Vm, mut args: Args) -> Eval {
    let bytes = args.string(vm)?;
    vm.reserve::<u8>(bytes.len())?;
    Ok(if bytes.is_empty() && !args.flag(vm)? {
        Value::string("====")
    } else {
        STANDARD.encode(&*bytes).into_bytes().into()
    })
}

/// Skips what is not in the alphabet.
fn base64_dec(vm: &mut Vm, mut args: Args) -> Eval {
    let text = args.string(vm)?;
    let digits = text.iter().take_while(|&&byte| byte != b'=');
    let mut digits: Vec<u8> =
        digits.copied().filter(|byte| byte.is_ascii_alphanumeric() || b"+/".contains(byte)).collect();
    let length = digits.len() * 3 / 4;
    digits.resize(digits.len().next_multiple_of(4), b'A');
    let mut bytes = STANDARD_NO_PAD.decode(digits).unwrap_or_default();
    bytes.truncate(length);
    Ok(bytes.into())
}

fn encrypt(vm: &mut Vm, mut args: Args) -> Eval {
    let (text, form, pad) = (args.string(vm)?, args.peek(), args.string(vm)?);
    if pad.is_empty() {
        return Err(vm.error_in(Code::Parameter, form));
    }
    Ok(text.iter().zip(pad.iter().cycle()).map(|(a, b)| a ^ b).collect::<Vec<u8>>().into())
}
