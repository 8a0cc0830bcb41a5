//! Tells the names that fuzzers give to inputs from those that people do.

use std::path::Path;

use crate::{read_file, text};

/// SHA-1, so that a raw input has the name that libFuzzer would give it.
pub fn hash(bytes: &[u8]) -> String {
    sha1_smol::Sha1::from(bytes).digest().to_string()
}

/// Whether Chaos, libFuzzer, honggfuzz or AFL++ named this file. One that was edited since it was hashed is a person's.
pub fn is_named_by_fuzzer(path: &Path) -> bool {
    let Some(name) = path.file_name().and_then(|name| name.to_str()) else { return false };
    let is_hex =
        |digits: &str, length| digits.len() == length && digits.bytes().all(|it| it.is_ascii_hexdigit());
    let has_its_hash = |bytes: Vec<u8>| {
        // Git may have changed the ends of its lines.
        is_named_by_hash(path, &bytes)
            || text::decode(&bytes).is_ok_and(|it| is_named_by_hash(path, it.as_bytes()))
    };
    match name.split('.').collect::<Vec<_>>()[..] {
        [hash] | [hash, "ron"] if is_hex(hash, 40) => read_file(path).is_ok_and(has_its_hash),
        [checksums, length, "honggfuzz", "cov"] => is_hex(checksums, 32) && is_hex(length, 8),
        _ => name
            .strip_prefix("id:")
            .and_then(|rest| rest.split(',').next())
            .is_some_and(|number| number.len() >= 6 && number.bytes().all(|digit| digit.is_ascii_digit())),
    }
}

pub(crate) fn is_named_by_hash(path: &Path, content: &[u8]) -> bool {
    path.file_stem().is_some_and(|stem| stem.len() == 40 && *stem == *hash(content))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_names_of_fuzzers_count() {
        let (folder, hash) = (tempfile::tempdir().unwrap(), hash(b"1\n"));
        let counts = |name: &str, content: &str| {
            std::fs::write(folder.path().join(name), content).unwrap();
            is_named_by_fuzzer(&folder.path().join(name))
        };
        let honggfuzz = format!("{}.00000002.honggfuzz.cov", &hash[..32]);
        for name in
            [&hash, &format!("{hash}.ron"), &honggfuzz, "id:000012,src:000003,orig:a.png", "id:000000"]
        {
            assert!(counts(name, "1\n") && counts(name, "1\r\n"), "{name}");
        }
        for name in ["17", "id:17", "a.honggfuzz.cov", &format!("{hash}.png"), &format!("crash-{hash}")] {
            assert!(!counts(name, "1\n"), "{name}");
        }
        assert!(!counts(&hash, "edited"));
    }
}
