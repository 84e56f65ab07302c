//! Fuzzes the readers and the printer. The last byte picks the dialect and the width.
#![no_main]

#[path = "../../common/oracle.rs"]
mod oracle;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&choice, text)) = input.split_last() else { return };
    let lower = text.to_ascii_lowercase();
    let has = |word: &[u8]| lower.windows(word.len()).any(|window| window == word);
    if !(has(b"macro") || has(b"syntax")) {
        let dialect = oracle::DIALECTS[usize::from(choice % 4)];
        oracle::printable(text, &oracle::options(dialect, 20 + u16::from(choice / 4), false));
    }
});
