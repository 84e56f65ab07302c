//! Shows expansions to a reviewer: differences and steps.
