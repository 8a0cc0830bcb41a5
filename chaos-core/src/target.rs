//! A fuzz target with its input type erased.

use std::any::{Any, TypeId};
use std::collections::BTreeMap;
use std::fmt::Debug;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use crate::display::Reader;
pub use crate::harness::{Harness, TypedHarness};
use crate::loans::Loans;
pub use crate::returned::{Passing, Returned, Verdict};
use crate::schema::{Schema, SchemaError};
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

    /// Lends each argument that has a text of its own.
    fn texts(_input: &Self::Input, _reader: Reader<'_>) {}

    /// Whether the function's signature would let it keep a reference that is in its input.
    fn may_keep_references() -> bool {
        false
    }
}

/// `<fn(&'static ()) -> T as Returning>::Output` is `T` with `'static` for each lifetime that it leaves out.
pub trait Returning {
    type Output;
}

impl<T> Returning for fn(&'static ()) -> T {
    type Output = T;
}

fn schema_of<E: Entry>() -> Result<&'static Schema, SchemaError> {
    let schema = Schema::of::<E::Input>()?;
    if schema.has_references && E::may_keep_references() {
        let reason =
            "the target's input borrows for one call only; in its signature, write `'_` for `'static`";
        return Err(SchemaError(reason.into()));
    }
    Ok(schema)
}

/// The tapes of a target's seeds.
pub fn stored<T: Chaos>(seeds: Vec<T>) -> Result<Vec<Value>, SchemaError> {
    seeds.iter().map(Value::of).collect()
}

/// What a target's function returns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Returns {
    Nothing,
    Bool,
    Result,
}

/// A harness that was written for another fuzzer, by what it does in a plain build.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Program {
    /// It runs the files on its command line, as libFuzzer does.
    RunsFiles,
    /// It runs only under its own fuzzer.
    NeedsFuzzer,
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
    /// Set if the target is no function, but a program.
    pub program: Option<Program>,
    /// Set for a property test. Where `init` has run, it makes a regression test from a name and an input's `Debug` text.
    pub own_test: Option<fn(&str, &str) -> Option<String>>,
    /// Whether its crate surely has `std` and that prelude.
    pub has_prelude: bool,
    /// Whether mutants start small. A mutator that was written for libFuzzer counts on all the room at once.
    pub len_control: bool,
    /// Whether a generator of the user's makes its input, so that a stored one may come to mean another value.
    pub is_drawn: bool,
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
    /// Lends the typed input and then its texts, unless its type rejects the value.
    lend: fn(&Value, Borrower<'_>, Reader<'_>),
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
            program: None,
            own_test: None,
            has_prelude: true,
            len_control: true,
            is_drawn: false,
            from_arguments: None,
            from_arbitrary: None,
            input_type: std::any::type_name::<E::Input>,
            schema: schema_of::<E>,
            seeds: E::seeds,
            init: E::init,
            harness: || Box::new(TypedHarness::<E::Input, _>::new(E::run)),
            lend: |value, borrower, reader| {
                if let Ok(input) = <E::Input>::__build(value.root()) {
                    borrower(&input);
                    E::texts(&input, reader);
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

    pub const fn without_prelude(self) -> Self {
        Self { has_prelude: false, ..self }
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

    /// What `format` makes of the typed input, unless its type rejects `value`.
    pub fn print<T>(&self, value: &Value, format: impl Fn(&dyn Debug) -> T) -> Option<T> {
        let mut text = None;
        Loans::within(true, || (self.lend)(value, &mut |input| text = Some(format(input)), &mut |_, _| ()));
        text
    }

    /// Lends each argument that has a text of its own.
    pub fn texts(&self, value: &Value, reader: Reader<'_>) {
        Loans::within(true, || (self.lend)(value, &mut |_| (), reader));
    }
}

/// Calls `init` unless this process has. Under `cargo test`, the targets that share it run side by side.
pub fn once_per_process<R, F: FnOnce() -> R + 'static>(init: F) {
    static CALLED: Mutex<BTreeMap<TypeId, Arc<OnceLock<()>>>> = Mutex::new(BTreeMap::new());
    let once =
        CALLED.lock().unwrap_or_else(PoisonError::into_inner).entry(TypeId::of::<F>()).or_default().clone();
    once.get_or_init(|| drop(init()));
}
