use super::prelude::*;
pub const TABLE: &[Builtin] = &[];
