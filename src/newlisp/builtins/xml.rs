//! `xml-parse`. As in newLISP it checks little, and leaves entities as they are.

use memchr::memmem;

use super::prelude::*;

pub const TABLE: &[Builtin] = &[
    Symbols.of("xml-parse", xml_parse),
    Effect.of("xml-type-tags", xml_type_tags),
    Pure.of("xml-error", |vm, _| Ok(vm.library.xml.error.clone())),
];

const NO_BLANK_TEXT: i64 = 1;
const NO_EMPTY_ATTRIBUTES: i64 = 2;
const NO_COMMENTS: i64 = 4;
const SYMBOLS: i64 = 8;
const SXML: i64 = 16;

#[derive(Default)]
pub struct State {
    /// What starts each [`Kind`] of node, if not the default.
    tags: Option<[Value; 4]>,
    error: Value,
}

impl State {
    fn tags(&self) -> [Value; 4] {
        self.tags.clone().unwrap_or_else(|| ["TEXT", "CDATA", "COMMENT", "ELEMENT"].map(Value::string))
    }
}

#[derive(Clone, Copy)]
enum Kind {
    Text,
    Data,
    Comment,
    Element,
}

/// An element whose end has not come.
struct Open<'a> {
    name: &'a [u8],
    start: usize,
    attributes: Vec<Value>,
    /// Where its children start among the nodes.
    first_child: usize,
}

struct Parser<'a> {
    text: &'a [u8],
    at: usize,
    options: i64,
    context: Sym,
    tags: [Value; 4],
    open: Vec<Open<'a>>,
    nodes: Vec<Value>,
}

/// What is wrong at the parser's position.
type Problem = &'static str;

impl<'a> Parser<'a> {
    fn has(&self, option: i64) -> bool {
        self.options & option != 0
    }

    fn takes(&mut self, token: &str) -> bool {
        let found = self.text[self.at..].starts_with(token.as_bytes());
        self.at += if found { token.len() } else { 0 };
        found
    }

    fn run(&mut self, belongs: impl Fn(u8) -> bool) -> &'a [u8] {
        let start = self.at;
        self.at += self.text[start..].iter().take_while(|&&byte| belongs(byte)).count();
        &self.text[start..self.at]
    }

    fn word(&mut self) -> &'a [u8] {
        self.run(|byte| byte <= b' ');
        let word = self.run(|byte| byte > b' ' && !b"=/>".contains(&byte));
        self.run(|byte| byte <= b' ');
        word
    }

    fn until(&mut self, end: &str, problem: Problem) -> Result<&'a [u8], Problem> {
        let (start, length) = (self.at, memmem::find(&self.text[self.at..], end.as_bytes()).ok_or(problem)?);
        self.at += length + end.len();
        Ok(&self.text[start..start + length])
    }

    fn name(&self, vm: &mut Vm, name: &[u8]) -> Value {
        if !self.has(SYMBOLS) {
            return Value::string(name);
        }
        let name: Bytes = name.iter().map(|&byte| if byte == b':' { b'.' } else { byte }).collect();
        Value::Symbol(vm.symbols.intern(self.context, &name))
    }

    fn leaf(&mut self, kind: Kind, text: &[u8]) {
        let (tag, text) = (&self.tags[kind as usize], Value::string(text));
        self.nodes.push(if tag.is_nil() { text } else { Value::list(vec![tag.clone(), text]) });
    }

    /// Reads one piece of text or markup. Gives the start of the element that it ends, if it does.
    fn advance(&mut self, vm: &mut Vm) -> Result<Option<usize>, Problem> {
        let start = self.at;
        if !self.takes("<") {
            let text = self.run(|byte| byte != b'<');
            if self.at < self.text.len() && !(self.has(NO_BLANK_TEXT) && text.trim_ascii().is_empty()) {
                self.leaf(Kind::Text, text);
            }
        } else if self.takes("!--") {
            let text = self.until("-->", "expected closing comment tag: -->")?;
            if !self.has(NO_COMMENTS) {
                self.leaf(Kind::Comment, text);
            }
        } else if self.takes("![CDATA[") {
            let text = self.until("]]>", "expected closing CDATA tag: ]]>")?;
            self.leaf(Kind::Data, text);
        } else if self.takes("?") {
            self.until("?>", "expecting closing tag sequence ?>")?;
        } else if self.takes("!") {
            self.run(|byte| !b"[>".contains(&byte));
            if self.takes("[") {
                self.until("]", "error in DTD: expected ']'")?;
            }
            self.until(">", "error in DTD: expected '>'")?;
        } else if self.takes("/") {
            let name = self.until(">", "expected closing tag: >")?.trim_ascii();
            let open =
                self.open.pop().ok_or("closing tag has no opening").and_then(|open| {
                    if open.name == name { Ok(open) } else { Err("closing tag doesn't match") }
                });
            let open = open.inspect_err(|_| self.at = start)?;
            return Ok(Some(self.close(vm, open)));
        } else {
            return self.opening_tag(vm, start);
        }
        Ok(None)
    }

    fn opening_tag(&mut self, vm: &mut Vm, start: usize) -> Result<Option<usize>, Problem> {
        let mut open =
            Open { name: self.word(), start, attributes: Vec::new(), first_child: self.nodes.len() };
        loop {
            let name = self.word();
            if name.is_empty() && self.takes("/>") {
                return Ok(Some(self.close(vm, open)));
            } else if name.is_empty() && self.takes(">") {
                self.open.push(open);
                return Ok(None);
            } else if self.at == self.text.len() {
                self.at = start;
                return Err("expected closing tag: >");
            } else if !self.takes("=") {
                return Err("expected '=' in attributes");
            }
            self.run(|byte| byte <= b' ');
            let quote = ["\"", "'"].into_iter().find(|quote| self.takes(quote));
            let quote = quote.ok_or("attribute values must be delimited by \" or ' ")?;
            let value = Value::string(self.until(quote, "expected closing quote")?);
            open.attributes.push(Value::list(vec![self.name(vm, name), value]));
        }
    }

    fn close(&mut self, vm: &mut Vm, mut open: Open) -> usize {
        let (tag, children) = (&self.tags[Kind::Element as usize], self.nodes.split_off(open.first_child));
        let mut parts = Vec::from_iter((!tag.is_nil()).then(|| tag.clone()));
        parts.push(self.name(vm, open.name));
        if !(open.attributes.is_empty() && self.has(NO_EMPTY_ATTRIBUTES)) {
            if self.has(SXML) {
                open.attributes.insert(0, Value::Symbol(vm.symbols.intern(Sym::MAIN, b"@")));
            }
            parts.push(Value::list(open.attributes));
        }
        parts.extend(if tag.is_nil() { children } else { vec![Value::list(children)] });
        self.nodes.push(Value::list(parts));
        open.start
    }
}

/// `text [options [context [function]]]`. The function gets each element, with its offset and length.
fn xml_parse(vm: &mut Vm, mut args: Args) -> Eval {
    let (text, options) = (args.string(vm)?, args.int_or(vm, 0)?);
    let (context, callback) =
        (args.optional(vm, Args::context)?.unwrap_or(vm.symbols.current), args.value(vm)?);
    let tags = vm.library.xml.tags();
    let mut parser =
        Parser { text: &text, at: 0, options, context, tags, open: Vec::new(), nodes: Vec::new() };
    vm.library.xml.error = Value::Nil;
    while parser.at < text.len() {
        vm.reserve::<[Value; 16]>(1)?;
        match parser.advance(vm) {
            Ok(Some(start)) if callback.is_true() => {
                vm.apply(
                    &callback,
                    &[parser.nodes.last().cloned().into(), start.into(), (parser.at - start).into()],
                )?;
            }
            Ok(_) => {}
            Err(problem) => {
                vm.library.xml.error = Value::list(vec![Value::string(problem), parser.at.into()]);
                return Ok(Value::Nil);
            }
        }
    }
    while let Some(open) = parser.open.pop() {
        vm.reserve::<[Value; 16]>(1)?;
        parser.close(vm, open);
    }
    Ok(Value::list(parser.nodes))
}

fn xml_type_tags(vm: &mut Vm, mut args: Args) -> Eval {
    if !args.is_empty() {
        vm.library.xml.tags = Some([args.value(vm)?, args.value(vm)?, args.value(vm)?, args.value(vm)?]);
    }
    Ok(vm.library.xml.tags().into_iter().collect())
}
