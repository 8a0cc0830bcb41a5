//! All that is particular to a processor. Each module has the same parts:
//!
//! | Part | Job |
//! | --- | --- |
//! | `entry` | The assembly that begins a hook, and the identity of a thread |
//! | `vectors` | The vectorised passes over the counters |
//! | `flow` | Where an instruction leads |
//! | `effects` | What an instruction does to the registers, and which of them a call uses |
//! | `constants` | The constants that a function uses |
//! | `sites`, `operands`, `trap` | Where a breakpoint hears something, what it hears, and how it stops a thread |

#[cfg(target_arch = "aarch64")]
mod aarch64;
#[cfg(target_arch = "x86_64")]
mod x86_64;

#[cfg(target_arch = "aarch64")]
pub(crate) use aarch64::*;
#[cfg(target_arch = "x86_64")]
pub(crate) use x86_64::*;
