#[chaos::fuzz]
fn toml(input: &String) {
    crates::toml(input);
}
