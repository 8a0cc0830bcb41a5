//! Targets that do next to nothing and never fail, so that their rate is the engine's own.

#![allow(clippy::ptr_arg, reason = "every engine calls a target with a reference to its input type")]

use std::hint::black_box;

/// Calls `$each!(name, InputType)` once per target.
#[macro_export]
macro_rules! for_each_target {
    ($each:ident) => {
        $each!(scalar, u64);
        $each!(orders, Vec<$crate::Order>);
    };
}

#[derive(Clone, Debug)]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
#[cfg_attr(feature = "chaos", derive(chaos::Chaos))]
pub struct Order {
    pub id: u32,
    pub quantity: u16,
    pub urgent: bool,
    pub discount: Option<u8>,
    pub note: String,
}

pub fn scalar(number: &u64) {
    tally::items().add(1);
    if number.is_multiple_of(3) {
        black_box(number);
    }
}

pub fn orders(orders: &Vec<Order>) {
    tally::items().add(orders.len());
    for order in orders {
        if order.urgent && order.quantity > 100 {
            black_box(order.id);
        } else if let Some(discount) = order.discount {
            black_box(usize::from(discount) + order.note.len());
        }
    }
}
