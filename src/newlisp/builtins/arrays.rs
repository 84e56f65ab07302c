//! Arrays, which are nested rows of one length.

use super::prelude::*;
use crate::syntax::deeper;

pub const TABLE: &[Builtin] = &[Pure.of("array", array), Pure.of("array-list", array_list)];

const MOST_DIMENSIONS: usize = 16;

fn array(vm: &mut Vm, args: Args) -> Eval {
    fn fill<'a>(dimensions: &[usize], items: &mut impl Iterator<Item = &'a Value>) -> Value {
        match dimensions {
            [] => items.next().cloned().unwrap_or_default(),
            [length] => {
                Value::array((0..*length).map(|_| items.next().cloned().unwrap_or_default()).collect())
            }
            [length, inner @ ..] => Value::array((0..*length).map(|_| fill(inner, items)).collect()),
        }
    }
    let mut values = args.values(vm)?;
    let initial = values.pop_if(|last| matches!(last, Value::List(_)));
    let mut dimensions = Vec::new();
    for value in &values {
        let length = usize::try_from(vm.integer(value, value)?).ok().filter(|&length| length > 0);
        dimensions.push(length.ok_or_else(|| vm.error_in(Code::Dimensions, value))?);
    }
    let Some((length, outer)) = dimensions.split_last().filter(|_| dimensions.len() <= MOST_DIMENSIONS)
    else {
        return Err(vm.error(Code::Dimensions));
    };
    // A row costs about four values besides its items.
    let row = length.saturating_add(4 * dimensions.len());
    vm.reserve::<Value>(outer.iter().fold(row, |size, &length| size.saturating_mul(length)))?;
    let initial = initial.as_ref().and_then(Value::items).map_or(&[][..], |items| items);
    Ok(fill(&dimensions, &mut initial.iter().cycle()))
}

pub fn to_lists(vm: &Vm, value: &Value) -> Eval {
    let Value::Array(rows) = value else { return Ok(value.clone()) };
    vm.reserve::<Value>(rows.len() + 4)?;
    deeper(|| rows.iter().map(|row| to_lists(vm, row)).collect())
}

fn array_list(vm: &mut Vm, mut args: Args) -> Eval {
    let form = args.peek();
    match args.contents(vm)? {
        array @ Value::Array(_) => to_lists(vm, &array),
        _ => Err(vm.error_in(Code::Array, form)),
    }
}
