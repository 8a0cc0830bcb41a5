//! `chaos::maximize`, `minimize`, `state` and `event`: they steer the search, and the summary shows them.

use crate::support::Package;

#[test]
fn a_named_maximum_leads_where_edges_do_not() {
    Package::fixture("search").run("climbs_blindly --runs 100000").expect_status(0);
    let outcome = Package::fixture("search").run("climbs_with_a_maximum --runs 100000");
    assert_eq!(outcome.finding()["message"], "every digit is right");
}

#[test]
fn a_named_state_leads_where_edges_do_not() {
    let outcome = Package::fixture("search").run("climbs_with_a_state --runs 100000");
    assert_eq!(outcome.finding()["message"], "every digit is right");
}

#[test]
fn events_best_values_and_discards_are_counted() {
    let outcome = Package::fixture("search").run("reports_signals --runs 20000").expect_status(0);
    let summary = outcome.json();
    let count = |name: &str| summary["events"][name].as_u64().unwrap_or(0);
    assert!(0 < count("even") && count("even") < count("any") && count("any") <= 20000, "{summary}");
    assert_eq!(summary["maxima"]["number"].as_f64(), Some(255.0), "{summary}");
    assert_eq!(summary["minima"]["distance"].as_f64(), Some(0.0), "{summary}");
    assert!(summary["discarded"].as_u64() > Some(0), "{summary}");
    outcome.expect_text("even");
}
