//! `--bundle`: replaces each load of a file that is named in the text by that file's expansion.
//!
//! It splices expanded texts together with their marks, and lays the result out again.

mod bundler;
mod newlisp;
mod piece;
mod scheme;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashSet;

use self::bundler::{Bundler, Catalogue};
use super::Product;
use crate::diagnostic::Diagnostic;
use crate::loader::{Expansion, Input};
use crate::source::{Disk, Files, Sources};

#[derive(Default)]
pub struct Bundled {
    /// The inlined files that are not among the products. Those that `parts` lacked went in as
    /// they are written.
    pub parts: Vec<Input>,
    pub diagnostics: Vec<Diagnostic>,
}

/// Gives each product its bundle, and takes the place of those that are inlined unless the user named them.
/// `parts` are the expansions of further files, from the same run.
pub fn bundle(
    products: &mut [Product],
    parts: &[Expansion],
    named: &[PathBuf],
    sources: &Sources,
) -> Bundled {
    let catalogue = Catalogue::of(products.iter().map(|product| &product.expansion).chain(parts));
    let named: FxHashSet<&Path> = named.iter().map(PathBuf::as_path).collect();
    let (mut bundled, mut inlined) = (Bundled::default(), BTreeMap::new());
    let is_covered = |product: &Product, inlined: &BTreeMap<PathBuf, Input>| {
        !named.contains(&*product.input.path) && inlined.contains_key(&Disk.identity(&product.input.path))
    };
    let mut programs_first: Vec<&mut Product> = products.iter_mut().collect();
    programs_first.sort_by_cached_key(|product| product.expansion.is_loaded());
    for product in programs_first {
        let (Some(file), Some(output)) = (&product.expansion.source, &product.expansion.output) else {
            continue;
        };
        if is_covered(product, &inlined) {
            continue;
        }
        let mut bundler = Bundler::new(&catalogue, sources, &product.input, output.dialect);
        product.output = bundler.program(file);
        bundled.diagnostics.append(&mut bundler.diagnostics);
        for path in bundler.inlined.into_values() {
            let identity = Disk.identity(&path);
            product.inlined.push(identity.clone());
            inlined.entry(identity).or_insert(Input {
                path,
                settings: product.input.settings.clone(),
                text: None,
            });
        }
    }
    let listed: Vec<PathBuf> = products.iter().map(|product| Disk.identity(&product.input.path)).collect();
    products
        .iter_mut()
        .filter(|product| is_covered(product, &inlined))
        .for_each(|product| product.place = None);
    listed.iter().for_each(|identity| drop(inlined.remove(identity)));
    bundled.parts = inlined.into_values().collect();
    let mut seen = FxHashSet::default();
    bundled.diagnostics.retain(|diagnostic| seen.insert(diagnostic.clone()));
    bundled
}
