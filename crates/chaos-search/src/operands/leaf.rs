//! The parts of an input that the solver can set to a number.

use chaos_core::mutate::{count_up, switch_variant};
use chaos_core::schema::{Bytes, Class, Flavor, Kind, List, ListStyle, Number};
use chaos_core::text::{char_start, conform};
use chaos_core::{Context, Node, Value, Writer, generate, tokens, validate};

/// The bytes at the start of binary data that are taken for its header.
const HEAD: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Part {
    Number,
    /// 64 bits of a wider number, which the processor compares one half at a time.
    Half {
        is_high: bool,
    },
    Variant,
    Length,
    /// The length of a string that grows by its last byte.
    Tail,
    /// A number that is stored inside a string or run of bytes.
    Window {
        offset: usize,
        width: usize,
        big_endian: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Leaf {
    /// The index of the node.
    pub at: usize,
    pub part: Part,
}

/// Whether the solver may change `node`, which it may not under `with` or `one_of`.
pub fn is_free(node: Node<'_>) -> bool {
    node.outermost_opaque(0).is_none()
}

/// The longest run of bytes that may be changed at will, unless it holds text. A short one is not judged.
pub fn longest_binary(value: &Value) -> Option<Node<'_>> {
    let is_binary =
        |kind: &Kind| matches!(kind, Kind::Bytes(it) if it.flavor == Flavor::Binary && it.pattern.is_none());
    let longest = value
        .nodes()
        .filter(|node| is_binary(&node.shape().kind) && is_free(*node))
        .max_by_key(|it| it.len());
    longest.filter(|it| it.len() <= HEAD || has_binary_numbers(it.bytes()) || !tokens::is_textual(it.bytes()))
}

/// Tags, padding and the bytes that the target ignores may all be letters. But a small number has zeros, and the
/// fields of a header are often control characters.
fn has_binary_numbers(bytes: &[u8]) -> bool {
    let is_control = |byte: &u8| byte.is_ascii_control() && !byte.is_ascii_whitespace();
    bytes.iter().take(HEAD).any(is_control) || bytes.windows(2).any(|pair| pair == [0, 0])
}

impl Leaf {
    pub fn byte(at: usize, offset: usize) -> Self {
        Self { at, part: Part::Window { offset, width: 1, big_endian: false } }
    }

    /// Every leaf of `value`, with one for each byte of its strings.
    pub fn all(value: &Value) -> Vec<Self> {
        let mut leaves = Vec::new();
        for node in value.nodes().filter(|node| is_free(*node)) {
            let (at, shape) = (node.index(), node.shape());
            let part = match &shape.kind {
                Kind::Number(_) => Some(Part::Number),
                Kind::Choice(variants) if variants.len() > 1 => Some(Part::Variant),
                _ => shape.len_limits().filter(|len| len.min < len.max).map(|_| Part::Length),
            };
            leaves.extend(part.map(|part| Self { at, part }));
            if shape.number().is_some_and(|number| number.width > 64) {
                leaves.extend([false, true].map(|is_high| Self { at, part: Part::Half { is_high } }));
            }
            leaves.extend((0..node.bytes().len()).map(|offset| Self::byte(at, offset)));
        }
        leaves
    }

    /// The settings that it may have.
    pub fn domain(self, value: &Value, cx: &Context) -> Number {
        let node = value.node(self.at);
        let between = |min: usize, max: usize| Number {
            min: min as u128,
            max: max as u128,
            ..Number::new(Class::Unsigned, 64)
        };
        match (self.part, &node.shape().kind) {
            (Part::Window { width: 1, .. }, Kind::Bytes(Bytes { flavor: Flavor::Text, .. })) => {
                Number { max: 0x7f, ..Number::new(Class::Unsigned, 8) }
            }
            (Part::Window { width, .. }, _) => Number::new(Class::Unsigned, 8 * width as u32),
            (Part::Half { .. }, _) => Number::new(Class::Unsigned, 64),
            (_, Kind::Number(number)) => *number,
            (Part::Length | Part::Tail, _) => {
                let len = node.shape().len_limits().unwrap_or(chaos_core::schema::Len::ANY);
                between(len.min, len.max.min(node.len() + cx.limit.saturating_sub(value.size())))
            }
            _ => between(0, node.shape().variants().len() - 1),
        }
    }

    pub fn get(self, value: &Value) -> u128 {
        let node = value.node(self.at);
        match self.part {
            Part::Number => node.bits(),
            Part::Half { is_high } => (node.bits() >> (64 * u32::from(is_high))) as u64 as u128,
            Part::Variant => node.variant_index() as u128,
            Part::Length | Part::Tail => node.len() as u128,
            Part::Window { offset, width, big_endian } => {
                let stored = node.bytes().iter().skip(offset).take(width);
                let append = |number: u128, &byte: &u8| number << 8 | u128::from(byte);
                if big_endian { stored.fold(0, append) } else { stored.rfold(0, append) }
            }
        }
    }

    /// Changes the setting. The caller settles the node, or on `false` reverts the value.
    pub fn set(self, value: &mut Value, setting: u128, cx: &mut Context) -> bool {
        if !self.domain(value, cx).allows(setting) {
            return false;
        }
        let shape = value.node(self.at).shape();
        match (self.part, &shape.kind) {
            (Part::Number, _) => value.set_bits(self.at, setting),
            (Part::Half { is_high }, _) => {
                let flipped = (setting ^ self.get(value)) << (64 * u32::from(is_high));
                value.set_bits(self.at, value.node(self.at).bits() ^ flipped);
            }
            (Part::Variant, _) => {
                let index = setting as usize;
                return shape.variants()[index].is_buildable()
                    && switch_variant(value, self.at, index, None, cx);
            }
            (Part::Length, Kind::List(list)) => {
                return resize_list(value, self.at, list, setting as usize, cx);
            }
            (Part::Length, _) => {
                edit_bytes(value, self.at, cx, |bytes, flavor| resize_bytes(bytes, flavor, setting as usize))
            }
            (Part::Tail, _) => edit_bytes(value, self.at, cx, |bytes, _| {
                bytes.resize(setting as usize, bytes.last().copied().unwrap_or(0))
            }),
            (Part::Window { offset, width, big_endian }, _) => edit_bytes(value, self.at, cx, |bytes, _| {
                if let Some(stored) = bytes.get_mut(offset..offset + width) {
                    stored.copy_from_slice(&setting.to_le_bytes()[..width]);
                    if big_endian {
                        stored.reverse();
                    }
                }
            }),
        }
        true
    }
}

/// Lets `edit` change the bytes at `at`, and bends the result to their constraints.
pub fn edit_bytes(value: &mut Value, at: usize, cx: &mut Context, edit: impl FnOnce(&mut Vec<u8>, Flavor)) {
    let Kind::Bytes(limits) = &value.node(at).shape().kind else { return };
    cx.with_buffer(|bytes, cx| {
        bytes.extend_from_slice(value.node(at).bytes());
        edit(bytes, limits.flavor);
        conform(bytes, limits, usize::MAX, &mut cx.rng);
        value.set_bytes(at, bytes);
    });
}

fn resize_bytes(bytes: &mut Vec<u8>, flavor: Flavor, len: usize) {
    if flavor == Flavor::Text && len < bytes.len() {
        bytes.truncate(char_start(bytes, len));
    }
    bytes.truncate(len);
    // Padding that seldom repeats shows where a later comparison takes its operand from.
    bytes.extend((bytes.len()..len).map(|at| b'a' + ((at + at / 26 * (at % 26)) % 26) as u8));
}

fn resize_list(value: &mut Value, at: usize, list: &List, len: usize, cx: &mut Context) -> bool {
    let old = value.node(at).len();
    if len <= old {
        value.remove(at, len..old);
        return true;
    }
    let least = value.schema()[list.item].min_size;
    if least.saturating_mul(len - old) > cx.limit.saturating_sub(value.size()) {
        return false;
    }
    // New keys are random, so some repeat and have to be drawn again.
    const ROUNDS: usize = 32;
    let is_done = |value: &Value| value.node(at).len() >= len;
    (0..ROUNDS).all(|_| is_done(value) || (grow_list(value, at, list, len, cx) && value.size() <= cx.limit))
}

fn grow_list(value: &mut Value, at: usize, list: &List, len: usize, cx: &mut Context) -> bool {
    const FEW_KEYS: usize = 4;
    let (old, least) = (value.node(at).len(), value.schema()[list.item].min_size);
    cx.with_fragment(value.schema(), |items, cx| {
        for position in old..len {
            if list.style.is_keyed() {
                let key = items.node_count() + usize::from(list.style == ListStyle::Map);
                generate::append(items, list.item, least + 8, cx);
                // Among many random keys, the small and the empty ones would keep coming up.
                if position > old + FEW_KEYS {
                    count_up(items, key, position, cx);
                }
            } else {
                generate::write_simplest(&mut Writer::new(items, list.item));
            }
        }
        let admitted = validate::admits(items, cx);
        if admitted {
            value.splice(at, old..old, items);
            if list.style.is_keyed() {
                value.sort_items(at);
            }
        }
        admitted
    })
}
