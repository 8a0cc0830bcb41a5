//! Choosing among the kinds of mutation, with odds that follow what each has found.

use super::moves::{self, BytesMove, ListMove, Moves, NumberMove, TreeMove};
use crate::Rng;

const SLOTS: usize = 256;

/// How far results may move a mutation's share from its starting one, either way.
const MAX_SHIFT: f64 = 3.0;

/// The mutations of one kind of node, with their starting weights.
pub(crate) struct WeightedChoice<M: 'static> {
    moves: &'static [(M, u32)],
    special: usize,
    slots: [u8; SLOTS],
    /// Those before the first special move's.
    common_slots: usize,
    uses: Vec<u64>,
    finds: Vec<u64>,
    last: usize,
}

impl<M: Copy> WeightedChoice<M> {
    fn new(Moves { weights: moves, special }: Moves<M>) -> Self {
        let (uses, finds) = (vec![0; moves.len()], vec![0; moves.len()]);
        let mut choice =
            Self { moves, special, slots: [0; SLOTS], common_slots: SLOTS, uses, finds, last: 0 };
        choice.retune();
        choice
    }

    #[inline]
    fn choose(&mut self, with_special: bool, rng: &mut Rng) -> M {
        self.last = self.slots[rng.below(if with_special { SLOTS } else { self.common_slots })].into();
        self.uses[self.last] += 1;
        self.moves[self.last].0
    }

    fn retune(&mut self) {
        // A few imagined finds at the mean rate keep early luck from deciding.
        const PRIOR: f64 = 4.0;
        let mean_rate = self.finds.iter().sum::<u64>() as f64 / self.uses.iter().sum::<u64>().max(1) as f64;
        let weight = |index: usize| {
            let merit = (self.finds[index] as f64 + PRIOR) / (self.uses[index] as f64 * mean_rate + PRIOR);
            f64::from(self.moves[index].1) * merit.clamp(1.0 / MAX_SHIFT, MAX_SHIFT)
        };
        let total: f64 = (0..self.moves.len()).map(weight).sum();
        let (mut filled, mut so_far) = (0, 0.0);
        for index in 0..self.moves.len() {
            so_far += weight(index);
            // Every move keeps at least one slot.
            let end = index + 1 + (so_far / total * (SLOTS - self.moves.len()) as f64).round() as usize;
            self.slots[filled..end.min(SLOTS)].fill(index as u8);
            filled = end.min(SLOTS);
        }
        self.common_slots =
            self.slots.partition_point(|&it| usize::from(it) + self.special < self.moves.len());
    }
}

macro_rules! move_weights {
    ($($kind:ident: $move:ty = $table:expr),*) => {
        /// The odds of the mutations, for each kind of node.
        pub(crate) struct MoveWeights {
            $($kind: WeightedChoice<$move>,)*
            /// Credits the move that made the latest mutant.
            credit: fn(&mut Self),
        }

        impl Default for MoveWeights {
            fn default() -> Self {
                Self { $($kind: WeightedChoice::new($table),)* credit: |_| {} }
            }
        }

        impl MoveWeights {
            $(
                #[inline]
                pub(crate) fn $kind(&mut self, with_special: bool, rng: &mut Rng) -> $move {
                    self.credit = |all| all.$kind.finds[all.$kind.last] += 1;
                    self.$kind.choose(with_special, rng)
                }
            )*

            /// Notes a mutation that was not drawn here, so that no move is credited with it.
            #[inline]
            pub(crate) fn bypass(&mut self) {
                self.credit = |_| {};
            }

            pub(crate) fn reward(&mut self) {
                (self.credit)(self);
            }

            pub(crate) fn retune(&mut self) {
                $(self.$kind.retune();)*
            }
        }
    };
}

move_weights!(
    numbers: NumberMove = moves::NUMBERS,
    bytes: BytesMove = moves::BYTES,
    lists: ListMove = moves::LISTS,
    trees: TreeMove = moves::TREES
);
