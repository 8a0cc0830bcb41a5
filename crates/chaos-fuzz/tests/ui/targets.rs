#[chaos::fuzz]
fn without_arguments() {}

#[chaos::fuzz]
fn all_skipped(#[chaos(skip)] _count: u8) {}

#[chaos::fuzz]
fn returns_a_number(count: u8) -> u8 {
    count
}

#[chaos::fuzz(seeds = [true])]
fn mistyped_seed(_count: u8) {}

#[derive(Clone, Debug)]
struct Foreign;

#[chaos::fuzz]
fn takes_a_foreign_type(_foreign: &Foreign) {}

fn main() {}
