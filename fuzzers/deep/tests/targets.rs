//! One fuzz target for each puzzle.

macro_rules! target {
    ($name:ident, $input:ty) => {
        #[chaos::fuzz]
        fn $name(input: &$input) {
            deep::$name(input);
        }
    };
}

deep::for_each_puzzle!(target);
