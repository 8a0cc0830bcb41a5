//! The sequences of draws that a generator is thought to make.

mod fit;
mod shapes;
mod write;

use chaos_core::schema::{Class, Number};
use chaos_core::scripts::DRAWN;
use serde::{Deserialize, Serialize};

use crate::drawn::{Domain, Run};

/// The variant of a tape's root that has spare bytes too, for the draws that the grammar does not know of.
const DRAWN_AND_SPARE: usize = DRAWN + 1;

/// The index of a term.
pub type TermId = usize;

/// A number that follows from the node which it stands before, and so has no node of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Lead {
    pub domain: Domain,
    /// How many spans lie around it.
    pub spans: usize,
}

/// How the generator learns the length of a list or a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Count {
    /// It has a fixed length, ends with the data, or is a run that brings its own.
    Unspoken,
    /// From a number, whose first value stands for the least length.
    Before(Lead),
    /// From a flag before each item, and one after the last. These are positions.
    Flags { lead: Lead, go: u128, stop: u128 },
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct List {
    pub item: TermId,
    pub min: usize,
    pub max: usize,
    pub count: Count,
    /// The kinds of draw that begin an item, unless the count alone tells where the list ends.
    pub heads: Vec<u64>,
    /// Set if an item is one byte, so that the list is a run of bytes on the tape.
    pub byte: Option<Lead>,
}

/// What tells the variants of a choice apart.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Selector {
    /// The position of a number, or its remainder.
    Number { lead: Lead, modulus: Option<u128> },
    /// The kind of the first draw. Nothing that was drawn explains it.
    Kind,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Variant {
    /// What the selector is. If it can be several things, it is the first field.
    pub first: u128,
    pub last: u128,
    pub parts: Vec<TermId>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Term {
    Number(Domain),
    Bytes(Run, Count),
    /// One after another. It is a record on the tape only if several of the parts have `nodes`.
    Parts {
        parts: Vec<TermId>,
        is_span: bool,
        nodes: usize,
    },
    List(List),
    Choice(Selector, Vec<Variant>),
}

impl Term {
    /// What can only be one way takes no room on the tape.
    #[inline]
    fn has_node(&self) -> bool {
        match self {
            Self::Number(domain) => domain.last() > 0,
            Self::Parts { nodes, .. } => *nodes > 0,
            _ => true,
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Grammar {
    terms: Vec<Term>,
    root: TermId,
    /// The bounds of a script for an `Unstructured`.
    pub least_bytes: usize,
    pub most_bytes: usize,
}

impl Grammar {
    /// Nothing, if a term is a part of itself, or the grammar leaves nothing to choose.
    pub fn new(terms: Vec<Term>, root: TermId) -> Option<Self> {
        let mut grammar = Self { terms, root, least_bytes: 0, most_bytes: usize::MAX };
        let mut is_counted = vec![None; grammar.terms.len()];
        (0..grammar.terms.len()).try_for_each(|id| grammar.count_nodes(id, &mut is_counted))?;
        for id in 0..grammar.terms.len() {
            let Term::List(List { item, .. }) = grammar.terms[id] else { continue };
            let found = grammar.as_byte(item);
            if let Term::List(list) = &mut grammar.terms[id] {
                list.byte = found;
            }
        }
        grammar.terms[root].has_node().then_some(grammar)
    }

    fn count_nodes(&mut self, id: TermId, is_counted: &mut [Option<bool>]) -> Option<()> {
        let Term::Parts { parts, is_span, .. } = self.terms[id].clone() else { return Some(()) };
        if let Some(is_done) = is_counted[id] {
            return is_done.then_some(());
        }
        is_counted[id] = Some(false);
        parts.iter().try_for_each(|&part| self.count_nodes(part, is_counted))?;
        let nodes = parts.iter().filter(|&&part| self.terms[part].has_node()).count();
        (self.terms[id], is_counted[id]) = (Term::Parts { parts, is_span, nodes }, Some(true));
        Some(())
    }

    fn as_byte(&self, id: TermId) -> Option<Lead> {
        match &self.terms[id] {
            Term::Number(domain) => (domain.number == Number::new(Class::Unsigned, 8))
                .then_some(Lead { domain: *domain, spans: 0 }),
            Term::Parts { parts, is_span, .. } if parts.len() == 1 => {
                self.as_byte(parts[0]).map(|lead| Lead { spans: lead.spans + usize::from(*is_span), ..lead })
            }
            _ => None,
        }
    }
}
