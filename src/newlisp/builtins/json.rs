//! `json-parse`. Its strings are bytes and its errors are newLISP's, so no JSON crate fits.

use super::conversion::parse_float;
use super::prelude::*;
use crate::syntax::deeper;

pub const TABLE: &[Builtin] =
    &[Pure.of("json-parse", json_parse), Pure.of("json-error", |vm, _| Ok(vm.library.json_error.clone()))];

type Parsed = Result<Value, &'static str>;

struct Parser<'a> {
    rest: &'a [u8],
    /// The symbols `false` and `null`.
    words: [Sym; 2],
    depth: usize,
}

const DEEPEST: usize = 10_000;
const UNCLOSED: &str = "missing closing quote";

impl Parser<'_> {
    fn takes(&mut self, token: &str) -> bool {
        self.rest = self.rest.trim_ascii_start();
        self.rest.strip_prefix(token.as_bytes()).inspect(|rest| self.rest = rest).is_some()
    }

    fn value(&mut self) -> Parsed {
        if self.takes("{") {
            self.nested(Parser::object)
        } else if self.takes("[") {
            self.nested(Parser::array)
        } else if self.takes("\"") {
            self.string()
        } else {
            let words = [("true", Sym::TRUE), ("false", self.words[0]), ("null", self.words[1])];
            let word = words.into_iter().find(|(word, _)| self.takes(word));
            word.map(|(_, symbol)| Value::Symbol(symbol))
                .or_else(|| self.number())
                .ok_or("invalid JSON value format")
        }
    }

    fn nested(&mut self, parse: fn(&mut Self) -> Parsed) -> Parsed {
        if self.depth == DEEPEST {
            return Err(Code::Nesting.text());
        }
        self.depth += 1;
        let value = deeper(|| parse(self));
        self.depth -= 1;
        value
    }

    fn object(&mut self) -> Parsed {
        let mut members = Vec::new();
        while !self.takes("}") {
            if !members.is_empty() && !self.takes(",") {
                return Err("invalid JSON object");
            }
            let key = if self.takes("\"") { self.string()? } else { return Err("missing key") };
            let value = if self.takes(":") { self.value()? } else { return Err("missing : colon") };
            members.push(Value::list(vec![key, value]));
        }
        Ok(Value::list(members))
    }

    fn array(&mut self) -> Parsed {
        let mut items = Vec::new();
        while !self.takes("]") {
            items.push(self.value()?);
            if !self.takes(",") && !self.rest.starts_with(b"]") {
                return Err("invalid JSON array format");
            }
        }
        Ok(Value::list(items))
    }

    fn number(&mut self) -> Option<Value> {
        let (number, length) = parse_float(self.rest)?;
        let spelling = str::from_utf8(self.rest.split_off(..length)?).ok()?;
        Some(if spelling.contains(['.', 'e', 'E']) {
            number.into()
        } else {
            spelling.parse().unwrap_or(number as i64).into()
        })
    }

    fn string(&mut self) -> Parsed {
        let mut bytes = Bytes::new();
        loop {
            let plain = memchr::memchr2(b'"', b'\\', self.rest).unwrap_or(self.rest.len());
            bytes.extend_from_slice(self.rest.split_off(..plain).unwrap_or_default());
            let Some(&stop) = self.rest.split_off_first() else { return Err(UNCLOSED) };
            if stop == b'"' {
                return Ok(bytes.into());
            }
            match *self.rest.split_off_first().ok_or(UNCLOSED)? {
                b'u' => {
                    let digits = self.rest.split_off(..4).and_then(|digits| str::from_utf8(digits).ok());
                    let code = digits.and_then(|digits| u32::from_str_radix(digits, 16).ok());
                    utf8::encode(code.ok_or("invalid JSON string format")?, &mut bytes);
                }
                letter => bytes.push(
                    b"bfnrt"
                        .iter()
                        .position(|&other| other == letter)
                        .map_or(letter, |at| b"\x08\x0c\n\r\t"[at]),
                ),
            }
        }
    }
}

fn json_parse(vm: &mut Vm, mut args: Args) -> Eval {
    let text = args.string(vm)?;
    // At worst, two bytes make a list.
    vm.reserve::<[Value; 2]>(text.len())?;
    let words = [&b"false"[..], b"null"].map(|word| vm.symbols.intern(Sym::MAIN, word));
    let mut parser = Parser { rest: &text, words, depth: 0 };
    let parsed = parser.value();
    // newLISP has read past the end when it misses a quote.
    let at = |problem| text.len() - parser.rest.len() + usize::from(problem == UNCLOSED);
    let problem = parsed.as_ref().err().map(|problem| [Value::string(problem), at(*problem).into()]);
    vm.library.json_error = problem.map(Value::from_iter).into();
    Ok(parsed.unwrap_or_default())
}
