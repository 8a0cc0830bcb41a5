//! The description of an input type: a graph of shapes, built once for each type.

mod large;
mod measure;
mod number;
mod shape;

use std::any::TypeId;
use std::fmt;
use std::ops::Index;
use std::sync::{Mutex, PoisonError};

pub(crate) use large::{LargePart, Step};
pub(crate) use measure::below;
pub use number::{Class, Number, little_endian};
pub use shape::{Bytes, Field, Flavor, Kind, Len, List, ListStyle, Pattern, Shape, ShapeId, Style, Variant};

/// How many levels of nesting a value may have beyond those of its type's simplest value.
///
/// Deriving `Clone`, `Debug` and `Drop` gives recursive functions, and this many levels of them fit a usual stack.
pub const SPARE_HEIGHT: usize = 1024;

/// The same for a value that is generated. Only repetition goes deeper, one measured step at a time.
const GENERATED_HEIGHT: usize = 96;

/// The size that inputs stay within unless the user sets another, or larger ones reach something new.
pub const DEFAULT_MAX_SIZE: usize = 4096;

/// The size that even those stay within.
pub const SIZE_CEILING: usize = 2 << 20;

pub struct Schema {
    shapes: Vec<Shape>,
    root: ShapeId,
    fingerprint: u64,
    /// Whether the target can change its input through a shared reference.
    pub(crate) has_cells: bool,
    /// Whether a change to a node can concern the nodes above it.
    pub has_dependents: bool,
    /// Whether any shape has `with` or `one_of`.
    pub(crate) has_opaque: bool,
    /// Whether a part that is generated, or copied from elsewhere, can be invalid.
    pub(crate) is_constrained: bool,
    pub(crate) has_references: bool,
    /// Whether any shape holds the draws of a generator.
    pub has_scripts: bool,
    /// Whether any value is nested beyond [`max_height`](Self::max_height).
    pub(crate) can_be_too_deep: bool,
    pub(crate) large_parts: Vec<LargePart>,
    largest_part: usize,
    /// The most bytes that a value of one of the Rust types takes on the stack.
    pub(crate) largest_type: usize,
}

/// Why a type cannot be fuzzed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SchemaError(pub String);

impl fmt::Display for SchemaError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for SchemaError {}

static KNOWN: Mutex<Vec<(TypeId, &'static Schema)>> = Mutex::new(Vec::new());

fn find_known(wanted: impl Fn(TypeId, &Schema) -> bool) -> Option<&'static Schema> {
    let known = KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
    known.iter().find(|(id, schema)| wanted(*id, schema)).map(|(_, schema)| *schema)
}

impl Schema {
    /// Measures the shapes. What their hooks imply is for the caller to fill in.
    pub(crate) fn new(mut shapes: Vec<Shape>, root: ShapeId) -> Result<Self, SchemaError> {
        measure::simplest_values(&mut shapes);
        measure::mark_recursion(&mut shapes);
        measure::count_nodes(&mut shapes);
        for index in below(&shapes, |shape| shape.is_opaque) {
            shapes[index].is_under_opaque = true;
        }
        for shape in &mut shapes {
            (shape.odds, shape.is_plain_enum) = (measure::odds(shape), measure::is_plain_enum(shape));
        }
        let whole = &shapes[usize::from(root.0)];
        if whole.min_size == usize::MAX {
            return Err(SchemaError(format!(
                "`{}` has no finite value; add a variant or an `Option` that ends the recursion",
                whole.name
            )));
        }
        let large_parts = large::parts(&shapes, root);
        Ok(Self {
            fingerprint: measure::fingerprint(&shapes, root),
            has_cells: false,
            has_dependents: false,
            has_opaque: shapes.iter().any(|shape| shape.is_opaque),
            is_constrained: false,
            has_references: false,
            has_scripts: false,
            can_be_too_deep: shapes.len() > SPARE_HEIGHT || shapes.iter().any(|shape| shape.is_recursive),
            largest_part: large_parts.iter().map(|part| part.extra).max().unwrap_or(0),
            large_parts,
            largest_type: 0,
            shapes,
            root,
        })
    }

    /// The one schema of a type, which `build` is asked for on first use.
    pub(crate) fn cached(
        type_id: TypeId,
        build: &dyn Fn() -> Result<&'static Schema, SchemaError>,
    ) -> Result<&'static Schema, SchemaError> {
        if let Some(schema) = find_known(|id, _| id == type_id) {
            return Ok(schema);
        }
        // Built outside the lock, since it runs the user's expressions.
        let schema = build()?;
        KNOWN.lock().unwrap_or_else(PoisonError::into_inner).push((type_id, schema));
        Ok(find_known(|id, _| id == type_id).unwrap_or(schema))
    }

    /// A schema that this process has built and that has this fingerprint.
    pub fn with_fingerprint(fingerprint: u64) -> Option<&'static Schema> {
        find_known(|_, schema| schema.fingerprint == fingerprint)
    }

    pub fn root(&self) -> ShapeId {
        self.root
    }

    pub fn shapes(&self) -> impl Iterator<Item = (ShapeId, &Shape)> {
        (0..=u16::MAX).map(ShapeId).zip(&self.shapes)
    }

    /// Equal in two processes when their inputs have the same names, layout and limits.
    pub fn fingerprint(&self) -> u64 {
        self.fingerprint
    }

    /// The most levels of nesting that a value may have.
    #[inline]
    pub fn max_height(&self) -> usize {
        self[self.root].min_height + SPARE_HEIGHT
    }

    /// The most levels that a generated value has.
    pub(crate) fn generated_height(&self) -> usize {
        self[self.root].min_height + GENERATED_HEIGHT
    }

    /// `wanted`, unless the type's simplest value, or one of its large parts, would leave no room under it.
    pub fn size_limit(&self, wanted: usize) -> usize {
        let least = (self[self.root].min_size - 1).saturating_add(self.largest_part);
        // A bug may need several, as one write over another does.
        let further = if wanted < DEFAULT_MAX_SIZE { 0 } else { self.largest_part.saturating_mul(3) };
        if least < wanted { wanted } else { least.saturating_add(least.min(wanted)).saturating_add(further) }
    }

    /// How much the largest variant or item adds to an input, or 0 if they are all small.
    pub fn largest_part(&self) -> usize {
        self.largest_part
    }

    /// The stack that building and copying the typed value may take, if that is more than any thread has to spare.
    pub fn large_stack(&self) -> Option<usize> {
        // Without optimisation, each move of a value in each frame has a slot of its own.
        const COPIES: usize = 64;
        (self.largest_type > 8 << 10 || self.can_be_too_deep)
            .then(|| self.largest_type.saturating_mul(COPIES).min(1 << 30) + (8 << 20))
    }

    /// Whether the whole input is one string or run of bytes, which files hold as it is.
    pub fn is_raw(&self) -> bool {
        matches!(&self[self.root].kind, Kind::Bytes(bytes) if bytes.flavor != Flavor::Array)
    }
}

impl Index<ShapeId> for Schema {
    type Output = Shape;

    #[inline]
    fn index(&self, id: ShapeId) -> &Shape {
        &self.shapes[usize::from(id.0)]
    }
}

impl fmt::Debug for Schema {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Schema({})", self[self.root].name)
    }
}
