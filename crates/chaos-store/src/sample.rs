//! Puts a sample file into the strings and bytes of a typed input.
//!
//! For the input `(Option<Vec<u8>>, String, u8)`, the file `GIF` gives `(None, "GIF", 0)` and `(Some(b"GIF"), "", 0)`.

use std::collections::VecDeque;

use chaos_core::schema::{Class, Kind, ListStyle, Shape, ShapeId};
use chaos_core::{Context, Schema, Value, Writer, generate, scripts, validate};

/// Each input holds a copy of the file, so only the fields nearest to the top get one.
const MOST_INPUTS: usize = 16;
/// Types that hold each other can have more routes than could ever be listed.
const MOST_ROUTES: usize = 4096;

/// The way from a value of the shape `from` to one of its children.
#[derive(Clone, Copy)]
struct Step {
    from: ShapeId,
    variant: usize,
    child: usize,
}

/// For each field that can hold all of `content`, the simplest valid input in which it does. An error says why none can.
pub(crate) fn in_each_field(schema: &'static Schema, content: &[u8]) -> Result<Vec<Value>, String> {
    let (mut inputs, mut refusal) = (Vec::new(), None);
    for route in routes(schema) {
        let mut input = Value::empty(schema);
        follow(&mut Writer::new(&mut input, schema.root()), &route, content);
        match validate::admit(&mut input, &mut Context::new(0)) {
            Ok(()) if inputs.contains(&input) => {}
            Ok(()) => inputs.push(input),
            Err(violation) => refusal = refusal.or(Some(violation)),
        }
        if inputs.len() == MOST_INPUTS {
            break;
        }
    }
    match refusal {
        _ if !inputs.is_empty() => Ok(inputs),
        Some(violation) => Err(format!("no string or bytes in the input can hold it ({violation})")),
        None => Err("the input has no string or bytes to hold it".to_owned()),
    }
}

/// The routes to strings and bytes, shortest first. None enters a recursive type twice.
fn routes(schema: &'static Schema) -> Vec<Vec<Step>> {
    let mut pending = VecDeque::from([(schema.root(), Vec::<Step>::new())]);
    let (mut found, mut begun) = (Vec::new(), 0);
    while let Some((from, route)) = pending.pop_front() {
        let shape = &schema[from];
        // Only its hook or its list may make an opaque value.
        if shape.is_opaque || route.iter().any(|step| step.from == from) {
            continue;
        }
        if holds_bytes(schema, shape) {
            found.push(route);
            continue;
        }
        for (variant, child, to) in children(shape).into_iter().take(MOST_ROUTES - begun) {
            begun += 1;
            pending.push_back((to, [&route[..], &[Step { from, variant, child }]].concat()));
        }
    }
    found
}

/// The variant, the position and the shape of each child that a value of `shape` can have.
fn children(shape: &Shape) -> Vec<(usize, usize, ShapeId)> {
    if let Kind::List(list) = &shape.kind {
        return vec![(0, 0, list.item)];
    }
    let variants = shape.variants().iter().enumerate().filter(|(_, variant)| variant.is_buildable());
    let variants = variants.filter(|(index, _)| !shape.is_scripted() || *index == scripts::DRAWN);
    let fields = variants.flat_map(|(index, variant)| {
        variant.fields.iter().enumerate().map(move |(position, field)| (index, position, field.shape))
    });
    fields.collect()
}

fn holds_bytes(schema: &Schema, shape: &Shape) -> bool {
    match &shape.kind {
        Kind::Bytes(_) => true,
        Kind::List(list) if list.style == ListStyle::Sequence => {
            let item = &schema[list.item];
            !item.is_opaque && item.number().is_some_and(|it| (it.class, it.width) == (Class::Unsigned, 8))
        }
        _ => false,
    }
}

fn follow(out: &mut Writer<'_>, route: &[Step], content: &[u8]) {
    let Some((step, rest)) = route.split_first() else { return out.bytes(content) };
    let shape = out.expected();
    let count = match &shape.kind {
        Kind::List(list) => {
            out.open_list();
            list.len.min.max(1)
        }
        _ => {
            out.open(step.variant);
            shape.variants()[step.variant].fields.len()
        }
    };
    for child in 0..count {
        if child == step.child { follow(out, rest, content) } else { generate::write_simplest(out) }
    }
    out.close();
}
