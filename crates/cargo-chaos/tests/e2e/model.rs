//! Model tests, fuzzed.

use crate::support::Package;

#[test]
fn the_fault_in_tinyvec_is_found_and_shrunk_to_two_calls() {
    let finding = Package::example("model").run("array_vec --runs 200000").finding();
    assert_eq!(finding["input"], "[Push { item: 0 }, SwapRemove { index: 0 }]");
    let message = finding["message"].as_str().unwrap();
    assert!(
        message.starts_with("step 2, `swap_remove(0)`: the results differ\n  tested: panicked"),
        "{message}"
    );
    assert!(message.ends_with("::new();\n    tested.push(0);\n    tested.swap_remove(0);"), "{message}");
    assert!(finding["location"].as_str().unwrap().contains("tinyvec-0.1.2"), "{finding}");
}

#[test]
fn a_hash_map_agrees_with_a_list_of_pairs() {
    let summary = Package::example("model").run("hash_map --runs 100000").expect_status(0).json();
    assert!(summary["corpus"].as_u64().unwrap() > 20, "{summary}");
}
