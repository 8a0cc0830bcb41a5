use chaos::Chaos;

fn repair(_: &mut String) {}

#[derive(Clone, Debug, Chaos)]
struct Mistyped {
    #[chaos(default = true)]
    count: u8,
    #[chaos(post = repair)]
    name: String,
}

#[derive(Clone, Debug, Chaos)]
struct Fractional(#[chaos(len = 0.5)] String);

fn main() {}
