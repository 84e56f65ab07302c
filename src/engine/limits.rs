//! The limits that make every expansion end.

use crate::diagnostic::{Diagnostic, nearest};
use crate::syntax::Room;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    /// Bytes in one source file.
    FileSize,
    /// Lists within lists, as read or as expanded.
    Nesting,
    /// Macro calls made by macro calls, and files loaded by files.
    Depth,
    /// Work to expand one top-level form, in units of about one evaluated call. It bounds that of the
    /// whole input too.
    Steps,
    /// Bytes that the process may grow by while it expands one input.
    Memory,
    /// Bytes in one expanded file.
    Output,
}

impl Limit {
    pub const ALL: [Limit; 6] =
        [Limit::FileSize, Limit::Nesting, Limit::Depth, Limit::Steps, Limit::Memory, Limit::Output];

    pub fn name(self) -> &'static str {
        match self {
            Limit::FileSize => "file-size",
            Limit::Nesting => "nesting",
            Limit::Depth => "depth",
            Limit::Steps => "steps",
            Limit::Memory => "memory",
            Limit::Output => "output",
        }
    }

    fn default(self) -> u64 {
        match self {
            Limit::FileSize => 64 << 20,
            Limit::Nesting => Room::DEFAULT.nesting as u64,
            Limit::Depth => 20_000,
            Limit::Steps => 50_000_000,
            Limit::Memory => 512 << 20,
            Limit::Output => 128 << 20,
        }
    }

    /// The most that the tree's counters can represent.
    fn ceiling(self) -> u64 {
        match self {
            Limit::Nesting => 60_000,
            Limit::FileSize | Limit::Output => 1 << 31,
            _ => u64::MAX,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits([Option<u64>; Limit::ALL.len()]);

impl Limits {
    pub const DEFAULT: Limits = Limits([None; Limit::ALL.len()]);

    #[inline]
    pub fn get(&self, limit: Limit) -> u64 {
        self.chosen(limit).unwrap_or(limit.default())
    }

    /// The value, if the user set one.
    #[inline]
    pub fn chosen(&self, limit: Limit) -> Option<u64> {
        self.0[limit as usize]
    }

    /// The most columns that an input of so many bytes may expand to, and the limit that says so.
    ///
    /// Diffs, lints and source maps trace each token, after the expansion and so outside its budget.
    pub fn widest(&self, input: usize, is_traced: bool) -> (u64, Limit) {
        const BYTES_PER_TRACED_COLUMN: u64 = 64;
        const USUAL_GROWTH: u64 = 4;
        let traceable = self.get(Limit::Memory) / BYTES_PER_TRACED_COLUMN + USUAL_GROWTH * input as u64;
        match self.get(Limit::Output) {
            output if is_traced && traceable < output => (traceable, Limit::Memory),
            output => (output, Limit::Output),
        }
    }

    pub fn set(&mut self, limit: Limit, value: u64) {
        self.0[limit as usize] = Some(value);
    }

    /// Parses `NAME=N`, where N may end in `k`, `M` or `G` (powers of 1024).
    pub fn parse(setting: &str) -> Result<(Limit, u64), String> {
        let (name, amount) = setting.split_once('=').ok_or("write it as NAME=N")?;
        let names = Limit::ALL.map(Limit::name);
        let limit =
            Limit::ALL.into_iter().find(|limit| limit.name() == name).ok_or_else(|| {
                match nearest(name, names) {
                    Some(near) => format!("there is no limit `{name}`; did you mean `{near}`?"),
                    None => format!("there is no limit `{name}`; the limits are {}", names.join(", ")),
                }
            })?;
        let (digits, shift) = match amount.char_indices().last() {
            Some((at, 'k' | 'K')) => (&amount[..at], 10),
            Some((at, 'm' | 'M')) => (&amount[..at], 20),
            Some((at, 'g' | 'G')) => (&amount[..at], 30),
            _ => (amount, 0),
        };
        let number: u64 = digits.parse().map_err(|_| format!("`{amount}` is not a whole number"))?;
        match number.saturating_mul(1 << shift) {
            value if value > limit.ceiling() => Err(format!("`{name}` can be at most {}", limit.ceiling())),
            value => Ok((limit, value)),
        }
    }

    /// The error for going past a limit. The caller adds the place.
    pub fn exceeded(&self, limit: Limit) -> Diagnostic {
        let value = self.get(limit);
        let bytes = if value >= 1 << 20 && value.is_multiple_of(1 << 20) {
            format!("{} MiB", value >> 20)
        } else {
            format!("{value} bytes")
        };
        let message = match limit {
            Limit::FileSize => format!("the file is larger than {bytes}"),
            Limit::Nesting => format!("the expansion is nested more than {value} lists deep"),
            Limit::Depth => format!("expansion goes more than {value} levels deep"),
            Limit::Steps => format!("this takes more than {value} steps"),
            Limit::Memory => format!("this needs more than {bytes} of memory"),
            Limit::Output => format!("the output would be larger than {bytes}"),
        };
        Diagnostic::error(message)
            .code("limit")
            .help(format_args!("if that is intended, raise the limit with `--limit {}=N`", limit.name()))
    }
}

impl Default for Limits {
    fn default() -> Limits {
        Limits::DEFAULT
    }
}
