//! Finds out the grammar of a generator by running it.

mod bounds;
mod branches;
mod explore;
mod infer;
mod loops;
mod prefix;
mod recursion;
mod sample;

use std::sync::Arc;
use std::time::{Duration, Instant};

use chaos_core::constraints::{SchemaBuilder, Script};
use chaos_core::schema::ShapeId;
use chaos_core::scripts::{Format, Generator};
use chaos_core::{Context, Node, Value, generate};
use serde::{Deserialize, Serialize};

use crate::answers::{Purpose, answering};
use crate::grammar::Grammar;
use crate::trace::{self, Trace};
use crate::{derived, observe};

/// How many scripts of a property test are kept as seeds.
const EXAMPLES: usize = 8;

/// How many random tapes a grammar is tried on, and their size.
const TRIALS: usize = 64;
const TRIAL_SIZE: usize = 128;

/// A grammar is of use if an `Unstructured` reads one in so many of them as they are meant.
const FAITHFUL_ONE_IN: usize = 3;

/// A slow generator is explored for this long, or for this part of a short search.
const MOST_TIME: Duration = Duration::from_secs(3);
const PART_OF_THE_SEARCH: u32 = 5;

/// What the user has set for the search that follows.
#[derive(Clone, Copy, Default)]
pub struct Budget {
    /// How long it lasts.
    pub search_time: Option<Duration>,
    /// The size of the longest script for an `Unstructured`.
    pub most_bytes: Option<usize>,
}

impl Budget {
    pub(crate) fn time_to_explore(self) -> Duration {
        self.search_time.map_or(MOST_TIME, |all| MOST_TIME.min(all / PART_OF_THE_SEARCH))
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Lesson {
    pub grammar: Grammar,
    /// Scripts of which the generator makes a value.
    pub examples: Vec<Vec<u8>>,
    /// Whether no hand-written `Arbitrary` has a part in it.
    pub is_derived: bool,
}

fn record(generator: Generator, script: &[u8], purpose: Purpose) -> Option<Trace> {
    trace::record(|| match generator.format {
        Format::Tokens => answering(script, purpose, || (generator.run)(script)),
        Format::Unstructured => observe::listening(script, || (generator.run)(script)),
    })
}

/// Posts what it has learned, and withdraws that if it turns out to be wrong. The generator may crash in between.
pub fn learn(generator: Generator, budget: Budget, post: &dyn Fn(Option<Lesson>)) -> Option<()> {
    let time = budget.time_to_explore();
    let explored = explore::explore(generator, time)?;
    let mut grammar = infer::grammar(&explored.traces)?;
    grammar.least_bytes = explored.least_bytes;
    let reading = Reading { grammar: grammar.clone(), generator };
    let mut schema = SchemaBuilder::default();
    let root = reading.clone().into_shape(&mut schema);
    let schema = schema.finish(root).ok()?;
    let whole = explored.traces.iter().filter(|root| root.is_whole && generator.format == Format::Tokens);
    let examples = whole.filter_map(|it| grammar.fit(it, schema, root)).map(|it| reading.script_of(&it));
    let examples = examples.take(EXAMPLES).collect();
    grammar.most_bytes = budget.most_bytes.unwrap_or(usize::MAX);
    post(Some(Lesson { grammar, examples, is_derived: derived::are_all() }));

    // Chaos's own format keeps each span to its children. In the other, one wrong guess shifts all that follows.
    if generator.format == Format::Unstructured {
        let mut cx = Context::new(0);
        cx.set_limit(TRIAL_SIZE);
        let end = Instant::now() + time / 2;
        let tapes = (0..TRIALS)
            .take_while(|_| Instant::now() < end)
            .filter_map(|_| generate::random(schema, &mut cx));
        let verdicts: Vec<_> = tapes.filter_map(|tape| reading.is_faithful(&tape)).collect();
        if verdicts.iter().filter(|&&is_faithful| is_faithful).count() * FAITHFUL_ONE_IN < verdicts.len() {
            post(None);
        }
    }
    Some(())
}

/// A generator with its grammar.
#[derive(Clone)]
pub struct Reading {
    pub grammar: Grammar,
    pub generator: Generator,
}

impl Reading {
    pub fn into_shape(self, schema: &mut SchemaBuilder) -> ShapeId {
        let kind = self.grammar.describe(schema);
        schema.add_scripted(self.generator.name, kind, Arc::new(self))
    }

    fn script_of(&self, tape: &Value) -> Vec<u8> {
        let mut script = Vec::new();
        self.write(tape.root(), &mut script);
        script
    }

    /// Whether the generator draws as much from the script of `tape` as that holds, unless it makes no value of it.
    fn is_faithful(&self, tape: &Value) -> Option<bool> {
        chaos_execution::isolate::progress();
        let script = self.script_of(tape);
        let trace = record(self.generator, &script, Purpose::Record).filter(|trace| trace.has_value)?;
        let read = self.grammar.fit(&trace.root, tape.schema(), tape.root().shape_id());
        Some(read.is_some_and(|read| self.script_of(&read).len() == script.len()))
    }
}

impl Script for Reading {
    fn write(&self, node: Node<'_>, script: &mut Vec<u8>) {
        self.grammar.write(self.generator.format, node, script);
    }

    fn recast(&self, node: Node<'_>, script: &[u8]) -> Option<Value> {
        let trace = record(self.generator, script, Purpose::Record)?;
        self.grammar.fit(&trace.root, node.value().schema(), node.shape_id())
    }
}
