//! `match` and `unify`.

use super::expansion::substitute;
use super::prelude::*;
use crate::syntax::deeper;

pub const TABLE: &[Builtin] = &[Pure.of("match", match_), Pure.of("unify", unify)];

/// What the wildcards `?`, `*` and `+` have matched so far.
struct Matching<'a> {
    vm: &'a Vm,
    /// Whether the result has the pattern's whole shape, and not only its wildcards.
    whole: bool,
    parts: Vec<Value>,
}

impl Matching<'_> {
    fn list(&mut self, mut pattern: &[Value], mut items: &[Value]) -> Eval<bool> {
        while let Some(wanted) = pattern.split_off_first() {
            self.vm.spend(1)?;
            if let Value::Symbol(wildcard @ (Sym::STAR | Sym::PLUS)) = *wanted {
                return deeper(|| self.run(usize::from(wildcard == Sym::PLUS), pattern, items));
            }
            match items.split_off_first() {
                Some(item) if self.item(wanted, item)? => {}
                _ => return Ok(false),
            }
        }
        Ok(items.is_empty())
    }

    fn item(&mut self, wanted: &Value, item: &Value) -> Eval<bool> {
        let mark = self.parts.len();
        match (wanted, item) {
            (Value::Symbol(Sym::ANY), _) => self.parts.push(item.clone()),
            (Value::List(pattern), Value::List(items)) => {
                if !deeper(|| self.list(pattern, items))? {
                    return Ok(false);
                }
                if self.whole {
                    let inner = self.parts.split_off(mark);
                    self.parts.push(Value::list(inner));
                }
            }
            _ if !self.vm.equal(wanted, item)? => return Ok(false),
            _ => self.parts.extend(self.whole.then(|| item.clone())),
        }
        Ok(true)
    }

    /// Matches the shortest run of at least `least` items after which the rest matches.
    fn run(&mut self, least: usize, rest: &[Value], items: &[Value]) -> Eval<bool> {
        let mark = self.parts.len();
        let shortest = if rest.is_empty() { least.max(items.len()) } else { least };
        for length in shortest..=items.len() {
            self.parts.truncate(mark);
            self.parts.push(Value::Nil);
            if self.list(rest, &items[length..])? {
                self.vm.reserve::<Value>(length)?;
                self.parts[mark] = Value::list(items[..length].to_vec());
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// `None` if the items do not match.
pub fn match_list(vm: &Vm, pattern: &[Value], items: &[Value], whole: bool) -> Eval<Option<Value>> {
    let mut matching = Matching { vm, whole, parts: Vec::new() };
    Ok(matching.list(pattern, items)?.then(|| Value::list(matching.parts)))
}

fn match_(vm: &mut Vm, mut args: Args) -> Eval {
    let (pattern, Value::List(items)) = (args.list(vm)?, args.whole(vm)?) else { return Ok(Value::Nil) };
    let whole = args.flag(vm)?;
    match_list(vm, &pattern, &items, whole).map(Value::from)
}

/// Variables with their terms, in which no bound variable is left.
struct Substitution(Vec<(Sym, Value)>);

impl Substitution {
    fn term_of(&self, vm: &Vm, atom: &Value) -> Option<Value> {
        let Value::Symbol(symbol) = atom else { return None };
        vm.charge(size_of_val(&*self.0));
        self.0.iter().find(|(variable, _)| variable == symbol).map(|(_, term)| term.clone())
    }

    fn unify(&mut self, vm: &mut Vm, left: &Value, right: &Value) -> Eval<bool> {
        vm.step()?;
        let [left, right] = [left, right].map(|side| self.term_of(vm, side).unwrap_or_else(|| side.clone()));
        let initial =
            |term: &Value| if let Value::Symbol(symbol) = term { vm.symbols.name(*symbol) } else { &[][..] };
        let is_variable = |term: &Value| initial(term).first().is_some_and(u8::is_ascii_uppercase);
        match (&left, &right) {
            _ if initial(&left) == b"_" || initial(&right) == b"_" => Ok(true),
            (Value::Symbol(a), Value::Symbol(b)) if a == b => Ok(true),
            (Value::Symbol(variable), term) if is_variable(&left) => self.bind(vm, *variable, term),
            (term, Value::Symbol(variable)) if is_variable(&right) => self.bind(vm, *variable, term),
            (Value::List(a), Value::List(b)) if a.len() == b.len() => {
                for (a, b) in a.iter().zip(b.iter()) {
                    if !deeper(|| self.unify(vm, a, b))? {
                        return Ok(false);
                    }
                }
                Ok(true)
            }
            _ => vm.equal(&left, &right),
        }
    }

    /// Fails if the term contains the variable.
    fn bind(&mut self, vm: &mut Vm, variable: Sym, term: &Value) -> Eval<bool> {
        let term =
            substitute(vm, term, &mut |vm, atom| Ok(self.term_of(vm, atom)))?.unwrap_or_else(|| term.clone());
        let mut replace = |_: &mut Vm, atom: &Value| {
            Ok(matches!(atom, Value::Symbol(symbol) if *symbol == variable).then(|| term.clone()))
        };
        if substitute(vm, &term, &mut replace)?.is_some() {
            return Ok(false);
        }
        vm.spend(self.0.len())?;
        for (_, earlier) in &mut self.0 {
            if let Some(changed) = substitute(vm, earlier, &mut replace)? {
                *earlier = changed;
            }
        }
        self.0.push((variable, term));
        Ok(true)
    }
}

fn unify(vm: &mut Vm, mut args: Args) -> Eval {
    let (left, right) = (args.value(vm)?, args.value(vm)?);
    let mut bound = Substitution(Vec::new());
    if let Some(pairs) = args.optional(vm, Args::list)? {
        super::binding::associations(vm, &pairs, &mut Args::new(&[]), |_, variable, term| {
            bound.0.push((variable, term));
            Ok(())
        })?;
    }
    if !bound.unify(vm, &left, &right)? {
        return Ok(Value::Nil);
    }
    Ok(bound.0.into_iter().map(|(variable, term)| Value::list(vec![Value::Symbol(variable), term])).collect())
}
