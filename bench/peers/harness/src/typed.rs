//! mutatis as libFuzzer's custom mutator, over bincode, as its guide suggests.

use libfuzzer_sys::{Corpus, fuzzer_mutate};
use mutatis::{DefaultMutate, Session};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// In bincode, zeros are the smallest value of a type.
const SMALLEST: [u8; 1024] = [0; 1024];

#[inline]
pub fn run<T: DeserializeOwned>(bytes: &[u8], target: impl Fn(&T)) -> Corpus {
    bincode::deserialize(bytes).map_or(Corpus::Reject, |input| target(&input).into())
}

/// One mutation in four is left to libFuzzer, which alone knows the operands of comparisons.
pub fn mutate<T>(data: &mut [u8], size: usize, max_size: usize, seed: u32) -> usize
where
    T: DefaultMutate + Serialize + DeserializeOwned,
{
    let encoded = if seed.is_multiple_of(4) { None } else { mutant::<T>(&data[..size], seed) };
    match encoded.filter(|bytes| bytes.len() <= max_size) {
        Some(bytes) => {
            data[..bytes.len()].copy_from_slice(&bytes);
            bytes.len()
        }
        None => fuzzer_mutate(data, size, max_size),
    }
}

fn mutant<T: DefaultMutate + Serialize + DeserializeOwned>(bytes: &[u8], seed: u32) -> Option<Vec<u8>> {
    let mut value: T = bincode::deserialize(bytes).or_else(|_| bincode::deserialize(&SMALLEST)).ok()?;
    Session::new().seed(seed.into()).mutate(&mut value).ok()?;
    bincode::serialize(&value).ok()
}
