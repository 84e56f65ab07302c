//! Places: the references that destructive built-ins change, and that many others pass on.

use smallvec::SmallVec;

use super::{Args, Builtin, Code, Eval, Flag, List, ListKind, Sym, Value, Vm, utf8};
use crate::syntax::deeper;

type Path = SmallVec<[u32; 4]>;

/// A path is followed anew at each use, so a place never holds a share of what it will change.
#[derive(Clone)]
pub struct Place {
    root: Root,
    path: Path,
    way: Way,
}

/// How a place was reached, which decides what the protection of its symbol means for it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Way {
    Name,
    /// Through `self`.
    Object,
    /// It is a literal in a function, or a part that `setf` replaces.
    Unchecked,
}

#[derive(Clone)]
enum Root {
    Symbol(Sym),
    /// A position in the bindings: the value of a variable that an inner binding hides.
    Binding(usize),
    Temporary(Value),
    Character(Box<Character>),
}

#[derive(Clone)]
struct Character {
    string: Place,
    index: usize,
    value: Value,
}

/// The object of a running method.
pub(super) struct Object {
    place: Place,
    /// The bindings from here on were made after the place was found, and may hide its root.
    mark: usize,
}

impl Place {
    #[inline]
    fn at(root: Root) -> Place {
        Place { root, path: Path::new(), way: Way::Name }
    }

    #[inline]
    pub fn symbol(symbol: Sym) -> Place {
        Place::at(Root::Symbol(symbol))
    }

    /// `None` if the path no longer leads anywhere.
    #[inline(always)]
    fn find<'a>(&'a self, vm: &'a Vm) -> Option<&'a Value> {
        let root = match &self.root {
            Root::Symbol(symbol) => vm.symbols.get(*symbol),
            Root::Binding(position) => &vm.bindings.get(*position)?.1,
            Root::Temporary(value) => value,
            Root::Character(character) => &character.value,
        };
        let step = |value: &'a Value, index: &u32| match value {
            Value::Quote(datum) => Some(&**datum),
            _ => value.items()?.get(*index as usize),
        };
        self.path.iter().try_fold(root, step)
    }

    /// Its value, and the items after it if it is in a list.
    pub(super) fn and_following(mut self, vm: &Vm) -> SmallVec<[Value; 1]> {
        let own = self.view(vm).clone();
        match (self.path.pop(), self.view(vm)) {
            (Some(index), Value::List(items)) => items.get(index as usize..).unwrap_or_default().into(),
            _ => SmallVec::from_buf([own]),
        }
    }

    /// The same place, without a share of whatever a temporary holds around its value.
    pub fn narrowed(self, vm: &Vm) -> Place {
        if let Root::Temporary(_) = self.root { Place::temporary(self.view(vm).clone()) } else { self }
    }

    /// Moves into nested lists.
    pub fn enter(&mut self, path: &[usize]) {
        self.path.extend(path.iter().map(|&index| index as u32));
    }

    /// Moves out of as many lists as were entered.
    #[inline]
    pub fn leave(&mut self, levels: usize) {
        self.path.truncate(self.path.len() - levels);
    }

    /// A search that found nothing gives this.
    pub fn is_nowhere(&self) -> bool {
        matches!(self.root, Root::Temporary(Value::Nil))
    }
}

/// What evaluating a form gives: its [`Value`], or its [`Place`] when it is about to be changed.
/// A built-in that returns a reference is written once, for either.
pub trait Outcome: Sized {
    fn of(vm: &mut Vm, form: &Value) -> Eval<Self>;
    fn of_symbol(vm: &Vm, symbol: Sym) -> Eval<Self>;
    fn of_place(vm: &Vm, place: Place) -> Self;
    fn temporary(value: Value) -> Self;
    fn call(vm: &mut Vm, builtin: &Builtin, args: Args<'_>) -> Eval<Self>;
    fn view<'a>(&'a self, vm: &'a Vm) -> &'a Value;
    /// An item of this list or array.
    fn item(self, index: usize) -> Self;
    /// A character of this string, whose value is given.
    fn character(self, index: usize, value: Value) -> Self;

    #[inline]
    fn discard(self) {}

    /// A context stands for its default functor where a list or a string is wanted.
    #[inline]
    fn contents(self, vm: &mut Vm) -> Eval<Self> {
        let &Value::Context(context) = self.view(vm) else { return Ok(self) };
        let functor = vm.symbols.default_functor(context);
        Self::of_symbol(vm, functor)
    }
}

impl Outcome for Value {
    #[inline(always)]
    fn of(vm: &mut Vm, form: &Value) -> Eval {
        vm.eval(form)
    }

    #[inline]
    fn of_symbol(vm: &Vm, symbol: Sym) -> Eval {
        vm.value_of(symbol)
    }

    #[inline]
    fn of_place(vm: &Vm, place: Place) -> Value {
        place.view(vm).clone()
    }

    #[inline(always)]
    fn temporary(value: Value) -> Value {
        value
    }

    #[inline(always)]
    fn call(vm: &mut Vm, builtin: &Builtin, args: Args<'_>) -> Eval {
        (builtin.run)(vm, args)
    }

    #[inline(always)]
    fn view<'a>(&'a self, _: &'a Vm) -> &'a Value {
        self
    }

    #[inline]
    fn item(self, index: usize) -> Value {
        self.items().and_then(|items| items.get(index)).cloned().unwrap_or_default()
    }

    fn character(self, _: usize, value: Value) -> Value {
        value
    }

    #[inline(always)]
    fn discard(self) {
        Value::discard(self);
    }
}

impl Outcome for Place {
    #[inline]
    fn of(vm: &mut Vm, form: &Value) -> Eval<Place> {
        match form {
            Value::Symbol(symbol) => Place::of_symbol(vm, *symbol),
            Value::List(list) => vm.locate_list(list),
            Value::Dynamic(dynamic) => vm.member(*dynamic).and_then(|symbol| Place::of_symbol(vm, symbol)),
            Value::Quote(datum) => Ok(vm.literal(datum)),
            _ => Ok(vm.literal(form)),
        }
    }

    #[inline]
    fn of_symbol(vm: &Vm, symbol: Sym) -> Eval<Place> {
        match vm.symbols.get(symbol) {
            Value::Unknown => vm.value_of(symbol).map(Place::temporary),
            _ if symbol == Sym::IT || symbol == Sym::NIL => vm.value_of(symbol).map(Place::temporary),
            _ => Ok(Place::symbol(symbol)),
        }
    }

    #[inline]
    fn of_place(_: &Vm, place: Place) -> Place {
        place
    }

    #[inline]
    fn temporary(value: Value) -> Place {
        Place::at(Root::Temporary(value))
    }

    fn call(vm: &mut Vm, builtin: &Builtin, args: Args<'_>) -> Eval<Place> {
        match builtin.locate {
            Some(locate) => locate(vm, args),
            None => (builtin.run)(vm, args).map(Place::temporary),
        }
    }

    #[inline]
    fn view<'a>(&'a self, vm: &'a Vm) -> &'a Value {
        self.find(vm).unwrap_or(&Value::Nil)
    }

    #[inline]
    fn item(mut self, index: usize) -> Place {
        self.path.push(index as u32);
        self
    }

    fn character(self, index: usize, value: Value) -> Place {
        match self.root {
            Root::Character(_) => self,
            _ => Place::at(Root::Character(Box::new(Character { string: self, index, value }))),
        }
    }
}

/// Finds the path to the very value at `target`.
fn search(vm: &Vm, within: &[Value], target: &Value, path: &mut Path) -> bool {
    within.iter().zip(0..).any(|(item, index)| {
        path.push(index);
        let found = std::ptr::eq(item, target)
            || match item {
                // Quoted data is not code, so the target is not inside it.
                Value::Quote(datum) if std::ptr::eq(&**datum, target) => {
                    path.push(0);
                    true
                }
                Value::List(list) if vm.spend(1).is_ok() => deeper(|| search(vm, list, target, path)),
                _ => false,
            };
        if !found {
            path.pop();
        }
        found
    })
}

impl Vm {
    #[inline(never)]
    fn locate_list(&mut self, list: &List) -> Eval<Place> {
        self.call_form(list)
    }

    /// A literal in the running function is part of that function, so `(inc 0)` counts its calls.
    #[inline(never)]
    fn literal(&self, literal: &Value) -> Place {
        let mut path = Path::new();
        if let Some(frame) = self.frames.last()
            && let Some(&Value::Symbol(name)) = frame.call.as_ref().and_then(|call| call.first())
            && let Value::List(function) = self.symbols.get(name)
            && (function.kind(), function.source()) == (frame.lambda.kind(), frame.lambda.source())
            && search(self, &frame.lambda, literal, &mut path)
        {
            return Place { root: Root::Symbol(name), path, way: Way::Unchecked };
        }
        Place::temporary(literal.clone())
    }

    /// The list of the variable that a form names, if it can be changed without more ado.
    #[inline(always)]
    pub(in crate::newlisp) fn own_list(&mut self, form: &Value) -> Option<(Sym, &mut List)> {
        let Value::Symbol(symbol) = *form else { return None };
        let is_free = !self.symbols.has(symbol, Flag::Protected);
        match self.symbols.get_mut(symbol) {
            Value::List(list) if is_free && !list.is_shared() => Some((symbol, list)),
            _ => None,
        }
    }

    /// The value at a place, to be changed.
    #[inline]
    pub(in crate::newlisp) fn edit<'a>(&'a mut self, place: &'a mut Place) -> Eval<&'a mut Value> {
        if let Root::Symbol(symbol) = place.root {
            if self.symbols.has(symbol, Flag::Protected) {
                self.check_access(symbol, place.way)?;
            }
            if let Value::List(function) = self.symbols.get(symbol)
                && function.kind() != ListKind::Plain
            {
                self.note_edit(symbol);
            }
            if self.symbols.is_anaphoric() {
                self.release_it(symbol);
            }
        }
        // The path is checked first, because no error can be raised while the value is borrowed.
        if !matches!((&place.root, &*place.path), (Root::Symbol(_), [])) && place.find(self).is_none() {
            return Err(self.error(Code::ListIndex));
        }
        let mut value = match &mut place.root {
            Root::Symbol(symbol) => self.symbols.get_mut(*symbol),
            Root::Binding(position) => &mut self.bindings[*position].1,
            Root::Temporary(value) => value,
            Root::Character(character) => &mut character.value,
        };
        let mut copied = value.shared_size();
        for &index in &place.path {
            value = match value {
                Value::List(list) | Value::Array(list) => &mut list.edit().items_mut()[index as usize],
                Value::Quote(datum) => datum.edit(),
                other => other,
            };
            copied += value.shared_size();
        }
        self.fuel.update(|fuel| fuel - (copied / super::eval::BYTES_PER_STEP) as i64);
        Ok(value)
    }

    #[cold]
    fn check_access(&self, symbol: Sym, way: Way) -> Eval<()> {
        match way {
            Way::Name => self.check_unprotected(symbol),
            Way::Object => Err(self.anonymous(self.error_text(Code::Protected, "MAIN:container of (self)"))),
            Way::Unchecked => Ok(()),
        }
    }

    /// `setf` replaces a part even of a constant.
    #[inline]
    pub(in crate::newlisp) fn put_unchecked(&mut self, place: &mut Place, value: Value) -> Eval<()> {
        match &mut place.root {
            Root::Character(character) => character.string.way = Way::Unchecked,
            _ if !place.path.is_empty() => place.way = Way::Unchecked,
            _ => {}
        }
        self.put(place, value)
    }

    /// While `$it` shares a variable's list, each change to the list would copy it.
    fn release_it(&mut self, symbol: Sym) {
        if self.symbols.get(Sym::IT).shares(self.symbols.get(symbol)) {
            self.symbols.set(Sym::IT, Value::Unknown);
            self.it_alias = symbol;
        }
    }

    #[inline]
    pub(in crate::newlisp) fn put(&mut self, place: &mut Place, value: Value) -> Eval<()> {
        match &mut place.root {
            Root::Character(character) => self.put_character(character, value),
            _ => self.edit(place).map(|slot| slot.set(value)),
        }
    }

    fn put_character(&mut self, character: &mut Character, value: Value) -> Eval<()> {
        let Value::Str(new) = &value else { return Err(self.error_in(Code::String, &value)) };
        self.reserve::<u8>(new.len())?;
        if let Value::Str(string) = self.edit(&mut character.string)? {
            let range = utf8::range(string, character.index, 1);
            string.splice(range, new);
        }
        character.value = value;
        Ok(())
    }

    /// Calls a method of the object at `place`. Its arguments still see the caller's `self`.
    pub(in crate::newlisp) fn call_method(&mut self, method: Sym, mut place: Place, forms: &[Value]) -> Eval {
        let function = match self.value_of(method)? {
            Value::List(lambda) if lambda.kind() != ListKind::Plain => lambda,
            Value::Nil => return Err(self.error_text(Code::Function, self.symbols.name(method).to_vec())),
            other => return self.call_value(other, forms, None),
        };
        self.scoped(|vm| {
            if let Root::Temporary(value) = &mut place.root {
                place.root = Root::Binding(vm.hold(std::mem::take(value)));
            }
            let mark = vm.hold_arguments(&function, forms)?;
            vm.objects.push(Object { place, mark });
            let result = vm.enter(&function, mark, vm.symbols.owner(method), None);
            vm.objects.pop();
            result.map_err(|raised| {
                let call = List::new(ListKind::Plain, [&[Value::Symbol(method)], forms].concat());
                vm.called_from(raised, Some(&call))
            })
        })
    }

    /// The place of the running method's object.
    pub(in crate::newlisp) fn object(&self) -> Option<Place> {
        let Object { place, mark } = self.objects.last()?;
        let mut place = Place { way: Way::Object, ..place.clone() };
        if let Root::Symbol(symbol) = place.root
            && let Some(found) = self.bindings[*mark..].iter().position(|(bound, _)| *bound == symbol)
        {
            place.root = Root::Binding(mark + found);
        }
        Some(place)
    }
}
