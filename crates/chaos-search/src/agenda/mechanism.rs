//! The mechanisms, and the terms on which each gets its turns.

use serde::{Deserialize, Serialize};

use super::ledger::Method;
use crate::window::Lane;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Mechanism {
    Solve,
    Havoc,
    Repair,
    Climb,
    Signals,
    Continuation,
    Thorough,
    Lengths,
    Offsets,
    Scale,
    Maxima,
    Tables,
    Map,
    Distill,
}

/// Which new inputs become tasks of a mechanism.
#[derive(Clone, Copy, PartialEq)]
pub enum Queues {
    Nothing,
    NewEdges,
    All,
}

pub struct Terms {
    /// That of its stage.
    pub name: &'static str,
    /// Its share of the time before any results are in.
    pub share: f64,
    pub method: Method,
    /// Whether it waits until edges have dried up once, so that an easy target does not pay for it.
    pub is_costly: bool,
    pub queues: Queues,
    /// The work that others do after it has gone over an old input for lack of a task. Repeating itself seldom pays.
    pub rest: u64,
}

impl Mechanism {
    pub const ALL: [Self; 14] = {
        use Mechanism::*;
        [
            Solve,
            Havoc,
            Repair,
            Climb,
            Signals,
            Continuation,
            Thorough,
            Lengths,
            Offsets,
            Scale,
            Maxima,
            Tables,
            Map,
            Distill,
        ]
    };

    pub fn name(self) -> &'static str {
        self.terms().name
    }

    /// Those that build on the end of an input, or fill all of it, are of no use in the middle of a file.
    pub(crate) fn works_in(self, lane: Lane) -> bool {
        lane != Lane::Wide
            || !matches!(self, Self::Continuation | Self::Offsets | Self::Maxima | Self::Tables)
    }

    /// Whether its turn in `lane` is of use only if some edge needs a large input.
    pub(crate) fn studies_large(self, lane: Lane) -> bool {
        lane != Lane::Small && !matches!(self, Self::Havoc | Self::Signals | Self::Distill)
    }

    pub(crate) fn terms(self) -> Terms {
        use Queues::{All, NewEdges, Nothing};
        let (mutates, solves, traces) =
            (Method::Mutates, Method::Traces { optimism: 0.5 }, Method::Traces { optimism: 0.4 });
        let (name, share, method, is_costly, queues, rest) = match self {
            Self::Solve => ("solve", 4.0, solves, false, All, 1 << 21),
            Self::Havoc => ("havoc", 6.0, mutates, false, Nothing, 0),
            Self::Repair => ("repair", 2.0, solves, false, Nothing, 0),
            Self::Climb => ("climb", 2.0, traces, false, Nothing, 0),
            Self::Signals => ("climb.signals", 4.0, mutates, false, Nothing, 0),
            Self::Continuation => ("havoc.continuation", 2.0, mutates, false, NewEdges, 1 << 20),
            Self::Thorough => ("solve.thorough", 1.0, traces, true, All, 1 << 18),
            Self::Lengths => ("solve.lengths", 1.0, traces, true, Nothing, 0),
            Self::Offsets => ("solve.offsets", 1.0, traces, true, NewEdges, 1 << 20),
            Self::Scale => ("havoc.scale", 1.5, traces, true, Nothing, 0),
            Self::Maxima => ("climb.maxima", 0.5, traces, true, Nothing, 0),
            Self::Tables => ("climb.tables", 0.5, traces, true, Nothing, 0),
            Self::Map => ("solve.map", 3.0, mutates, false, Nothing, 0),
            Self::Distill => ("solve.distill", 10.0, mutates, false, Nothing, 0),
        };
        Terms { name, share, method, is_costly, queues, rest }
    }
}
