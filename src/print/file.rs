//! Puts top-level forms and the comments between them together into a file.

use std::ops::Range;
use std::sync::Arc;

use super::comment_text::CommentWriter;
use super::rules::Rules;
use super::verify::{Mark, Verifier};
use super::{Style, comments, excerpt, flat, layout};
use crate::diagnostic::Diagnostic;
use crate::source::SourceFile;
use crate::syntax::{Comment, Node, Notation};

/// Two blank lines at most.
const MOST_GAP: u8 = 3;

pub struct FilePrinter {
    source: Arc<SourceFile>,
    notation: Notation,
    style: Style,
    text: Vec<u8>,
    marks: Vec<Mark>,
    /// Blank lines that stood before stripped forms, owed to whatever comes next.
    owed_gap: u8,
    /// The width of the last line, if it holds only whole forms, so that another may join them.
    shared_line: Option<usize>,
    /// Where the source of the previous form ends, with its comments; `None` if it was stripped.
    previous_end: Option<usize>,
}

impl FilePrinter {
    pub fn new(source: Arc<SourceFile>, notation: impl Into<Notation>, style: Style) -> FilePrinter {
        // Growing a large text would copy it, while pages that are never touched cost nothing.
        let capacity = if source.text.len() > 1 << 16 { source.text.len() * 2 } else { 0 };
        let (text, marks) = (Vec::with_capacity(capacity), Vec::new());
        FilePrinter {
            source,
            notation: notation.into(),
            style,
            text,
            marks,
            owed_gap: 0,
            shared_line: None,
            previous_end: Some(0),
        }
    }

    /// Prints the forms that replace `source`, after a comment that says `note`.
    /// Returns where they are in the text, without the comments around them.
    pub fn form(
        &mut self,
        source: &Node,
        output: Vec<Node>,
        changed: bool,
        note: Option<&str>,
    ) -> Result<Range<usize>, Diagnostic> {
        let end = source.end_with_remarks();
        let previous_end = std::mem::replace(&mut self.previous_end, (!output.is_empty()).then_some(end));
        if output.is_empty() {
            self.stripped(source, previous_end == Some(0));
            return Ok(self.text.len()..self.text.len());
        }
        if self.style.keep_layout && !changed {
            return self.copy(source, previous_end, end);
        }
        let mut whole: Option<Range<usize>> = None;
        let is_several = output.len() > 1;
        for (index, mut form) in output.into_iter().enumerate() {
            comments::arrange(&mut form, self.rules(), Some(&self.source));
            if is_several {
                form.gap = form.gap.max(1);
            }
            let range = self.print(form, note.filter(|_| index == 0))?;
            whole = Some(whole.map_or(range.start, |whole| whole.start)..range.end);
        }
        Ok(whole.unwrap_or_default())
    }

    pub fn is_overfull(&self) -> bool {
        self.text.len() > self.style.most_bytes
    }

    fn rules(&self) -> Rules<'_> {
        Rules { dialect: self.notation.dialect, style: &self.style }
    }

    fn print(&mut self, mut form: Node, note: Option<&str>) -> Result<Range<usize>, Diagnostic> {
        // The reader leaves a datum comment after a top-level form to the next form.
        if form.comments().is_some_and(|own| own.after.iter().any(|comment| comment.text.starts_with(b"#;")))
        {
            let own = form.comments_mut();
            own.before.append(&mut own.after);
        }
        let (before, after) = form.comments().map_or((&[][..], &[][..]), |own| (&own.before, &own.after));
        self.comments(before);
        let mut gap = form.gap;
        if let Some(note) = note {
            self.new_line(std::mem::replace(&mut gap, 1));
            self.text.extend_from_slice(b";; ");
            self.text.extend_from_slice(note.replace(char::is_control, " ").as_bytes());
        }
        let rules = Rules { dialect: self.notation.dialect, style: &self.style };
        let width = form.weight() as usize;
        let shares = gap == 0 && self.owed_gap == 0;
        let used = self.shared_line.filter(|used| {
            shares && used + 1 + width <= self.style.width && flat::try_write(&form, rules, &mut Vec::new())
        });
        match used {
            Some(_) => self.text.push(b' '),
            None => self.new_line(gap),
        }
        if self.text.is_empty() && form.spelling().is_some_and(|text| marks_a_file(text)) {
            self.text.push(b' ');
        }
        let start = self.text.len();
        let rules = Rules { dialect: self.notation.dialect, style: &self.style };
        layout::print(&form, rules, Some(&self.source), 0, &mut self.text);
        let range = self.verify(&form, start)?;
        let one_line =
            after.is_empty() && width <= self.style.width && !flat::spans_lines(&self.text[start..]);
        self.shared_line = one_line.then(|| used.map_or(0, |used| used + 1) + width);
        for comment in after {
            CommentWriter::new(Some(&self.source), &self.style).remark(&mut self.text, comment);
        }
        Ok(range)
    }

    fn copy(
        &mut self,
        form: &Node,
        previous_end: Option<usize>,
        end: usize,
    ) -> Result<Range<usize>, Diagnostic> {
        match previous_end.map(|from| &self.source.text[from..form.span.start as usize]) {
            // A comment may have moved to the end of the form before, so this one needs its own line.
            Some(between) if self.text.is_empty() || self.shared_line.is_some() || starts_line(between) => {
                self.text.extend_from_slice(between);
            }
            _ => {
                self.comments(form.comments().map_or(&[], |own| &own.before));
                self.new_line(form.gap);
            }
        }
        let start = self.text.len();
        self.text.extend_from_slice(self.source.slice(form.span));
        let range = if self.style.marks { self.verify(form, start)? } else { start..self.text.len() };
        let remarks = &self.source.text[form.span.end as usize..end];
        self.text.extend_from_slice(remarks);
        self.shared_line = remarks.is_empty().then_some(form.weight() as usize);
        Ok(range)
    }

    fn verify(&mut self, form: &Node, start: usize) -> Result<Range<usize>, Diagnostic> {
        let marks = self.style.marks.then_some(&mut self.marks);
        let verifier = Verifier { notation: self.notation, text: &self.text, at: start, marks };
        verifier.whole(form).map(|()| start..self.text.len()).map_err(|node| {
            let shown = excerpt(node, self.notation.dialect, 60);
            Diagnostic::error(format!("`{shown}` cannot be written so that it reads back the same"))
                .at(node.span, "")
                .at(
                    if node.span == form.span { crate::source::Span::NONE } else { form.span },
                    "in this form",
                )
        })
    }

    /// A stripped form takes the comments directly above it along, unless they are the file's header.
    fn stripped(&mut self, form: &Node, is_first: bool) {
        let before = form.comments().map_or(&[][..], |own| &own.before);
        let paragraph = before.iter().rposition(|comment| comment.gap > 1).unwrap_or(0);
        let is_header = is_first && before[..paragraph].iter().all(|comment| comment.text.starts_with(b"#!"));
        let kept = if form.gap > 1 || is_header {
            before.len()
        } else {
            let is_directive =
                |comment: &Comment| comment.text.starts_with(b"#!") || comment.text.starts_with(b"\x0c");
            before.iter().rposition(is_directive).map_or(0, |index| index + 1).max(paragraph)
        };
        self.comments(&before[..kept]);
        let gap = before.get(kept).map_or(form.gap, |comment| comment.gap);
        self.owed_gap = self.owed_gap.max(gap).max(1);
    }

    fn comments(&mut self, comments: &[Comment]) {
        for comment in comments {
            self.new_line(comment.gap);
            CommentWriter::new(Some(&self.source), &self.style).write(&mut self.text, comment);
        }
    }

    fn new_line(&mut self, gap: u8) {
        let gap = gap.max(std::mem::take(&mut self.owed_gap)).clamp(1, MOST_GAP);
        self.shared_line = None;
        if !self.text.is_empty() {
            (0..gap).for_each(|_| self.text.extend_from_slice(self.source.line_ending.bytes()));
        }
    }

    pub fn finish(mut self, final_comments: &[Comment]) -> (Vec<u8>, Vec<Mark>) {
        match self.previous_end.filter(|_| self.style.keep_layout).map(|from| &self.source.text[from..]) {
            Some(rest) if self.text.is_empty() || starts_line(rest) => self.text.extend_from_slice(rest),
            _ => {
                self.comments(final_comments);
                self.owed_gap = 0;
                self.new_line(1);
            }
        }
        (self.text, self.marks)
    }
}

fn starts_line(between: &[u8]) -> bool {
    matches!(between.iter().find(|byte| !matches!(byte, b' ' | b'\t')), Some(b'\n' | b'\r'))
}

/// Whether a symbol would be taken for a shebang or a byte-order mark at the very start of a file.
fn marks_a_file(text: &[u8]) -> bool {
    text.starts_with(b"#!") || encoding_rs::Encoding::for_bom(text).is_some()
}
