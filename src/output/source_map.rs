//! Source maps, version 3: from each token of an output to the place where the user wrote it.

use std::fmt::Write;
use std::io;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;
use sourcemap::SourceMapBuilder;

use super::target::{folder_of, relative};
use crate::engine::Rewritten;
use crate::source::{Disk, FileId, Files, SourceFile, Sources};

/// The place of the map of an output.
pub fn place(output: &Path) -> PathBuf {
    output.with_added_extension("map")
}

/// A token that a macro made maps to the call that the user wrote, under that macro's name.
pub fn write(output: &Rewritten, place: &Path, sources: &Sources) -> io::Result<Vec<u8>> {
    let name = Path::new(place.file_stem().unwrap_or_default());
    let folder = Disk.identity(folder_of(place));
    let mut map = SourceMapBuilder::new(Some(&url(name)));
    let printed = SourceFile::new(FileId::NONE, PathBuf::new(), output.text.clone());
    let printed_columns = Columns::of(&printed);
    let mut files = FxHashMap::default();
    for mark in &output.marks {
        let call = output.trail.get(mark.origin);
        let span = call.map_or(mark.span, |call| call.site);
        let known = files.entry(span.file).or_insert_with(|| {
            let file = sources.get(span.file)?;
            let id = map.add_source(&url(&relative(&folder, &Disk.identity(&file.path))));
            Some((id, Columns::of(&file), file))
        });
        let Some((id, columns, file)) = known else { continue };
        let name = call.map(|call| map.add_name(&call.of.name.lossy()));
        let (to, from) = (printed_columns.find(&printed, mark.offset), columns.find(file, span.start));
        map.add_raw(to.0, to.1, from.0, from.1, Some(*id), name, false);
    }
    let mut text = Vec::new();
    map.into_sourcemap().to_writer(&mut text).map_err(io::Error::other)?;
    text.push(b'\n');
    Ok(text)
}

/// Counts columns in UTF-16 units. For the end of each character of several bytes, it holds how
/// many more bytes than units lie before that.
struct Columns(Vec<(u32, u32)>);

impl Columns {
    fn of(file: &SourceFile) -> Columns {
        let (mut ends, mut offset, mut excess) = (Vec::new(), 0, 0);
        for run in file.text.utf8_chunks() {
            for (at, character) in run.valid().char_indices().filter(|(_, each)| !each.is_ascii()) {
                excess += character.len_utf8() - character.len_utf16();
                ends.push(((offset + at + character.len_utf8()) as u32, excess as u32));
            }
            offset += run.valid().len() + run.invalid().len();
        }
        Columns(ends)
    }

    fn units_before(&self, offset: u32) -> u32 {
        let before = &self.0[..self.0.partition_point(|(end, _)| *end <= offset)];
        offset - before.last().map_or(0, |(_, excess)| *excess)
    }

    /// The line and the column, both counted from 0.
    fn find(&self, file: &SourceFile, offset: u32) -> (u32, u32) {
        let line = file.line(offset);
        let start = file.line_range(line).start as u32;
        (line as u32 - 1, self.units_before(offset) - self.units_before(start))
    }
}

/// A relative URL. Only what would change its meaning is escaped, as some readers take it for a path.
fn url(path: &Path) -> String {
    let mut url = String::new();
    for (index, part) in path.iter().enumerate() {
        if index > 0 {
            url.push('/');
        }
        for run in part.as_encoded_bytes().utf8_chunks() {
            for character in run.valid().chars() {
                match character {
                    '%' | '#' | '?' | ':' | '\\' | '\0'..='\x1f' => escape(character as u8, &mut url),
                    _ => url.push(character),
                }
            }
            run.invalid().iter().for_each(|&byte| escape(byte, &mut url));
        }
    }
    // A reader of URLs drops the spaces at both ends.
    let (start, end) = (url.len() - url.trim_start_matches(' ').len(), url.trim_end_matches(' ').len());
    let end = end.max(start);
    format!("{}{}{}", "%20".repeat(start), &url[start..end], "%20".repeat(url.len() - end))
}

fn escape(byte: u8, url: &mut String) {
    write!(url, "%{byte:02X}").ok();
}
