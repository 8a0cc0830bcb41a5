//! Planting a breakpoint, and handling its signal.
//!
//! A breakpoint that is hit puts its instruction back. To hear the next round of a loop too, the tracing thread then
//! takes a single step, after which the breakpoint is planted again.
#![allow(unsafe_code)]

use std::ffi::{c_int, c_void};
use std::ptr::null_mut;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU8, AtomicU32};

use super::operands::Stopped;
use super::sites::{Kind, Site};
use crate::image::Image;
use crate::tracing::{is_tracing_thread, record};

const INT3: u8 = 0xcc;
const TRAP_FLAG: i64 = 1 << 8;

/// The hits of one breakpoint, and of all, that one execution pays for.
const HITS_PER_SITE: u32 = 48;
const HITS_PER_RUN: usize = 192;

const SLOTS: usize = 1 << 15;

pub struct Breakpoint {
    pub site: Site,
    original: u8,
    hits: AtomicU32,
    /// Set for a load that was seen to read something other than a constant.
    is_useless: AtomicBool,
}

/// By address, with open addressing. Entries are never removed, since any thread may be in the handler.
static ALL: [AtomicPtr<Breakpoint>; SLOTS] = [const { AtomicPtr::new(null_mut()) }; SLOTS];
static COUNT: AtomicU32 = AtomicU32::new(0);

/// The breakpoints that have been hit since [`take_hits`].
static HIT: [AtomicPtr<Breakpoint>; HITS_PER_RUN] = [const { AtomicPtr::new(null_mut()) }; HITS_PER_RUN];
static HITS: AtomicU32 = AtomicU32::new(0);
static STEPPING: AtomicPtr<Breakpoint> = AtomicPtr::new(null_mut());

/// What SIGTRAP did before the handler was installed.
static PREVIOUS: AtomicPtr<libc::sigaction> = AtomicPtr::new(null_mut());

fn leaked(pointer: *mut Breakpoint) -> Option<&'static Breakpoint> {
    // SAFETY: the statics of this module hold null or a breakpoint that is never freed.
    unsafe { pointer.as_ref() }
}

/// The slot that has the breakpoint at `address`, or would.
fn slot(address: u64) -> &'static AtomicPtr<Breakpoint> {
    let is_taken = |index: usize| leaked(ALL[index].load(Acquire)).is_some_and(|it| it.address() != address);
    let mut index = (address.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as usize % SLOTS;
    while is_taken(index) {
        index = (index + 1) % SLOTS;
    }
    &ALL[index]
}

impl Breakpoint {
    /// `None` if there are too many, or the system keeps code from being written.
    pub fn at(site: Site) -> Option<&'static Self> {
        let (address, slot) = (site.instruction.ip() as usize, slot(site.instruction.ip()));
        if let Some(known) = leaked(slot.load(Acquire)) {
            return Some(known);
        }
        let original = *Image::get().code_at(address, 1).first()?;
        let (page, access) = (address & !0xfff, libc::PROT_READ | libc::PROT_WRITE | libc::PROT_EXEC);
        // SAFETY: the page is the program's own code, and loses no right.
        let is_writable = unsafe { libc::mprotect(page as *mut c_void, 1, access) } == 0;
        (is_writable && COUNT.fetch_add(1, Relaxed) < SLOTS as u32 / 2).then(|| {
            let new = Box::leak(Box::new(Self { site, original, hits: 0.into(), is_useless: false.into() }));
            slot.store(new, Release);
            &*new
        })
    }

    fn address(&self) -> u64 {
        self.site.instruction.ip()
    }

    pub fn is_useless(&self) -> bool {
        self.is_useless.load(Relaxed)
    }

    /// Only a [`Handler`] shows that the signal will be caught.
    pub fn plant(&self, _: &Handler) {
        self.write(if self.is_useless() { self.original } else { INT3 });
    }

    pub fn lift(&self) {
        self.write(self.original);
    }

    fn write(&self, byte: u8) {
        // SAFETY: the page was made writable. The byte begins an instruction, and the handler undoes an `int3`.
        unsafe { AtomicU8::from_ptr(self.address() as *mut u8) }.store(byte, Relaxed);
    }

    fn report(&self, stopped: &Stopped<'_>) -> Option<()> {
        let (Site { kind, operands, is_constant, .. }, place) = (self.site, self.address() as usize);
        if kind == Kind::Load {
            let image = Image::get();
            let address = stopped.address().filter(|&address| !image.literals_at(address, 1).is_empty())?;
            record(place, |recorder, site| recorder.look_up(site, image.site(address)));
            return Some(());
        }
        let ((left, left_size), (right, right_size)) =
            (stopped.operand(operands[0])?, stopped.operand(operands[1])?);
        let width = if let Kind::Floats(width) = kind { width } else { left_size.max(right_size) };
        if kind == Kind::Vectors {
            let (left, right) = (left.to_le_bytes(), right.to_le_bytes());
            record(place, |recorder, site| recorder.bytes(site, &left, &right, is_constant, left == right));
            return Some(());
        }
        let (mask, sign) = (u64::MAX >> (64 - 8 * width), 1 << (8 * width - 1));
        // As signed integers, these are in the order of the floats, and count the floats between two.
        let ordered = |bits: u64| if bits & sign == 0 { bits } else { (bits ^ sign).wrapping_neg() & mask };
        let [left, right] = [left, right].map(|bits| bits as u64 & mask);
        let [left, right] = if kind == Kind::Integers { [left, right] } else { [left, right].map(ordered) };
        crate::hooks::record_numbers(place, width, left, right, is_constant);
        Some(())
    }
}

/// Shows that SIGTRAP is handled here.
pub struct Handler(());

impl Handler {
    /// `None` if this thread blocks the signal, which would then end the process.
    pub fn install() -> Option<Self> {
        // SAFETY: all zeros are a valid action and a valid set, and `on_trap` fits `SA_SIGINFO`.
        unsafe {
            let [mut ours, mut previous]: [libc::sigaction; 2] = std::mem::zeroed();
            libc::pthread_sigmask(libc::SIG_BLOCK, null_mut(), &mut previous.sa_mask);
            (libc::sigismember(&previous.sa_mask, libc::SIGTRAP) == 0).then_some(())?;
            (ours.sa_sigaction, ours.sa_flags) = (on_trap as *const () as usize, libc::SA_SIGINFO);
            (libc::sigaction(libc::SIGTRAP, &ours, &mut previous) == 0).then_some(())?;
            if previous.sa_sigaction != ours.sa_sigaction {
                PREVIOUS.store(Box::leak(Box::new(previous)), Release);
            }
        }
        Some(Self(()))
    }
}

/// Calls `visit` with the breakpoint of each hit since the last call, and gives the number of those.
pub fn take_hits(visit: impl Fn(&Breakpoint)) -> u32 {
    let hits = HITS.swap(0, Relaxed);
    for breakpoint in HIT.iter().take(hits as usize).filter_map(|hit| leaked(hit.load(Relaxed))) {
        breakpoint.hits.store(0, Relaxed);
        visit(breakpoint);
    }
    hits
}

unsafe extern "C" fn on_trap(_: c_int, info: *mut libc::siginfo_t, context: *mut c_void) {
    // SAFETY: the kernel passes both, for this handler alone.
    let (code, context) =
        unsafe { ((*info).si_code, &mut (*context.cast::<libc::ucontext_t>()).uc_mcontext) };
    let [next, flags] = [libc::REG_RIP, libc::REG_EFL].map(|register| register as usize);
    if code == libc::TRAP_TRACE
        && let Some(breakpoint) = leaked(STEPPING.swap(null_mut(), Relaxed))
    {
        context.gregs[flags] &= !TRAP_FLAG;
        return breakpoint.write(INT3);
    }
    let pointer = slot((context.gregs[next] as u64).wrapping_sub(1)).load(Acquire);
    let Some(breakpoint) = leaked(pointer).filter(|_| code == libc::SI_KERNEL) else {
        // SAFETY: the action is the one that was replaced. It takes the signal once this has returned.
        unsafe {
            libc::sigaction(libc::SIGTRAP, PREVIOUS.load(Acquire), null_mut());
            libc::raise(libc::SIGTRAP);
        }
        return;
    };
    breakpoint.lift();
    context.gregs[next] -= 1;
    let Some(hit) = HIT.get(HITS.fetch_add(1, Relaxed) as usize) else { return };
    hit.store(pointer, Relaxed);
    if !is_tracing_thread() {
        return;
    }
    // SAFETY: the thread has stopped at this breakpoint's instruction.
    if breakpoint.report(&unsafe { Stopped::at(&breakpoint.site.instruction, context) }).is_none() {
        breakpoint.is_useless.store(true, Relaxed);
    } else if breakpoint.hits.fetch_add(1, Relaxed) < HITS_PER_SITE {
        context.gregs[flags] |= TRAP_FLAG;
        STEPPING.store(pointer, Relaxed);
    }
}
