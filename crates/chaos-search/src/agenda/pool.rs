//! The inputs of one lane, for the mechanisms that always have work.

use chaos_core::Rng;

use crate::window::Subject;

/// How many inputs are weighed for one choice, so that its cost does not grow with their number.
const CANDIDATES: usize = 12;

/// One of `len` things, given the weight of each. The newest are the likeliest to be rare, and would be lost among
/// many, so they are weighed more often.
pub fn draw(len: usize, weight_of: impl Fn(usize) -> f64, rng: &mut Rng) -> usize {
    let (mut chosen, mut total) = (rng.below(len), 0.0);
    for candidate in 0..CANDIDATES {
        let index = if candidate % 4 == 0 { len - rng.skewed(len) } else { rng.below(len) };
        let weight = weight_of(index);
        total += weight;
        if rng.fraction() * total <= weight {
            chosen = index;
        }
    }
    chosen
}

struct Member {
    subject: Subject,
    weight: f64,
    turns: u32,
}

#[derive(Default)]
pub struct Pool {
    members: Vec<Member>,
    /// Those with new edges, oldest first.
    pub edge_finds: Vec<Subject>,
    /// The latest entry of this lane that the fuzzer's scheduler has chosen, until it has had its turn.
    pub scheduled: Option<Subject>,
}

impl Pool {
    pub fn is_empty(&self) -> bool {
        self.members.is_empty()
    }

    pub fn add(&mut self, subject: Subject, weight: f64) {
        self.members.push(Member { subject, weight, turns: 0 });
    }

    pub fn choose(&mut self, rng: &mut Rng) -> Option<Subject> {
        self.scheduled.take().or_else(|| {
            let weight_of = |index: usize| {
                let Member { subject, weight, turns } = &self.members[index];
                weight / (f64::from(*turns) + f64::from(subject.turns_owed()) + 1.0)
            };
            let index = (!self.is_empty()).then(|| draw(self.members.len(), weight_of, rng))?;
            self.members[index].turns += 1;
            Some(self.members[index].subject.clone())
        })
    }

    pub fn any(&self, rng: &mut Rng) -> Option<Subject> {
        rng.choose(&self.members).map(|member| member.subject.clone())
    }

    /// An input with new edges, most often one of the last. Those stand before whatever holds the search up.
    pub fn recent_find(&self, rng: &mut Rng) -> Option<Subject> {
        let count = self.edge_finds.len();
        self.edge_finds.get(count - rng.skewed(count)).cloned()
    }
}
