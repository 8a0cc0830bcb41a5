#![no_main]

use libfuzzer_sys::fuzz_target;

fuzz_target!(|data: &[u8]| {
    if let Ok(Ok(table)) = std::str::from_utf8(data).map(str::parse::<toml::Table>) {
        let _ = toml::to_string(&table);
    }
});
