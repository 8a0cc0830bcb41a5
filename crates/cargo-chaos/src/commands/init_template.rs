//! Fuzz targets. `cargo test` tries each on a few inputs, and `cargo chaos run` fuzzes it.

/// Any type that derives `Chaos` can be an argument.
#[derive(Clone, Debug, chaos::Chaos)]
struct Setting {
    #[chaos(regex = "[a-z]+")]
    key: String,
    value: i32,
}

/// A target fails by panicking, or by returning `false` or `Err`.
#[chaos::fuzz]
fn first_target(setting: &Setting) {
    // Replace this with calls to your own code.
    let line = format!("{}={}", setting.key, setting.value);
    let (key, value) = line.split_once('=').unwrap();
    assert_eq!(key, setting.key);
    assert_eq!(value.parse(), Ok(setting.value));
}
