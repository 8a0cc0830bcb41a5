use chaos::Chaos;

#[derive(Clone, Debug, Chaos)]
struct Backwards(#[chaos(range = 6..=1)] u8);

#[derive(Clone, Debug, Chaos)]
struct HalfOpen(#[chaos(len = 3..3)] String);

#[derive(Clone, Debug, Chaos)]
struct NoLength(#[chaos(len = ..0)] String);

#[derive(Clone, Debug, Chaos)]
struct Unclosed(#[chaos(regex = "[a-z")] String);

#[derive(Clone, Debug, Chaos)]
struct NoChoice(#[chaos(one_of = [])] u8);

#[derive(Clone, Debug, Chaos)]
struct Quoted(#[chaos(post = "repair")] u8);

#[derive(Clone, Debug, Chaos)]
enum Weightless {
    #[chaos(weight = 0)]
    Never,
    Always,
}

fn main() {}
