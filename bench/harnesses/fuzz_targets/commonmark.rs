#![no_main]

use libfuzzer_sys::fuzz_target;
use pulldown_cmark::{Options, Parser, html};

fuzz_target!(|text: &str| html::push_html(&mut String::new(), Parser::new_ext(text, Options::all())));
