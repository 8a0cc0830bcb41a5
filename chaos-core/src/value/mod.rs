//! An input as a flat tape: one cell for each node, parents before their children.
//!
//! A subtree is a run of cells, so copying, comparing and restoring are plain memory operations.
//! Strings and 128-bit numbers lie in an arena, which edits append to unless the string is long.

mod cells;
mod copy;
mod edit;
mod items;
mod journal;
mod keys;
mod node;
mod retype;
mod seek;
mod stale;
mod touched;
mod writer;

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::atomic::{AtomicBool, AtomicU64};

use cells::Cells;
use copy::History;
pub(crate) use items::Step;
pub use node::{Children, Node};
use touched::Touched;
pub use writer::Writer;

use crate::schema::{Schema, ShapeId};

/// From this many bytes on, editing a string where it lies costs less than copying it.
pub(crate) const LONG_STRING: usize = 512;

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
    const BLANK: Self = Self { data: 0, span: 0, shape: ShapeId(0), tag: Tag::Narrow };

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

/// One input, without its Rust type.
pub struct Value {
    schema: &'static Schema,
    pub(crate) cells: Cells,
    arena: Vec<u8>,
    /// The bytes of all live strings.
    payload: usize,
    history: Option<Box<History>>,
    /// These two count only without a history.
    since_load: Touched,
    since_copy: Touched,
    /// Names the typed value that was last loaded; 0 for none. An executor gets its input by shared reference and
    /// still has to note that it has loaded it. Relaxed atomics allow that at the cost of plain moves.
    ticket: AtomicU64,
    /// Whether there has been no edit since then.
    is_loaded: AtomicBool,
    edits: u32,
}

impl Value {
    /// A tape with no cells yet, for a [`Writer`] to fill.
    pub fn empty(schema: &'static Schema) -> Self {
        Self {
            schema,
            cells: Cells::default(),
            arena: Vec::new(),
            payload: 0,
            history: None,
            since_load: Touched::ALL,
            since_copy: Touched::ALL,
            ticket: AtomicU64::new(0),
            is_loaded: AtomicBool::new(false),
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
    pub fn footprint(&self) -> usize {
        self.node_count() * std::mem::size_of::<Cell>() + self.size()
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
}

impl Clone for Value {
    /// The copy leaves out the arena bytes that edits have made dead.
    fn clone(&self) -> Self {
        let mut copy = Self::empty(self.schema);
        copy.arena.reserve_exact(self.payload);
        copy.cells.flat.reserve_exact(self.node_count());
        copy.push_cells(self, 0..self.node_count());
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
        for cell in self.cells.iter() {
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
