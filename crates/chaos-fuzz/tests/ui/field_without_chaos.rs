use chaos::Chaos;

#[derive(Clone, Debug)]
struct Foreign;

#[derive(Clone, Debug, Chaos)]
struct Holder {
    count: u8,
    foreign: Foreign,
}

#[derive(Clone, Debug, Chaos)]
struct Skipping {
    #[chaos(skip)]
    foreign: Foreign,
}

fn main() {}
