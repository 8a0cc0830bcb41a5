#![no_main]

use libfuzzer_sys::fuzz_target;
use yaml_rust2::{YamlEmitter, YamlLoader};

fuzz_target!(|data: &[u8]| {
    let Ok(Ok(documents)) = std::str::from_utf8(data).map(YamlLoader::load_from_str) else { return };
    for document in &documents {
        let _ = YamlEmitter::new(&mut String::new()).dump(document);
    }
});
