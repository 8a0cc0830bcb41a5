use std::collections::{HashMap, HashSet};
use std::num::NonZero;

use arbitrary::{Arbitrary, Unstructured};
use chaos::{Chaos, Context, conformance};
use chaos_core::Value;

use crate::{minimum, walk};

#[derive(Clone, Debug, PartialEq, Arbitrary)]
struct Packet {
    port: u16,
    options: HashMap<u8, bool>,
    body: Vec<u8>,
}

#[derive(Clone, Debug, Chaos)]
struct Foreign<T>(#[chaos(arbitrary)] T);

fn ports<'a>(packets: impl Iterator<Item = &'a Packet>) -> usize {
    packets.map(|packet| packet.port).collect::<HashSet<_>>().len()
}

#[test]
fn the_bytes_mean_what_they_do_to_cargo_fuzz() {
    let values = walk::<Foreign<Packet>>(500);
    assert!(ports(values.iter().map(|(_, Foreign(packet))| packet)) > 50);
    for (value, Foreign(packet)) in values {
        assert_eq!(Packet::arbitrary_take_rest(Unstructured::new(value.node(1).bytes())).unwrap(), packet);
    }
}

#[test]
fn a_value_shrinks_through_its_bytes() {
    let fails = |Foreign(packet): &Foreign<Packet>| packet.port > 0;
    assert_eq!(minimum(fails), "Foreign(Packet { port: 1, options: {}, body: [] })");
}

#[test]
fn a_type_that_rejects_zeros_has_a_start() {
    assert!(walk::<Foreign<[NonZero<u8>; 40]>>(100).len() > 10);
}

#[test]
fn a_parent_hook_may_read_move_and_copy_values() {
    #[derive(Clone, Debug, Chaos)]
    #[chaos(post = sort)]
    struct Batch {
        #[chaos(each(arbitrary))]
        packets: Vec<Packet>,
        #[chaos(each(arbitrary))]
        first: Option<Packet>,
    }
    fn sort(batch: &mut Batch, _: &mut Context) {
        batch.packets.sort_by_key(|packet| packet.port);
        batch.first = batch.packets.first().cloned();
    }
    let batches = walk::<Batch>(1000);
    assert!(ports(batches.iter().flat_map(|(_, batch)| &batch.packets)) > 50);
    for (_, Batch { packets, first }) in batches {
        assert!(packets.is_sorted_by_key(|packet| packet.port) && first.as_ref() == packets.first());
    }
}

#[test]
fn values_that_print_alike_keep_their_own_bytes_through_a_hook() {
    #[derive(Clone, Arbitrary)]
    struct Secret(u8);
    impl std::fmt::Debug for Secret {
        fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            f.write_str("hidden")
        }
    }
    #[derive(Clone, Debug, Chaos)]
    #[chaos(post = compare)]
    struct Keys(#[chaos(arbitrary)] Secret, #[chaos(arbitrary)] Secret, bool);
    fn compare(keys: &mut Keys, _: &mut Context) {
        keys.2 = keys.0.0 < keys.1.0;
    }
    let keys = walk::<Keys>(300);
    assert!(
        keys.iter().all(|(_, keys)| keys.2 == (keys.0.0 < keys.1.0)) && keys.iter().any(|(_, keys)| keys.2)
    );
}

#[test]
fn a_parent_hook_may_wrap_the_built_in_mutation() {
    #[derive(Clone, Debug, Chaos)]
    #[chaos(with = twice)]
    struct Request(#[chaos(arbitrary)] Packet, u8);
    fn twice(request: &mut Request, cx: &mut Context) {
        cx.mutate(request);
        cx.mutate(request);
    }
    assert!(ports(walk::<Request>(500).iter().map(|(_, request)| &request.0)) > 50);
}

#[test]
fn a_post_hook_on_the_field_may_change_the_value() {
    #[derive(Clone, Debug, Chaos)]
    struct Request(#[chaos(arbitrary, post = unprivileged)] Packet, u8);
    fn unprivileged(packet: &mut Packet, _: &mut Context) {
        packet.port |= 1024;
    }
    let requests = walk::<Request>(500);
    assert!(requests.iter().all(|(_, request)| request.0.port >= 1024));
    assert!(ports(requests.iter().map(|(_, request)| &request.0)) > 50);
}

#[test]
fn a_seed_is_refused_with_the_remedy() {
    assert!(Value::of(&Foreign(7u32)).unwrap_err().0.contains("put bytes in a corpus file"));
}

#[test]
fn the_conformance_suite_takes_such_types() {
    conformance::check::<(Foreign<(u16, String)>, u8)>();
}
