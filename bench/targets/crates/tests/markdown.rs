#[chaos::fuzz]
fn markdown(input: &String) {
    crates::markdown(input);
}
