//! One fuzz target for each bug.

macro_rules! target {
    ($name:ident, $input:ty) => {
        #[chaos::fuzz]
        fn $name(input: &$input) {
            real_bugs::$name(input);
        }
    };
}

real_bugs::for_each_puzzle!(target);
