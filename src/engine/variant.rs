//! Files that are written for one implementation, as `list.guile.sls` is.

use std::path::Path;

use crate::syntax::Dialect;

/// What the implementations call themselves in a file's name.
const VARIANTS: &str = "bigloo capy chez chezscheme chibi chicken cyclone digamma gambit gauche gerbil guile \
                        guile2 guile3 ikarus ironscheme kawa larceny loko mit mosh mzscheme nmosh racket \
                        sagittarius stklos vicare ypsilon";

/// The implementation that a double suffix names, whether or not it is a target.
pub fn variant_of(path: &Path) -> Option<&str> {
    let variant = Path::new(path.file_stem()?).extension()?.to_str()?;
    let is_scheme = Dialect::of_extension(path) == Some(Dialect::Scheme);
    (is_scheme && VARIANTS.split(' ').any(|known| known == variant)).then_some(variant)
}
