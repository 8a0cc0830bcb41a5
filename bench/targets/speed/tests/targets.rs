macro_rules! target {
    ($name:ident, $input:ty) => {
        #[chaos::fuzz(init = tally::attach)]
        fn $name(input: &$input) {
            speed::$name(input);
        }
    };
}

speed::for_each_target!(target);
