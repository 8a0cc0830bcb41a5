//! Parts that exceed the size budget, and values that exceed the stack.

use std::collections::BTreeMap;
use std::rc::Rc;

use chaos::__private::generate;
use chaos::{Chaos, Context};

use crate::support::schema;

#[derive(Clone, Debug, Chaos)]
#[allow(clippy::large_enum_variant)]
enum Op {
    Sync,
    Write([u8; 4096]),
    Nested(BTreeMap<u8, Option<Attachment>>),
}

#[derive(Clone, Debug, Chaos)]
struct Attachment {
    #[chaos(len = 20_000..)]
    body: String,
}

#[chaos::fuzz]
#[should_panic(expected = "a write")]
fn a_large_variant_is_built(ops: &[Op]) {
    assert!(!ops.iter().any(|op| matches!(op, Op::Write(_))), "a write");
}

#[chaos::fuzz]
#[should_panic(expected = "an attachment")]
fn a_large_field_is_built_deep_inside(ops: &[Op]) {
    let has_attachment = |op: &Op| matches!(op, Op::Nested(all) if all.values().any(Option::is_some));
    assert!(!ops.iter().any(has_attachment), "an attachment");
}

#[chaos::fuzz]
#[should_panic(expected = "a page")]
fn a_large_item_is_built(pages: &[[u16; 600]]) {
    assert!(pages.is_empty(), "a page");
}

#[test]
fn only_large_parts_lift_a_size_limit() {
    assert_eq!(schema::<Vec<Option<[u8; 32]>>>().size_limit(8), 8);
    assert_eq!(schema::<Option<[u8; 4096]>>().size_limit(5000), 5000);
    assert_eq!(schema::<Option<[u8; 4096]>>().size_limit(100), 4097 + 100);
    let starts = generate::with_each_large_part(schema::<Option<[u8; 4096]>>(), &mut Context::new(0));
    assert_eq!(starts.iter().map(|it| it.build().unwrap()).collect::<Vec<Option<_>>>(), [Some([0u8; 4096])]);
}

#[test]
fn a_boxed_array_never_passes_through_the_stack() {
    type Memory = (Box<[u8; 1 << 22]>, Rc<[u8; 1 << 22]>);
    let (boxed, shared): Memory = crate::support::simplest();
    assert_eq!(boxed[..], shared[..]);
}

#[derive(Clone, Debug, Chaos)]
struct Machine {
    memory: [u8; 1 << 20],
    counter: u16,
}

#[chaos::fuzz]
fn a_test_has_the_stack_for_a_large_struct(machine: &Machine, spare: Option<Box<Machine>>) -> bool {
    spare.map_or(machine.memory.len(), |spare| spare.memory.len()) > usize::from(machine.counter)
}
