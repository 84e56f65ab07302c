//! Fuzzes the newLISP expander and its sandbox. The input's length decides on `--strip`.
#![no_main]

#[path = "../../common/oracle.rs"]
mod oracle;

libfuzzer_sys::fuzz_target!(|text: &[u8]| {
    oracle::stable(text, &oracle::options(unmacro::Dialect::Newlisp, 80, text.len() % 2 == 1));
});
