//! The generated symbols of Chez Scheme, which have a name to show and a unique one.

use crate::scheme::evaluator::library::{Primitive, fixed, ranged};
use crate::scheme::evaluator::signal::wrong_type;

pub const TABLE: &[Primitive] = &[
    fixed("gensym?", 1, |rt, a| Ok((a[0].is_symbol() && rt.gensym(a[0]).is_some()).into())),
    fixed("gensym->unique-string", 1, |rt, a| {
        rt.symbol_name(a[0])?;
        rt.make_string(&rt.gensym(a[0]).ok_or_else(|| wrong_type("a generated symbol", a[0]))?.unique)
    }),
    fixed("symbol->string", 1, |rt, a| {
        let name = rt.symbol_name(a[0])?;
        rt.make_string(&rt.gensym(a[0]).map_or_else(|| name.to_string(), |gensym| gensym.name))
    }),
    ranged("print-gensym", 0, 1, |rt, a| {
        let shown = &mut rt.gensyms.is_unique_written;
        *shown = a.first().map_or(*shown, |new| new.is_true());
        Ok((*shown).into())
    }),
];
