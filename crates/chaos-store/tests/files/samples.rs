//! Sample files as seeds of a typed input.

use std::collections::BTreeMap;

use chaos::Chaos;
use chaos_store::{Loader, list_seeds};

use crate::target_of;

/// The `{:?}` text of each input and then the notes, or the error.
fn seeds<T: Chaos>(name: &str, content: impl AsRef<[u8]>) -> Vec<String> {
    let (folder, mut loader) = (tempfile::tempdir().unwrap(), Loader::new(&target_of::<T>()).unwrap());
    std::fs::write(folder.path().join(name), content).unwrap();
    let lines: Vec<_> = match loader.load_sample(&folder.path().join(name)) {
        Ok(values) => values.iter().map(|value| format!("{:?}", value.build::<T>().unwrap())).collect(),
        Err(error) => vec![error.to_string()],
    };
    let unplaced = |line: String| line.replace(&format!("{}/", folder.path().display()), "");
    lines.into_iter().chain(loader.notes()).map(unplaced).collect()
}

#[derive(Clone, Debug, Chaos)]
struct Upload {
    name: String,
    strict: bool,
}

#[test]
fn a_file_of_the_inputs_type_is_that_value_and_any_other_is_content() {
    let upload = |name: &str, strict| format!("{:?}", Upload { name: name.into(), strict });
    assert_eq!(seeds::<Upload>("a.json", r#"{"name": "x", "strict": true}"#), [upload("x", true)]);
    assert_eq!(seeds::<Upload>("a", r#"(name: "x", strict: true)"#), [upload("x", true)]);
    assert_eq!(seeds::<Upload>("a.json", r#"{"other": 1}"#), [upload(r#"{"other": 1}"#, false)]);
    let in_part = r#"{"name": "x", "version": 2}"#;
    assert_eq!(seeds::<Upload>("a.json", in_part)[..2], [upload("x", false), upload(in_part, false)]);
    assert_eq!(seeds::<Vec<u8>>("a.json", "[1]"), ["[91, 49, 93]"]);
    assert!(seeds::<Upload>("a.ron", "(nmae: \"x\")")[1].ends_with("did you mean `name`?"));
    assert!(seeds::<Upload>("a.json", "{\0}\0")[1].ends_with("save the file as UTF-8"));
}

#[test]
fn each_string_and_run_of_bytes_gets_the_file_once() {
    #[derive(Clone, Debug, Chaos)]
    enum Part {
        End,
        Nested(Box<Part>),
        Texts(u8, Vec<String>),
        Table(BTreeMap<u8, Option<Vec<u8>>>),
    }

    assert_eq!(
        seeds::<(Part, String)>("a.txt", "<>"),
        [r#"(End, "<>")"#, r#"(Texts(0, ["<>"]), "")"#, r#"(Table({0: Some([60, 62])}), "")"#]
    );
    assert_eq!(seeds::<(Part, String)>("a.bin", [255]), [r#"(Table({0: Some([255])}), "")"#]);

    type Five<T> = (T, T, T, T, T);
    assert_eq!(seeds::<Five<Five<String>>>("a.txt", "<>").len(), 16);
}

#[test]
fn constraints_and_hooks_hold_and_the_file_is_never_cut() {
    #[derive(Clone, Debug, Chaos)]
    #[chaos(post = |frame: &mut Frame, _| frame.length = frame.body.len())]
    struct Frame {
        #[chaos(len = ..=2)]
        tag: String,
        #[chaos(len = ..=4)]
        body: Vec<u8>,
        length: usize,
    }

    assert_eq!(seeds::<Frame>("a", "<a>"), [r#"Frame { tag: "", body: [60, 97, 62], length: 3 }"#]);
    assert!(seeds::<Frame>("a", "<abc>")[0].ends_with("can hold it (`tag`: its length 5 is not in 0..=2)"));
    assert!(seeds::<(u8, bool)>("a", "<a>")[0].ends_with("the input has no string or bytes to hold it"));
}

#[test]
fn a_folder_of_seeds_must_exist() {
    let folder = tempfile::tempdir().unwrap();
    assert_eq!(list_seeds(folder.path()), Ok(Vec::new()));
    assert!(list_seeds(&folder.path().join("gone")).unwrap_err().to_string().contains("no such folder"));
}
