//! The Scheme implementations that `--target` can name.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, clap::ValueEnum)]
pub enum Implementation {
    Guile,
    Chez,
    Chibi,
    Chicken,
    Gambit,
    Mit,
}

impl Implementation {
    pub const ALL: [Implementation; 6] = [
        Implementation::Guile,
        Implementation::Chez,
        Implementation::Chibi,
        Implementation::Chicken,
        Implementation::Gambit,
        Implementation::Mit,
    ];

    /// As `--target` spells it.
    pub fn name(self) -> &'static str {
        match self {
            Implementation::Guile => "guile",
            Implementation::Chez => "chez",
            Implementation::Chibi => "chibi",
            Implementation::Chicken => "chicken",
            Implementation::Gambit => "gambit",
            Implementation::Mit => "mit",
        }
    }
}
