//! Passes inputs between workers and between campaigns, over LibAFL's LLMP.

mod arena;
mod broker;
mod key;
mod link;
mod network;
mod proof;

pub use arena::Arena;
pub use broker::{Broker, Client, Delivery, Subscription};
pub use network::Network;
