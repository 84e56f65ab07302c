//! Finds the words that differ within changed lines.

use std::ops::Range;

use crate::review::diff::{Edit, Line, Tag};

/// A larger change is shown by lines alone, which keeps the work linear.
const MOST_WORDS: usize = 4000;

/// A line in pieces, each with whether it differs from the other side.
pub type Pieces<'a> = Vec<(&'a [u8], bool)>;

/// Runs of lines: context, or removed lines with the added ones that replace them.
pub fn runs(lines: &[Line]) -> impl Iterator<Item = &[Line]> {
    lines.chunk_by(|one, next| (one.tag == Tag::Context) == (next.tag == Tag::Context))
}

struct Word<'a> {
    line: usize,
    place: Range<usize>,
    text: &'a [u8],
}

fn words<'a>(run: impl IntoIterator<Item = &'a Line>, tag: Tag) -> Vec<Word<'a>> {
    let stands_alone = |byte: &u8| byte.is_ascii_whitespace() || b"()[]{}'`,\"".contains(byte);
    let mut words = Vec::new();
    for (line, content) in run.into_iter().enumerate().filter(|(_, line)| line.tag == tag) {
        let mut at = 0;
        for text in content.content().chunk_by(|one, next| !stands_alone(one) && !stands_alone(next)) {
            if !text[0].is_ascii_whitespace() {
                words.push(Word { line, place: at..at + text.len(), text });
            }
            at += text.len();
        }
    }
    words
}

/// The distinct replacements of words that some removed and added lines come to, sorted.
#[derive(PartialEq, Eq, Hash)]
pub struct Gist<'a>(Vec<[Vec<&'a [u8]>; 2]>);

impl<'a> Gist<'a> {
    /// `None` if nothing is left, or if the change is too large to tell.
    pub fn of(lines: &[&'a Line], counts: impl Fn(&[u8]) -> bool) -> Option<Gist<'a>> {
        let [old, new] = [Tag::Removed, Tag::Added].map(|tag| {
            let texts = words(lines.iter().copied(), tag).into_iter().map(|word| word.text);
            texts.filter(|text| counts(text)).collect::<Vec<_>>()
        });
        let edits = (old.len() + new.len() <= MOST_WORDS).then(|| Edit::between(&old, &new))?;
        let mut gist: Vec<_> =
            edits.into_iter().map(|edit| [old[edit.old].to_vec(), new[edit.new].to_vec()]).collect();
        gist.sort();
        gist.dedup();
        (!gist.is_empty()).then_some(Gist(gist))
    }
}

/// For each line of a run, the parts that differ.
fn differences(run: &[Line]) -> Vec<Vec<Range<usize>>> {
    let mut marked = vec![Vec::<Range<usize>>::new(); run.len()];
    let (old, new) = (words(run, Tag::Removed), words(run, Tag::Added));
    if old.is_empty() || new.is_empty() {
        return marked;
    }
    if old.len() + new.len() > MOST_WORDS {
        return line_by_line(run).unwrap_or(marked);
    }
    let [old_texts, new_texts] =
        [&old, &new].map(|words| words.iter().map(|word| word.text).collect::<Vec<_>>());
    for edit in Edit::between(&old_texts, &new_texts) {
        for words in [&old[edit.old], &new[edit.new]] {
            for on_line in words.chunk_by(|one, next| one.line == next.line) {
                marked[on_line[0].line].push(on_line[0].place.start..on_line[on_line.len() - 1].place.end);
            }
        }
    }
    marked
}

/// A long run in which each line has one replacement is taken a pair at a time.
fn line_by_line(run: &[Line]) -> Option<Vec<Vec<Range<usize>>>> {
    let (old, new) = run.split_at(run.partition_point(|line| line.tag == Tag::Removed));
    (old.len() == new.len() && old.len() > 1).then(|| {
        let pair = |(old, new): (&Line, &Line)| {
            let mut both = differences(&[old.clone(), new.clone()]);
            (both.remove(0), both.remove(0))
        };
        let (old, new): (Vec<_>, Vec<_>) = old.iter().zip(new).map(pair).unzip();
        [old, new].concat()
    })
}

/// Each line of a run in pieces, without its line end.
pub fn emphasized(run: &[Line]) -> impl Iterator<Item = (&Line, Pieces<'_>)> {
    run.iter().zip(differences(run)).map(|(line, marked)| {
        let (content, mut pieces, mut at) = (line.content(), Vec::new(), 0);
        for part in marked {
            pieces.extend([(&content[at..part.start], false), (&content[part.clone()], true)]);
            at = part.end;
        }
        pieces.push((&content[at..], false));
        (line, pieces)
    })
}
