//! Drives zlib's compressor with a typed sequence of stream calls, and checks that what it wrote
//! inflates to what it was given.

#![cfg(test)]

mod stream;

use chaos::Chaos;

use crate::stream::{Deflater, inflate};

#[derive(Clone, Debug, Chaos)]
struct Settings {
    format: Format,
    effort: Effort,
    #[chaos(range = 9..=15)]
    window_bits: i32,
    #[chaos(range = 1..=9)]
    memory_level: i32,
    /// With six bytes or fewer, zlib documents that a flush repeats its marker forever.
    #[chaos(range = 7..=4096)]
    buffer_size: usize,
}

#[derive(Clone, Debug, Chaos)]
enum Format {
    Raw { dictionary: Option<Vec<u8>> },
    Zlib { dictionary: Option<Vec<u8>> },
    Gzip { name: Option<std::ffi::CString>, extra: Option<Vec<u8>>, header_checksum: bool },
}

#[derive(Clone, Copy, Debug, Chaos)]
struct Effort {
    #[chaos(range = 0..=9)]
    level: i32,
    strategy: Strategy,
}

/// The discriminants are zlib's.
#[derive(Clone, Copy, Debug, Chaos)]
enum Strategy {
    Default = 0,
    Filtered = 1,
    HuffmanOnly = 2,
    RunLength = 3,
    Fixed = 4,
}

/// The discriminants are zlib's.
#[derive(Clone, Copy, Debug, Chaos)]
enum Flush {
    None = 0,
    Partial = 1,
    Sync = 2,
    Full = 3,
    Block = 5,
}

#[derive(Clone, Debug, Chaos)]
enum Call {
    #[chaos(weight = 4)]
    Write {
        data: Vec<u8>,
        /// Lets a small input fill the window.
        #[chaos(range = 1..=8)]
        times: usize,
        flush: Flush,
    },
    SetEffort(Effort),
    Tune {
        #[chaos(range = 4..=258)]
        match_length: i32,
        #[chaos(range = 4..=256)]
        chain_length: i32,
    },
    ContinueInACopy,
    Reset,
}

#[chaos::fuzz]
fn survives_a_round_trip(settings: &Settings, calls: &[Call]) {
    let mut deflater = Deflater::new(settings);
    let mut written = Vec::new();
    for call in calls {
        match call {
            Call::Write { data, times, flush } => {
                let data = data.repeat(*times);
                deflater.write(&data, *flush as i32);
                written.extend(data);
            }
            Call::SetEffort(effort) => deflater.set_effort(*effort),
            Call::Tune { match_length, chain_length } => deflater.tune(*match_length, *chain_length),
            Call::ContinueInACopy => deflater.continue_in_a_copy(),
            Call::Reset => {
                deflater.reset();
                written.clear();
            }
        }
    }
    assert_eq!(inflate(settings, &deflater.finish()), Ok(written));
}

#[test]
fn a_damaged_stream_does_not_inflate() {
    let effort = Effort { level: 6, strategy: Strategy::Default };
    let format = Format::Zlib { dictionary: Some(b"words".to_vec()) };
    let settings = Settings { format, effort, window_bits: 15, memory_level: 8, buffer_size: 7 };
    let mut deflater = Deflater::new(&settings);
    deflater.write(b"words, words, words", Flush::None as i32);
    let mut compressed = deflater.finish();
    assert_eq!(inflate(&settings, &compressed).unwrap(), b"words, words, words");

    *compressed.last_mut().unwrap() ^= 1;
    assert_eq!(inflate(&settings, &compressed), Err(libz_sys::Z_DATA_ERROR));
}
