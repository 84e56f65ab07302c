//! `--keep-going`: takes the files that do not expand out of a run, until the rest does.
//!
//! Such a file will run as it is written, so the others are expanded again as they would be beside
//! any file that the run does not rewrite.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Product;
use super::deployment::{Expanded, with_settings};
use crate::loader::Input;

/// `expand` takes the inputs to rewrite, and those that have failed.
pub fn expand(inputs: &[Input], mut expand: impl FnMut(&[Input], Vec<Input>) -> Expanded) -> Expanded {
    let (mut rest, mut failed, mut errors) = (inputs.to_vec(), Vec::<Product>::new(), Vec::new());
    loop {
        let Expanded { mut products, diagnostics } =
            expand(&rest, failed.iter().map(|product| product.input.clone()).collect());
        errors.extend(diagnostics.iter().filter(|each| each.is_error()).cloned());
        if products.iter().all(|product| product.output.is_some()) {
            let position: FxHashMap<_, _> = inputs.iter().map(|input| &input.path).zip(0..).collect();
            products.append(&mut failed);
            products.sort_by_key(|product| position[&product.input.path]);
            let (mut seen, mut all) = (FxHashSet::default(), diagnostics);
            all.extend(errors);
            all.retain(|each| seen.insert((each.message.clone(), each.span())));
            return Expanded { products, diagnostics: all };
        }
        // An error costs the outputs of a whole program, but only the file that holds it is at fault.
        let places: FxHashSet<_> = errors.iter().filter_map(|error| Some(error.span()?.file)).collect();
        let is_at_fault = |each: &Product| {
            each.output.is_none()
                && each.expansion.source.as_ref().is_none_or(|file| places.contains(&file.id))
        };
        let is_placed = products.iter().any(is_at_fault);
        failed.extend(
            products.extract_if(.., |each| if is_placed { is_at_fault(each) } else { each.output.is_none() }),
        );
        let texts = failed.iter().filter_map(|product| product.expansion.source.as_ref());
        let text: Arc<[u8]> = texts.flat_map(|file| file.text.iter().map(u8::to_ascii_lowercase)).collect();
        rest =
            with_settings(&Vec::from_iter(products.into_iter().map(|product| product.input)), |settings| {
                settings.copied_text = Some(text.clone());
                // What `--fexprs` proves, it proves for the files that it can read.
                settings.fexprs = false;
            });
    }
}
