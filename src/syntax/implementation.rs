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

    /// The one that a program or a file's suffix is named after.
    pub fn called(word: &[u8]) -> Option<Implementation> {
        Some(match word {
            b"guile" | b"guile2" | b"guile3" => Implementation::Guile,
            b"chez" | b"chezscheme" | b"petite" => Implementation::Chez,
            b"chibi" => Implementation::Chibi,
            b"chicken" | b"csi" => Implementation::Chicken,
            b"gambit" | b"gsi" => Implementation::Gambit,
            b"mit" => Implementation::Mit,
            _ => return None,
        })
    }
}
