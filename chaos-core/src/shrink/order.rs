//! Which of two inputs is the simpler.
//!
//! The smaller wins, then the one with fewer scalars away from their aim, then the one that is simpler
//! at the first node where they differ. A node that equals its `default` is simpler than any other.

use super::slot::{Slot, letter_rank};
use crate::schema::{Flavor, Kind};
use crate::{Node, Value, validate};

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Complexity {
    size: usize,
    off_aim: usize,
    details: Vec<u8>,
}

/// For each node, the `default` that applies to it: its part of an enclosing default, or else its own.
pub fn defaults(value: &Value) -> Vec<Option<Node<'static>>> {
    let mut defaults: Vec<Option<Node<'static>>> = vec![None; value.node_count()];
    for node in value.nodes() {
        let own = || node.shape().default().filter(|default| validate::check(*default).is_ok());
        let Some(default) = defaults[node.index()].or_else(own) else { continue };
        defaults[node.index()] = Some(default);
        let is_same_variant = node.variant().is_some() && node.variant_index() == default.variant_index();
        if is_same_variant {
            node.children().zip(default.children()).for_each(|(it, part)| defaults[it.index()] = Some(part));
        }
    }
    defaults
}

impl Complexity {
    pub fn of(value: &Value, defaults: &[Option<Node<'static>>]) -> Self {
        Self::default().with(value.root(), defaults)
    }

    fn with(mut self, node: Node<'_>, defaults: &[Option<Node<'static>>]) -> Self {
        let (default, mut listed) = (defaults[node.index()], node.shape().one_of().iter());
        if default.is_some_and(|default| default.compare(node).is_eq()) {
            return Self { size: self.size + 1, ..self };
        }
        if let Some(position) = listed.position(|it| it.root().compare(node).is_eq()) {
            self.details.extend(position.to_be_bytes());
            return Self { size: self.size + 2, ..self };
        }
        self.add(node, default);
        if !node.shape().is_keyed() {
            return node.children().fold(self, |sum, child| sum.with(child, defaults));
        }
        // A set is stored in the order of its values, where -1 comes before 0.
        let mut items: Vec<_> = node.children().map(|item| Self::default().with(item, defaults)).collect();
        items.sort();
        for item in items {
            (self.size, self.off_aim) = (self.size + item.size, self.off_aim + item.off_aim);
            self.details.extend(item.details);
        }
        self
    }

    fn add(&mut self, node: Node<'_>, default: Option<Node<'_>>) {
        self.size += 2 * (1 + node.bytes().len());
        match &node.shape().kind {
            Kind::Number(number) => {
                let slot = Slot::of_number(node, number, default);
                self.off_aim += usize::from(slot.bits != slot.aim);
                let (coarse, distance, is_below) = slot.remoteness();
                self.details.extend(coarse.to_be_bytes());
                self.details.extend(distance.to_be_bytes());
                self.details.push(is_below.into());
            }
            Kind::Bytes(limits) => {
                let (bytes, simplest) = (node.bytes(), limits.flavor.simplest_byte());
                self.off_aim += bytes.iter().filter(|&&byte| byte != simplest).count();
                self.details.extend(bytes.len().to_be_bytes());
                match limits.flavor {
                    // UTF-8 sorts as its characters do, so its bytes can be ranked one by one.
                    Flavor::Text | Flavor::CString => {
                        self.details.extend(bytes.iter().map(|&byte| letter_rank(byte.into()) as u8))
                    }
                    Flavor::Binary | Flavor::Array => self.details.extend(bytes),
                }
            }
            Kind::List(_) => self.details.extend(node.len().to_be_bytes()),
            Kind::Choice(_) => self.details.extend(node.variant_index().to_be_bytes()),
            Kind::Record(_) => {}
        }
    }
}
