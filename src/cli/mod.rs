//! The command line: the only code that prints or exits. It is no part of the library's API.

mod check;
mod completions;
mod console;
mod diff;
mod expand;
mod expand_at;
mod lsp;
mod options;
mod place;
mod repl;
mod run;
mod step;
mod watch;

use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use console::{Console, Outcome, Status};
use options::Common;

use crate::diagnostic::nearest;

/// Rewrite Lisp source files with their macros expanded
///
/// unmacro reads newLISP, Scheme, Ol and the Lisp of "Building LISP". It prints each file with
/// every read-time macro expanded, keeping its comments, and can run the result. Without a
/// command, it expands.
#[derive(Parser)]
#[command(name = "unmacro", version, max_term_width = 100, subcommand_value_name = "COMMAND")]
#[command(
    override_usage = "unmacro [expand] [OPTIONS] [PATH]...\n       unmacro <COMMAND> [OPTIONS] [ARGS]..."
)]
#[command(
    after_help = "Exit status: 0 done; 1 differences, stale output, findings or an uncaught error; 2 errors in usage or input."
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    common: Common,
}

#[derive(Subcommand)]
enum Command {
    Expand(expand::Arguments),
    Run(run::Arguments),
    Watch(watch::Arguments),
    Diff(diff::Arguments),
    Step(step::Arguments),
    Check(check::Arguments),
    Repl(repl::Arguments),
    Lsp(lsp::Arguments),
    Completions(completions::Arguments),
}

/// The definition of the command line, from which completions and manual pages are made.
pub fn command() -> clap::Command {
    Arguments::command()
}

/// Inserts `expand` unless the first word after any common options names a command, or nearly does.
fn with_command(command: &clap::Command, mut words: Vec<OsString>) -> Vec<OsString> {
    let takes_value = |word: &str| {
        command.get_arguments().filter(|option| option.get_action().takes_values()).any(|option| {
            word.strip_prefix("--") == option.get_long()
                || option.get_short().is_some_and(|short| word == format!("-{short}"))
        })
    };
    let is_mistyped = |word: &str| {
        let names = command.get_subcommands().map(clap::Command::get_name);
        !word.contains(['.', '/']) && !Path::new(word).exists() && nearest(word, names).is_some()
    };
    let mut rest = words.iter().skip(1).map(|word| word.to_string_lossy());
    let named = loop {
        match rest.next().as_deref() {
            Some("-h" | "--help" | "-V" | "--version" | "help") => break true,
            Some("-" | "--") | None => break false,
            Some(word) if takes_value(word) => drop(rest.next()),
            Some(word) if word.starts_with('-') => {}
            Some(word) => break command.find_subcommand(word).is_some() || is_mistyped(word),
        }
    };
    if !named {
        words.insert(words.len().min(1), "expand".into());
    }
    words
}

pub fn main() -> ExitCode {
    let mut definition = command();
    let words = with_command(&definition, std::env::args_os().collect());
    let parsed =
        definition.try_get_matches_from_mut(words).and_then(|found| Arguments::from_arg_matches(&found));
    let Arguments { command, common } = parsed.unwrap_or_else(|error| error.exit());
    let console = Console::new(&common);
    let outcome: Outcome = crate::loader::with_stack(|| match command {
        Command::Expand(arguments) => expand::main(arguments, &common, &console),
        Command::Run(arguments) => run::main(arguments, &common, &console),
        Command::Watch(arguments) => watch::main(arguments, &common, &console),
        Command::Diff(arguments) => diff::main(arguments, &common, &console),
        Command::Step(arguments) => step::main(arguments, &common, &console),
        Command::Check(arguments) => check::main(arguments, &common, &console),
        Command::Repl(arguments) => repl::main(arguments, &common, &console),
        Command::Lsp(arguments) => lsp::main(arguments, &common, &console),
        Command::Completions(arguments) => completions::main(arguments, &console),
    });
    let (Ok(status) | Err(status)) = outcome;
    ExitCode::from(match status {
        Status::Done => 0,
        Status::Found => 1,
        Status::Failed => 2,
        Status::Program(code) => code as u8,
    })
}
