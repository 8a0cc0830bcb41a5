//! Files that the first release wrote, read after the input type has changed.
//!
//! The files in `format-1` are never rewritten: every later release must pass these tests with them.

use std::path::{Path, PathBuf};

use chaos::Chaos;
use chaos_core::{Target, Value};
use chaos_store::{Loader, Record};

use crate::{target, target_of};

fn fixture(folder: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/files/format-1").join(folder);
    chaos_store::list(&folder).remove(0).unwrap()
}

/// The value's `{:?}` text or the error, and then the notes, all without the file's name.
fn migrate(target: &Target, folder: &str) -> Vec<String> {
    migrate_in(Path::new(folder), target, folder)
}

/// As [`migrate`], for a copy of the file in `place`.
fn migrate_in(place: &Path, target: &Target, folder: &str) -> Vec<String> {
    let (mut loader, file) = (Loader::new(target).unwrap(), fixture(folder));
    let loaded = loader.decode(&place.join(file.file_name().unwrap()), &std::fs::read(&file).unwrap());
    let outcome = loaded.map_or_else(|error| error.to_string(), |it| target.debug(&it).unwrap());
    let unnamed = |line: String| line.split_once(".ron:").map_or(&*line, |(_, rest)| rest.trim()).to_owned();
    [outcome].into_iter().chain(loader.notes()).map(unnamed).collect()
}

fn drawing_as<T: Chaos>() -> Vec<String> {
    migrate(&target_of::<T>(), "findings/drawing")
}

fn corpus_drawing_as<T: Chaos>() -> Vec<String> {
    migrate_in(Path::new("corpus/drawing"), &target_of::<T>(), "findings/drawing")
}

#[derive(Clone, Debug, Chaos)]
enum Shape {
    Dot,
    Circle(u8),
    Rectangle { width: i16, height: i16 },
}

#[test]
fn the_format_is_still_written_as_it_was() {
    #[derive(Clone, Debug, Chaos)]
    struct Drawing {
        name: String,
        layer: u8,
        shapes: Vec<Shape>,
        palette: Vec<u8>,
    }

    let shapes = vec![Shape::Dot, Shape::Circle(200), Shape::Rectangle { width: -3, height: 4 }];
    let drawing = Drawing { name: "plan".into(), layer: 7, shapes, palette: vec![0, 255] };
    let encoded = chaos_store::encode(&target_of::<Drawing>(), &Value::of(&drawing).unwrap());
    assert!(fixture("findings/drawing").ends_with(encoded.file_name()));
    assert_eq!(drawing_as::<Drawing>(), [format!("{drawing:?}")]);
}

#[test]
fn reordered_and_widened_fields_and_variants_keep_their_values() {
    #[derive(Clone, Debug, Chaos)]
    struct Renamed {
        palette: Vec<u32>,
        shapes: Vec<Shape>,
        layer: i64,
        name: Box<str>,
    }

    #[derive(Clone, Debug, Chaos)]
    enum Shape {
        Rectangle { height: f64, width: i128 },
        Line,
        Circle(u64),
        Dot,
    }

    let shapes = "[Dot, Circle(200), Rectangle { height: 4.0, width: -3 }]";
    assert_eq!(
        drawing_as::<Renamed>(),
        [format!("Renamed {{ palette: [0, 255], shapes: {shapes}, layer: 7, name: \"plan\" }}")]
    );
}

#[test]
fn new_fields_take_their_defaults_and_removed_ones_are_dropped() {
    #[derive(Clone, Debug, Chaos)]
    struct Drawing {
        #[chaos(default = 96)]
        dpi: u32,
        layer: Option<u8>,
        names: Vec<String>,
    }

    assert_eq!(
        corpus_drawing_as::<Drawing>(),
        [
            "Drawing { dpi: 96, layer: Some(7), names: [] }",
            "5: a value is now wrapped in `Some`",
            "3: the field `Drawing.dpi` is missing and takes its default",
            "4: the field `Drawing.name` does not exist and is dropped",
            "3: the field `Drawing.names` is missing and takes its default",
            "7: the field `Drawing.palette` does not exist and is dropped",
            "6: the field `Drawing.shapes` does not exist and is dropped",
        ]
    );
}

#[test]
fn a_variant_may_gain_fields_and_lose_or_gain_names() {
    #[derive(Clone, Debug, Chaos)]
    struct Drawing {
        shapes: Vec<Shape>,
    }

    #[derive(Clone, Debug, Chaos)]
    enum Shape {
        Dot(bool),
        Circle { radius: u8, filled: bool },
        Rectangle(i16, i16),
    }

    let shapes = "[Dot(false), Circle { radius: 200, filled: false }, Rectangle(-3, 4)]";
    assert_eq!(corpus_drawing_as::<Drawing>()[0], format!("Drawing {{ shapes: {shapes} }}"));
}

#[test]
fn a_finding_may_gain_or_lose_a_field_but_not_both() {
    #[derive(Clone, Debug, Chaos)]
    struct Grown<S> {
        name: String,
        layer: u8,
        shapes: Vec<S>,
        palette: Vec<u8>,
        dpi: Option<u32>,
    }

    #[derive(Clone, Debug, Chaos)]
    struct Shrunk {
        layer: u8,
    }

    #[derive(Clone, Debug, Chaos)]
    enum Renamed {
        Dot,
        Circle(u8),
        Rectangle { breadth: i16, height: i16 },
    }

    assert!(drawing_as::<Grown<Shape>>()[0].ends_with("palette: [0, 255], dpi: None }"));
    assert_eq!(drawing_as::<Shrunk>()[0], "Shrunk { layer: 7 }");
    let error = drawing_as::<Grown<Renamed>>().remove(0);
    assert!(
        error.starts_with("6: the field `Rectangle.width` is gone and the field `Rectangle.breadth` is new")
    );
    assert!(corpus_drawing_as::<Grown<Renamed>>()[0].contains("Rectangle { breadth: 0, height: 4 }"));
}

#[test]
fn a_finding_keeps_a_renamed_argument_only_where_its_place_is_sure() {
    let stored_as = |target| migrate_in(Path::new("findings/range"), &target, "corpus/arguments").remove(0);
    assert_eq!(stored_as(target::<(u8, u8)>(&[("from", ""), ("to", "")])), "(2, 9)");
    assert_eq!(stored_as(target::<(u8, u8, u8)>(&[("step", ""), ("low", ""), ("high", "")])), "(0, 2, 9)");
    let moved = stored_as(target::<(u8, u8)>(&[("high", ""), ("from", "")]));
    assert!(moved.contains("the argument `low` is gone and the argument `from` is new"), "{moved}");
    let shifted = stored_as(target::<(u8, u8, u8)>(&[("step", ""), ("from", ""), ("high", "")]));
    assert!(shifted.contains("the argument `low` is gone and the argument `from` is new"), "{shifted}");
}

#[test]
fn what_cannot_be_adapted_is_named_with_the_reason() {
    #[derive(Clone, Debug, Chaos)]
    struct Drawing<T> {
        shapes: Vec<T>,
    }

    #[derive(Clone, Debug, Chaos)]
    enum NoCircle {
        Dot,
    }

    #[derive(Clone, Debug, Chaos)]
    enum Narrowed {
        Dot,
        Circle(i8),
    }

    #[derive(Clone, Debug, Chaos)]
    struct Constrained {
        #[chaos(range = 0..=3)]
        layer: u8,
    }

    assert_eq!(drawing_as::<Drawing<NoCircle>>(), ["6: `shapes[1]`: `NoCircle` has no variant `Circle`"]);
    assert_eq!(drawing_as::<Drawing<Narrowed>>(), ["6: `shapes[1].0`: `200` does not fit `i8`"]);
    assert_eq!(drawing_as::<Constrained>(), ["5: `layer`: 7 is not in 0..=3"]);
}

#[test]
fn a_corpus_entry_loses_only_the_items_whose_variant_is_gone() {
    #[derive(Clone, Debug, Chaos)]
    struct Drawing {
        shapes: Vec<Shape>,
    }

    #[derive(Clone, Debug, Chaos)]
    enum Shape {
        #[chaos(skip)]
        #[expect(dead_code)]
        Dot,
        Circle(u8),
    }

    let (file, mut loader) = (fixture("findings/drawing"), Loader::new(&target_of::<Drawing>()).unwrap());
    let in_corpus = Path::new("corpus").join(file.file_name().unwrap());
    let value = loader.decode(&in_corpus, &std::fs::read(&file).unwrap()).unwrap();
    assert_eq!(format!("{value:?}"), "Drawing { shapes: [Circle(200)] }");
    assert!(
        loader.notes()[1].ends_with("`Shape::Rectangle` is gone, and the items that held it are left out")
    );
    assert!(loader.load(&file).is_err());
}

#[test]
fn a_new_post_hook_repairs_stored_inputs() {
    #[derive(Clone, Debug, Chaos)]
    #[chaos(post = |drawing: &mut Drawing, _| drawing.layer = drawing.shapes.len() as u8)]
    struct Drawing {
        layer: u8,
        shapes: Vec<Shape>,
    }

    let lines = drawing_as::<Drawing>();
    assert!(
        lines[0].starts_with("Drawing { layer: 3,") && lines[1] == "a `post` hook repaired it",
        "{lines:?}"
    );
}

#[test]
fn arguments_go_by_name_and_else_by_position() {
    let stored_as = |target: Target| migrate(&target, "corpus/arguments").remove(0);
    assert_eq!(stored_as(target::<(u8, u8)>(&[("high", ""), ("low", "")])), "(9, 2)");
    assert_eq!(stored_as(target::<(u8, u8)>(&[("from", ""), ("to", "")])), "(2, 9)");
    assert_eq!(
        stored_as(target::<(bool, u8, u8)>(&[("strict", ""), ("low", ""), ("high", "")])),
        "(false, 2, 9)"
    );
    assert_eq!(stored_as(target::<u32>(&[("high", "")])), "9");
}

#[test]
fn raw_inputs_outlive_a_second_argument() {
    let grown = target::<(bool, String)>(&[("strict", ""), ("text", "")]);
    assert_eq!(migrate(&grown, "corpus/raw")[0], r#"(false, "a <raw> input")"#);
}

#[test]
fn one_change_is_noted_once_for_all_files() {
    let mut loader = Loader::new(&target::<u8>(&[("low", "")])).unwrap();
    (0..3).for_each(|_| drop(loader.load(&fixture("corpus/arguments")).unwrap()));
    assert!(matches!(&loader.notes()[..], [note] if note.starts_with("adapted 3 inputs")));
}

#[test]
fn a_record_of_the_first_format_is_read() {
    let record = Record::of(&fixture("findings/drawing")).unwrap();
    assert_eq!(
        (&*record.kind, &*record.message, record.location.as_deref()),
        ("timeout", "a \"slow\"\nrun", Some("src/lib.rs:7:5"))
    );
    assert_eq!(
        (record.count, record.timeout_ms, record.memory, record.sanitizers),
        (3, Some(250), None, vec!["address".into()])
    );
    assert_eq!(
        (record.caught, record.flags, record.accepted, record.fixed),
        (false, Vec::new(), None, false)
    );
}

#[test]
fn a_record_keeps_its_flags_and_what_was_decided_about_it() {
    let record = Record::of(&fixture("findings/judged")).unwrap();
    assert_eq!(record.flags, ["--features=simd", "--release"]);
    assert_eq!(record.accepted.as_deref(), Some("waits for the \"lanes\" rewrite"));
    assert!(record.caught && record.fixed);
}

#[test]
fn records_are_written_as_they_were_read() {
    for target in ["drawing", "judged"] {
        let folder = tempfile::tempdir().unwrap();
        let record = Record::of(&fixture(&format!("findings/{target}"))).unwrap();
        record.save_for(&folder.path().join("findings/copy/a")).unwrap();
        let files = [folder.path().join("records/copy/a.record"), fixture(&format!("records/{target}"))];
        let [written, stored] = files.map(|file| std::fs::read_to_string(file).unwrap());
        assert_eq!(written, stored);
    }
}
