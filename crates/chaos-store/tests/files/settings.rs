//! `fuzz/chaos.toml`.

use chaos_store::{Entry, Settings};

/// An error comes without the file's folder.
fn read(content: impl AsRef<[u8]>) -> Result<Settings, String> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("chaos.toml"), content).unwrap();
    Settings::read(folder.path())
        .map_err(|error| error.to_string().split_once("chaos.toml:").unwrap().1.into())
}

fn spelled<'a>(entries: impl IntoIterator<Item = &'a Entry>) -> Vec<String> {
    entries.into_iter().map(|it| format!("{} {}={}", it.line, it.key, it.values.join("|"))).collect()
}

const FILE: &str = r#"timeout = "2s"  # for every target
seeds = ["../b", "../a"]

[targets."png::decode"]
timeout = 0.5

[targets.decode]
timeout = "10s"
max-size = 65_536
keep-going = true

[variants.simd]
features = [
    "my-crate/simd",
]
"#;

#[test]
fn entries_keep_their_order_and_their_lines_however_the_file_was_saved() {
    let utf16: Vec<u8> = format!("\u{feff}{FILE}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(read(utf16).unwrap_err(), "1: the byte 0xff is not UTF-8; save the file as UTF-8");
    for content in [FILE.into(), format!("\u{feff}{}", FILE.replace('\n', "\r\n"))] {
        let Settings { common, targets, variants, .. } = read(content).unwrap();
        assert_eq!(spelled(&common), ["1 timeout=2s", "2 seeds=../b|../a"]);
        let names: Vec<_> = targets.iter().chain(&variants).map(|it| (&*it.name, it.line)).collect();
        assert_eq!(names, [("png::decode", 4), ("decode", 7), ("simd", 12)]);
        assert_eq!(spelled(&variants[0].entries), ["13 features=my-crate/simd"]);
    }
}

#[test]
fn the_entry_under_the_longest_name_of_a_target_wins() {
    let settings = read(FILE).unwrap();
    assert_eq!(
        spelled(settings.for_target("codec::png::decode")),
        ["2 seeds=../b|../a", "9 max-size=65536", "10 keep-going=true", "5 timeout=0.5"]
    );
    assert_eq!(spelled(settings.for_target("codec::apng::decode"))[1], "8 timeout=10s");
    assert_eq!(spelled(settings.for_target("codec::predecode")), spelled(&settings.common));
}

#[test]
fn an_absent_file_sets_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("fuzz/chaos.toml");
    assert_eq!(Settings::read(&folder.path().join("fuzz")), Ok(Settings { file, ..Settings::default() }));
}

#[test]
fn a_mistake_is_named_with_its_line() {
    for (text, start) in [
        ("\nmax_size = 1", "2: there is no setting `max_size`; did you mean `max-size`?"),
        ("[targets.a]\n\ntimeuot = 1", "3: there is no setting `timeuot`; did you mean `timeout`?"),
        ("[target.a]", "1: there is no setting `target`; did you mean `targets`?"),
        ("colour = 1", "1: there is no setting `colour`; the settings are timeout, memory"),
        ("[targets.png.decode]", "1: there is no setting `decode`; a target's table begins"),
        ("[targets]\ntimeout = 1", "2: `timeout` is out of place"),
        ("[[variants]]", "1: `variants` is out of place"),
        ("dict = [['a']]", "1: `dict` takes a string"),
        ("runs = 1\ntimeout = 2s", "2: this is not TOML"),
        ("runs = 1\nruns = 2", "2: this is not TOML: duplicate key"),
    ] {
        let error = read(text).unwrap_err();
        assert!(error.starts_with(start), "{error}");
    }
}
