//! Passes inputs between workers and between campaigns, over LibAFL's LLMP.

mod arena;
mod bus;
mod link;
mod network;

pub use bus::{Bus, Delivery, Seat, digest};
pub use network::Network;
