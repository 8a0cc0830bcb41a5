#[chaos::fuzz]
fn bitmaps(input: &Vec<crates::BitmapOp>) {
    crates::bitmaps(input);
}
