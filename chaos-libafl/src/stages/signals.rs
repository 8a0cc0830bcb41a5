//! Hill climbing on the values that the target asks to have maximized or minimized.

use std::sync::Arc;

use chaos_core::Value;
use chaos_core::signals::Reading;
use libafl::Error;

use super::havoc::Walk;
use crate::lab::{Lab, Ran};
use crate::signals::SignalMetadata;

const TURN: usize = 256;

/// Mutates the input with the best value of a `chaos::maximize` or `minimize`, and goes on from each better one.
/// The best of a turn enters the corpus. It needs a [`SignalFeedback`](crate::SignalFeedback).
#[derive(Default)]
pub struct SignalStage {
    walk: Walk,
}

impl SignalStage {
    pub(super) fn work(&mut self, lab: &mut Lab<'_>) -> Result<(), Error> {
        let chosen = lab.knowledge.cx.rng().below(lab.knowledge.record_holders.len());
        let holder = lab.knowledge.record_holders.iter().nth(chosen).map(|(&key, it)| (key, it.clone()));
        let Some(((key, holder), metadata)) = holder.zip(lab.signal_metadata.clone()) else { return Ok(()) };
        metadata.signals().held_back = Some((key, None));
        let better = self.climb(holder, &metadata, lab);
        metadata.signals().held_back = None;
        if let Some(better) = better {
            lab.run_and_keep(&better);
        }
        Ok(())
    }

    fn climb(
        &mut self,
        start: Arc<Value>,
        metadata: &SignalMetadata,
        lab: &mut Lab<'_>,
    ) -> Option<Arc<Value>> {
        let latest = || metadata.signals().held_back.as_mut().and_then(|held| held.1.take());
        let (mut best, mut better): (Reading, _) = (self.walk.begin(start, lab).then(latest)??, None);
        for _ in 0..TURN {
            let Some(mutant) = self.walk.step(lab.context()) else { continue };
            let ran = lab.run_exactly(mutant, false);
            let reading = latest().filter(|it| it.kind.prefers(it.value, best.value));
            let improved = reading.map(|reading| (reading, Arc::new(mutant.clone())));
            if ran == Ran::Novel {
                lab.trim_and_keep(mutant);
                latest();
            }
            if let Some((reading, mutant)) = improved {
                (best, better) = (reading, Some(mutant.clone()));
                self.walk.rebase(mutant, lab);
            }
        }
        better
    }
}
