//! A worker's count of failures and caught panics, by which it reports each once and then only their number.

use std::collections::{HashMap, HashSet};
use std::time::Duration;

use chaos_core::{Value, wire};
use chaos_execution::{RawFault, digest, panics};

use super::messages::Report;
use crate::os;

/// How often a worker tells how many times the known ones have recurred.
const RECOUNT_INTERVAL: Duration = Duration::from_millis(500);
/// A recursion can give one bug any number of signatures. After this many, the worker resolves the stacks itself.
const MOST_SIGNATURES: usize = 256;
/// This many failures in a row are checked in a fresh process. It grows with each check.
const FIRST_SUSPECT_STREAK: u64 = 32;

#[derive(Default)]
pub struct Failures {
    /// For each key that has been reported, how often it has recurred since the last recount.
    recurrences: HashMap<u64, u64>,
    /// The same for the places of caught panics.
    caught: HashMap<u64, (RawFault, u64)>,
    caught_before: HashSet<u64>,
    next_recount: Duration,
    /// The number of the latest execution that failed, and how many in a row did.
    streak: (u64, u64),
    checks: u32,
}

impl Failures {
    /// Counts the failure of execution number `execution`, and gives what is to be reported of it.
    pub fn add(
        &mut self,
        value: &Value,
        fault: RawFault,
        execution: u64,
        is_after_a_panic: bool,
    ) -> Option<Report> {
        self.streak = (execution, if self.streak.0 + 1 == execution { self.streak.1 + 1 } else { 1 });
        let (time, signature) = (os::now(), fault.signature());
        let is_cheap = self.recurrences.len() < MOST_SIGNATURES || self.recurrences.contains_key(&signature);
        let key = if is_cheap { signature } else { digest(fault.symbolize().cause) };
        let Some(times) = self.recurrences.get_mut(&key) else {
            self.recurrences.insert(key, 0);
            return Some(Report::Failed { key, input: wire::encode(value), fault, time, is_after_a_panic });
        };
        *times += 1;
        let is_suspect = is_after_a_panic && self.streak.1 >= FIRST_SUSPECT_STREAK << self.checks;
        self.checks += u32::from(is_suspect);
        is_suspect.then(|| Report::FailsAlways(wire::encode(value)))
    }

    /// Counts a failure whose key the supervisor knows.
    pub fn add_known(&mut self, key: u64) {
        *self.recurrences.entry(key).or_default() += 1;
    }

    /// Takes in the panics that were caught, and says whether one of them met a poisoned lock.
    pub fn collect_caught(&mut self) -> bool {
        let mut is_damaged = false;
        for (place, (fault, times)) in panics::take_caught() {
            if fault.is_aftereffect {
                is_damaged = true;
                continue;
            }
            // The first is reported at once, as the process may not live to the next recount.
            if self.caught_before.insert(place) {
                self.next_recount = Duration::ZERO;
            }
            self.caught.entry(place).or_insert((fault, 0)).1 += times;
        }
        is_damaged
    }

    pub fn is_recount_due(&self) -> bool {
        (!self.recurrences.is_empty() || !self.caught.is_empty()) && os::now() > self.next_recount
    }

    pub fn recount(&mut self) -> Vec<Report> {
        self.next_recount = os::now() + RECOUNT_INTERVAL;
        let again = self.recurrences.iter_mut().filter(|(_, times)| **times > 0);
        let again = again.map(|(&key, times)| Report::FailedAgain { key, times: std::mem::take(times) });
        again.chain(self.caught.drain().map(|(_, (fault, times))| Report::Caught { fault, times })).collect()
    }
}
