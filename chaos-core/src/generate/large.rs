//! Values that are made to hold one of their type's large parts.

use super::{write_random, write_simplest};
use crate::schema::{Kind, LargePart, Schema, Step};
use crate::{Context, Value, Writer, validate};

/// For each large part, a valid value that holds it and little else.
pub fn with_each_large_part(schema: &'static Schema, cx: &mut Context) -> Vec<Value> {
    const ATTEMPTS: usize = 16;
    let with_part = |part| (0..ATTEMPTS).find_map(|attempt| holding(schema, part, attempt, cx));
    schema.large_parts.iter().filter_map(with_part).collect()
}

/// What lies beside the route is random within `spare` for each node, or with 0 the simplest.
pub(super) fn holding(
    schema: &'static Schema,
    part: &LargePart,
    spare: usize,
    cx: &mut Context,
) -> Option<Value> {
    let mut value = Value::empty(schema);
    follow(&mut Writer::new(&mut value, schema.root()), &part.route, spare, cx);
    validate::admits(&mut value, cx).then_some(value)
}

fn follow(out: &mut Writer<'_>, route: &[Step], spare: usize, cx: &mut Context) {
    let shape = out.expected();
    let Some((step, rest)) = route.split_first() else {
        return if spare == 0 { write_simplest(out) } else { write_random(out, shape.min_size + spare, cx) };
    };
    let children = if let Kind::List(list) = &shape.kind {
        out.open_list();
        list.len.min.max(1)
    } else {
        out.open(step.variant);
        shape.variants()[step.variant].fields.len()
    };
    (0..children).for_each(|child| follow(out, if child == step.child { rest } else { &[] }, spare, cx));
    out.close();
}
