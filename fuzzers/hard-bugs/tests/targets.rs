//! One fuzz target for each bug.

macro_rules! target {
    ($name:ident, $input:ty) => {
        #[chaos::fuzz]
        fn $name(input: &$input) {
            hard_bugs::$name(input);
        }
    };
}

hard_bugs::for_each_puzzle!(target);
