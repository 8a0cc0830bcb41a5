#![no_main]

use libfuzzer_sys::arbitrary::Unstructured;
use libfuzzer_sys::fuzz_target;

fuzz_target!(|bytes: &[u8]| {
    let mut data = Unstructured::new(bytes);
    if let Ok(builder) = apollo_smith::DocumentBuilder::new(&mut data) {
        std::hint::black_box(apollo_parser::Parser::new(&String::from(builder.finish())).parse());
    }
});
