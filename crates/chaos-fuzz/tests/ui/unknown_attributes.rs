use chaos::Chaos;

#[derive(Clone, Debug, Chaos)]
struct Misspelled(#[chaos(rnage = 1..=6)] u8);

#[derive(Clone, Debug, Chaos)]
struct Misplaced(#[chaos(weight = 2)] u8);

#[derive(Clone, Debug, Chaos)]
struct Repeated(#[chaos(len = 1, len = 2)] String);

#[derive(Clone, Debug, Chaos)]
struct Contradictory(#[chaos(skip, range = 1..=6)] u8);

#[derive(Clone, Debug, Chaos)]
struct Bare(#[chaos(range)] u8);

#[derive(Clone, Debug, Chaos)]
struct Called(#[chaos(range(1..=6))] u8);

#[derive(Clone, Debug, Chaos)]
struct Valued(#[chaos(serde = true)] u8);

fn main() {}
