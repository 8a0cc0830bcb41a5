//! Working on a large input through a small part of it.
//!
//! A mechanism is given an excerpt: a value of the input's own type, in which each long string or list is cut down to
//! a window. Its [`Frame`] has the rest. So what a mechanism costs follows the window, and not the file.

pub mod field;
mod frame;
mod place;

use std::cell::Cell;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::rc::Rc;
use std::sync::Arc;

use chaos_core::Value;
pub use frame::{Frame, View};
pub use place::{Place, changed_at, disturbed};
use serde::{Deserialize, Serialize};

/// Every mechanism can work on an input of this size as a whole. A larger one gets windows.
pub const SMALL: usize = 256;

/// A larger input is slow to run, and most of its bytes matter little.
pub const LARGE: usize = 1024;

/// The tag and the length of a record, or a delimiter, take at most about so many bytes.
pub const HEADER: usize = 12;

/// What kind of input is worked on. Each mechanism has a share of the time for each kind, so that small inputs, which
/// are quick, do not crowd out the large ones, nor the other way round.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Lane {
    Small,
    /// A large input, or the surroundings of some place in it.
    Wide,
    /// A part of a large input that can change as it likes, and grow, without disturbing the rest.
    Part,
}

impl Lane {
    pub const ALL: [Self; 3] = [Self::Small, Self::Wide, Self::Part];
}

/// An input to work on: a whole one, or an excerpt and its frame.
#[derive(Clone)]
pub struct Subject {
    pub value: Arc<Value>,
    pub frame: Option<Rc<Frame>>,
    pub lane: Lane,
    /// The work that it and its mutants have taken beyond their estimate. Its copies share that.
    pub overtime: Rc<Cell<u64>>,
}

impl Subject {
    pub fn whole(value: Arc<Value>) -> Self {
        let lane = if value.size() > LARGE { Lane::Wide } else { Lane::Small };
        Self { lane, value, frame: None, overtime: Rc::default() }
    }

    /// Another value in the same frame.
    pub fn with(&self, value: Arc<Value>) -> Self {
        Self { value, frame: self.frame.clone(), lane: self.lane, overtime: self.overtime.clone() }
    }

    /// How many turns its overtime is worth.
    pub fn turns_owed(&self) -> u32 {
        /// The work of a turn of plain mutation on a small input.
        const TURN: u64 = 1 << 17;
        (self.overtime.get() / TURN).try_into().unwrap_or(u32::MAX)
    }

    pub fn digest(&self) -> u64 {
        digest((&*self.value, self.frame.as_ref().map(|frame| frame.digest)))
    }
}

/// The same in every process.
pub fn digest(of: impl std::hash::Hash) -> u64 {
    BuildHasherDefault::<DefaultHasher>::new().hash_one(of)
}
