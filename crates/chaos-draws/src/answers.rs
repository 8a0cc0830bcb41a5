//! The draws of a property test's generator. Each is answered from the script, and always within its bounds.
//!
//! Bounds include both ends. The place of each call tells the draws apart when loops and branches are inferred.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::mem::ManuallyDrop;
use std::panic::Location;
use std::sync::Arc;

use chaos_core::schema::{Bytes, Class, Flavor, Len, Number, Pattern, little_endian};
use chaos_core::{Rng, regex, run::discard, text::conform};

use crate::drawn::{Domain, Extent, Layout, Role, Run, What, between, digest};
use crate::script::tokens::Reader;
use crate::trace;

/// So many of the draws that a script lacks are the simplest. The rest are random, so that a loop which draws until it is
/// content comes to an end.
const SIMPLEST_ANSWERS: usize = 64;

/// After so many random answers, collections are as short as they can be.
const GROWING_ANSWERS: usize = 256;

/// How many more items than it must a random collection has at most.
const EXTRA_ITEMS: usize = 4;

/// A generator that has used so much of the stack is given up. The library's own odds would have ended its recursion.
const MOST_STACK: usize = 512 << 10;

/// How often filters may refuse what is random in one run.
const MOST_RETRIES: usize = 1024;

/// A generator may make up a new expression for each value.
const MOST_PATTERNS: usize = 256;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    Run,
    Record,
    /// It records, and what the script lacks is random from this seed.
    Explore(u64),
}

struct Source {
    reader: Reader,
    purpose: Purpose,
    /// How many draws the script has lacked.
    lacked: usize,
    retries: usize,
    /// It is made when it is first needed.
    rng: Option<Rng>,
    /// Where the stack ends for the generator.
    floor: usize,
    patterns: BTreeMap<String, Option<Arc<dyn Pattern>>>,
}

thread_local! {
    static IS_ACTIVE: Cell<bool> = const { Cell::new(false) };
    /// With nothing to set up or to drop, a draw reaches it without a check.
    static SOURCE: RefCell<ManuallyDrop<Source>> = const {
        RefCell::new(ManuallyDrop::new(Source {
            reader: Reader::EMPTY,
            purpose: Purpose::Run,
            lacked: 0,
            retries: 0,
            rng: None,
            floor: 0,
            patterns: BTreeMap::new(),
        }))
    };
}

#[inline(always)]
fn stack_pointer() -> usize {
    let local = 0u8;
    (&raw const local).addr()
}

/// Whether draws are answered on this thread. If not, the library must make its own.
#[inline]
pub fn is_active() -> bool {
    IS_ACTIVE.get()
}

/// While it lives, no draws are answered.
pub struct Pause(bool);

impl Drop for Pause {
    fn drop(&mut self) {
        IS_ACTIVE.set(self.0);
    }
}

/// For the time of the test itself.
pub fn paused() -> Pause {
    Pause(IS_ACTIVE.replace(false))
}

/// Answers the draws of `body` from `script`.
pub fn with_script<R>(script: &[u8], body: impl FnOnce() -> R) -> R {
    answering(script, Purpose::Run, body)
}

pub(crate) fn answering<R>(script: &[u8], purpose: Purpose, body: impl FnOnce() -> R) -> R {
    let _even_after_a_panic = start(script, purpose);
    body()
}

fn start(script: &[u8], purpose: Purpose) -> Pause {
    SOURCE.with_borrow_mut(|source| {
        source.reader.start(script);
        (source.rng, source.floor) = (None, stack_pointer().saturating_sub(MOST_STACK));
        (source.purpose, source.lacked, source.retries) = (purpose, 0, 0);
    });
    Pause(IS_ACTIVE.replace(true))
}

impl Source {
    fn rng(&mut self) -> &mut Rng {
        let seed = if let Purpose::Explore(seed) = self.purpose { seed } else { 0 };
        self.rng.get_or_insert_with(|| Rng::new(seed))
    }

    /// Counts a draw that the script lacks, and tells whether its answer is to be random.
    fn improvises(&mut self) -> bool {
        self.lacked += 1;
        self.lacked > SIMPLEST_ANSWERS || matches!(self.purpose, Purpose::Explore(_))
    }

    fn extra_items(&mut self) -> usize {
        if self.lacked > GROWING_ANSWERS { 0 } else { self.rng().below(EXTRA_ITEMS + 1) }
    }

    #[cold]
    fn lacking_number(&mut self, number: &Number, role: Role) -> u128 {
        let spare = self.reader.spare(if role == Role::Value { number.width as usize / 8 } else { 1 });
        if !spare.is_empty() {
            return number.wrap(little_endian(spare));
        }
        match (self.improvises(), role) {
            (false, _) => number.simplest(),
            (true, Role::Length) => number.clamp(number.min + self.extra_items() as u128),
            // Generators branch on small numbers far more often than chance would give them. A filter may not.
            (true, Role::Value) if self.retries == 0 && self.rng().one_in(4) => {
                number.wrap(self.rng().below(8) as u128)
            }
            (true, _) => number.wrap(self.rng().next_u128()),
        }
    }

    #[cold]
    fn lacking_bytes(&mut self, min: usize) -> Vec<u8> {
        match self.reader.spare(1).first().copied() {
            Some(extra) => self.reader.spare(min.saturating_add(extra.into())).to_vec(),
            None if self.improvises() => (0..min + self.extra_items())
                .map(|_| self.rng().between(b'a'.into(), b'z'.into()) as u8)
                .collect(),
            None => Vec::new(),
        }
    }

    fn pattern(&mut self, source: &str) -> Option<Arc<dyn Pattern>> {
        if let Some(known) = self.patterns.get(source) {
            return known.clone();
        }
        if self.patterns.len() == MOST_PATTERNS {
            self.patterns.clear();
        }
        self.patterns.entry(source.to_owned()).or_insert(regex::compile(source, true).ok()).clone()
    }
}

#[track_caller]
#[inline(always)]
fn number(number: Number, role: Role) -> u128 {
    let (bits, purpose, floor) = SOURCE.with_borrow_mut(|source| {
        let bits = match source.reader.number() {
            Some(bits) if role == Role::Length => number.clamp(bits),
            Some(bits) => number.wrap(bits),
            None => source.lacking_number(&number, role),
        };
        (bits, source.purpose, source.floor)
    });
    if stack_pointer() < floor {
        discard();
    }
    if purpose != Purpose::Run {
        trace::add(Location::caller(), What::Number(Domain { number, layout: Layout::Token, role }, bits));
    }
    bits
}

/// A number of a type that has so many `bits`.
#[track_caller]
pub fn unsigned(bits: u32, min: u128, max: u128) -> u128 {
    number(between(Class::Unsigned, bits, min, max), Role::Value)
}

/// A number of a type that has so many `bits`.
#[track_caller]
pub fn signed(bits: u32, min: i128, max: i128) -> i128 {
    let domain = between(Class::Signed, bits, min as u128, max as u128);
    domain.extend(number(domain, Role::Value))
}

/// Either truth value.
#[track_caller]
pub fn boolean() -> bool {
    number(Number::new(Class::Bool, 8), Role::Value) != 0
}

/// A character.
#[track_caller]
pub fn character(min: char, max: char) -> char {
    char::from_u32(number(between(Class::Char, 32, min.into(), max.into()), Role::Value) as u32)
        .unwrap_or(min)
}

/// Without a `range` it has any bits, and may be NaN.
#[track_caller]
pub fn float32(range: Option<(f32, f32)>) -> f32 {
    let within =
        |(min, max): (f32, f32)| between(Class::Float, 32, min.to_bits().into(), max.to_bits().into());
    f32::from_bits(number(range.map_or(Number::new(Class::Float, 32), within), Role::Value) as u32)
}

/// Without a `range` it has any bits, and may be NaN.
#[track_caller]
pub fn float64(range: Option<(f64, f64)>) -> f64 {
    let within =
        |(min, max): (f64, f64)| between(Class::Float, 64, min.to_bits().into(), max.to_bits().into());
    f64::from_bits(number(range.map_or(Number::new(Class::Float, 64), within), Role::Value) as u64)
}

/// One of `count` variants. The rest of the span is its content.
#[track_caller]
pub fn choice(count: usize) -> usize {
    number(between(Class::Unsigned, 64, 0, count.saturating_sub(1) as u128), Role::Choice) as usize
}

/// The length of a collection. One span must follow for each item.
#[track_caller]
pub fn length(min: usize, max: usize) -> usize {
    number(between(Class::Unsigned, 64, min as u128, max as u128), Role::Length) as usize
}

#[track_caller]
fn run(flavor: Flavor, min: usize, max: usize, regex: Option<&str>) -> Option<Vec<u8>> {
    let (content, purpose) = SOURCE.with_borrow_mut(|source| {
        let pattern = regex.map_or(Some(None), |regex| source.pattern(regex).map(Some))?;
        let limits = Bytes { flavor, len: Len { min, max: max.max(min) }, pattern };
        let mut content =
            source.reader.bytes().map(<[u8]>::to_vec).unwrap_or_else(|| source.lacking_bytes(min));
        conform(&mut content, &limits, usize::MAX, &mut Rng::new(0));
        limits.len.allows(content.len()).then_some((content, source.purpose))
    })?;
    if purpose != Purpose::Run {
        let (is_text, regex) = (flavor == Flavor::Text, regex.map(str::to_owned));
        let run = Run { is_text, min, max: max.max(min), regex, extent: Extent::Token };
        trace::add(Location::caller(), What::Bytes(run, content.clone()));
    }
    Some(content)
}

/// A run of any bytes.
#[track_caller]
pub fn bytes(min_len: usize, max_len: usize) -> Vec<u8> {
    run(Flavor::Binary, min_len, max_len, None).unwrap_or_default()
}

/// A string of so many bytes that `regex` matches as a whole. Nothing, if that does not compile or has no such match.
#[track_caller]
pub fn text(min_len: usize, max_len: usize, regex: Option<&str>) -> Option<String> {
    String::from_utf8(run(Flavor::Text, min_len, max_len, regex)?).ok()
}

/// Any string of up to so many characters.
#[track_caller]
pub fn characters(most: usize) -> Option<String> {
    let mut text = text(0, most.saturating_mul(char::MAX.len_utf8()), None)?;
    if text.len() > most {
        text.truncate(text.char_indices().nth(most).map_or(text.len(), |(end, _)| end));
    }
    Some(text)
}

/// The draws of one item, field or variant. It ends when it is dropped.
pub struct Span {
    /// If it is recorded, how many were open before it.
    depth: Option<usize>,
}

#[track_caller]
#[inline(always)]
fn open(name: Option<&str>) -> Span {
    let purpose = SOURCE.with_borrow_mut(|source| {
        source.reader.open();
        source.purpose
    });
    let span = Span { depth: (purpose != Purpose::Run).then(trace::depth) };
    if span.depth.is_some() {
        trace::open(Location::caller(), name.map(digest));
    }
    span
}

/// A span that is known by its place in the one around it.
#[track_caller]
pub fn span() -> Span {
    open(None)
}

/// A span that is of one kind with all of this name, as a recursive one must be.
#[track_caller]
pub fn named(name: &'static str) -> Span {
    open(Some(name))
}

impl Span {
    /// A filter has refused what it holds. Tells whether to draw that again; if not, the input is to be discarded.
    pub fn retry(self) -> bool {
        let retries = SOURCE.with_borrow_mut(|source| {
            source.retries += 1;
            let is_improvised = source.reader.lacks_span() || matches!(source.purpose, Purpose::Explore(_));
            is_improvised && source.retries <= MOST_RETRIES
        });
        self.depth.into_iter().filter(|_| retries).for_each(trace::forget_to);
        retries
    }
}

impl Drop for Span {
    fn drop(&mut self) {
        SOURCE.with_borrow_mut(|source| source.reader.close());
        self.depth.into_iter().for_each(trace::close_to);
    }
}
