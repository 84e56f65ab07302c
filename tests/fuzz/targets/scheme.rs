//! Fuzzes the expander of Scheme, Ol and classic. The input's length picks the dialect and `--strip`.
#![no_main]

#[path = "../../common/oracle.rs"]
mod oracle;

libfuzzer_sys::fuzz_target!(|text: &[u8]| {
    let dialect = oracle::DIALECTS[1 + text.len() % 3];
    oracle::stable(text, &oracle::options(dialect, 80, text.len() % 2 == 1));
});
