//! Finds the traps of macros in the events of an expansion.
