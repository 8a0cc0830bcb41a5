#[chaos::fuzz]
fn png_image(input: &[u8]) {
    crates::png_image(input);
}
