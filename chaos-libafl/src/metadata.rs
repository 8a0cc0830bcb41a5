//! What the search learns, as metadata of LibAFL's state.

use std::fmt;

use chaos_core::Schema;
use chaos_core::checkpoint::{Reader, Saved};
use libafl::HasMetadata;
use libafl_bolts::impl_serdeany;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::knowledge::Knowledge;

/// The work before the first checkpoint. The gaps then double, up to the longest.
const FIRST_CHECKPOINT: u64 = 1 << 22;
const LONGEST_GAP: u64 = 1 << 29;

/// The least work between two checkpoints for each byte of them, which keeps their cost below a percent.
const WORK_PER_BYTE: u64 = 128;

/// Holds the [`Knowledge`] between turns.
///
/// A stage borrows it for its turn, and that is when a target crashes and LibAFL saves the state. So a recent
/// checkpoint stays behind.
#[derive(Default)]
pub(crate) struct SearchMetadata {
    live: Option<Box<Knowledge>>,
    checkpoint: Vec<u8>,
    /// The work at which the next is due.
    next_checkpoint: u64,
    /// Whether one was made since [`fresh_checkpoint`](Self::fresh_checkpoint) last gave it.
    is_fresh: bool,
}

impl_serdeany!(SearchMetadata);

impl SearchMetadata {
    pub fn from_checkpoint(checkpoint: Vec<u8>) -> Self {
        Self { checkpoint, ..Self::default() }
    }

    pub fn of(state: &mut impl HasMetadata) -> &mut Self {
        state.metadata_or_insert_with(Self::default)
    }

    /// The knowledge in `state`, unless no stage has had a turn or one is having it.
    pub fn knowledge(state: &impl HasMetadata) -> Option<&Knowledge> {
        state.metadata_map().get::<Self>()?.live.as_deref()
    }

    pub fn take(&mut self, schema: &'static Schema) -> Box<Knowledge> {
        self.live.take().unwrap_or_else(|| {
            let restored: Option<Knowledge> = Reader::new(&self.checkpoint, schema).read();
            Box::new(restored.unwrap_or_default())
        })
    }

    pub fn put_back(&mut self, knowledge: Box<Knowledge>) {
        let work = knowledge.effort.work;
        if work >= self.next_checkpoint.max(FIRST_CHECKPOINT) {
            self.checkpoint.clear();
            knowledge.save(&mut self.checkpoint);
            let gap = work.min(LONGEST_GAP).max(WORK_PER_BYTE * self.checkpoint.len() as u64);
            (self.next_checkpoint, self.is_fresh) = (work + gap, true);
        }
        self.live = Some(knowledge);
    }

    /// The latest checkpoint, once.
    pub fn fresh_checkpoint(&mut self) -> Option<Vec<u8>> {
        std::mem::take(&mut self.is_fresh).then(|| self.checkpoint.clone())
    }
}

impl Serialize for SearchMetadata {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Some(knowledge) = &self.live else { return self.checkpoint.serialize(serializer) };
        let mut bytes = Vec::new();
        knowledge.save(&mut bytes);
        bytes.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for SearchMetadata {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Vec::deserialize(deserializer).map(Self::from_checkpoint)
    }
}

impl fmt::Debug for SearchMetadata {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SearchMetadata").field("checkpoint", &self.checkpoint.len()).finish_non_exhaustive()
    }
}
