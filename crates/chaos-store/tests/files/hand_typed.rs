//! Seeds as people and their editors write them.

use std::path::Path;

use chaos::Chaos;
use chaos_store::Loader;

use crate::{load, target};

#[derive(Clone, Debug, Chaos)]
struct Page {
    title: String,
    blocks: Vec<Block>,
    width: Option<u16>,
}

#[derive(Clone, Debug, Chaos)]
enum Block {
    Heading {
        #[chaos(range = 1..=6)]
        level: u8,
    },
    Gap(f32),
    Break,
}

const RON: &str = "(\n  title: \"café\n😀\",\n  blocks: [\n    Heading(level: 2),\n    Gap(0.5),\n    Break,\n  ],\n  width: Some(80),\n)\n";
const JSON: &str = "{\n  \"title\": \"caf\\u00e9\\n\\ud83d\\ude00\",\n  \"blocks\": [{\"Heading\": {\"level\": 2}}, {\"Gap\": 0.5}, \"Break\"],\n  \"width\": 80\n}\n";
const PAGE: &str =
    r#"Page { title: "café\n😀", blocks: [Heading { level: 2 }, Gap(0.5), Break], width: Some(80) }"#;

#[test]
fn a_byte_order_mark_and_the_line_ends_make_no_difference() {
    for (name, text) in
        [("a.ron", RON), ("A.RON", RON), ("a.json", JSON), ("A.JSON", JSON), ("a.json.txt", JSON)]
    {
        let marked = format!("\u{feff}{text}");
        for text in [text, &marked, &text.replace('\n', "\r\n"), &marked.replace('\n', "\r")] {
            assert_eq!(load::<Page>(name, text), PAGE);
        }
    }
}

#[test]
fn another_encoding_is_refused_with_the_remedy() {
    for text in [RON, JSON, "()", "\u{feff}()"] {
        let encodings: [Vec<u8>; 3] = [
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            text.chars().map(u32::from).flat_map(u32::to_le_bytes).collect(),
        ];
        for error in encodings.map(|bytes| load::<Page>("a.ron", bytes)) {
            assert!(error.starts_with("a.ron:") && error.ends_with("save the file as UTF-8"), "{error}");
        }
    }
}

#[test]
fn ron_may_have_comments_names_and_short_spellings() {
    let text = "#![enable(implicit_some)]\n// one\nPage( /* two /* three */ */ width: 0x5_0u16, // four\n\
                blocks: [Heading(level: +2), Gap(.5), Break], title: r#\"café\n😀\"#)";
    assert_eq!(load::<Page>("a.ron", text), PAGE);
}

#[test]
fn a_typo_is_reported_with_file_line_and_field() {
    let cases = [
        ("title", "titel", "a.ron:2: `Page` has no field `titel`; did you mean `title`?"),
        ("level", "levle", "a.ron:5: `blocks[0]`: `Heading` has no field `levle`; did you mean `level`?"),
        ("Break", "Braek", "a.ron:7: `blocks[2]`: `Block` has no variant `Braek`; did you mean `Break`?"),
        ("80", "8O", "a.ron:9: `width.0`: expected a value of `u16`, found `8O`"),
        ("80", "80.000", "a.ron:9: `width.0`: expected a value of `u16`, found `80.000`"),
        ("80", "-80", "a.ron:9: `width.0`: `-80` does not fit `u16`"),
        ("80", "1,080", "a.ron:9: `width`: `Some` has 1 field, and the file gives 2"),
        ("0.5", "1e99", "a.ron:6: `blocks[1].0`: expected a value of `f32`, found `1e99`"),
        ("level: 2", "level: 7", "a.ron:5: `blocks[0].level`: 7 is not in 1..=6"),
        ("],", "]", "a.ron:9: expected `,` or `)`, found 'w' (at or after the field `level`)"),
        ("width", "title", "a.ron:9: the field `title` is given twice"),
    ];
    for (right, wrong, message) in cases {
        assert_eq!(load::<Page>("a.ron", RON.replace(right, wrong)), message);
    }
    let message = "a.json:4: `width.0`: expected a value of `u16`, found the string \"80\"";
    assert_eq!(load::<Page>("a.json", JSON.replace("80", "\"80\"")), message);
}

#[test]
fn a_file_of_another_kind_is_refused() {
    assert_eq!(
        load::<Page>("a.json", r#"{"name": 1}"#),
        "a.json:1: `Page` has no field `name`; it has `title`, `blocks`, `width`"
    );
    assert_eq!(load::<Page>("a.ron", ""), "a.ron:1: expected a value, but the file ends");
    assert_eq!(
        load::<Page>("a.ron", b"(\ntitle: \"caf\xe9\")"),
        "a.ron:2: the byte 0xe9 is not UTF-8; save the file as UTF-8"
    );
    assert_eq!(load::<String>("a.bin", b"\xff"), "a.bin: it is not UTF-8");
    assert!(load::<u8>("a.ron", "// chaos format 2\n1").ends_with("update Chaos"));
}

#[test]
fn nesting_past_the_limit_is_refused() {
    #[derive(Clone, Debug, Chaos)]
    struct Nest(Vec<Nest>);

    crate::with_stack_for::<Nest>(|| {
        let error = load::<Nest>("a.json", "[".repeat(1 << 20));
        assert_eq!(error, "a.json:1: it is nested over 2304 levels deep");
        let error = load::<Nest>("a.json", "[".repeat(2000) + &"]".repeat(2000));
        assert_eq!(error, "a.json:1: it is nested over 1026 levels deep");
    });
}

#[test]
fn several_arguments_are_a_tuple_or_go_by_name() {
    let mut loader = Loader::new(&target::<(u8, bool)>(&[("count", "u8"), ("pretty", "bool")])).unwrap();
    for (name, text) in
        [("a.ron", "(3, true)"), ("a.json", "[3, true]"), ("a.ron", "(pretty: true, count: 3)")]
    {
        assert_eq!(loader.decode(Path::new(name), text.as_bytes()).unwrap().build(), Ok((3u8, true)));
    }
}

#[test]
fn control_characters_in_a_name_stay_text() {
    assert!(load::<Block>("\x1b[2J.ron", "\"\\u001b[2J\"").chars().all(|character| !character.is_control()));
}

#[test]
fn a_huge_name_is_refused_and_no_message_quotes_much_of_a_file() {
    #[derive(Clone, Debug, chaos::Chaos)]
    struct Code(#[chaos(regex = "[0-9]*")] String);

    let huge = "a".repeat(1 << 20);
    let field = load::<Page>("a.ron", format!("({huge}: 1)"));
    let variant = load::<Block>("a.json", format!("\"{huge}\""));
    for error in [&field, &variant] {
        assert!(error.ends_with("aaa...` is longer than the limit of 256 bytes"), "{error:.300}");
    }
    let others =
        [load::<u8>("a.ron", format!("{huge}(1, 2)")), load::<Code>("a.ron", format!("(\"{huge}\")"))];
    assert!(others[1].ends_with("does not match `[0-9]*`"));
    assert!(others.iter().chain([&field, &variant]).all(|error| error.len() < 1000));

    let mut loader = Loader::new(&crate::target_of::<Page>()).unwrap();
    let unknown: String = (0..50_000).map(|number| format!("unknown_{number}: 1,")).collect();
    loader.decode(Path::new("a.ron"), format!("(title: \"\", {unknown})").as_bytes()).unwrap();
    assert!(loader.notes().concat().len() < 10_000);
}
