//! `fuzz/chaos.toml`, as the command reads it.

use crate::support::Package;

const SOURCE: &str = r#"
pub fn quick(data: &[u8]) { assert!(!cfg!(feature = "fast") || data != b"x", "only when fast"); }
pub fn sleepy(data: &[u8]) {
    if data == b"the sample" { std::thread::sleep(std::time::Duration::from_millis(600)); }
}
"#;

#[test]
fn each_target_and_variant_gets_its_settings_and_a_flag_wins() {
    let package = Package::with_harnesses("settled", SOURCE, &["quick", "sleepy"]);
    let sample = package.write("samples/one", "the sample");
    let settings = "runs = 3000\n[targets.sleepy]\nruns = 0\ntimeout = '100ms'\nseeds = ['../samples']\n";
    package.write("fuzz/chaos.toml", settings);
    package.run("sleepy --timeout 5s").expect_status(0);
    let summaries = package.run("--all").expect_status(1).summaries();
    assert_eq!(
        [&summaries[0]["execs"], &summaries[1]["findings"][0]["kind"]],
        [&serde_json::json!(3000), &"timeout".into()]
    );
    assert_eq!(package.files("samples"), [sample]);

    package.sh("rm -r fuzz/findings fuzz/records fuzz/corpus").expect_status(0);
    package.write(
        "fuzz/chaos.toml",
        "[targets.sleepy]\nruns = 0\n[variants.quickened]\nfeatures = ['settled/fast']\n",
    );
    package.edit("src/lib.rs", "from_millis(600)", "from_millis(0)");
    let summaries = package.sh("cargo chaos check --runs 3000 --seed 1 --json").expect_status(1).summaries();
    let failing: Vec<_> = summaries.iter().filter(|it| it["findings"][0].is_object()).collect();
    assert_eq!((summaries.len(), failing.len(), &failing[0]["variant"]), (4, 1, &"quickened".into()));

    for (settings, complaint) in [
        ("\ntimeot = '1s'", "chaos.toml:2"),
        ("[targets.quik]", "no target \"quik\""),
        ("timeout = 'soon'", "chaos.toml:1"),
    ] {
        package.write("fuzz/chaos.toml", settings);
        package.chaos(["list"]).expect_status(2).expect_text(complaint);
    }
}
