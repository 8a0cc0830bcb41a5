#[chaos::fuzz]
fn dates(input: &(crates::Moment, Vec<crates::DateOp>)) {
    crates::dates(input);
}
