//! proptest, with its strategies drawing from the engine.
//!
//! Only the runner that [`take_over`] makes does so. Any other, such as one in a test's body, works as it always does.

use self::engine::properties::{self, Verdict};
use self::engine::draws;
use self::std::cell::{Cell, RefCell};
use self::std::collections::BTreeMap;
use self::std::ops::RangeBounds;
use self::std::prelude::v1::*;
use crate::strategy::{BoxedStrategy, NewTree, SBoxedStrategy, Strategy, ValueTree};
use crate::test_runner::{Reason, RngAlgorithm, TestCaseError, TestCaseResult, TestRng, TestRunner};

// The runner.

#[redirect("src/test_runner/runner.rs", "impl TestRunner")]
fn run(&mut self, strategy: _, test: _) {
    use crate::__chaos::engine::properties::{self, Order};
    self.config.failure_persistence = None;
    if let Order::Skip = crate::__chaos::take_over(self, strategy, &test) {
        return Ok(());
    }
    let result = if properties::is_driven() { self.run_in_process(strategy, test) } else { original!() };
    properties::checked(result.is_ok());
    result
}

pub fn take_over<S: Strategy>(
    users: &TestRunner,
    strategy: &S,
    test: &dyn Fn(S::Value) -> TestCaseResult,
) -> properties::Order {
    let no_bytes = TestRng::from_seed(RngAlgorithm::PassThrough, &[]);
    let mut runner = TestRunner::new_with_rng(users.config().clone(), no_bytes);
    properties::hand_over(properties::Library::Proptest(std::any::type_name::<S::Value>()), &mut || {
        let value = match strategy.new_tree(&mut runner) {
            Ok(tree) => tree.current(),
            Err(_) => return Verdict::Discarded,
        };
        match properties::admit(&value) {
            Some(_pause) => verdict(test(value)),
            None => Verdict::Passed,
        }
    })
}

fn verdict(result: TestCaseResult) -> Verdict {
    match result {
        Ok(()) => Verdict::Passed,
        Err(TestCaseError::Reject(_)) => Verdict::Discarded,
        Err(TestCaseError::Fail(reason)) => Verdict::Failed(reason.to_string()),
    }
}

#[redirect("src/test_runner/runner.rs", "impl TestRunner")]
fn new(config: _) {
    if crate::__chaos::engine::properties::is_driven() {
        let rng = crate::__chaos::seeded(config.rng_algorithm, crate::__chaos::engine::properties::seed());
        return TestRunner::new_with_rng(config, rng);
    }
    original!()
}

pub fn seeded(algorithm: RngAlgorithm, seed: u64) -> TestRng {
    let mut bytes = [0; 32];
    for (index, word) in bytes.chunks_mut(8).enumerate() {
        // The golden ratio spreads a small seed over all the bits.
        word.copy_from_slice(&(seed ^ index as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15).to_le_bytes());
    }
    TestRng::from_seed(algorithm, &bytes[..if algorithm == RngAlgorithm::XorShift { 16 } else { 32 }])
}

// The copy would serve only to shrink.
#[redirect("src/test_runner/runner.rs", "impl TestRunner")]
fn partial_clone(&mut self) {
    if self.rng.is_drawn() { self.clone() } else { original!() }
}

// So a filter tries once. `filtered` decides whether it tries again.
#[redirect("src/test_runner/runner.rs", "impl TestRunner")]
fn reject_local(&mut self, whence: _) {
    if self.rng.is_drawn() { Err(whence.into()) } else { original!() }
}

// The raw generator, which strategies of the user's own and a few rare ones use.

#[append("src/test_runner/rng.rs")]
mod rng {
    impl TestRng {
        pub(crate) fn is_drawn(&self) -> bool {
            let has_no_bytes = matches!(&self.rng, TestRngImpl::PassThrough { data, .. } if data.is_empty());
            has_no_bytes && crate::__chaos::engine::draws::is_active()
        }
    }
}

#[versions("<1.12")]
#[redirect("src/test_runner/rng.rs", "impl for TestRng")]
fn next_u32(&mut self) {
    if self.is_drawn() { crate::__chaos::Number::any() } else { original!() }
}

#[versions(">=1.12")]
#[redirect("src/test_runner/rng.rs", "impl TestRng")]
fn next_u32_inner(&mut self) {
    if self.is_drawn() { crate::__chaos::Number::any() } else { original!() }
}

#[versions("<1.12")]
#[redirect("src/test_runner/rng.rs", "impl for TestRng")]
fn next_u64(&mut self) {
    if self.is_drawn() { crate::__chaos::Number::any() } else { original!() }
}

#[versions(">=1.12")]
#[redirect("src/test_runner/rng.rs", "impl TestRng")]
fn next_u64_inner(&mut self) {
    if self.is_drawn() { crate::__chaos::Number::any() } else { original!() }
}

#[versions("<1.12")]
#[redirect("src/test_runner/rng.rs", "impl for TestRng")]
fn fill_bytes(&mut self, buffer: _) {
    if self.is_drawn() { crate::__chaos::fill(buffer) } else { original!() }
}

#[versions(">=1.12")]
#[redirect("src/test_runner/rng.rs", "impl TestRng")]
fn fill_bytes_inner(&mut self, buffer: _) {
    if self.is_drawn() { crate::__chaos::fill(buffer) } else { original!() }
}

pub fn fill(buffer: &mut [u8]) {
    buffer.copy_from_slice(&draws::bytes(buffer.len(), buffer.len()));
}

// A shuffle keeps its generator, and must get the same numbers each time that it is asked for its value.
#[redirect("src/test_runner/rng.rs", "impl TestRng")]
fn gen_rng(&mut self) {
    if self.is_drawn() {
        return crate::__chaos::seeded(RngAlgorithm::XorShift, crate::__chaos::Number::any());
    }
    original!()
}

pub fn is_drawn(runner: &mut TestRunner) -> bool {
    runner.rng().is_drawn()
}

pub fn span(runner: &mut TestRunner) -> Option<draws::Span> {
    if is_drawn(runner) { Some(draws::span()) } else { None }
}

// Numbers and characters.

pub use self::engine::properties::Number;

#[redirect("src/num.rs", "macro_rules int_any")]
fn new_tree(&self, runner: _) {
    if crate::__chaos::is_drawn(runner) {
        let drawn = crate::__chaos::BYTE.with(|it| it.take()).map(|byte| byte as _);
        return Ok(BinarySearch::new(drawn.unwrap_or_else(crate::__chaos::Number::any)));
    }
    original!()
}

#[redirect("src/num.rs", "macro_rules numeric_api")]
fn new_tree(&self, runner: _) {
    match crate::__chaos::within::<Self::Value>(runner, self) {
        Some(number) => Ok(BinarySearch::new_clamped(number, number, number)),
        None => original!(),
    }
}

pub fn within<N: Number>(runner: &mut TestRunner, range: &impl RangeBounds<N>) -> Option<N> {
    if is_drawn(runner) { N::within(range.start_bound(), range.end_bound()) } else { None }
}

#[redirect("src/num.rs", "macro_rules float_any")]
fn new_tree(&self, runner: _) {
    use crate::__chaos::Number;
    let classes = self.0.normalise();
    if crate::__chaos::is_drawn(runner) {
        let is_finite = !classes.intersects(FloatTypes::INFINITE | FloatTypes::QUIET_NAN);
        let unbounded = core::ops::Bound::Unbounded;
        let finite = if is_finite { Self::Value::within(unbounded, unbounded) } else { None };
        let drawn = finite.unwrap_or_else(Number::any);
        // A number of a class that is not wanted gives way to the first of these that is.
        let (nan, least) = (Self::Value::NAN, Self::Value::MIN_POSITIVE);
        let quiet = if drawn.is_nan() { nan } else { drawn };
        for &number in &[quiet, 0.0, 1.0, least / 2.0, Self::Value::INFINITY, nan] {
            let sign = if number.is_sign_negative() { FloatTypes::NEGATIVE } else { FloatTypes::POSITIVE };
            let tree = BinarySearch::new_with_types(if classes.contains(sign) { number } else { -number }, classes);
            if tree.current_allowed() && (!number.is_nan() || classes.contains(FloatTypes::QUIET_NAN)) {
                return Ok(tree);
            }
        }
    }
    original!()
}

#[redirect("src/bool.rs", "impl Strategy for Any")]
fn new_tree(&self, runner: _) {
    if crate::__chaos::is_drawn(runner) {
        return Ok(BoolValueTree::new(crate::__chaos::engine::draws::boolean()));
    }
    original!()
}

#[redirect("src/bool.rs", "impl Strategy for Weighted")]
fn new_tree(&self, runner: _) {
    if crate::__chaos::is_drawn(runner) && 0.0 < self.0 && self.0 < 1.0 {
        return Ok(BoolValueTree::new(crate::__chaos::engine::draws::boolean()));
    }
    original!()
}

#[redirect("src/char.rs", "impl Strategy for CharStrategy")]
fn new_tree(&self, runner: _) {
    match crate::__chaos::character(runner, &self.ranges) {
        Some(code) => Ok(CharValueTree { value: num::u32::BinarySearch::new_above(code, code) }),
        None => original!(),
    }
}

/// One that falls between the ranges gives way to the start of the next.
pub fn character(runner: &mut TestRunner, ranges: &[std::ops::RangeInclusive<char>]) -> Option<u32> {
    let starts = ranges.iter().map(|range| *range.start());
    let (least, most) = (starts.clone().min()?, ranges.iter().map(|range| *range.end()).max()?);
    if !is_drawn(runner) || least > most {
        return None;
    }
    let drawn = draws::character(least, most);
    let is_inside = ranges.iter().any(|range| range.contains(&drawn));
    Some(if is_inside { drawn } else { starts.filter(|start| *start > drawn).min()? } as u32)
}

// Strings.

#[redirect("src/string.rs")]
fn string_regex_parsed(expression: _) {
    let stock: RegexGeneratorStrategy<String> = (|| -> ParseResult<String> { original!() })()?;
    let regex = crate::__chaos::std::string::ToString::to_string(expression);
    let pattern = crate::__chaos::engine::properties::Pattern::new(&regex);
    Ok(RegexGeneratorStrategy(crate::__chaos::Text { pattern, stock: stock.0 }.sboxed()))
}

/// A string as one draw, where the engine can do that.
#[derive(Debug)]
pub struct Text {
    pub pattern: Option<properties::Pattern>,
    pub stock: SBoxedStrategy<String>,
}

impl Strategy for Text {
    type Tree = Box<dyn ValueTree<Value = String>>;
    type Value = String;

    fn new_tree(&self, runner: &mut TestRunner) -> NewTree<Self> {
        match self.pattern.as_ref().filter(|_| is_drawn(runner)).and_then(|pattern| pattern.draw()) {
            Some(text) => Ok(Box::new(crate::strategy::Just(text))),
            None => self.stock.new_tree(runner),
        }
    }
}

// proptest parses a literal anew for each string, which takes longer than most tests do.
#[redirect("src/string.rs")]
fn string_regex(regex: _) {
    let parse = || -> ParseResult<String> { original!() };
    crate::__chaos::remembered(regex, &|| parse().map(|it| it.0)).map(RegexGeneratorStrategy)
}

#[cfg(feature = "std")]
type Parsed = Result<SBoxedStrategy<String>, crate::string::Error>;

#[cfg(feature = "std")]
pub fn remembered(regex: &str, parse: &dyn Fn() -> Parsed) -> Parsed {
    /// `prop_flat_map` can make any number of them.
    const MOST_KEPT: usize = 256;
    std::thread_local! {
        static KEPT: RefCell<BTreeMap<String, SBoxedStrategy<String>>> = RefCell::default();
    }
    KEPT.with(|kept| {
        let mut kept = kept.borrow_mut();
        if let Some(known) = kept.get(regex) {
            return Ok(known.clone());
        }
        if kept.len() == MOST_KEPT {
            kept.clear();
        }
        Ok(kept.entry(regex.to_owned()).or_insert(parse()?).clone())
    })
}

// Records, lists and variants.

#[redirect("src/tuple.rs")]
fn new_tree(&self, runner: _) {
    let _span = crate::__chaos::span(runner);
    original!()
}

#[redirect("src/strategy/flatten.rs")]
fn new_tree(&self, runner: _) {
    let _span = crate::__chaos::span(runner);
    original!()
}

#[redirect("src/collection.rs", "impl Strategy for VecStrategy")]
fn new_tree(&self, runner: _) {
    if !crate::__chaos::is_drawn(runner) {
        return original!();
    }
    let (least, most) = self.size.start_end_incl();
    let elements = crate::__chaos::list(&self.element, runner, least, most)?;
    let included_elements = VarBitSet::saturated(elements.len());
    Ok(VecValueTree { elements, included_elements, min_size: least, shrink: Shrink::DeleteElement(0), prev_shrink: None })
}

#[redirect("src/array.rs", "impl Strategy for UniformArrayStrategy")]
fn new_tree(&self, runner: _) {
    if !crate::__chaos::is_drawn(runner) {
        return original!();
    }
    Ok(ArrayValueTree { tree: crate::__chaos::array(&self.strategy, runner)?, shrinker: 0, last_shrinker: None })
}

std::thread_local! {
    /// What the next `any::<u8>()` gives, as a list of those is one draw.
    pub static BYTE: Cell<Option<u8>> = const { Cell::new(None) };
}

pub fn list<S: Strategy>(item: &S, runner: &mut TestRunner, least: usize, most: usize) -> Result<Vec<S::Tree>, Reason> {
    let _list = draws::span();
    if std::any::type_name::<S>() == std::any::type_name::<crate::num::u8::Any>() {
        return each_byte(item, runner, &draws::bytes(least, most));
    }
    let length = draws::length(least, most);
    let mut trees = Vec::with_capacity(length);
    for _ in 0..length {
        let _item = draws::span();
        trees.push(item.new_tree(runner)?);
    }
    Ok(trees)
}

pub fn each_byte<S: Strategy>(item: &S, runner: &mut TestRunner, bytes: &[u8]) -> Result<Vec<S::Tree>, Reason> {
    let mut trees = Vec::with_capacity(bytes.len());
    for &byte in bytes {
        BYTE.with(|it| it.set(Some(byte)));
        trees.push(item.new_tree(runner)?);
    }
    Ok(trees)
}

pub fn array<S: Strategy, const N: usize>(item: &S, runner: &mut TestRunner) -> Result<[S::Tree; N], Reason> {
    std::convert::TryInto::try_into(list(item, runner, N, N)?).map_err(|_| "an array has another length".into())
}

#[redirect("src/strategy/unions.rs")]
fn new_tree(&self, runner: _) {
    let _span = crate::__chaos::span(runner);
    original!()
}

#[redirect("src/strategy/unions.rs")]
fn pick_weighted(runner: _, weights: _, same_weights: _) {
    if !crate::__chaos::is_drawn(runner) {
        return original!();
    }
    let choice = crate::__chaos::engine::draws::choice(weights.filter(|weight| *weight > 0).count());
    let mut possible = same_weights.enumerate().filter(|(_, weight)| *weight > 0);
    possible.nth(choice).expect("a union has a weight").0
}

// An arm that is not taken would serve only to shrink.
#[redirect("src/strategy/lazy.rs", "impl LazyValueTree")]
fn new(strategy: _, runner: _) {
    if crate::__chaos::is_drawn(runner) { Self { state: LazyValueTreeState::Failed } } else { original!() }
}

#[redirect("src/strategy/recursive.rs", "impl Strategy for Recursive")]
fn new_tree(&self, runner: _) {
    if !crate::__chaos::is_drawn(runner) {
        return original!();
    }
    let name = core::any::type_name::<Self>();
    let level = |branch| crate::__chaos::Level { name, leaf: self.base.clone(), branch }.boxed();
    (0..self.depth).fold(level(None), |below, _| level(Some((self.recurse)(below).boxed()))).new_tree(runner)
}

/// One level of `prop_recursive`. All have one name, so that a subtree can move from one to another.
#[derive(Debug)]
pub struct Level<T> {
    pub name: &'static str,
    pub leaf: BoxedStrategy<T>,
    /// The lowest has none.
    pub branch: Option<BoxedStrategy<T>>,
}

impl<T: std::fmt::Debug> Strategy for Level<T> {
    type Tree = Box<dyn ValueTree<Value = T>>;
    type Value = T;

    fn new_tree(&self, runner: &mut TestRunner) -> NewTree<Self> {
        let _level = draws::named(self.name);
        let is_branch = draws::choice(1 + usize::from(self.branch.is_some())) == 1;
        self.branch.as_ref().filter(|_| is_branch).unwrap_or(&self.leaf).new_tree(runner)
    }
}

// Filters.

#[redirect("src/strategy/filter.rs")]
fn new_tree(&self, runner: _) {
    crate::__chaos::filtered(runner, |runner| original!())
}

#[redirect("src/strategy/filter_map.rs")]
fn new_tree(&self, runner: _) {
    crate::__chaos::filtered(runner, |runner| original!())
}

#[redirect("src/strategy/statics.rs", "impl Strategy for Filter")]
fn new_tree(&self, runner: _) {
    crate::__chaos::filtered(runner, |runner| original!())
}

pub fn filtered<T>(runner: &mut TestRunner, attempt: impl Fn(&mut TestRunner) -> Result<T, Reason>) -> Result<T, Reason> {
    loop {
        let span = span(runner);
        let tree = attempt(runner);
        if tree.is_ok() || !span.map_or(false, draws::Span::retry) {
            return tree;
        }
    }
}
