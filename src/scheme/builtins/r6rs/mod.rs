//! The standard libraries of R6RS, for the targets that have them. Records and conditions are in the base.

use num_bigint::BigInt;
use num_traits::ToPrimitive;

use crate::scheme::evaluator::library::{Part, Primitive, fixed};
use crate::scheme::evaluator::signal::wrong_type;
use crate::scheme::evaluator::value::Value;
use crate::syntax::Implementation;

pub const PART: Part = Part {
    tables: &[TABLE],
    sources: &[
        include_str!("arithmetic.scm"),
        include_str!("bytevectors.scm"),
        include_str!("collections.scm"),
        include_str!("ports.scm"),
    ],
    withheld: "",
};

/// The size in bytes of a float that is not a double.
const SINGLE: Value = Value::small(4);

const TABLE: &[Primitive] = &[
    fixed("fixnum-width", 0, |rt, _| {
        Ok(Value::small(if rt.notation.target == Some(Implementation::Chez) { 61 } else { 62 }))
    }),
    fixed("%float->bits", 2, |rt, a| {
        let float = rt.real(a[0])?.to_float();
        let bits = if a[1] == SINGLE { (float as f32).to_bits().into() } else { float.to_bits() };
        rt.make_number(BigInt::from(bits))
    }),
    fixed("%bits->float", 2, |rt, a| {
        let bits = rt.exact_integer(a[0])?.to_u64().ok_or_else(|| wrong_type("the bits of a float", a[0]))?;
        Ok(rt.heap.float(if a[1] == SINGLE {
            f32::from_bits(bits as u32).into()
        } else {
            f64::from_bits(bits)
        }))
    }),
];
