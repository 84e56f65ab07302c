//! Tests of the libraries as a whole.
