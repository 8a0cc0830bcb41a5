//! The edits that the solver tries.

use std::ops::Range;

use super::leaf::{Leaf, Part, edit_bytes};
use chaos_core::text::splice;
use chaos_core::{Context, Value, validate};

/// An edit of the input.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Change {
    Set(Leaf, u128),
    /// Changes that are made together, none of which moves a node.
    Several(Vec<Change>),
    Splice {
        at: usize,
        range: Range<usize>,
        with: Vec<u8>,
    },
    /// Puts a copy of another node in its place.
    Copy {
        at: usize,
        from: usize,
    },
}

impl Change {
    pub fn node(&self) -> usize {
        match self {
            Self::Set(Leaf { at, .. }, _) | Self::Splice { at, .. } | Self::Copy { at, .. } => *at,
            Self::Several(_) => 0,
        }
    }

    /// Where it begins in the bytes of its node.
    pub fn offset(&self) -> usize {
        match self {
            Self::Set(Leaf { part: Part::Window { offset, .. }, .. }, _) => *offset,
            Self::Splice { range, .. } => range.start,
            _ => 0,
        }
    }

    /// The same bytes after those that this change would overwrite.
    pub fn as_insertion(&self) -> Option<Self> {
        let (at, end, with) = match self {
            Self::Splice { at, range, with } if !range.is_empty() => (*at, range.end, with.clone()),
            Self::Set(Leaf { at, part: Part::Window { offset, width, big_endian } }, setting) => {
                let bits = if *big_endian { setting.swap_bytes() >> (128 - 8 * width) } else { *setting };
                (*at, offset + width, bits.to_le_bytes()[..*width].to_vec())
            }
            _ => return None,
        };
        Some(Self::Splice { at, range: end..end, with })
    }

    /// The caller settles the node, or on `false` reverts the value.
    pub fn apply(&self, value: &mut Value, cx: &mut Context) -> bool {
        match self {
            Self::Set(leaf, setting) => return leaf.set(value, *setting, cx),
            Self::Several(changes) => {
                return changes.iter().all(|change| change.apply(value, cx))
                    && validate::admits_inside(value, cx);
            }
            Self::Splice { at, range, .. } if range.end > value.node(*at).len() => return false,
            Self::Splice { at, range, with } => {
                edit_bytes(value, *at, cx, |bytes, _| splice(bytes, range.clone(), with))
            }
            Self::Copy { at, from } => value.replace(*at, value.node(*from).to_value().root()),
        }
        true
    }
}
