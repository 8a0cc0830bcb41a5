#![no_main]

use libfuzzer_sys::fuzz_target;
use regalloc2::fuzzing::checker::Checker;
use regalloc2::fuzzing::func::{Func, machine_env};

fuzz_target!(|function: Func| {
    let machine = machine_env();
    if let Ok(allocation) = regalloc2::fuzzing::ion::run(&function, &machine, false, false) {
        let mut checker = Checker::new(&function, &machine);
        checker.prepare(&allocation);
        std::hint::black_box(checker.run().is_ok());
    }
});
