//! Writes the results of a run to disk.
