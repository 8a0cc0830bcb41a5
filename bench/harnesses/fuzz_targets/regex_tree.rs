#![no_main]

use libfuzzer_sys::fuzz_target;
use regex_syntax::ast::Ast;

fuzz_target!(|tree: Ast| {
    if let Ok(parsed) = regex_syntax::parse(&tree.to_string()) {
        std::hint::black_box(parsed.to_string());
    }
});
