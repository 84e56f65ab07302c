//! Writes a comparison for a terminal, a patch, a pull request, a browser or a program.

mod excerpt;
mod html;
mod json;
mod markdown;
mod text;
mod wording;
mod words;

pub(super) use json::inert;
pub use text::unified;

use super::{Ink, Report};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// A unified diff
    #[default]
    Text,
    /// For a comment on a pull request
    Markdown,
    /// One self-contained page, side by side
    Html,
    /// For programs
    Json,
}

/// How much of a report is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Detail {
    Hunks,
    /// Only the summary and the number of changed lines in each file.
    Counts,
}

impl Report {
    /// One line about the files that failed before the change too, if there are any.
    pub fn standing_line(&self) -> Option<String> {
        wording::standing(self, &crate::diagnostic::printable)
    }

    /// Only the text format heeds `ink`: the others never hold a control character.
    pub fn write(&self, format: Format, detail: Detail, ink: Ink) -> Vec<u8> {
        match format {
            Format::Text => text::write(self, detail, ink),
            Format::Markdown => markdown::write(self, detail).into_bytes(),
            Format::Html => html::write(self, detail).into_bytes(),
            Format::Json => json::write(self, detail).into_bytes(),
        }
    }
}
