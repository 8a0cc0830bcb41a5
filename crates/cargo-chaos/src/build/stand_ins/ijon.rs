// The IJON annotations of `afl`, as Chaos's signals. The functions are `unsafe` because the real ones are.

use std::ffi::{CStr, c_char};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};

pub use engine::signals as __signals;

thread_local! {
    /// What `ijon_state!` has mixed together since the input began.
    static STATE: std::cell::Cell<u32> = const { std::cell::Cell::new(0) };
}

fn hash(value: impl Hash) -> u64 {
    BuildHasherDefault::<DefaultHasher>::new().hash_one(value)
}

pub unsafe fn ijon_max(place: u32, value: u64) {
    __signals::maximize(&format!("ijon_max {place}"), value);
}

pub unsafe fn ijon_min(place: u32, value: u64) {
    __signals::minimize(&format!("ijon_min {place}"), value);
}

pub unsafe fn ijon_set(place: u32, value: u32) {
    __signals::state("ijon", &(place, value, STATE.get()));
}

pub unsafe fn ijon_inc(place: u32, value: u32) {
    ijon_set(place, value);
}

pub unsafe fn ijon_xor_state(value: u32) {
    STATE.set(STATE.get() ^ value);
    ijon_set(0, 0);
}

pub unsafe fn ijon_reset_state() {
    STATE.set(0);
}

pub unsafe fn ijon_simple_hash(value: u64) -> u64 {
    hash(value)
}

pub unsafe fn ijon_hashint(old: u32, value: u32) -> u32 {
    hash((old, value)) as u32
}

pub unsafe fn ijon_hashstr(old: u32, text: *const c_char) -> u32 {
    hash((old, CStr::from_ptr(text))) as u32
}

pub unsafe fn ijon_hashmen(old: u32, start: *const u8, len: usize) -> u32 {
    hash((old, std::slice::from_raw_parts(start, len))) as u32
}

/// The place of the call stands for the stack, which would cost more than most targets do.
#[track_caller]
pub unsafe fn ijon_hashstack() -> u32 {
    hash(std::panic::Location::caller()) as u32
}

pub use ijon_hashstack as ijon_hashstack_backtrace;

pub unsafe fn ijon_memdist(left: *const u8, right: *const u8, len: usize) -> u32 {
    (0..len).filter(|&at| *left.add(at) != *right.add(at)).count() as u32
}

pub unsafe fn ijon_strdist(left: *const u8, right: *const u8) -> u32 {
    let [left_len, right_len] = [left, right].map(|text| CStr::from_ptr(text.cast()).count_bytes());
    ijon_memdist(left, right, left_len.min(right_len)) + left_len.abs_diff(right_len) as u32
}

#[macro_export]
macro_rules! __ijon {
    ($signal:ident, $($value:expr),+) => {{
        let mut sum = 0u64;
        $(sum = sum.wrapping_add($value as u64);)+
        $crate::__signals::$signal(concat!(file!(), ":", line!()), sum)
    }};
}

#[macro_export]
macro_rules! ijon_set {
    ($value:expr) => { unsafe { $crate::ijon_set($crate::ijon_hashstack(), $value) } };
}

#[macro_export]
macro_rules! ijon_inc {
    ($value:expr) => { $crate::ijon_set!($value) };
}

#[macro_export]
macro_rules! ijon_max {
    ($($value:expr),+ $(,)?) => { $crate::__ijon!(maximize, $($value),+) };
}

#[macro_export]
macro_rules! ijon_min {
    ($($value:expr),+ $(,)?) => { $crate::__ijon!(minimize, $($value),+) };
}

#[macro_export]
macro_rules! ijon_stack_max {
    ($value:expr) => { $crate::__ijon!(maximize, $value) };
}

#[macro_export]
macro_rules! ijon_stack_min {
    ($value:expr) => { $crate::__ijon!(minimize, $value) };
}

#[macro_export]
macro_rules! ijon_max_at {
    ($place:expr, $value:expr) => { unsafe { $crate::ijon_max($place, $value) } };
}

#[macro_export]
macro_rules! ijon_min_at {
    ($place:expr, $value:expr) => { unsafe { $crate::ijon_min($place, $value) } };
}

#[macro_export]
macro_rules! ijon_state {
    ($value:expr) => { unsafe { $crate::ijon_xor_state($value) } };
}

#[macro_export]
macro_rules! ijon_bits {
    ($value:expr) => { $crate::ijon_set!($value.leading_zeros()) };
}

#[macro_export]
macro_rules! ijon_cmp {
    ($left:expr, $right:expr) => { $crate::__ijon!(minimize, ($left ^ $right).count_ones()) };
}

#[macro_export]
macro_rules! ijon_dist {
    ($left:expr, $right:expr) => { $crate::__ijon!(minimize, $left.abs_diff($right)) };
}

#[macro_export]
macro_rules! ijon_strdist {
    ($left:expr, $right:expr) => { $crate::__ijon!(minimize, unsafe { $crate::ijon_strdist($left, $right) }) };
}

#[macro_export]
macro_rules! ijon_ctx {
    ($value:expr) => {{
        let place = unsafe { $crate::ijon_hashstack() };
        $crate::ijon_state!(place);
        let value = $value;
        $crate::ijon_state!(place);
        value
    }};
}
