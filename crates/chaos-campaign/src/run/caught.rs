//! The panics that fail no execution, counted by their line in the code under test.

use chaos_execution::RawFault;
use chaos_protocol::CaughtPanic;

use crate::{console, words};

/// Beyond this many places, the summary on the terminal only counts them.
const SHOWN_PLACES: usize = 20;

#[derive(Default)]
pub struct CaughtPanics(Vec<CaughtPanic>);

impl CaughtPanics {
    pub fn add(&mut self, fault: RawFault, times: u64) {
        let location = fault.users_location();
        match self.0.iter_mut().find(|known| known.location == location) {
            Some(known) => known.count += times,
            None => self.0.push(CaughtPanic { message: fault.message, location, count: times }),
        }
    }

    /// Prints them, and gives them as they go into JSON.
    pub fn finish(mut self) -> Vec<CaughtPanic> {
        self.0.sort_by_key(|panic| std::cmp::Reverse(panic.count));
        if !self.0.is_empty() {
            console::note(format_args!(
                "panics at {} did not fail the target, as it caught them; `--caught-panics fail` makes them findings",
                words::plural(self.0.len() as u64, "place")
            ));
        }
        for CaughtPanic { message, location, count } in self.0.iter().take(SHOWN_PLACES) {
            let (place, text) = (location.as_deref().unwrap_or("an unknown place"), message.lines().next());
            console::say(format_args!(
                "    {} at {place}: {:.200}",
                words::plural(*count, "time"),
                text.unwrap_or("")
            ));
        }
        self.0
    }
}
