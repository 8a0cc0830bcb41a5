//! Counts the coverage of any engine's corpus, with instrumentation that no engine was guided by.
//!
//! Usage: `replay TARGET chaos|arbitrary|bincode FOLDER...`, built with `-Cinstrument-coverage`. After
//! each folder it prints how many counters have been reached so far, and at the end which, as the bits
//! of a hexadecimal number. Decoding is not counted.

use std::any::TypeId;
use std::error::Error;
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::{env, fs, slice};

use arbitrary::{Arbitrary, Unstructured};
use chaos_core::{Chaos, Schema};
use chaos_store::Loader;
use serde::de::DeserializeOwned;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

unsafe extern "C" {
    safe fn __llvm_profile_begin_counters() -> *mut u64;
    safe fn __llvm_profile_end_counters() -> *mut u64;
}

trait Input: Chaos + DeserializeOwned + for<'a> Arbitrary<'a> {}

impl<T: Chaos + DeserializeOwned + for<'a> Arbitrary<'a>> Input for T {}

/// A peer may keep bytes that stand for no value. Every file of Chaos must load.
fn decode<T: Input>(encoding: &str, file: &Path) -> Result<Option<T>> {
    let bytes = fs::read(file)?;
    let is_raw = TypeId::of::<T>() == TypeId::of::<Vec<u8>>();
    Ok(match encoding {
        "bincode" => bincode::deserialize(&bytes).ok(),
        "arbitrary" if !is_raw => T::arbitrary_take_rest(Unstructured::new(&bytes)).ok(),
        "arbitrary" | "chaos" => {
            let value = Loader::for_schema(Schema::of::<T>()?).decode(file, &bytes)?;
            Some(T::__build(value.root()).map_err(|_| "the type rejects a stored input")?)
        }
        _ => return Err(format!("there is no encoding {encoding:?}").into()),
    })
}

/// Fills `counts` with what `run` alone counted.
fn count(counts: &mut Vec<u64>, run: impl FnOnce()) {
    let (begin, end) = (__llvm_profile_begin_counters(), __llvm_profile_end_counters());
    // SAFETY: the profiler's counters lie between the two, and this program has one thread.
    unsafe {
        let length = end.offset_from_unsigned(begin);
        counts.resize(length, 0);
        begin.write_bytes(0, length);
        let _ = panic::catch_unwind(AssertUnwindSafe(run));
        counts.copy_from_slice(slice::from_raw_parts(begin, length));
    }
}

fn replay<T: Input>(target: impl Fn(&T), encoding: &str, folders: &[String]) -> Result<()> {
    let (mut counts, mut reached) = (Vec::new(), Vec::new());
    for folder in folders {
        for entry in fs::read_dir(folder)? {
            let Some(input) = decode::<T>(encoding, &entry?.path())? else { continue };
            count(&mut counts, || target(&input));
            reached.resize(counts.len(), 0);
            reached.iter_mut().zip(&counts).for_each(|(reached, count)| *reached |= count);
        }
        println!("{}", reached.iter().filter(|&&count| count > 0).count());
    }
    let digit = |four: &[u64]| four.iter().rfold(0, |bits, &count| bits << 1 | u8::from(count > 0));
    println!("0{}", reached.chunks(4).rev().map(|four| format!("{:x}", digit(four))).collect::<String>());
    Ok(())
}

fn main() -> Result<()> {
    let arguments: Vec<_> = env::args().skip(1).collect();
    let [target, encoding, folders @ ..] = &arguments[..] else {
        return Err("usage: replay TARGET chaos|arbitrary|bincode FOLDER...".into());
    };
    macro_rules! replay_if_chosen {
        ($name:ident, $input:ty) => {
            if target == stringify!($name) {
                return replay(|input: &$input| crates::$name(input), encoding, folders);
            }
        };
    }
    crates::for_each_target!(replay_if_chosen);
    Err(format!("there is no target {target:?}").into())
}
