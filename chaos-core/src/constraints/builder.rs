//! Collects the shapes of a type and of all that it contains, recursive types included.

use std::any::TypeId;
use std::collections::HashMap;
use std::mem::size_of;
use std::sync::Arc;

use super::{Constraints, Hooks, Script, constants};
use crate::schema::{
    Bytes, Class, Flavor, Kind, List, ListStyle, Number, Schema, SchemaError, Shape, ShapeId, Style, Variant,
};

enum Slot {
    /// Being described: a recursive type has reached itself.
    Pending,
    Ready(Box<Shape>),
    /// Resolved at the end, because the base may still be pending.
    Narrowed {
        base: ShapeId,
        constraints: Box<Constraints>,
        place: &'static str,
        starts_family: bool,
    },
}

#[derive(Default)]
pub struct SchemaBuilder {
    slots: Vec<Slot>,
    /// Each type's shape, and whether it holds a reference.
    by_type: HashMap<TypeId, (ShapeId, bool)>,
    by_key: HashMap<String, ShapeId>,
    error: Option<String>,
    has_cells: bool,
    has_attributes: bool,
    /// How often a reference has been met.
    references: usize,
    largest_type: usize,
}

impl SchemaBuilder {
    /// The shape of `T`, which `describe` is asked for only once.
    #[inline]
    pub fn define<T: 'static>(&mut self, name: &'static str, describe: fn(&mut Self) -> Kind) -> ShapeId {
        self.define_erased(TypeId::of::<T>(), size_of::<T>(), name, describe, None)
    }

    /// As [`define`](Self::define), for a type with attributes of its own.
    #[inline]
    pub fn define_with<T: 'static>(
        &mut self,
        name: &'static str,
        describe: fn(&mut Self) -> Kind,
        constraints: fn() -> Constraints,
    ) -> ShapeId {
        self.define_erased(TypeId::of::<T>(), size_of::<T>(), name, describe, Some(constraints))
    }

    fn define_erased(
        &mut self,
        type_id: TypeId,
        bytes: usize,
        name: &'static str,
        describe: fn(&mut Self) -> Kind,
        constraints: Option<fn() -> Constraints>,
    ) -> ShapeId {
        if let Some(&(known, has_references)) = self.by_type.get(&type_id) {
            self.references += usize::from(has_references);
            return known;
        }
        let plain = self.reserve();
        let id = constraints.map_or(plain, |constraints| self.narrowed(plain, constraints(), name, true));
        self.by_type.insert(type_id, (id, false));
        self.largest_type = self.largest_type.max(bytes);
        if self.error.is_none() {
            let before = self.references;
            let kind = describe(self);
            self.fill(plain, name, kind);
            self.by_type.insert(type_id, (id, self.references > before));
        }
        id
    }

    /// The shape of a field whose type has no lifetime but `'static`, so that it cannot borrow from the input.
    pub fn owned(&mut self, place: &'static str, describe: fn(&mut Self) -> ShapeId) -> ShapeId {
        let before = self.references;
        let id = describe(self);
        if self.references > before {
            self.fail(format!(
                "`{place}` cannot be fuzzed: it would borrow for `'static`; give its type a lifetime parameter, \
                 as in `&'a str`, or list the values of a `&'static str` with `one_of`"
            ));
        }
        id
    }

    /// Notes that the input holds a reference.
    pub fn note_reference(&mut self) {
        self.references += 1;
    }

    /// An id for a shape that [`fill`](Self::fill) describes later.
    pub fn reserve(&mut self) -> ShapeId {
        let Ok(id) = u16::try_from(self.slots.len()) else {
            self.fail("the input reaches over 65,536 types; mark some fields `#[chaos(skip)]`".into());
            return ShapeId(0);
        };
        self.slots.push(Slot::Pending);
        ShapeId(id)
    }

    /// As [`reserve`](Self::reserve), but the same id for the same key. Also says whether it is new.
    pub fn reserve_once(&mut self, key: String) -> (ShapeId, bool) {
        if let Some(&known) = self.by_key.get(&key) {
            return (known, false);
        }
        let id = self.reserve();
        self.by_key.insert(key, id);
        (id, true)
    }

    pub fn fill(&mut self, id: ShapeId, name: &'static str, kind: Kind) {
        self.slots[usize::from(id.0)] = Slot::Ready(Box::new(Shape::new(name, kind, id)));
    }

    /// A new shape that no Rust type is registered for.
    pub fn add(&mut self, name: &'static str, kind: Kind) -> ShapeId {
        let id = self.reserve();
        self.fill(id, name, kind);
        id
    }

    /// A new shape that holds the draws of a generator.
    pub fn add_scripted(&mut self, name: &'static str, kind: Kind, script: Arc<dyn Script>) -> ShapeId {
        let id = self.reserve();
        let mut shape = Shape::new(name, kind, id);
        shape.attach(Hooks { script: Some(script), ..Hooks::default() });
        self.slots[id.index()] = Slot::Ready(Box::new(shape));
        id
    }

    /// `base` with attributes. `place` names the field or type in errors.
    pub fn constrain(&mut self, base: ShapeId, constraints: Constraints, place: &'static str) -> ShapeId {
        self.narrowed(base, constraints, place, false)
    }

    fn narrowed(
        &mut self,
        base: ShapeId,
        with: Constraints,
        place: &'static str,
        starts_family: bool,
    ) -> ShapeId {
        self.has_attributes = true;
        let id = self.reserve();
        self.slots[usize::from(id.0)] =
            Slot::Narrowed { base, constraints: Box::new(with), place, starts_family };
        id
    }

    /// Makes the schema fail with `message`, unless it has failed already.
    pub fn fail(&mut self, message: String) {
        self.error.get_or_insert(message);
    }

    /// Notes that the target can change its input through a shared reference.
    pub fn note_cell(&mut self) {
        self.has_cells = true;
    }

    fn resolve(&mut self, id: ShapeId) -> Result<Shape, String> {
        let shape = match std::mem::replace(&mut self.slots[usize::from(id.0)], Slot::Pending) {
            Slot::Pending => {
                return Err("a type is represented by itself; give it another `Repr` or `via`".into());
            }
            Slot::Ready(shape) => *shape,
            Slot::Narrowed { base, constraints, place, starts_family } => {
                let mut shape = self.resolve(base)?;
                shape.place = place;
                if starts_family {
                    shape.family = id;
                }
                let narrowed = match &constraints.each {
                    Some(each) => self.narrow_items(&mut shape, each, place),
                    None => Ok(()),
                };
                narrowed
                    .and_then(|()| constraints.narrow(&mut shape))
                    .map_err(|reason| format!("`{place}` cannot be fuzzed: {reason}"))?;
                shape
            }
        };
        self.slots[usize::from(id.0)] = Slot::Ready(Box::new(shape.clone()));
        Ok(shape)
    }

    fn narrow_items(
        &mut self,
        shape: &mut Shape,
        each: &Constraints,
        place: &'static str,
    ) -> Result<(), String> {
        if let Kind::Bytes(bytes @ Bytes { flavor: Flavor::Binary | Flavor::Array, .. }) = &shape.kind {
            let style = if bytes.flavor == Flavor::Array { ListStyle::Array } else { ListStyle::Sequence };
            let item = self.add("u8", Kind::Number(Number::new(Class::Unsigned, 8)));
            shape.kind = Kind::List(List { style, item, len: bytes.len });
        }
        let item = match &mut shape.kind {
            Kind::List(list) if list.style == ListStyle::Map => {
                // A map's elements, as its users speak of them, are its values.
                let mut entry = self.resolve(list.item)?;
                if let Kind::Record(Variant { fields, .. }) = &mut entry.kind {
                    fields[1].shape = self.constrain(fields[1].shape, each.clone(), place);
                }
                list.item = self.reserve();
                self.slots[usize::from(list.item.0)] = Slot::Ready(Box::new(entry));
                return Ok(());
            }
            Kind::List(list) => &mut list.item,
            Kind::Choice(variants) if shape.name == "Option" && variants[1].style == Style::Tuple => {
                &mut variants[1].fields[0].shape
            }
            _ => return Err("`each` applies to collections, arrays and `Option`".into()),
        };
        *item = self.constrain(*item, each.clone(), place);
        Ok(())
    }

    pub fn finish(mut self, root: ShapeId) -> Result<&'static Schema, SchemaError> {
        let mut shapes = Vec::new();
        // Resolving `each` adds slots, so the length is read anew each time.
        while self.error.is_none() && shapes.len() < self.slots.len() {
            shapes.push(self.resolve(ShapeId(shapes.len() as u16)).map_err(SchemaError)?);
        }
        if let Some(error) = self.error {
            return Err(SchemaError(error));
        }
        let concerns_parents = |shape: &Shape| {
            let hooks = shape.hooks();
            shape.is_keyed() || shape.is_opaque || !hooks.post.is_empty() || hooks.check.is_some()
        };
        let has_skipped_variant = |shape: &Shape| {
            !shape.is_scripted() && shape.variants().iter().any(|variant| variant.weight == 0)
        };
        let has_scripts = shapes.iter().any(Shape::is_scripted);
        let has_dependents = shapes.iter().any(concerns_parents);
        for index in crate::schema::below(&shapes, concerns_parents) {
            shapes[index].is_under_dependent = true;
        }
        let is_constrained = self.has_attributes || has_dependents || shapes.iter().any(has_skipped_variant);
        let schema = Box::leak(Box::new(Schema::new(shapes, root)?));
        (schema.has_cells, schema.has_dependents) = (self.has_cells, has_dependents);
        (schema.is_constrained, schema.has_references) = (is_constrained, self.references > 0);
        (schema.largest_type, schema.has_scripts) = (self.largest_type, has_scripts);
        constants::evaluate(schema)?;
        Ok(schema)
    }
}
