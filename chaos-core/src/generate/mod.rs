//! Making values from nothing: the simplest one, and random ones within a budget.

pub(crate) mod bytes;
pub(crate) mod characters;
mod large;
pub(crate) mod numbers;

pub use large::with_each_large_part;

use crate::schema::{Kind, List, Schema, ShapeId, Variant};
use crate::{Context, Value, Writer, validate};

/// How often a value is made anew before constraints are taken to admit none.
const ATTEMPTS: usize = 1000;

/// The valid value that fuzzing starts from: defaults, zeros and empty collections where they are
/// allowed. `None` if no valid value could be found.
pub fn simplest(schema: &'static Schema, cx: &mut Context) -> Option<Value> {
    let mut value = Value::empty(schema);
    write_simplest(&mut Writer::new(&mut value, schema.root()));
    if validate::admits(&mut value, cx) { Some(value) } else { random(schema, cx) }
}

/// A random valid value within the context's limit. `None` if none could be found.
pub fn random(schema: &'static Schema, cx: &mut Context) -> Option<Value> {
    let limit = schema.size_limit(cx.limit);
    if !schema.large_parts.is_empty() && cx.rng.one_in(4) {
        let (part, spare) = (cx.rng.choose(&schema.large_parts)?, cx.rng.skewed(8));
        if let Some(value) = large::holding(schema, part, spare, cx).filter(|value| value.size() <= limit) {
            return Some(value);
        }
    }
    let mut value = Value::empty(schema);
    let made = (0..ATTEMPTS).any(|attempt| {
        value.clear(schema);
        let budget = schema[schema.root()].min_size + cx.rng.skewed(limit);
        append(&mut value, schema.root(), budget.min(limit + 1), cx);
        // Defaults and distinct keys can take more room than the schema foresees.
        validate::admits(&mut value, cx) && (value.size() <= limit || attempt > ATTEMPTS / 2)
    });
    if made && schema.has_opaque {
        apply_hooks(&mut value, cx);
    }
    made.then_some(value)
}

/// A value with a `with` hook is generated as its default, and only the hook moves it.
fn apply_hooks(value: &mut Value, cx: &mut Context) {
    for _ in 0..cx.rng.skewed(16) {
        let hooked = value.nodes().filter_map(|node| Some((node, node.shape().hooks().with.as_ref()?)));
        let outermost: Vec<_> =
            hooked.filter(|(node, _)| node.outermost_opaque(0) == Some(node.index())).collect();
        let Some(&(node, hook)) = cx.rng.choose(&outermost) else { return };
        let (at, mut changed) = (node.index(), value.clone());
        let is_valid =
            validate::apply_with(&mut changed, at, hook, cx) && validate::settle(&mut changed, at, cx);
        if is_valid && changed.size() <= cx.limit.max(value.size()) {
            *value = changed;
        }
    }
}

/// Writes the simplest value of the expected shape. It has not passed validation.
pub fn write_simplest(out: &mut Writer<'_>) {
    let shape = out.expected();
    if let Some(default) = shape.default().filter(|default| validate::check(*default).is_ok()) {
        return out.copy(default);
    }
    if let Some(first) = shape.one_of().first() {
        return out.copy(first.root());
    }
    match &shape.kind {
        Kind::Number(number) => out.number(number.simplest()),
        Kind::Bytes(limits) => {
            let mut bytes = vec![limits.flavor.simplest_byte(); limits.len.min];
            limits.pattern.iter().for_each(|pattern| pattern.simplest(limits.len, &mut bytes));
            out.bytes(&bytes);
        }
        Kind::List(list) if list.style.is_keyed() && list.len.min > 1 => {
            Generator { cx: &mut Context::new(0) }.keyed(out, list, list.len.min, 0, usize::MAX);
        }
        Kind::List(list) => {
            out.open_list();
            (0..list.len.min).for_each(|_| write_simplest(out));
            out.close();
        }
        Kind::Record(_) | Kind::Choice(_) => write_simplest_variant(out, shape.simplest_variant()),
    }
}

/// Writes the given variant of the expected enum, with the simplest fields.
pub fn write_simplest_variant(out: &mut Writer<'_>, index: usize) {
    let fields = out.expected().variants().get(index).map_or(0, |variant| variant.fields.len());
    out.open(index);
    (0..fields).for_each(|_| write_simplest(out));
    out.close();
}

/// Appends a random value of at most `budget` to `fragment`. It has not passed validation.
#[inline]
pub fn append(fragment: &mut Value, shape: ShapeId, budget: usize, cx: &mut Context) {
    write_random(&mut Writer::new(fragment, shape), budget, cx);
}

/// Writes a random value of the expected shape, of at most `budget` unless its simplest is larger.
pub(crate) fn write_random(out: &mut Writer<'_>, budget: usize, cx: &mut Context) {
    let levels = out.schema().generated_height();
    Generator { cx }.value(out, budget, levels);
}

/// A variant by weight among those that `fits` accepts.
pub(crate) fn choose_variant(
    variants: &[Variant],
    cx: &mut Context,
    fits: impl Fn(usize, &Variant) -> bool,
) -> Option<usize> {
    let mut eligible =
        variants.iter().enumerate().filter(|(i, variant)| variant.is_buildable() && fits(*i, variant));
    let mut ticket = cx.rng.below(eligible.clone().map(|(_, variant)| variant.weight as usize).sum());
    let wins = |(_, variant): &(usize, &Variant)| {
        ticket.checked_sub(variant.weight as usize).map(|rest| ticket = rest).is_none()
    };
    eligible.find(wins).map(|(index, _)| index)
}

struct Generator<'a> {
    cx: &'a mut Context,
}

impl Generator<'_> {
    fn value(&mut self, out: &mut Writer<'_>, budget: usize, levels: usize) {
        let shape = out.expected();
        if let Some(listed) = self.cx.rng.choose(shape.one_of()).filter(|_| shape.hooks().with.is_none()) {
            return out.copy(listed.root());
        }
        if shape.hooks().with.is_some() || (shape.hooks().default.is_some() && self.cx.rng.one_in(2)) {
            return write_simplest(out);
        }
        let spare = budget.saturating_sub(shape.min_size);
        match &shape.kind {
            Kind::Number(number) => out.number(numbers::fresh(number, self.cx)),
            Kind::Bytes(limits) => self.cx.with_buffer(|buffer, cx| {
                bytes::fresh(limits, shape.min_size - 1 + spare, buffer, cx);
                out.bytes(buffer);
            }),
            Kind::List(list) => {
                let item = &out.schema()[list.item];
                let affordable = if item.min_height < levels { spare / item.min_size } else { 0 };
                let extra =
                    self.cx.rng.skewed(affordable.min(list.len.max - list.len.min).saturating_add(1)) - 1;
                let extra = if extra == 0 && self.cx.rng.one_in(2) { affordable.min(1) } else { extra };
                let count = (list.len.min + extra).min(list.len.max);
                let spare = spare - (count - list.len.min) * item.min_size;
                if list.style.is_keyed() {
                    return self.keyed(out, list, count, spare, levels);
                }
                out.open_list();
                self.children(out, count, spare, levels);
                out.close();
            }
            Kind::Record(_) | Kind::Choice(_) => {
                let variants = shape.variants();
                let fits = |_, variant: &Variant| variant.min_size <= budget && variant.min_height <= levels;
                let index =
                    choose_variant(variants, self.cx, fits).unwrap_or_else(|| shape.simplest_variant());
                out.open(index);
                self.children(
                    out,
                    variants[index].fields.len(),
                    budget.saturating_sub(variants[index].min_size),
                    levels,
                );
                out.close();
            }
        }
    }

    /// Writes `count` children, which share `spare` beyond their smallest sizes.
    fn children(&mut self, out: &mut Writer<'_>, count: usize, mut spare: usize, levels: usize) {
        for remaining in (1..=count).rev() {
            let share =
                if remaining == 1 { spare } else { self.cx.rng.below(2 * spare / remaining + 1).min(spare) };
            let (least, before) = (out.expected().min_size, out.written());
            self.value(out, least.saturating_add(share), levels.saturating_sub(1));
            spare = (spare + least).saturating_sub(out.written() - before);
        }
    }

    /// Writes a set or map, drawing again for repeated keys until it has its least length.
    fn keyed(&mut self, out: &mut Writer<'_>, list: &List, count: usize, spare: usize, levels: usize) {
        self.cx.with_fragment(out.schema(), |collection, cx| {
            let mut writer = Writer::new(collection, out.expected_id());
            writer.open_list();
            Generator { cx }.children(&mut writer, count, spare, levels);
            writer.close();
            for round in 0..ATTEMPTS + 8 * list.len.min {
                collection.sort_keys();
                if collection.root().len() >= list.len.min {
                    break;
                }
                cx.with_fragment(out.schema(), |item, cx| {
                    let spare = 1 + (round.min(list.len.min + 64) as f64).sqrt() as usize;
                    Generator { cx }.children(&mut Writer::new(item, list.item), 1, spare, levels);
                    collection.splice(0, 0..0, item);
                });
            }
            out.copy(collection.root());
        });
    }
}
