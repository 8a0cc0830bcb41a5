#![no_main]

use std::io::{self, Cursor, Read};

use libfuzzer_sys::fuzz_target;
use zip::ZipArchive;

fuzz_target!(|data: &[u8]| {
    let Ok(mut archive) = ZipArchive::new(Cursor::new(data)) else { return };
    for index in 0..archive.len().min(16) {
        if let Ok(file) = archive.by_index(index) {
            std::hint::black_box((file.enclosed_name(), file.unix_mode()));
            let _ = io::copy(&mut file.take(1 << 16), &mut io::sink());
        }
    }
});
