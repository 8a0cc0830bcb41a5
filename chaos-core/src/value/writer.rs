//! Appending values to a tape, parents before their children.

use super::{Cell, Node, Tag, Value};
use crate::schema::{Kind, Schema, Shape, ShapeId};

const TOP_LEVEL: u32 = u32::MAX;

/// While a struct or variant is open, the upper half of its `data` counts the fields written.
const ONE_FIELD: u64 = 1 << 32;

/// Writes values of one shape. It follows the schema, so callers give only the content.
///
/// The caller must write what [`expected`](Self::expected) asks for and close all that it opens.
pub struct Writer<'a> {
    value: &'a mut Value,
    top: ShapeId,
    /// The innermost open cell. Until it is closed, its `span` holds the one around it.
    open: u32,
    error: Option<String>,
}

impl<'a> Writer<'a> {
    /// Appends values of the shape `top` to `value`.
    #[inline]
    pub fn new(value: &'a mut Value, top: ShapeId) -> Self {
        value.end_history();
        Self { value, top, open: TOP_LEVEL, error: None }
    }

    pub fn schema(&self) -> &'static Schema {
        self.value.schema
    }

    /// The shape of what must be written next.
    #[inline]
    pub fn expected_id(&self) -> ShapeId {
        let Some(parent) = self.value.cells.flat.get(self.open as usize) else { return self.top };
        let shape = &self.value.schema[parent.shape];
        match &shape.kind {
            Kind::List(list) => list.item,
            _ => {
                shape.variants()[parent.data as u32 as usize].fields[(parent.data / ONE_FIELD) as usize].shape
            }
        }
    }

    #[inline]
    pub fn expected(&self) -> &'static Shape {
        &self.value.schema[self.expected_id()]
    }

    #[inline]
    fn take_slot(&mut self) -> ShapeId {
        let shape = self.expected_id();
        if let Some(parent) = self.value.cells.flat.get_mut(self.open as usize) {
            parent.data += if parent.tag == Tag::List { 1 } else { ONE_FIELD };
        }
        shape
    }

    /// A number, as its zero-extended bit pattern.
    #[inline(never)]
    pub fn number(&mut self, bits: u128) {
        let shape = self.take_slot();
        let width = self.value.schema[shape].number().map_or(0, |number| number.width);
        self.value.push_number(shape, width, bits);
    }

    /// A string or run of bytes. Where attributes made it a list of `u8`, it is written as one.
    #[inline(never)]
    pub fn bytes(&mut self, bytes: &[u8]) {
        if let Kind::List(_) = self.expected().kind {
            self.open_list();
            bytes.iter().for_each(|&byte| self.number(byte.into()));
            self.close();
        } else {
            let shape = self.take_slot();
            self.value.push_bytes(shape, bytes);
        }
    }

    /// Begins a collection; its items follow.
    #[inline(never)]
    pub fn open_list(&mut self) {
        self.open_cell(Tag::List, 0);
    }

    /// Begins a variant of an enum, or with 0 a struct or tuple; all its fields follow.
    #[inline(never)]
    pub fn open(&mut self, variant: usize) {
        self.open_cell(Tag::Fields, variant as u64);
    }

    fn open_cell(&mut self, tag: Tag, data: u64) {
        let shape = self.take_slot();
        let index = self.value.cells.flat.len() as u32;
        self.value.cells.flat.push(Cell { data, span: std::mem::replace(&mut self.open, index), shape, tag });
    }

    /// Ends the innermost open collection, struct or variant.
    #[inline(never)]
    pub fn close(&mut self) {
        let span = self.value.cells.flat.len() as u32 - self.open;
        let cell = &mut self.value.cells.flat[self.open as usize];
        self.open = std::mem::replace(&mut cell.span, span);
        if cell.tag == Tag::Fields {
            cell.data %= ONE_FIELD;
        }
    }

    /// A copy of `node`, whose shape is the expected one or has the same layout.
    pub fn copy(&mut self, node: Node<'_>) {
        if node.shape_id() == self.expected_id() && std::ptr::eq(node.value().schema, self.value.schema) {
            self.take_slot();
            return self.value.push(node);
        }
        match (&node.shape().kind, &self.expected().kind) {
            (Kind::Number(_), _) => return self.number(node.bits()),
            (Kind::Bytes(_), _) => return self.bytes(node.bytes()),
            (Kind::List(_), Kind::Bytes(_)) => {
                return self.bytes(&node.children().map(|item| item.bits() as u8).collect::<Vec<_>>());
            }
            (Kind::List(_), _) => self.open_list(),
            _ => self.open(node.variant_index()),
        }
        node.children().for_each(|child| self.copy(child));
        self.close();
    }

    /// Gives up on the next value, which cannot be written. A stand-in keeps the tape whole.
    pub fn fail(&mut self, reason: String) {
        self.error.get_or_insert(reason);
        self.stand_in();
    }

    /// Has the expected layout, whatever the constraints say.
    fn stand_in(&mut self) {
        let shape = self.expected();
        match shape.kind {
            Kind::Number(_) => return self.number(0),
            Kind::Bytes(_) => return self.bytes(&[]),
            Kind::List(_) => self.open_list(),
            Kind::Record(_) | Kind::Choice(_) => {
                let index = shape.simplest_variant();
                self.open(index);
                shape.variants().get(index).iter().flat_map(|it| &it.fields).for_each(|_| self.stand_in());
            }
        }
        self.close();
    }

    /// The size of all that the tape holds so far.
    #[inline]
    pub fn written(&self) -> usize {
        self.value.cells.flat.len() + self.value.payload
    }

    /// The reason of the first [`fail`](Self::fail), if there was one.
    pub fn finish(self) -> Result<(), String> {
        self.error.map_or(Ok(()), Err)
    }
}
