//! Which findings a plain test cannot judge.

use std::fs;
use std::path::Path;

use chaos_store::{Loader, Record};

fn record(kind: &str, sanitizers: &[&str], flags: &[&str]) -> Record {
    let owned = |words: &[&str]| words.iter().map(ToString::to_string).collect();
    Record { kind: kind.into(), sanitizers: owned(sanitizers), flags: owned(flags), ..Record::default() }
}

#[test]
fn a_sanitizer_or_a_build_flag_is_beyond_tests() {
    let folder = tempfile::tempdir().unwrap();
    let reason = |record: Record| record.beyond_tests(folder.path()).unwrap_or_default();
    assert!(reason(record("sanitizer", &["address"], &[])).contains("sanitizer"));
    assert!(reason(record("crash", &["address"], &[])).contains("sanitizer"));
    assert!(reason(record("panic", &[], &["--features=simd"])).contains("`--features=simd`"));
    assert_eq!(reason(record("panic", &["address"], &["--no-cfg-fuzzing"])), "");
}

#[test]
fn cfg_fuzzing_in_a_package_of_the_workspace_is_beyond_tests() {
    let root = tempfile::tempdir().unwrap();
    let write = |path: &str, text: &str| {
        fs::create_dir_all(root.path().join(path).parent().unwrap()).unwrap();
        fs::write(root.path().join(path), text).unwrap();
    };
    write("Cargo.toml", "[workspace.dependencies]\ncodec.path = 'codec'");
    write("app/Cargo.toml", "[target.'cfg(unix)'.dependencies]\ncodec.workspace = true");
    write("codec/Cargo.toml", "[dependencies]\ncrc = { path = '../crc' }");
    write("crc/src/lib.rs", "// cfg(fuzzing)\n#[cfg(feature = \"fuzzing\")]\nfn f() { g(cfg, fuzzing) }");
    let reason = |flags| record("panic", &[], flags).beyond_tests(&root.path().join("app"));
    assert_eq!(reason(&[]), None);
    write("crc/src/lib.rs", "#[cfg(any(\n    test,\n    fuzzing,\n))]\nfn f() {}");
    assert!(reason(&[]).unwrap().ends_with("crc/src/lib.rs tests"));
    assert_eq!(reason(&["--no-cfg-fuzzing"]), None);
}

#[test]
fn a_corpus_under_a_folder_called_findings_holds_no_findings() {
    assert_eq!(Record::original_of(Path::new("findings/project/fuzz/corpus/parse/a")), None);
}

#[test]
fn a_record_in_another_encoding_is_named() {
    let root = tempfile::tempdir().unwrap();
    let record = root.path().join("records/parse/a.record");
    chaos_store::write_atomically(&record, b"\xff\xfe(\0)\0").unwrap();
    let mut loader = Loader::new(&crate::target_of::<String>()).unwrap();
    loader.decode(&root.path().join("findings/parse/a"), b"").unwrap();
    assert!(loader.notes()[0].contains("a.record:1: it is passed over: the byte 0xff is not UTF-8"));
}
