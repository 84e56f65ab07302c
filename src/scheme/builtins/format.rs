//! The directives of Guile's `format`.

use std::iter::repeat_n;

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::Signed;

use crate::scheme::evaluator::number;
use crate::scheme::evaluator::printer::Style;
use crate::scheme::evaluator::runtime::Runtime;
use crate::scheme::evaluator::signal::{Outcome, Signal, error, wrong_type};
use crate::scheme::evaluator::value::Value;
use crate::syntax::{Dialect, deeper};

/// What making a float exact and rounding it costs, besides the work on its digits.
const FIXED_POINT_STEPS: u64 = 50;

/// `~10,'0:@d` has two parameters and both modifiers.
#[derive(Default)]
struct Directive {
    parameters: Vec<Option<usize>>,
    colon: bool,
    at: bool,
    letter: char,
}

impl Directive {
    fn number(&self, index: usize) -> Option<usize> {
        self.parameters.get(index).copied().flatten()
    }

    fn character(&self, index: usize, default: char) -> char {
        self.number(index).and_then(|code| char::from_u32(code as u32)).unwrap_or(default)
    }
}

struct Arguments<'a> {
    all: &'a [Value],
    next: usize,
}

impl Arguments<'_> {
    fn left(&self) -> usize {
        self.all.len().saturating_sub(self.next)
    }

    fn take(&mut self) -> Outcome {
        self.next += 1;
        self.all.get(self.next - 1).copied().ok_or_else(|| problem("has too few arguments"))
    }
}

struct Formatter<'a> {
    rt: &'a Runtime,
    out: String,
    /// Of the port, before anything in `out`.
    first_column: usize,
}

fn problem(what: impl std::fmt::Display) -> Box<Signal> {
    error("misc-error", format!("`format` {what}"))
}

/// The text for a template and its arguments.
pub fn formatted(rt: &Runtime, a: &[Value], first_column: usize) -> Outcome<String> {
    let mut arguments = Arguments { all: a, next: 0 };
    let mut formatter = Formatter { rt, out: String::new(), first_column };
    formatter.run(rt.heap.string(arguments.take()?)?, &mut arguments)?;
    Ok(formatter.out)
}

/// Reads a directive after its tilde. `indirect` gives the value for a `v` or a `#`.
fn directive(text: &mut &[char], mut indirect: impl FnMut(char) -> Outcome<usize>) -> Outcome<Directive> {
    let (mut directive, mut parameter) = (Directive::default(), None::<usize>);
    let mut next = || text.split_off_first().copied().ok_or_else(|| problem("has an unfinished directive"));
    loop {
        match next()? {
            digit @ '0'..='9' => {
                parameter =
                    Some(parameter.unwrap_or(0).saturating_mul(10).saturating_add(digit as usize - 48));
            }
            '\'' => parameter = Some(next()? as usize),
            letter @ ('v' | 'V' | '#') => parameter = Some(indirect(letter)?),
            ',' => directive.parameters.push(parameter.take()),
            ':' => directive.colon = true,
            '@' => directive.at = true,
            letter => {
                directive.parameters.push(parameter);
                directive.letter = letter.to_ascii_lowercase();
                return Ok(directive);
            }
        }
    }
}

/// The parts between `~;` up to the matching closer, each with whether `~:;` came before it.
fn sections<'t>(text: &mut &'t [char], closer: char) -> Outcome<Vec<(&'t [char], bool)>> {
    let (mut found, mut start, mut is_default, mut depth) = (Vec::new(), *text, false, 0);
    while let Some(at) = text.iter().position(|&letter| letter == '~') {
        let section = &start[..start.len() - text.len() + at];
        *text = &text[at + 1..];
        let next = directive(text, |_| Ok(0))?;
        match next.letter {
            '{' | '[' | '(' => depth += 1,
            '}' | ']' | ')' if depth > 0 => depth -= 1,
            letter if depth == 0 && (letter == ';' || letter == closer) => {
                found.push((section, is_default));
                if letter == closer {
                    return Ok(found);
                }
                (start, is_default) = (*text, next.colon);
            }
            _ => {}
        }
    }
    Err(problem(format_args!("lacks a `~{closer}`")))
}

impl Formatter<'_> {
    /// Stops early at a `~^` when no arguments are left.
    fn run(&mut self, mut text: &[char], arguments: &mut Arguments<'_>) -> Outcome<()> {
        self.rt.reserve::<[u8; 64]>(text.len() + 1)?;
        while let Some(&letter) = text.split_off_first() {
            if letter != '~' {
                self.out.push(letter);
                continue;
            }
            let directive = directive(&mut text, |letter| match letter {
                '#' => Ok(arguments.left()),
                _ => arguments
                    .take()
                    .map(|value| value.as_character().map_or(value.as_small(), |letter| letter as usize)),
            })?;
            match directive.letter {
                '^' if arguments.left() == 0 => break,
                '\n' => text = &text[text.iter().take_while(|letter| letter.is_whitespace()).count()..],
                '{' => deeper(|| self.iterate(&directive, sections(&mut text, '}')?[0].0, arguments))?,
                '[' => deeper(|| self.select(&directive, &sections(&mut text, ']')?, arguments))?,
                '(' => deeper(|| self.recase(&directive, sections(&mut text, ')')?[0].0, arguments))?,
                _ => self.simple(&directive, arguments)?,
            }
        }
        Ok(())
    }

    fn column(&self) -> usize {
        match self.out.rsplit_once('\n') {
            Some((_, line)) => line.chars().count(),
            None => self.first_column + self.out.chars().count(),
        }
    }

    fn repeat(&mut self, letter: char, count: usize) -> Outcome<()> {
        self.rt.reserve::<char>(count)?;
        self.out.extend(repeat_n(letter, count));
        Ok(())
    }

    fn right_aligned(&mut self, text: &str, width: Option<usize>, padding: char) -> Outcome<()> {
        self.repeat(padding, width.unwrap_or(0).saturating_sub(text.chars().count()))?;
        self.out.push_str(text);
        Ok(())
    }

    fn simple(&mut self, directive: &Directive, arguments: &mut Arguments<'_>) -> Outcome<()> {
        let count = directive.number(0).unwrap_or(1);
        match directive.letter {
            'a' => self.padded(directive, arguments.take()?, Style::Display),
            's' | 'y' => self.padded(directive, arguments.take()?, Style::Write),
            'c' => {
                self.out.push(self.rt.character(arguments.take()?)?);
                Ok(())
            }
            'd' => self.integer(directive, arguments.take()?, 10),
            'b' => self.integer(directive, arguments.take()?, 2),
            'o' => self.integer(directive, arguments.take()?, 8),
            'x' => self.integer(directive, arguments.take()?, 16),
            'f' => {
                let text = self.fixed_point(directive, arguments.take()?, directive.number(1))?;
                self.right_aligned(&text, directive.number(0), directive.character(4, ' '))
            }
            '$' => {
                let text = self.fixed_point(directive, arguments.take()?, directive.number(0).or(Some(2)))?;
                self.right_aligned(&text, directive.number(2), directive.character(3, ' '))
            }
            'p' => {
                arguments.next = arguments.next.saturating_sub(directive.colon.into());
                let endings = if directive.at { ["ies", "y"] } else { ["s", ""] };
                self.out.push_str(endings[usize::from(arguments.take()? == Value::small(1))]);
                Ok(())
            }
            '*' if directive.colon => {
                arguments.next = arguments.next.saturating_sub(count);
                Ok(())
            }
            '*' => {
                arguments.next = arguments.next.saturating_add(count).min(arguments.all.len());
                Ok(())
            }
            '?' | 'k' => {
                let (template, all) =
                    (self.rt.heap.string(arguments.take()?)?, self.rt.items(arguments.take()?)?);
                deeper(|| self.run(template, &mut Arguments { all: &all, next: 0 }))
            }
            '%' | 'n' => self.repeat('\n', count),
            '&' => self.repeat('\n', usize::from(self.column() > 0)),
            '~' => self.repeat('~', count),
            '_' => self.repeat(' ', count),
            '/' => self.repeat('\t', count),
            't' => self.repeat(directive.character(2, ' '), count.saturating_sub(self.column())),
            '^' | '!' => Ok(()),
            other => Err(problem(format_args!("does not support the directive `~{other}`"))),
        }
    }

    fn padded(&mut self, directive: &Directive, value: Value, style: Style) -> Outcome<()> {
        let (text, padding) = (self.rt.printed(value, style)?, directive.character(3, ' '));
        if directive.at {
            return self.right_aligned(&text, directive.number(0), padding);
        }
        self.out.push_str(&text);
        self.repeat(padding, directive.number(0).unwrap_or(0).saturating_sub(text.chars().count()))
    }

    fn integer(&mut self, directive: &Directive, value: Value, radix: u32) -> Outcome<()> {
        let number = self.rt.number(value)?;
        self.rt.spend(number.cost_to_print())?;
        let text = number.to_text(radix, Dialect::Scheme);
        let (sign, digits) = text.split_at(usize::from(text.starts_with('-')));
        let size = if directive.colon { directive.number(3).unwrap_or(3).max(1) } else { usize::MAX };
        let groups: Vec<_> = digits.as_bytes().rchunks(size).rev().map(String::from_utf8_lossy).collect();
        let sign = if sign.is_empty() && directive.at { "+" } else { sign };
        let text = format!("{sign}{}", groups.join(&directive.character(2, ',').to_string()));
        self.right_aligned(&text, directive.number(0), directive.character(1, ' '))
    }

    /// Guile rounds the digits that the number is printed with, and halves away from zero.
    fn fixed_point(&self, directive: &Directive, value: Value, places: Option<usize>) -> Outcome<String> {
        let printed = self
            .rt
            .real(value)
            .map(|real| number::Number::from(real.to_inexact()).to_text(10, Dialect::Scheme))?;
        let sign = if printed.starts_with('-') {
            "-"
        } else if directive.at {
            "+"
        } else {
            ""
        };
        self.rt.budget.spend(FIXED_POINT_STEPS)?;
        let exact =
            number::parse(&printed, 10, Dialect::Ol).ok_or_else(|| wrong_type("a real number", value))?.re;
        if !exact.is_finite() {
            return Ok(printed);
        }
        let exact = exact.to_ratio().abs();
        let scale = |places: usize| BigInt::from(10).pow(places as u32);
        let is_enough = |places: &usize| scale(*places).is_multiple_of(exact.denom());
        let places = places.unwrap_or_else(|| (1..400).find(is_enough).unwrap_or(1)).min(1000);
        self.rt.budget.spend(exact.numer().bits() * 4 + exact.denom().bits() * 16 + places as u64)?;
        let rounded: BigInt = (exact.numer() * scale(places) * 2 + exact.denom()) / (exact.denom() * 2);
        let digits = format!("{:0>width$}", rounded.to_string(), width = places + 1);
        let (whole, fraction) = digits.split_at(digits.len() - places);
        Ok(format!("{sign}{whole}.{fraction}"))
    }

    fn iterate(
        &mut self,
        directive: &Directive,
        body: &[char],
        arguments: &mut Arguments<'_>,
    ) -> Outcome<()> {
        let all = match directive.at {
            true => std::iter::from_fn(|| arguments.take().ok()).collect(),
            false => self.rt.items(arguments.take()?)?,
        };
        let mut items = Arguments { all: &all, next: 0 };
        for _ in 0..directive.number(0).unwrap_or(all.len()) {
            if items.left() == 0 {
                break;
            } else if directive.colon {
                self.run(body, &mut Arguments { all: &self.rt.items(items.take()?)?, next: 0 })?;
            } else {
                self.run(body, &mut items)?;
            }
        }
        Ok(())
    }

    fn select(
        &mut self,
        directive: &Directive,
        choices: &[(&[char], bool)],
        arguments: &mut Arguments<'_>,
    ) -> Outcome<()> {
        let index = match directive.number(0) {
            Some(index) => index,
            None if directive.colon => arguments.take()?.is_true().into(),
            None if directive.at => {
                let is_given = arguments.take()?.is_true();
                arguments.next -= usize::from(is_given);
                usize::from(!is_given)
            }
            None => arguments.take()?.as_small(),
        };
        let chosen = choices.get(index).or(choices.last().filter(|(_, is_default)| *is_default));
        chosen.map_or(Ok(()), |(text, _)| self.run(text, arguments))
    }

    fn recase(&mut self, directive: &Directive, body: &[char], arguments: &mut Arguments<'_>) -> Outcome<()> {
        let start = self.out.len();
        self.run(body, arguments)?;
        let (mut starts_word, mut is_first) = (true, true);
        for letter in self.out.split_off(start).chars() {
            match (directive.colon && (directive.at || starts_word)) || (directive.at && is_first) {
                true => self.out.extend(letter.to_uppercase()),
                false => self.out.extend(letter.to_lowercase()),
            }
            (starts_word, is_first) = (!letter.is_alphanumeric(), is_first && !letter.is_alphanumeric());
        }
        Ok(())
    }
}
