//! Options that several commands share.

use std::path::PathBuf;

use clap::{Args, ColorChoice};

use crate::diagnostic::Format;
use crate::engine::{Grant, Implementation, Limit, Limits, Selection};
use crate::project::Flags;
use crate::syntax::Dialect;

#[derive(Args, Clone)]
#[command(next_help_heading = "Options for every command", about = None, long_about = None)]
pub struct Common {
    /// The language of the input, if it is not to be detected
    #[arg(long, global = true, value_name = "DIALECT")]
    pub dialect: Option<Dialect>,
    /// The Scheme implementation that will run the output, if it is not to be detected
    #[arg(long, global = true, value_name = "TARGET")]
    pub target: Option<Implementation>,
    /// Take macros from another file first
    #[arg(short = 'l', long = "load", global = true, value_name = "FILE")]
    pub preload: Vec<PathBuf>,
    /// Search this folder for loaded files and libraries
    #[arg(short = 'I', long, global = true, value_name = "DIR")]
    pub include: Vec<PathBuf>,
    /// Let macros read files, the environment, the clock or random numbers
    #[arg(long, global = true, value_name = "WHAT", value_delimiter = ',')]
    pub allow: Vec<Grant>,
    /// Change a limit: file-size, nesting, depth, steps, memory or output
    #[arg(long, global = true, value_name = "NAME=N", value_delimiter = ',', value_parser = Limits::parse)]
    pub limit: Vec<(Limit, u64)>,
    /// Fail on warnings
    #[arg(long, global = true)]
    pub strict: bool,
    /// When to use colour
    #[arg(long, global = true, value_name = "WHEN", default_value = "auto")]
    pub color: ColorChoice,
    /// How to write diagnostics
    #[arg(long, global = true, value_name = "FORMAT", default_value = "human")]
    pub message_format: Format,
}

impl Common {
    pub fn flags(&self) -> Flags {
        let mut limits = Limits::default();
        self.limit.iter().for_each(|&(limit, value)| limits.set(limit, value));
        Flags {
            dialect: self.dialect,
            target: self.target,
            preload: self.preload.clone(),
            include: self.include.clone(),
            grants: self.allow.clone(),
            limits,
            ..Flags::default()
        }
    }
}

/// Which calls to expand, and how wide to print.
#[derive(Args, Clone)]
#[command(about = None, long_about = None)]
pub struct Choice {
    /// Expand only this macro
    #[arg(long, value_name = "NAME")]
    pub only: Vec<String>,
    /// Leave calls of this macro as written
    #[arg(long, value_name = "NAME")]
    pub skip: Vec<String>,
    /// Stop after this many levels of expansion
    #[arg(long, value_name = "N")]
    pub depth: Option<u32>,
    /// Expand calls of newLISP's define-macro too, where that is shown to behave the same
    #[arg(long)]
    pub fexprs: bool,
    /// Make the code that macros wrote look written by a person
    #[arg(long)]
    pub simplify: bool,
    /// The width to fit lines in [default: 80]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1000))]
    pub width: Option<u16>,
}

impl Choice {
    pub fn flags(&self, common: &Common) -> Flags {
        let selection = Selection { only: self.only.clone(), skip: self.skip.clone(), depth: self.depth };
        let Choice { fexprs, simplify, .. } = *self;
        Flags {
            prints: true,
            selection,
            fexprs,
            simplify,
            width: self.width.map(usize::from),
            ..common.flags()
        }
    }
}
