//! Two fuzz targets for each puzzle.

use padded::{Binary, Format, LARGE, SMALL, Text, Typed};

macro_rules! target {
    ($name:ident, $puzzle:ident, $format:ty, $padding:expr) => {
        #[chaos::fuzz]
        fn $name(input: &<$format as Format>::Input) {
            if let Some(attachment) = <$format>::open(input, $padding) {
                deep::$puzzle(&attachment);
            }
        }
    };
}

macro_rules! targets {
    ($puzzle:ident, $small:ident, $large:ident, $format:ty, $attachment:expr) => {
        target!($small, $puzzle, $format, SMALL);
        target!($large, $puzzle, $format, LARGE);
    };
}

padded::for_each_puzzle!(targets);
