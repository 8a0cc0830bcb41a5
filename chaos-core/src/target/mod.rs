//! A fuzz target with its input type erased.

mod returned;

use std::any::{Any, TypeId};
use std::collections::BTreeMap;
use std::fmt::Debug;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

pub use returned::{Passing, Returned, Verdict};

use crate::schema::{Schema, SchemaError};
use crate::typed::Rejected;
pub use crate::typed::use_exact_capacity;
use crate::unwind::{HookKind, in_hook};
use crate::{Chaos, Value};

/// The typed side of a target, which `#[chaos::fuzz]` implements.
pub trait Entry: 'static {
    /// The only argument, or all of them in something that prints as a tuple.
    type Input: Chaos;

    fn run(input: &Self::Input) -> Verdict;

    fn seeds() -> Result<Vec<Value>, SchemaError> {
        Ok(Vec::new())
    }

    fn init() {}
}

/// The tapes of a target's seeds.
pub fn stored<T: Chaos>(seeds: Vec<T>) -> Result<Vec<Value>, SchemaError> {
    seeds.iter().map(Value::of).collect()
}

/// Holds one typed input and runs the target on it.
pub trait Harness {
    /// Builds the typed input anew.
    fn load(&mut self, value: &Value) -> Result<(), Rejected>;

    /// Brings the typed input up to date in place, visiting only what has changed since this
    /// harness last patched it from `value`.
    fn patch(&mut self, value: &Value) -> Result<(), Rejected>;

    /// Runs the target on the loaded input.
    fn run(&mut self) -> Verdict;
}

/// What a target's function returns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Returns {
    Nothing,
    Bool,
    Result,
}

/// While a binary runs its tests, the full path of the target whose calls are to be saved.
pub const RECORD_TARGET_VARIABLE: &str = "CHAOS_RECORD";
/// The folder that those calls are saved in.
pub const RECORD_FOLDER_VARIABLE: &str = "CHAOS_RECORD_DIR";

/// Makes an input from the file of a byte fuzzer.
pub type Decoder = Box<dyn Fn(&[u8]) -> Option<Value>>;

/// Makes an input from the owned arguments of a call.
pub type FromArguments = fn(&dyn Any) -> Option<Value>;

type Borrower<'a> = &'a mut dyn FnMut(&dyn Debug);

/// A fuzz target.
#[derive(Clone, Copy, Debug)]
pub struct Target {
    /// The function's name.
    pub name: &'static str,
    /// As `module_path!` gives it where the function is defined.
    pub module: &'static str,
    /// The folder of the package's `Cargo.toml`.
    pub package_dir: &'static str,
    /// Each argument's name and its type as written, such as `("node", "&Node")`.
    pub arguments: &'static [(&'static str, &'static str)],
    /// Set if calling the function with the arguments is all there is to running the target.
    pub callable: Option<Returns>,
    /// Whether a `#[test]` stands beside the function, as none can beside a method.
    pub has_test: bool,
    /// Set for a `record` target.
    pub from_arguments: Option<FromArguments>,
    /// Set in the build of `cargo chaos import`. It gives a decoder if the arguments implement `Arbitrary`.
    pub from_arbitrary: Option<fn() -> Option<Decoder>>,
    /// The full name of the input's type.
    pub input_type: fn() -> &'static str,
    schema: fn() -> Result<&'static Schema, SchemaError>,
    seeds: fn() -> Result<Vec<Value>, SchemaError>,
    init: fn(),
    harness: fn() -> Box<dyn Harness>,
    /// Lends the typed input, unless its type rejects the value.
    lend: fn(&Value, Borrower<'_>),
}

impl Target {
    pub const fn of<E: Entry>(
        name: &'static str,
        module: &'static str,
        package_dir: &'static str,
        arguments: &'static [(&'static str, &'static str)],
    ) -> Self {
        Self {
            name,
            module,
            package_dir,
            arguments,
            callable: None,
            has_test: true,
            from_arguments: None,
            from_arbitrary: None,
            input_type: std::any::type_name::<E::Input>,
            schema: Schema::of::<E::Input>,
            seeds: E::seeds,
            init: E::init,
            harness: || Box::new(TypedHarness::<E::Input, _>::new(E::run)),
            lend: |value, borrower| {
                if let Ok(input) = <E::Input>::__build(value.root()) {
                    borrower(&input);
                }
            },
        }
    }

    /// `Arguments` is the owned type of the only argument, or a tuple of them all.
    pub const fn callable<Arguments>(self, returns: Returns) -> Self {
        Self { callable: Some(returns), input_type: std::any::type_name::<Arguments>, ..self }
    }

    /// The same target under another harness, which usually wraps this one's.
    pub fn with_harness(self, harness: fn() -> Box<dyn Harness>) -> Self {
        Self { harness, ..self }
    }

    pub const fn recorded(self, has_test: bool, from_arguments: FromArguments) -> Self {
        Self { has_test, from_arguments: Some(from_arguments), ..self }
    }

    pub const fn importing(self, from_arbitrary: Option<fn() -> Option<Decoder>>) -> Self {
        Self { from_arbitrary, ..self }
    }

    pub fn schema(&self) -> Result<&'static Schema, SchemaError> {
        (self.schema)()
    }

    /// The values of `seeds = ...`. They have not passed validation yet.
    pub fn seeds(&self) -> Result<Vec<Value>, SchemaError> {
        in_hook(HookKind::Seeds, self.name, self.seeds)
    }

    /// Runs `init = ...`. Call it once in each process, before the first input.
    pub fn init(&self) {
        in_hook(HookKind::Init, self.name, self.init);
    }

    pub fn harness(&self) -> Box<dyn Harness> {
        (self.harness)()
    }

    /// The `{:?}` text of the typed input, unless its type rejects `value`.
    pub fn debug(&self, value: &Value) -> Option<String> {
        self.print(value, |input| format!("{input:?}"))
    }

    /// The `{:#?}` text of the typed input, unless its type rejects `value`.
    pub fn debug_pretty(&self, value: &Value) -> Option<String> {
        self.print(value, |input| format!("{input:#?}"))
    }

    fn print(&self, value: &Value, format: fn(&dyn Debug) -> String) -> Option<String> {
        let mut text = None;
        (self.lend)(value, &mut |input| text = Some(format(input)));
        text
    }
}

/// Calls `init` unless this process has. Under `cargo test`, the targets that share it run side by side.
pub fn once_per_process<R, F: FnOnce() -> R + 'static>(init: F) {
    static CALLED: Mutex<BTreeMap<TypeId, Arc<OnceLock<()>>>> = Mutex::new(BTreeMap::new());
    let once =
        CALLED.lock().unwrap_or_else(PoisonError::into_inner).entry(TypeId::of::<F>()).or_default().clone();
    once.get_or_init(|| drop(init()));
}

/// The harness of a function that takes a `T`.
pub struct TypedHarness<T, F> {
    input: Option<T>,
    function: F,
    /// Equal to a value's own ticket only if `input` was last patched from that value.
    ticket: u64,
}

impl<T: Chaos, F: FnMut(&T) -> Verdict> TypedHarness<T, F> {
    pub fn new(function: F) -> Self {
        static HARNESSES: AtomicU64 = AtomicU64::new(1);
        Self { input: None, function, ticket: HARNESSES.fetch_add(1, Ordering::Relaxed) << 44 }
    }
}

impl<T: Chaos, F: FnMut(&T) -> Verdict> Harness for TypedHarness<T, F> {
    fn load(&mut self, value: &Value) -> Result<(), Rejected> {
        self.ticket = self.ticket.wrapping_add(1);
        self.input = None;
        self.input = Some(T::__build(value.root())?);
        Ok(())
    }

    fn patch(&mut self, value: &Value) -> Result<(), Rejected> {
        value.begin_load(self.ticket);
        // A patch that is rejected half way leaves the tickets apart, so the next one is whole.
        self.ticket = self.ticket.wrapping_add(1);
        match &mut self.input {
            Some(input) => input.__patch(value.root())?,
            None => self.load(value)?,
        }
        value.end_load(self.ticket);
        Ok(())
    }

    fn run(&mut self) -> Verdict {
        match &self.input {
            Some(input) => (self.function)(input),
            None => Verdict::Discarded,
        }
    }
}
