//! The names of the events in a target's code, so that one which never happens can be shown.
//!
//! A target's code is the functions that its inputs have reached, and all that those name. So the events of the
//! other targets in a binary are not among them.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::CStr;

use crate::arch::effects;
use crate::calls;
use crate::code::{Effect, Source};
use crate::history::History;
use crate::image::Image;
use crate::modules::modules;
use crate::signals::chaos_signal_event;

/// A longer one is more likely a misread register.
const LONGEST_NAME: usize = 256;
/// How far the last block of a function is taken to reach, where code without counters follows it.
const LONGEST_BLOCK: usize = 4 << 10;

#[derive(Default)]
pub struct EventNames {
    /// The functions that have not been read, each with the address of its last block.
    unread: BTreeMap<usize, usize>,
    /// The first edge and the address of every function.
    entries: Vec<(u32, usize)>,
    /// The same addresses, in order.
    starts: BTreeSet<usize>,
    /// How many edges had been reached at the last reading.
    edges: usize,
    names: BTreeSet<String>,
}

impl EventNames {
    pub fn names(&self) -> impl Iterator<Item = &String> {
        self.names.iter()
    }

    /// Takes in the functions that `history` has newly reached.
    pub fn read(&mut self, history: &History) {
        if std::mem::replace(&mut self.edges, history.edges()) == self.edges {
            return;
        }
        if self.entries.is_empty() {
            self.list_functions();
        }
        let reached = self.entries.iter().filter(|(edge, _)| history.is_reached(*edge));
        let mut pending: Vec<_> = reached.map(|(_, start)| *start).collect();
        let callees = [chaos_core::event as *const () as usize, chaos_signal_event as *const () as usize];
        while let Some(start) = pending.pop() {
            let Some(last_block) = self.unread.remove(&start) else { continue };
            let next = self.starts.range(start + 1..).next().map_or(usize::MAX, |next| *next);
            let (code, first) = (start..next.min(last_block + LONGEST_BLOCK), pending.len());
            pending.extend(effects::of(code.clone()).filter_map(|(_, effect)| match effect {
                Effect::Enter(Source::Known(address)) | Effect::Set(_, Source::Known(address)) => {
                    Some(address)
                }
                _ => None,
            }));
            for (callee, is_c) in callees.into_iter().zip([false, true]) {
                if pending[first..].contains(&callee) {
                    let arguments = calls::arguments(code.clone(), callee).into_iter();
                    self.names.extend(arguments.filter_map(|[address, len]| name(address?, len, is_c)));
                }
            }
        }
    }

    fn list_functions(&mut self) {
        let mut first_edge = 0;
        for module in modules() {
            for (edge, place) in (first_edge..).zip(module.places) {
                if place.begins_function() {
                    self.entries.push((edge, place.address));
                }
                if let Some(&(_, start)) = self.entries.last() {
                    let last_block = self.unread.entry(start).or_default();
                    *last_block = place.address.max(*last_block);
                }
            }
            first_edge += module.len as u32;
        }
        self.starts = self.unread.keys().copied().collect();
    }
}

fn name(address: usize, len: Option<usize>, is_c: bool) -> Option<String> {
    let bytes = Image::get().literals_at(address, LONGEST_NAME);
    let bytes = if is_c { CStr::from_bytes_until_nul(bytes).ok()?.to_bytes() } else { bytes.get(..len?)? };
    str::from_utf8(bytes).ok().filter(|name| !name.is_empty()).map(str::to_owned)
}
