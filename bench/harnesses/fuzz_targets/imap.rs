#![no_main]

use imap_codec::CommandCodec;
use imap_codec::decode::Decoder;
use imap_codec::encode::Encoder;
use imap_codec::imap_types::command::Command;
use libfuzzer_sys::fuzz_target;

fuzz_target!(|command: Command| {
    let bytes = CommandCodec::default().encode(&command).dump();
    std::hint::black_box(CommandCodec::default().decode(&bytes).is_ok_and(|(_, read)| read == command));
});
