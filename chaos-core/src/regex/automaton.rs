//! From an expression's syntax to an automaton without empty moves.
//!
//! Anchors and word boundaries leave no trace in it. Where the expression has them, each set is split
//! by the [`Side`] of its units and each state knows the side it was entered by, so an edge exists
//! only where the assertions on the way hold.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use regex_syntax::hir::{Class, ClassUnicode, Hir, HirKind, Look, Repetition};

use super::units::{BY_WIDTH, Ranges, Units, intersection};

pub(super) const START: usize = 0;

const MAX_STEPS: usize = 50_000;
const MAX_EDGES: usize = 200_000;

pub(super) struct Automaton {
    pub states: Vec<State>,
    pub sets: Vec<Units>,
}

pub(super) struct State {
    pub accepts: bool,
    pub edges: Vec<Edge>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Edge {
    pub set: usize,
    pub to: usize,
}

/// All that an assertion asks about what is on one side of it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Side {
    End,
    LineFeed,
    Return,
    AsciiWord,
    OtherWord,
    Other,
}

/// The sets that one class of the expression is split into.
type Pieces = Rc<[(Side, usize)]>;

/// A step of the expression, with the steps that may follow it.
enum Step {
    Accept,
    Read(Pieces, usize),
    Assert(Look, usize),
    Fork(Vec<usize>),
}

struct Compiler {
    steps: Vec<Step>,
    sets: Vec<Units>,
    /// The units of each side that the expression can tell apart.
    sides: Vec<(Side, Ranges)>,
    known: HashMap<(bool, Ranges), Pieces>,
}

impl Automaton {
    /// `None` if it would be too large.
    pub fn new(syntax: &Hir) -> Option<Self> {
        let (sets, known) = Default::default();
        let mut compiler = Compiler { steps: vec![Step::Accept], sets, sides: sides(syntax), known };
        let mut origins = vec![(compiler.compile(syntax, 0)?, Side::End)];
        let mut numbers = HashMap::from([(origins[START], START)]);
        let (mut states, mut edge_count) = (Vec::new(), 0);
        while let Some(&(step, before)) = origins.get(states.len()) {
            let mut edges = Vec::new();
            for &(after, _) in &compiler.sides {
                for reached in compiler.reachable(step, before, after) {
                    let Step::Read(pieces, next) = reached else { continue };
                    for &(_, set) in pieces.iter().filter(|(side, _)| *side == after) {
                        let to = *numbers.entry((*next, after)).or_insert_with(|| {
                            origins.push((*next, after));
                            origins.len() - 1
                        });
                        edges.push(Edge { set, to });
                    }
                }
            }
            edges.sort_unstable();
            edges.dedup();
            edge_count = Some(edge_count + edges.len()).filter(|&count| count <= MAX_EDGES)?;
            let accepts =
                compiler.reachable(step, before, Side::End).iter().any(|it| matches!(it, Step::Accept));
            states.push(State { accepts, edges });
        }
        Some(Self { states, sets: compiler.sets })
    }

    #[inline]
    pub fn edges(&self, state: usize) -> impl Iterator<Item = (&Units, usize)> + Clone {
        self.states[state].edges.iter().map(|edge| (&self.sets[edge.set], edge.to))
    }
}

impl Compiler {
    fn add(&mut self, step: Step) -> Option<usize> {
        self.steps.push(step);
        (self.steps.len() <= MAX_STEPS).then(|| self.steps.len() - 1)
    }

    /// The first step of `syntax` followed by the step `next`.
    fn compile(&mut self, syntax: &Hir, next: usize) -> Option<usize> {
        match syntax.kind() {
            HirKind::Empty => Some(next),
            HirKind::Literal(literal) => {
                let mut backwards = units_of(&literal.0).into_iter().rev();
                backwards.try_fold(next, |next, (is_text, unit)| self.read(is_text, vec![(unit, unit)], next))
            }
            HirKind::Class(Class::Unicode(class)) => self.read(true, ranges_of(class), next),
            HirKind::Class(Class::Bytes(class)) => {
                self.read(false, class.iter().map(|it| (it.start().into(), it.end().into())).collect(), next)
            }
            HirKind::Look(look) => self.add(Step::Assert(*look, next)),
            HirKind::Repetition(repetition) => self.repeat(repetition, next),
            HirKind::Capture(group) => self.compile(&group.sub, next),
            HirKind::Concat(parts) => {
                parts.iter().rev().try_fold(next, |next, part| self.compile(part, next))
            }
            HirKind::Alternation(options) => {
                let firsts =
                    options.iter().map(|option| self.compile(option, next)).collect::<Option<_>>()?;
                self.add(Step::Fork(firsts))
            }
        }
    }

    fn repeat(&mut self, repetition: &Repetition, next: usize) -> Option<usize> {
        let Repetition { min, max, sub, .. } = repetition;
        let optional = match max {
            Some(max) => (*min..*max).try_fold(next, |rest, _| {
                let again = self.compile(sub, rest)?;
                self.add(Step::Fork(vec![again, next]))
            })?,
            None => {
                let fork = self.add(Step::Fork(Vec::new()))?;
                self.steps[fork] = Step::Fork(vec![self.compile(sub, fork)?, next]);
                fork
            }
        };
        (0..*min).try_fold(optional, |rest, _| self.compile(sub, rest))
    }

    fn read(&mut self, is_text: bool, ranges: Ranges, next: usize) -> Option<usize> {
        let Self { known, sides, sets, .. } = self;
        let pieces = known.entry((is_text, ranges)).or_insert_with_key(|(_, ranges)| {
            let widths: &[&[_]] = if is_text { &BY_WIDTH } else { &[&[(0, 0xff)]] };
            let mut pieces = Vec::new();
            for (side, of_side) in sides.iter() {
                // A byte beyond ASCII is no letter.
                let side = if !is_text && *side == Side::OtherWord { Side::Other } else { *side };
                for (width, of_width) in (1..).zip(widths) {
                    let piece = intersection(&intersection(ranges, of_width), of_side);
                    if !piece.is_empty() {
                        pieces.push((side, sets.len()));
                        sets.push(Units::new(width, piece));
                    }
                }
            }
            pieces.into()
        });
        let step = Step::Read(pieces.clone(), next);
        self.add(step)
    }

    /// The steps that read or accept and that `from` leads to between these two sides.
    fn reachable(&self, from: usize, before: Side, after: Side) -> Vec<&Step> {
        let (mut found, mut seen, mut pending) = (Vec::new(), HashSet::new(), vec![from]);
        while let Some(index) = pending.pop() {
            match &self.steps[index] {
                _ if !seen.insert(index) => {}
                Step::Fork(options) => pending.extend(options),
                Step::Assert(look, next) => pending.extend(holds(*look, before, after).then_some(next)),
                step => found.push(step),
            }
        }
        found
    }
}

/// The characters of a literal, and its bytes that are part of none, each with whether it is a character.
fn units_of(mut bytes: &[u8]) -> Vec<(bool, u32)> {
    let mut units = Vec::new();
    while let Some(&first) = bytes.first() {
        let character =
            (1..=bytes.len().min(4)).find_map(|len| std::str::from_utf8(&bytes[..len]).ok()?.chars().next());
        units.push(character.map_or((false, first.into()), |character| (true, character.into())));
        bytes = &bytes[character.map_or(1, char::len_utf8)..];
    }
    units
}

fn ranges_of(class: &ClassUnicode) -> Ranges {
    class.iter().map(|range| (range.start().into(), range.end().into())).collect()
}

fn sides(syntax: &Hir) -> Vec<(Side, Ranges)> {
    if syntax.properties().look_set().remove(Look::Start).remove(Look::End).is_empty() {
        return vec![(Side::Other, vec![(0, char::MAX.into())])];
    }
    let class = |source| match regex_syntax::parse(source).map(Hir::into_kind) {
        Ok(HirKind::Class(Class::Unicode(class))) => ranges_of(&class),
        _ => unreachable!("`{source}` is a class"),
    };
    vec![
        (Side::LineFeed, vec![(0x0a, 0x0a)]),
        (Side::Return, vec![(0x0d, 0x0d)]),
        (Side::AsciiWord, class(r"[[:word:]]")),
        (Side::OtherWord, class(r"[\w--[:word:]]")),
        (Side::Other, class(r"[^\w\r\n]")),
    ]
}

fn holds(look: Look, before: Side, after: Side) -> bool {
    use Side::{AsciiWord, End, LineFeed, OtherWord, Return};
    let is_unicode = regex_syntax::hir::LookSet::singleton(look).contains_word_unicode();
    let [left, right] = [before, after].map(|side| side == AsciiWord || (is_unicode && side == OtherWord));
    let splits_line_end = (before, after) == (Return, LineFeed);
    match look {
        Look::Start => before == End,
        Look::End => after == End,
        Look::StartLF => matches!(before, End | LineFeed),
        Look::EndLF => matches!(after, End | LineFeed),
        Look::StartCRLF => matches!(before, End | LineFeed | Return) && !splits_line_end,
        Look::EndCRLF => matches!(after, End | LineFeed | Return) && !splits_line_end,
        Look::WordAscii | Look::WordUnicode => left != right,
        Look::WordAsciiNegate | Look::WordUnicodeNegate => left == right,
        Look::WordStartAscii | Look::WordStartUnicode => !left && right,
        Look::WordEndAscii | Look::WordEndUnicode => left && !right,
        Look::WordStartHalfAscii | Look::WordStartHalfUnicode => !left,
        Look::WordEndHalfAscii | Look::WordEndHalfUnicode => !right,
    }
}
