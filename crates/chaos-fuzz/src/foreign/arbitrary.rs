//! `#[chaos(arbitrary)]`: the tape holds the bytes that the type's `Arbitrary` impl reads, or what it draws from them.

use std::any::{TypeId, type_name};
use std::fmt::Debug;
use std::sync::Arc;

use arbitrary::Unstructured;

use chaos_core::constraints::{Constraints, SchemaBuilder};
use chaos_core::run::{HookKind, in_hook};
use chaos_core::schema::{Shape, ShapeId};
use chaos_core::scripts::{self, Format, Generator};
use chaos_core::typed::{Adapter, Rejected, journal};
use chaos_core::{Chaos, Context, Node, Rng, Writer, decoders};

/// The adapter of `#[chaos(arbitrary)]`.
pub struct Arbitrary;

chaos_core::__diagnostic! {
    #[diagnostic::on_unimplemented(
        message = "`#[chaos(arbitrary)]` needs `{Self}` to implement `Arbitrary` and `Debug`, without borrowing",
        note = "its crate may have an `arbitrary` feature to turn on; otherwise use `#[chaos(via = TYPE)]`"
    )]
    /// A type that takes `arbitrary`.
    pub trait FromBytes: for<'a> arbitrary::Arbitrary<'a> + Debug + 'static {}

    #[diagnostic::do_not_recommend]
    impl<T: for<'a> arbitrary::Arbitrary<'a> + Debug + 'static> FromBytes for T {}
}

impl<T: FromBytes> Adapter<T> for Arbitrary {
    type Stored = Self;

    const IS_ONE_WAY: bool = true;

    fn shape(schema: &mut SchemaBuilder) -> ShapeId {
        // Nothing says that a `T` cannot be changed through a shared reference.
        schema.note_cell();
        let generator = Generator { name: type_name::<T>(), format: Format::Unstructured, run: accepts::<T> };
        if let Some(drawn) = scripts::learned_shape(schema, generator) {
            return drawn;
        }
        let start = starting_bytes(T::size_hint(0).0, accepts::<T>);
        let (bytes, mut constraints) = (Vec::<u8>::__shape(schema), Constraints::default());
        constraints.hooks.default = Some(Arc::new(move |out| out.bytes(&start)));
        schema.constrain(bytes, constraints, type_name::<T>())
    }

    fn store(value: &T, out: &mut Writer<'_>) {
        let (text, shape) = (format!("{value:?}"), out.expected());
        let simplest = || {
            let bytes = starting_bytes(T::size_hint(0).0, accepts::<T>);
            repaired::<T>(&bytes, shape).is_ok_and(|it| format!("{it:?}") == text).then_some(bytes)
        };
        let source = journal::recall(TypeId::of::<T>(), &text);
        if let Some(source) = source.as_ref().filter(|it| std::ptr::eq(it.schema(), out.schema())) {
            return out.copy(source.root());
        }
        match source.map(|it| scripts::bytes(it.root()).into_owned()).or_else(simplest) {
            Some(bytes) => scripts::store(out, &bytes),
            None => out.fail(format!(
                "a `{}` with `#[chaos(arbitrary)]` cannot be turned back into bytes; put bytes in a corpus \
                 file, or use `#[chaos(serde)]` or `#[chaos(via = TYPE)]`",
                type_name::<T>()
            )),
        }
    }

    fn build(node: Node<'_>) -> Result<T, Rejected> {
        let value = repaired::<T>(&scripts::bytes(node), node.shape())?;
        journal::note(TypeId::of::<T>(), &value, node);
        Ok(value)
    }
}

/// As `cargo fuzz` reads them, so that its corpus means the same here.
fn read<T: FromBytes>(bytes: &[u8]) -> Result<T, Rejected> {
    decoders::call(|| T::arbitrary_take_rest(Unstructured::new(bytes)).map_err(|_| Rejected))
}

fn accepts<T: FromBytes>(bytes: &[u8]) -> bool {
    read::<T>(bytes).is_ok()
}

fn repaired<T: FromBytes>(bytes: &[u8], shape: &Shape) -> Result<T, Rejected> {
    let mut value = read(bytes)?;
    for post in
        shape.hooks().post_on_build.iter().filter_map(|it| it.downcast_ref::<fn(&mut T, &mut Context)>())
    {
        // The same bytes must give the same value each time.
        in_hook(HookKind::Post, type_name::<T>(), || post(&mut value, &mut Context::new(0)));
    }
    Ok(value)
}

/// Bytes that the type accepts, and enough of them that the solver finds each fixed field there.
fn starting_bytes(len: usize, accepts: fn(&[u8]) -> bool) -> Vec<u8> {
    const ATTEMPTS: usize = 64;
    let (len, mut rng) = (len.min(chaos_core::schema::DEFAULT_MAX_SIZE / 4), Rng::new(0));
    let random = (0..ATTEMPTS).map(|extra| (0..len + extra).map(|_| rng.next_u64() as u8).collect());
    let mut candidates = [vec![0; len], vec![1; len]].into_iter().chain(random);
    candidates.find(|bytes: &Vec<u8>| accepts(bytes)).unwrap_or_default()
}
