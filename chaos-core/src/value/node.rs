//! Reading a tape.
//!
//! What the derive's glue calls is `#[inline(never)]`: inlined, it would be instrumented along with
//! the user's crate.

use std::cmp::Ordering;
use std::fmt;
use std::ops::Range;

use super::{Cell, Tag, Value};
use crate::schema::{Flavor, Kind, Shape, ShapeId, Style, Variant};

/// Stands for the first change in a node that is wholly new.
pub(super) const ALL_NEW: u32 = u32::MAX;

/// Stands for it in a tape that has a range of touched cells, and no journal.
pub(super) const IN_RANGE: u32 = u32::MAX - 1;

/// One node of a value, with all that is under it.
#[derive(Clone, Copy)]
pub struct Node<'a> {
    value: &'a Value,
    /// The index, and in the upper half the first change. As one number, a node is passed in two registers.
    place: u64,
}

impl<'a> Node<'a> {
    #[inline]
    pub(super) fn new(value: &'a Value, index: usize) -> Self {
        Self::changed(value, index, ALL_NEW)
    }

    #[inline]
    pub(super) fn changed(value: &'a Value, index: usize, first_change: u32) -> Self {
        Self { value, place: u64::from(!first_change) << 32 | index as u64 }
    }

    /// The number of the first change at or under this node that a patch has to bring in.
    #[inline]
    pub(super) fn first_change(self) -> u32 {
        !(self.place >> 32) as u32
    }

    #[inline]
    pub(crate) fn cell(self) -> Cell {
        self.value.cells[self.index()]
    }

    /// The value that this node is part of.
    #[inline]
    pub fn value(self) -> &'a Value {
        self.value
    }

    #[inline]
    pub fn index(self) -> usize {
        self.place as u32 as usize
    }

    /// The indices of this node and all under it.
    #[inline]
    pub fn extent(self) -> Range<usize> {
        self.index()..self.index() + self.cell().span as usize
    }

    #[inline]
    pub fn shape_id(self) -> ShapeId {
        self.cell().shape
    }

    #[inline]
    pub fn shape(self) -> &'static Shape {
        &self.value.schema[self.shape_id()]
    }

    /// The bit pattern of a number.
    #[inline]
    pub fn bits(self) -> u128 {
        let cell = self.cell();
        match cell.tag {
            Tag::Wide => self.value.arena[cell.arena_range()].try_into().map_or(0, u128::from_le_bytes),
            _ => cell.data.into(),
        }
    }

    /// The bit pattern of a number of at most 64 bits.
    #[inline(never)]
    pub fn narrow_bits(self) -> u64 {
        self.cell().data
    }

    /// The content of a string or run of bytes; `None` for any other node.
    #[inline(never)]
    pub fn as_bytes(self) -> Option<&'a [u8]> {
        (self.cell().tag == Tag::Bytes).then(|| self.bytes())
    }

    /// The content of a string or run of bytes; empty for any other node.
    #[inline]
    pub fn bytes(self) -> &'a [u8] {
        let cell = self.cell();
        if cell.tag == Tag::Bytes { &self.value.arena[cell.arena_range()] } else { &[] }
    }

    /// The index of an enum's variant; 0 for a struct.
    #[inline(never)]
    pub fn variant_index(self) -> usize {
        self.cell().data as usize
    }

    /// The variant of an enum, or the fields of a struct.
    pub fn variant(self) -> Option<&'static Variant> {
        self.shape().variants().get(self.cell().data as usize)
    }

    /// The bytes of a string or the items of a collection; 0 for any other node.
    #[inline]
    pub fn len(self) -> usize {
        let cell = self.cell();
        if cell.tag == Tag::List { cell.data as usize } else { cell.payload() }
    }

    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    /// The items of a collection or the fields of a struct or variant.
    #[inline(never)]
    pub fn children(self) -> Children<'a> {
        let extent = self.extent();
        Children {
            value: self.value,
            next: extent.start + 1,
            end: extent.end,
            first_change: self.first_change(),
        }
    }

    /// The nodes above this one, from the root down.
    pub fn ancestors(self) -> impl Iterator<Item = Node<'a>> {
        let below =
            move |node: &Node<'a>| (node.index() < self.index()).then(|| node.child_holding(self.index()))?;
        std::iter::successors(Some(self.value.root()), below)
            .take_while(move |node| node.index() < self.index())
    }

    pub fn parent(self) -> Option<Node<'a>> {
        self.ancestors().last()
    }

    /// The outermost node at or above this one, from index `first` on, that may only change as a whole.
    #[inline]
    pub fn outermost_opaque(self, first: usize) -> Option<usize> {
        self.value.schema.has_opaque.then(|| self.find_opaque(first))?
    }

    fn find_opaque(self, first: usize) -> Option<usize> {
        if !self.shape().is_under_opaque {
            return Some(self.index()).filter(|&index| index >= first && self.shape().is_opaque);
        }
        let mut chain = self.ancestors().chain([self]);
        chain.find(|node| node.index() >= first && node.shape().is_opaque).map(Node::index)
    }

    /// One for each node and each byte of string, this node included.
    pub fn size(self) -> usize {
        self.extent().len() + self.value.payload_of(self.extent())
    }

    /// The levels of nesting, this node included.
    pub fn height(self) -> usize {
        1 + self.children().map(Node::height).max().unwrap_or(0)
    }

    /// A value that holds a copy of this subtree alone.
    pub fn to_value(self) -> Value {
        let mut copy = Value::empty(self.value.schema);
        copy.push(self);
        copy
    }

    /// A total order on nodes of one family: numbers by value, strings by bytes, the rest node by node.
    pub fn compare(self, other: Node<'_>) -> Ordering {
        for (left, right) in self.extent().zip(other.extent()) {
            let (left, right) = (self.value.node(left), other.value.node(right));
            let order = match &left.shape().kind {
                Kind::Number(number) => number.rank(left.bits()).cmp(&number.rank(right.bits())),
                Kind::Bytes(_) => left.bytes().cmp(right.bytes()),
                _ => left.cell().data.cmp(&right.cell().data),
            };
            if order.is_ne() {
                return order;
            }
        }
        Ordering::Equal
    }

    /// Where the node is, such as `rows[2].kind`; empty for the root.
    pub fn path(self) -> String {
        let chain: Vec<_> = self.ancestors().chain([self]).collect();
        let mut path = String::new();
        for pair in chain.windows(2) {
            let position = pair[0].children().take_while(|child| child.index() < pair[1].index()).count();
            match pair[0].variant() {
                Some(variant) => path.extend([".", variant.fields[position].name]),
                None => path += &format!("[{position}]"),
            }
        }
        path.trim_start_matches('.').to_owned()
    }
}

impl fmt::Debug for Node<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.shape().kind, self.variant()) {
            (Kind::Number(number), _) => f.write_str(&number.show(self.bits())),
            (Kind::Bytes(bytes), _) if bytes.flavor == Flavor::Text => {
                String::from_utf8_lossy(self.bytes()).fmt(f)
            }
            (Kind::Bytes(_), _) => write!(f, "b\"{}\"", self.bytes().escape_ascii()),
            (_, Some(variant)) if variant.style == Style::Named => {
                let mut out = f.debug_struct(variant.name);
                for (field, child) in variant.fields.iter().zip(self.children()) {
                    out.field(field.name, &child);
                }
                out.finish()
            }
            (_, Some(variant)) => self
                .children()
                .fold(&mut f.debug_tuple(variant.name), |out, child| out.field(&child))
                .finish(),
            (_, None) => f.debug_list().entries(self.children()).finish(),
        }
    }
}

/// The nodes directly under one node.
#[derive(Clone)]
pub struct Children<'a> {
    pub(super) value: &'a Value,
    pub(super) next: usize,
    end: usize,
    pub(super) first_change: u32,
}

impl<'a> Children<'a> {
    #[inline]
    pub(super) fn new(value: &'a Value, next: usize, end: usize) -> Self {
        Self { value, next, end, first_change: ALL_NEW }
    }

    /// The bit pattern of the next field, which is a number of at most 64 bits.
    #[inline(never)]
    pub(crate) fn narrow_field(&mut self) -> u64 {
        self.next += 1;
        self.value.cells[self.next - 1].data
    }

    /// The next field, which the shape guarantees.
    #[inline(never)]
    pub fn field(&mut self) -> Node<'a> {
        self.next().expect("a value has every field of its shape")
    }
}

impl<'a> Iterator for Children<'a> {
    type Item = Node<'a>;

    #[inline]
    fn next(&mut self) -> Option<Node<'a>> {
        let node = (self.next < self.end).then(|| self.value.node(self.next))?;
        self.next += node.cell().span as usize;
        Some(node)
    }
}
