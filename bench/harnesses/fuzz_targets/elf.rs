#![no_main]

use std::hint::black_box;

use goblin::Object;
use libfuzzer_sys::fuzz_target;

fuzz_target!(|data: &[u8]| {
    let Ok(Object::Elf(elf)) = Object::parse(data) else { return };
    black_box(elf.syms.iter().filter_map(|symbol| elf.strtab.get_at(symbol.st_name)).count());
    black_box(elf.shdr_relocs.iter().flat_map(|(_, section)| section.iter()).count());
    black_box(elf.iter_note_sections(data, None).map(|notes| notes.map_while(Result::ok).count()));
    black_box(elf.verneed.as_ref().map(|files| files.iter().map(|file| file.iter().count()).max()));
});
