//! An input as a flat tape: one cell for each node, parents before their children.
//!
//! A subtree is a run of cells, so copying, comparing and restoring are plain memory operations.
//! Strings and 128-bit numbers lie in an arena that edits only append to.

mod edit;
mod keys;
mod node;
mod retype;
mod writer;

use std::fmt;
use std::hash::{Hash, Hasher};

pub use node::{Children, Node};
pub use writer::Writer;

use crate::schema::{Schema, ShapeId};

/// The type does not accept the value that a node holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rejected;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Tag {
    /// `data` is the number.
    Narrow,
    /// `data` locates 16 bytes in the arena.
    Wide,
    /// `data` locates the bytes in the arena.
    Bytes,
    /// `data` is the number of items.
    List,
    /// `data` is the variant.
    Fields,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Cell {
    pub data: u64,
    /// The number of cells in the subtree, this one included.
    pub span: u32,
    pub shape: ShapeId,
    pub tag: Tag,
}

impl Cell {
    #[inline]
    fn arena_range(self) -> std::ops::Range<usize> {
        let start = (self.data >> 32) as usize;
        start..start + self.data as u32 as usize
    }

    /// How many bytes of string it holds.
    #[inline]
    pub fn payload(self) -> usize {
        if self.tag == Tag::Bytes { self.data as u32 as usize } else { 0 }
    }
}

/// The cells that edits have left alone, counted from each end of the tape.
#[derive(Clone, Copy, Debug)]
struct Untouched {
    before: u32,
    after: u32,
}

impl Untouched {
    const ALL: Self = Self { before: u32::MAX, after: u32::MAX };
    const NONE: Self = Self { before: 0, after: 0 };

    #[inline]
    fn intersect(&mut self, other: Self) {
        *self = Self { before: self.before.min(other.before), after: self.after.min(other.after) };
    }
}

/// One input, without its Rust type.
pub struct Value {
    schema: &'static Schema,
    pub(crate) cells: Vec<Cell>,
    arena: Vec<u8>,
    /// The bytes of all live strings.
    payload: usize,
    since_load: Untouched,
    since_copy: Untouched,
    /// Whether an edit since the copy has changed the spans or lengths of cells above it.
    is_reshaped: bool,
    /// Names the typed value that was last loaded from this one; 0 for none.
    load_ticket: u64,
    edits: u32,
}

impl Value {
    /// A tape with no cells yet, for a [`Writer`] to fill.
    pub fn empty(schema: &'static Schema) -> Self {
        Self {
            schema,
            cells: Vec::new(),
            arena: Vec::new(),
            payload: 0,
            since_load: Untouched::NONE,
            since_copy: Untouched::NONE,
            is_reshaped: true,
            load_ticket: 0,
            edits: 0,
        }
    }

    /// The tape of the root value that `write` writes, with sets and maps in order.
    pub fn written(schema: &'static Schema, write: &dyn Fn(&mut Writer<'_>)) -> Result<Self, String> {
        let mut value = Self::empty(schema);
        let mut writer = Writer::new(&mut value, schema.root());
        write(&mut writer);
        writer.finish()?;
        value.sort_keys();
        Ok(value)
    }

    #[inline]
    pub fn schema(&self) -> &'static Schema {
        self.schema
    }

    #[inline]
    pub fn root(&self) -> Node<'_> {
        self.node(0)
    }

    /// The node at `index` in the order of [`nodes`](Self::nodes).
    #[inline]
    pub fn node(&self, index: usize) -> Node<'_> {
        Node::new(self, index)
    }

    /// Every node, parents before their children.
    pub fn nodes(&self) -> impl DoubleEndedIterator<Item = Node<'_>> + ExactSizeIterator + Clone {
        (0..self.cells.len()).map(|index| self.node(index))
    }

    #[inline]
    pub fn node_count(&self) -> usize {
        self.cells.len()
    }

    /// The top-level nodes of a tape that holds several values in a row.
    pub(crate) fn roots(&self) -> Children<'_> {
        Children::new(self, 0, self.cells.len())
    }

    /// One for each node below the root and each byte of string, so a raw input's size is its length.
    #[inline]
    pub fn size(&self) -> usize {
        (self.cells.len() + self.payload).saturating_sub(1)
    }

    /// A count that every edit changes.
    #[inline]
    pub(crate) fn edits(&self) -> u32 {
        self.edits
    }

    /// Unless the typed value that holds `ticket` was loaded from this one, every node counts as changed.
    #[inline]
    pub(crate) fn begin_load(&mut self, ticket: u64) {
        if ticket != self.load_ticket || self.schema.has_cells {
            self.since_load = Untouched::NONE;
        }
    }

    #[inline]
    pub(crate) fn end_load(&mut self, ticket: u64) {
        (self.since_load, self.load_ticket) = (Untouched::ALL, ticket);
    }
}

impl Clone for Value {
    /// The copy leaves out the arena bytes that edits have made dead.
    fn clone(&self) -> Self {
        let mut copy = Self::empty(self.schema);
        copy.arena.reserve_exact(self.payload);
        copy.insert_cells(0..0, self, 0..self.cells.len());
        copy
    }
}

impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        self.cells.len() == other.cells.len() && self.root().compare(other.root()).is_eq()
    }
}

impl Eq for Value {}

impl Hash for Value {
    fn hash<H: Hasher>(&self, state: &mut H) {
        for cell in &self.cells {
            match cell.tag {
                Tag::Wide | Tag::Bytes => self.arena[cell.arena_range()].hash(state),
                _ => state.write_u64(cell.data),
            }
        }
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.roots().try_for_each(|root| root.fmt(f))
    }
}
