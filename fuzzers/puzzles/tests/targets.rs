//! One fuzz target for each puzzle.

macro_rules! target {
    ($name:ident, $input:ty) => {
        #[chaos::fuzz]
        fn $name(input: &$input) {
            puzzles::$name(input);
        }
    };
}

puzzles::for_each_puzzle!(target);

macro_rules! second_target {
    ($name:ident, $input:ty) => {
        #[chaos::fuzz]
        fn $name(input: &$input) {
            puzzles::second::$name(input);
        }
    };
}

puzzles::for_each_second_puzzle!(second_target);
