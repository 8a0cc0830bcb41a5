use chaos::Chaos;

#[derive(Clone, Debug, Chaos)]
enum AllSkipped {
    #[chaos(skip)]
    One,
    #[chaos(skip)]
    Other,
}

#[derive(Clone, Debug, Chaos)]
enum Empty {}

#[derive(Clone, Debug, Chaos)]
enum Endless {
    Left(Box<Endless>),
    Both(Box<(Self, Self)>),
}

#[derive(Clone, Debug, Chaos)]
struct NeverEmpty(#[chaos(len = 1..)] Vec<NeverEmpty>);

fn main() {}
