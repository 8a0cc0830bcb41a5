//! The description of an input type: a graph of shapes, built once for each type.

mod measure;
mod number;
mod shape;

use std::any::TypeId;
use std::fmt;
use std::ops::Index;
use std::sync::{Mutex, PoisonError};

pub(crate) use number::little_endian;
pub use number::{Class, Number};
pub use shape::{Bytes, Field, Flavor, Kind, Len, List, ListStyle, Pattern, Shape, ShapeId, Style, Variant};

pub use crate::constraints::SchemaBuilder;

/// How many levels of nesting a value may have beyond those of its type's simplest value.
const SPARE_HEIGHT: usize = 96;

/// The size that inputs stay within unless the user sets another.
pub const DEFAULT_MAX_SIZE: usize = 4096;

pub struct Schema {
    shapes: Vec<Shape>,
    root: ShapeId,
    fingerprint: u64,
    /// Whether the target can change its input through a shared reference.
    pub(crate) has_cells: bool,
    /// Whether a change to a node can concern the nodes above it.
    pub(crate) has_dependents: bool,
    /// Whether any shape has `with` or `one_of`.
    pub(crate) has_opaque: bool,
    /// Whether a part that is generated, or copied from elsewhere, can be invalid.
    pub(crate) is_constrained: bool,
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
        Ok(Self {
            fingerprint: measure::fingerprint(&shapes, root),
            has_cells: false,
            has_dependents: false,
            has_opaque: shapes.iter().any(|shape| shape.is_opaque),
            is_constrained: false,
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

    /// `wanted`, unless the type's simplest value would leave no room under it.
    pub fn size_limit(&self, wanted: usize) -> usize {
        let least = self[self.root].min_size - 1;
        if least < wanted { wanted } else { least + least.min(wanted) }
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
