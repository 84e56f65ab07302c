//! Expands again when files change.
