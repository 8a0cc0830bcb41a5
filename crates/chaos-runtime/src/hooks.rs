//! The functions that instrumented code calls for each comparison.
//!
//! Each begins with a few instructions of assembly, because the place of the comparison is the return
//! address, which Rust has no stable way to read. They return at once unless a recorder or
//! LibAFL's CmpLog is listening.
#![allow(unsafe_code)]

use std::cell::Cell;

use libafl_targets::CMPLOG_ENABLED;

use crate::arch::entry::{comparison_entry, routine_entry};
use crate::arch::{ADDRESSES, DISTANCES};
use crate::cmplog;
use crate::image::Image;
use crate::operands::{memory, string};
use crate::sanitizer::Unchecked;
use crate::tracing::{IS_TRACING, is_gated, record};

/// Whether a comparison is of addresses, which differ from run to run and would make a seeded run
/// unrepeatable. A value of the input is seldom taken for one.
#[inline]
pub(crate) fn is_of_addresses(left: u64, right: u64, is_constant: bool) -> bool {
    let is_address = |number| ADDRESSES.contains(&number);
    // From the program or its heap to the stack, as when a copy is checked for overlap.
    let is_distance = |number, length: u64| DISTANCES.contains(&number) && length >> 32 == 0;
    match is_constant {
        true => is_address(left) && !is_address(right),
        false => {
            (is_address(left) && is_address(right)) || is_distance(left, right) || is_distance(right, left)
        }
    }
}

extern "C" fn on_numbers<const WIDTH: u8, const CONSTANT: bool>(
    first: u64,
    second: u64,
    return_address: usize,
) {
    if !is_gated(return_address) {
        record_numbers::<WIDTH, CONSTANT>(first, second, return_address);
    }
}

#[inline(never)]
extern "C" fn record_numbers<const WIDTH: u8, const CONSTANT: bool>(
    first: u64,
    second: u64,
    return_address: usize,
) {
    let mask = u64::MAX >> (64 - 8 * WIDTH);
    // The compiler passes a constant first.
    let (left, right) = if CONSTANT { (second & mask, first & mask) } else { (first & mask, second & mask) };
    if is_of_addresses(left, right, CONSTANT) {
        return;
    }
    if cmplog::is_enabled() {
        cmplog::numbers(return_address, 0, WIDTH, first & mask, second & mask);
    }
    record(return_address, |recorder, site| recorder.numbers(site, WIDTH, left, right, CONSTANT));
}

/// `table` is the number of cases, the width in bits, and then the cases.
unsafe extern "C" fn on_switch(value: u64, table: *const u64, return_address: usize) {
    if is_gated(return_address) {
        return;
    }
    // SAFETY: the compiler emits the table as a constant of the program, with that layout.
    let (bits, cases) = unsafe { (*table.add(1), std::slice::from_raw_parts(table.add(2), *table as usize)) };
    let width = bits.div_ceil(8).clamp(1, 8) as u8;
    if cmplog::is_enabled() {
        (0..)
            .zip(cases)
            .for_each(|(index, &case)| cmplog::numbers(return_address, index, width, case, value));
    }
    record(return_address, |recorder, site| recorder.switch(site, width, value, cases));
}

macro_rules! comparison_hooks {
    ($($name:ident => $handler:expr,)*) => {$(
        #[unsafe(naked)]
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $name() {
            comparison_entry!(IS_TRACING, CMPLOG_ENABLED, $handler)
        }
    )*};
}

comparison_hooks! {
    __sanitizer_cov_trace_cmp1 => on_numbers::<1, false>,
    __sanitizer_cov_trace_cmp2 => on_numbers::<2, false>,
    __sanitizer_cov_trace_cmp4 => on_numbers::<4, false>,
    __sanitizer_cov_trace_cmp8 => on_numbers::<8, false>,
    __sanitizer_cov_trace_const_cmp1 => on_numbers::<1, true>,
    __sanitizer_cov_trace_const_cmp2 => on_numbers::<2, true>,
    __sanitizer_cov_trace_const_cmp4 => on_numbers::<4, true>,
    __sanitizer_cov_trace_const_cmp8 => on_numbers::<8, true>,
    __sanitizer_cov_trace_switch => on_switch,
}

#[unsafe(no_mangle)]
extern "C" fn __sanitizer_cov_trace_pc_indir(_callee: usize) {}

const MEMORY: u8 = 0;
const STRING: u8 = 1;
const BOUNDED_STRING: u8 = 2;
const STRING_SEARCH: u8 = 3;
const MEMORY_SEARCH: u8 = 4;

thread_local! {
    static IS_INSIDE: Cell<bool> = const { Cell::new(false) };
}

/// `arguments` are those of the C function that the target called.
unsafe extern "C" fn on_routine<const KIND: u8, const FOLDS_CASE: bool>(
    arguments: &[usize; 4],
    return_address: usize,
) {
    // Comparing the operands here calls these functions again.
    if is_gated(return_address) || IS_INSIDE.replace(true) {
        return;
    }
    let _unchecked = Unchecked::begin();
    let [first, second, third, fourth] = *arguments;
    let [first_start, second_start, third_start] = [first, second, third].map(|address| address as *const u8);
    // SAFETY: each arm passes what the target has passed to the C function of its kind.
    let (mut left, mut right) = unsafe {
        match KIND {
            MEMORY => (memory(first_start, third), memory(second_start, third)),
            BOUNDED_STRING => (string(first_start, third), string(second_start, third)),
            MEMORY_SEARCH => (memory(first_start, second), memory(third_start, fourth)),
            _ => (string(first_start, usize::MAX), string(second_start, usize::MAX)),
        }
    };
    let same = |a: &[u8], b: &[u8]| if FOLDS_CASE { a.eq_ignore_ascii_case(b) } else { a == b };
    let is_constant = |operand: &[u8]| Image::get().is_constant(operand.as_ptr() as usize);
    if matches!(KIND, STRING_SEARCH | MEMORY_SEARCH) {
        // A search is a comparison with the place where the needle is, or else with the start.
        let found = left.windows(right.len().max(1)).find(|window| same(window, right));
        left = found.unwrap_or(&left[..right.len().min(left.len())]);
    } else if is_constant(left) && !is_constant(right) {
        (left, right) = (right, left);
    }
    if cmplog::is_enabled() {
        cmplog::bytes(return_address, left, right);
    }
    record(return_address, |recorder, site| {
        recorder.bytes(site, left, right, is_constant(right), same(left, right))
    });
    IS_INSIDE.set(false);
}

macro_rules! routine_hooks {
    ($($name:literal, $kind:ident, $folds_case:literal, $_result:literal, $_parameters:expr;)*) => {$(
        const _: () = {
            #[unsafe(naked)]
            #[unsafe(export_name = concat!("__wrap_", $name))]
            unsafe extern "C" fn wrapper() {
                routine_entry!(IS_TRACING, CMPLOG_ENABLED, on_routine::<$kind, $folds_case>, concat!("__real_", $name))
            }
        };
    )*};
}

chaos_protocol::with_comparison_functions!(routine_hooks);
