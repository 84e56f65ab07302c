use super::prelude::*;
pub const TABLE: &[Builtin] = &[];
#[derive(Default)]
pub struct Generator;
