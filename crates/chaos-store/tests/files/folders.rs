//! Finding, saving and replacing files.

use std::fs;
use std::path::Path;

use chaos_core::Value;
use chaos_store::{Loader, MAX_FILE_SIZE, Record, Store, list};

use crate::target_of;

fn names(folder: &Path) -> Vec<String> {
    let name = |path: &Path| path.strip_prefix(folder).unwrap().display().to_string();
    list(folder)
        .iter()
        .map(|file| file.as_deref().map_or_else(|error| format!("! {}", name(error.path())), name))
        .collect()
}

#[test]
#[cfg(unix)]
fn folders_may_be_nested_linked_and_cluttered() {
    let scratch = tempfile::tempdir().unwrap();
    let at = |name: &str| scratch.path().join(name);
    for name in ["corpus/.gitkeep", "corpus/README.md", "corpus/b", "corpus/my seeds/deep/a b.ron", "other/c"]
    {
        chaos_store::write_atomically(&at(name), b"").unwrap();
    }
    for (link, target) in
        [("corpus/linked", "other"), ("other/circle", "corpus"), ("corpus/dangling", "gone")]
    {
        std::os::unix::fs::symlink(at(target), at(link)).unwrap();
    }
    assert_eq!(names(&at("corpus")), ["b", "! dangling", "linked/c", "my seeds/deep/a b.ron"]);
    assert!(list(&at("missing")).is_empty());
}

#[test]
fn a_file_past_the_size_limit_is_refused_by_name() {
    let scratch = tempfile::tempdir().unwrap();
    let path = scratch.path().join("huge");
    fs::File::create(&path).unwrap().set_len(MAX_FILE_SIZE + 1).unwrap();
    let error = Loader::new(&target_of::<Vec<u8>>()).unwrap().load(&path).unwrap_err();
    assert!(error.to_string().ends_with("huge: it is larger than the limit of 16 MiB for one input"));
}

#[test]
fn a_shrunk_finding_is_the_only_file_and_keeps_its_first_original() {
    let scratch = tempfile::tempdir().unwrap();
    let store = Store::open(&target_of::<String>(), scratch.path());
    let record = Record { kind: "panic".into(), message: "\"\x1b\r\n".into(), count: 2, ..Record::default() };
    let [first, second, third] =
        ["long input", "input", "i"].map(|text| Value::of(&text.to_owned()).unwrap());
    let mut file = store.save_finding(&first, &record).unwrap();
    for shrunk in [&second, &third, &third] {
        file = store.replace_finding(&file, shrunk, &record).unwrap();
    }
    assert_eq!(fs::read_dir(store.findings_dir()).unwrap().count(), 1);
    assert_eq!((fs::read(&file).unwrap(), Record::of(&file)), (b"i".to_vec(), Some(record)));
    assert_eq!(fs::read(Record::original_of(&file).unwrap()).unwrap(), b"long input");
    store.remove_finding(&file).unwrap();
    assert_eq!(names(scratch.path()), [""; 0]);
}

#[test]
fn a_torn_file_is_written_again() {
    let scratch = tempfile::tempdir().unwrap();
    let (store, value) =
        (Store::open(&target_of::<String>(), scratch.path()), Value::of(&"whole".to_owned()).unwrap());
    fs::write(store.save(&value).unwrap(), "").unwrap();
    assert_eq!(fs::read(store.save(&value).unwrap()).unwrap(), b"whole");
}

#[test]
fn a_target_finds_the_folders_under_its_full_path_once_they_exist() {
    let scratch = tempfile::tempdir().unwrap();
    let open = || Store::open(&target_of::<u8>(), scratch.path());
    assert_eq!(open().name(), "example");
    open().under_full_path().save(&Value::of(&1u8).unwrap()).unwrap();
    assert_eq!(open().name(), "package.tests.example");
}

#[test]
fn a_package_named_fuzz_keeps_inputs_in_its_own_folder_unless_it_has_them_below() {
    let root = tempfile::tempdir().unwrap();
    let package = root.path().join("fuzz");
    assert_eq!(chaos_store::fuzz_dir(root.path()), package);
    assert_eq!(chaos_store::fuzz_dir(&package), package);
    fs::create_dir_all(package.join("fuzz/findings")).unwrap();
    assert_eq!(chaos_store::fuzz_dir(&package), package.join("fuzz"));
}
