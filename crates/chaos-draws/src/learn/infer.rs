//! From traces to a grammar.
//!
//! The samples of a span are read side by side. Where they draw alike, each draw is a field. Where the library has told
//! of a choice or a list, there is one. Where they fork, a loop, a branch or recursion may explain that, and otherwise the draws
//! are a list of whatever kinds were seen there.

use std::collections::{BTreeMap, HashMap};

use super::bounds::{self, constant};
use super::branches::{self, Branch};
use super::loops::{self, Loop};
use super::recursion::{self, Recursion, Slot};
use super::sample::{self, Sample, Stop, column};
use crate::drawn::{Drawn, Extent, Role, Run, Span, What};
use crate::grammar::{Count, Grammar, List, Selector, Term, TermId, Variant};

/// So many equal fields in a row are an array.
const SHORTEST_ARRAY: usize = 4;

/// A choice among more is a number, as it must be one among values.
pub const MOST_VARIANTS: u128 = 1024;

/// A schema has room for 65,536 shapes, and measuring it takes their square.
const MOST_TERMS: usize = 1 << 14;

/// How many draws may be read in all. Each fork takes a pass over what follows it, and an irregular generator has many.
const MOST_WORK: usize = 1 << 22;

#[derive(Default)]
struct Inference<'a> {
    terms: Vec<Term>,
    known: HashMap<Term, TermId>,
    /// The samples of each name, wherever they were drawn.
    named: HashMap<u64, Vec<Sample<'a>>>,
    rules: HashMap<u64, TermId>,
    pending: Vec<(TermId, Vec<Sample<'a>>)>,
    work: usize,
}

pub fn grammar(traces: &[Span]) -> Option<Grammar> {
    let mut inference = Inference::default();
    let mut spans: Vec<_> = traces.iter().collect();
    while let Some(span) = spans.pop() {
        span.name.inspect(|&name| inference.named.entry(name).or_default().push(Sample::of(span)));
        spans.extend(
            span.children.iter().filter_map(|it| if let What::Span(it) = &it.what { Some(it) } else { None }),
        );
    }
    let root = inference.reserve(traces.iter().map(Sample::of).collect());
    while let Some((id, samples)) = inference.pending.pop() {
        inference.terms[id] = Term::Parts { parts: inference.parts(samples), is_span: true, nodes: 0 };
    }
    inference.is_within_budget().then(|| Grammar::new(inference.terms, root))?
}

impl<'a> Inference<'a> {
    fn is_within_budget(&self) -> bool {
        self.terms.len() <= MOST_TERMS && self.work <= MOST_WORK
    }

    fn add(&mut self, term: Term) -> TermId {
        *self.known.entry(term).or_insert_with_key(|term| {
            self.terms.push(term.clone());
            self.terms.len() - 1
        })
    }

    /// The id of a term that may hold itself, and is filled in later.
    fn blank(&mut self) -> TermId {
        self.terms.push(Term::Parts { parts: Vec::new(), is_span: true, nodes: 0 });
        self.terms.len() - 1
    }

    fn reserve(&mut self, samples: Vec<Sample<'a>>) -> TermId {
        let id = self.blank();
        self.pending.push((id, samples));
        id
    }

    fn parts(&mut self, mut samples: Vec<Sample<'a>>) -> Vec<TermId> {
        let mut parts = Vec::new();
        while self.is_within_budget() {
            self.work += samples.iter().map(|sample| 1 + sample.draws.len()).sum::<usize>();
            let (at, stop) = sample::agreement(&samples);
            if stop == Stop::End {
                self.fields(&samples, at, &mut parts);
                break;
            }
            let (start, term, rests) = self.construct(&samples, at, stop);
            self.fields(&samples, start, &mut parts);
            parts.push(self.add(term));
            samples = rests;
        }
        parts
    }

    /// What explains the `stop` at `at`: where it begins, its term, and what follows it in each sample.
    fn construct(&mut self, samples: &[Sample<'a>], at: usize, stop: Stop) -> (usize, Term, Vec<Sample<'a>>) {
        let found = loops::candidates(samples, at).next();
        // A loop with no count that only some runs enter may be what a branch leads to.
        let is_sure = |it: &Loop<'_>| it.at < at || stop != Stop::Fork;
        let branch = || branches::find(samples, at).filter(|_| stop == Stop::Fork);
        let branch = if found.as_ref().is_some_and(is_sure) { None } else { branch() };
        match (found, branch, stop, bounds::lead(&column(samples, at))) {
            (_, Some(branch), ..) => self.choice(samples, &branch, Some(at)),
            (Some(found), ..) => self.tree_or_list(samples, found),
            (.., Stop::Told(Role::Choice), Some(lead)) if lead.domain.last() < MOST_VARIANTS => {
                self.choice(samples, &Branch::on_each(at, lead, None), None)
            }
            (.., Stop::Told(Role::Choice), Some(lead)) => {
                (at, Term::Number(lead.domain), samples.iter().map(|sample| sample.from(at + 1)).collect())
            }
            (.., Stop::Told(_), Some(lead)) => self.list(loops::told(samples, at, lead)),
            _ => self.mixture(samples, at),
        }
    }

    fn tree_or_list(&mut self, samples: &[Sample<'a>], found: Loop<'a>) -> (usize, Term, Vec<Sample<'a>>) {
        if let Some(recursion) = recursion::find(found.unexplained(samples)) {
            return (found.at, self.recursion(&recursion), found.rests);
        }
        // What is drawn after the last call seems to follow the loop.
        let to_the_end = recursion::find(samples.iter().map(|sample| sample.from(found.at)).collect());
        match to_the_end.filter(Recursion::draws_after_a_call) {
            Some(recursion) => (found.at, self.recursion(&recursion), Vec::new()),
            None => self.list(found),
        }
    }

    fn list(&mut self, found: Loop<'a>) -> (usize, Term, Vec<Sample<'a>>) {
        let Loop { at, count, min, max, heads, items, rests } = found;
        let parts = self.parts(items);
        let item = self.add(Term::Parts { parts, is_span: false, nodes: 0 });
        (at, Term::List(List { item, min, max, count, heads, byte: None }), rests)
    }

    fn recursion(&mut self, Recursion { branch, patterns, .. }: &Recursion<'a>) -> Term {
        let id = self.blank();
        let mut parts = |slots: &[Slot<'a>]| -> Vec<_> {
            slots
                .iter()
                .map(|slot| if let Slot::Draw(_, column) = slot { self.field(column) } else { id })
                .collect()
        };
        let contents = (0..branch.ranges.len()).map(|index| Some(parts(patterns.get(&index)?))).collect();
        self.terms[id] = branch.term(contents);
        Term::Parts { parts: vec![id], is_span: false, nodes: 0 }
    }

    /// Its variants end where the ways meet after the `fork`. Without one, they take the rest of the span.
    fn choice(
        &mut self,
        samples: &[Sample<'a>],
        branch: &Branch,
        fork: Option<usize>,
    ) -> (usize, Term, Vec<Sample<'a>>) {
        let ends = fork.map_or_else(|| vec![usize::MAX; samples.len()], |fork| sample::joins(samples, fork));
        let mut contents = vec![Vec::new(); branch.ranges.len()];
        for (&sample, &end) in samples.iter().zip(&ends) {
            branch.variant_of(sample).inspect(|&index| contents[index].push(sample.part(branch.at + 1, end)));
        }
        let contents: Vec<_> =
            contents.into_iter().map(|it| (!it.is_empty()).then(|| self.parts(it))).collect();
        (branch.at, branch.term(contents), rests(samples, &ends))
    }

    fn mixture(&mut self, samples: &[Sample<'a>], at: usize) -> (usize, Term, Vec<Sample<'a>>) {
        let ends = sample::joins(samples, at);
        let mut kinds: BTreeMap<u64, Vec<&Drawn>> = BTreeMap::new();
        for drawn in samples.iter().zip(&ends).flat_map(|(sample, &end)| sample.part(at, end).draws) {
            kinds.entry(drawn.kind).or_default().push(drawn);
        }
        let variant = |(&kind, column): (&u64, &Vec<&'a Drawn>)| Variant {
            first: kind.into(),
            last: kind.into(),
            parts: vec![self.field(column)],
        };
        let variants = kinds.iter().map(variant).collect();
        let (item, heads) = (self.add(Term::Choice(Selector::Kind, variants)), kinds.into_keys().collect());
        let list = List { item, min: 0, max: usize::MAX, count: Count::Unspoken, heads, byte: None };
        (at, Term::List(list), rests(samples, &ends))
    }

    /// Appends the terms of the draws before `end`, on which the samples agree.
    fn fields(&mut self, samples: &[Sample<'a>], end: usize, parts: &mut Vec<TermId>) {
        let (mut fields, mut at) = (Vec::new(), 0);
        while at < end {
            let counted = (at + 1 < end).then(|| counted_run(samples, at)).flatten();
            let drawn = column(samples, at);
            at += 1 + usize::from(counted.is_some());
            fields.push((
                drawn[0].kind,
                counted.map(|term| self.add(term)).unwrap_or_else(|| self.field(&drawn)),
            ));
        }
        for equal in fields.chunk_by(|one, next| one == next) {
            let ((_, item), len) = (equal[0], equal.len());
            let array =
                List { item, min: len, max: len, count: Count::Unspoken, heads: Vec::new(), byte: None };
            parts.extend(if len < SHORTEST_ARRAY {
                vec![item; len]
            } else {
                vec![self.add(Term::List(array))]
            });
        }
    }

    /// The term of some draws of one kind.
    fn field(&mut self, column: &[&'a Drawn]) -> TermId {
        let (mut domains, mut runs, mut spans) = (Vec::new(), Vec::new(), Vec::new());
        for drawn in column {
            match &drawn.what {
                What::Number(domain, _) => domains.push(domain),
                What::Bytes(run, _) => runs.push(run),
                What::Span(span) => spans.push(Sample::of(span)),
            }
        }
        let term = match column[0].what {
            What::Number(..) => Term::Number(bounds::alone(bounds::of_numbers(&domains))),
            What::Bytes(..) => Term::Bytes(bounds::of_runs(&runs), Count::Unspoken),
            What::Span(Span { name: None, .. }) => {
                Term::Parts { parts: self.parts(spans), is_span: true, nodes: 0 }
            }
            What::Span(Span { name: Some(name), .. }) => {
                if let Some(samples) = self.named.remove(&name) {
                    let rule = self.reserve(samples);
                    self.rules.insert(name, rule);
                }
                return self.rules[&name];
            }
        };
        self.add(term)
    }
}

fn rests<'a>(samples: &[Sample<'a>], ends: &[usize]) -> Vec<Sample<'a>> {
    samples.iter().zip(ends).map(|(sample, &end)| sample.from(end)).collect()
}

/// The number at `at` and the bytes after it as one term, if the number says how many they are.
fn counted_run(samples: &[Sample<'_>], at: usize) -> Option<Term> {
    let (mut pairs, mut asked) = (Vec::new(), None);
    for pair in samples.iter().filter_map(|sample| sample.draws.get(at..at + 2)) {
        let What::Bytes(run @ Run { extent: Extent::Asked, .. }, content) = &pair[1].what else {
            return None;
        };
        pairs.push((pair[0].position()?, content.len()));
        asked = Some(run);
    }
    constant(pairs.iter().map(|(_, len)| len)).is_none().then_some(())?;
    let (count, min, max) = loops::count(bounds::lead(&column(samples, at))?, &pairs)?;
    Some(Term::Bytes(Run { min, max, ..asked?.clone() }, count))
}
