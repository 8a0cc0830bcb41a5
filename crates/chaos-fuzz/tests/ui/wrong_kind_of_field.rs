use chaos::Chaos;

#[derive(Clone, Debug, Chaos)]
struct Form {
    #[chaos(range = 1..=6)]
    name: String,
    #[chaos(len = 1..=6)]
    age: u8,
    #[chaos(regex = "[0-9]+")]
    zip: u32,
    #[chaos(each(range = 1..=6))]
    floor: u8,
}

fn main() {}
