//! Sequences and arrays.

use std::collections::{BinaryHeap, LinkedList, VecDeque};
use std::rc::Rc;
use std::sync::Arc;

use super::text::bytes_kind;
use crate::constraints::SchemaBuilder;
use crate::schema::{Flavor, Kind, Len, List, ListStyle, ShapeId};
use crate::typed::{HasItems, HasLen, Matchable, Rejected};
use crate::value::Step;
use crate::{Chaos, Node, Writer};

fn kind<T: Chaos>(schema: &mut SchemaBuilder, style: ListStyle, len: Len) -> Kind {
    match T::__as_bytes(&[]) {
        Some(_) => bytes_kind(if style == ListStyle::Array { Flavor::Array } else { Flavor::Binary }, len),
        None => Kind::List(List { style, item: T::__shape(schema), len }),
    }
}

fn store<T: Chaos>(items: &[T], out: &mut Writer<'_>) {
    if let Some(bytes) = T::__as_bytes(items) {
        return out.bytes(bytes);
    }
    out.open_list();
    for item in items {
        item.__store(out);
    }
    out.close();
}

impl<T: Chaos> Chaos for Vec<T> {
    represents_itself!();

    fn __shape(schema: &mut SchemaBuilder) -> ShapeId {
        schema.define::<Self>("Vec", |schema| kind::<T>(schema, ListStyle::Sequence, Len::ANY))
    }

    fn __store(&self, out: &mut Writer<'_>) {
        store(self, out);
    }

    fn __build(node: Node<'_>) -> Result<Self, Rejected> {
        let (len, mut children) = (node.len(), node.children());
        let mut items = Vec::with_capacity(len);
        // A patch may have passed its node on, but there are no old bytes for its changes to apply to.
        if T::__set_bytes(&mut items, node.all_new()) {
            return Ok(items);
        }
        for _ in 0..len {
            items.push(T::__build(children.field())?);
        }
        Ok(items)
    }

    fn __patch(&mut self, node: Node<'_>) -> Result<(), Rejected> {
        if T::__set_bytes(self, node) {
            return Ok(());
        }
        let mut changes = node.changed_items();
        self.truncate(changes.kept);
        while let Some(step) = changes.next_step() {
            match step {
                Step::Patch(position, item) if position < self.len() => self[position].__patch(item)?,
                Step::Patch(_, item) | Step::Push(item) => self.push(T::__build(item)?),
                Step::Insert { position, count } => self[position..].rotate_right(count),
                Step::Remove(positions) => drop(self.drain(positions)),
            }
        }
        // Spare capacity would hide a read just past the end from a sanitizer.
        if crate::typed::capacity::wants_exact_capacity() {
            self.shrink_to_fit();
        }
        Ok(())
    }
}

impl<T: Chaos, const N: usize> Chaos for [T; N] {
    represents_itself!();

    fn __shape(schema: &mut SchemaBuilder) -> ShapeId {
        schema.define::<Self>("array", |schema| kind::<T>(schema, ListStyle::Array, Len::exactly(N)))
    }

    fn __store(&self, out: &mut Writer<'_>) {
        store(self, out);
    }

    fn __build(node: Node<'_>) -> Result<Self, Rejected> {
        Vec::__build(node)?.try_into().map_err(|_| Rejected)
    }

    fn __build_boxed(node: Node<'_>) -> Result<Box<Self>, Rejected> {
        Vec::<T>::__build(node)?.into_boxed_slice().try_into().map_err(|_| Rejected)
    }

    fn __patch(&mut self, node: Node<'_>) -> Result<(), Rejected> {
        if T::__fill_bytes(self, node) {
            return Ok(());
        }
        // Edits that have taken an item out and put one in elsewhere leave a way that an array cannot go.
        let mut changes = node.changed_items();
        while let Some(step) = changes.next_step() {
            match step {
                Step::Patch(position, item) => self.get_mut(position).ok_or(Rejected)?.__patch(item)?,
                _ => changes = node.all_new().changed_items(),
            }
        }
        Ok(())
    }
}

macro_rules! like_vec {
    ($($type:ty $(: $bound:ident)?),*) => {$(
        impl<T: Chaos $(+ $bound)?> Chaos for $type {
            represented_by!(Vec<T>, |this| this.iter().cloned().collect(), |items| items.into_iter().collect());
        }
    )*};
}

like_vec!(VecDeque<T>, LinkedList<T>, BinaryHeap<T>: Ord, Box<[T]>, Rc<[T]>, Arc<[T]>);

macro_rules! list_attributes {
    ($($type:ty => $bytes:ty),*) => {$(
        #[cfg_attr(not(no_diagnostics), diagnostic::do_not_recommend)]
        impl<T> HasLen for $type {}

        #[cfg_attr(not(no_diagnostics), diagnostic::do_not_recommend)]
        impl<T> HasItems for $type {
            type Item = T;
        }

        #[cfg_attr(not(no_diagnostics), diagnostic::do_not_recommend)]
        impl Matchable for $bytes {
            const IS_TEXT: bool = false;
        }
    )*};
}

list_attributes!(Vec<T> => Vec<u8>, [T] => [u8], VecDeque<T> => VecDeque<u8>, LinkedList<T> => LinkedList<u8>);

#[cfg_attr(not(no_diagnostics), diagnostic::do_not_recommend)]
impl<T> HasLen for BinaryHeap<T> {}

#[cfg_attr(not(no_diagnostics), diagnostic::do_not_recommend)]
impl<T> HasItems for BinaryHeap<T> {
    type Item = T;
}

#[cfg_attr(not(no_diagnostics), diagnostic::do_not_recommend)]
impl<T, const N: usize> HasItems for [T; N] {
    type Item = T;
}

#[cfg_attr(not(no_diagnostics), diagnostic::do_not_recommend)]
impl<const N: usize> Matchable for [u8; N] {
    const IS_TEXT: bool = false;
}
