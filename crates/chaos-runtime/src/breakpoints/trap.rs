//! Planting a breakpoint, and handling its signal.
//!
//! A breakpoint that is hit puts its instruction back. To hear the next round of a loop too, the tracing thread then
//! stops at a second trap on the next instruction, where the breakpoint is planted again. The processor's own single
//! step would do, but it leaves a virtual machine and so takes ten times as long.
#![allow(unsafe_code)]

use std::ffi::{c_int, c_void};
use std::ptr::null_mut;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU32};

use crate::arch::operands::Stopped;
use crate::arch::sites::Site;
use crate::arch::trap::{self, Code, TRAP};
use crate::code::Kind;
use crate::image::Image;
use crate::tracing::{is_tracing_thread, record};

/// The hits of one breakpoint, and of all, that one execution pays for.
const HITS_PER_SITE: u32 = 48;
const HITS_PER_RUN: usize = 192;

const SLOTS: usize = 1 << 15;

pub struct Breakpoint {
    pub site: Site,
    original: Code,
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

/// The breakpoint whose instruction is being run, and what the trap after it has replaced.
static STEPPING: AtomicPtr<Breakpoint> = AtomicPtr::new(null_mut());
static AFTER_STEP: AtomicU32 = AtomicU32::new(0);

/// What SIGTRAP did before the handler was installed.
static PREVIOUS: AtomicPtr<libc::sigaction> = AtomicPtr::new(null_mut());

fn leaked(pointer: *mut Breakpoint) -> Option<&'static Breakpoint> {
    // SAFETY: the statics of this module hold null or a breakpoint that is never freed.
    unsafe { pointer.as_ref() }
}

/// The slot that has the breakpoint at `address`, or would.
fn slot(address: usize) -> &'static AtomicPtr<Breakpoint> {
    let is_taken = |index: usize| leaked(ALL[index].load(Acquire)).is_some_and(|it| it.address() != address);
    let mut index = (address.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) % SLOTS;
    while is_taken(index) {
        index = (index + 1) % SLOTS;
    }
    &ALL[index]
}

impl Breakpoint {
    /// `None` if there are too many, or the system keeps code from being written.
    pub fn at(site: Site) -> Option<&'static Self> {
        let (address, slot) = (site.address(), slot(site.address()));
        if let Some(known) = leaked(slot.load(Acquire)) {
            return Some(known);
        }
        let code_at = |address| Image::get().code_at(address, size_of::<Code>()).first_chunk().copied();
        let original = Code::from_ne_bytes(code_at(site.next()).and(code_at(address))?);
        // SAFETY: the pages are the program's own code, and lose no right.
        let is_writable = unsafe {
            let page = address & !(libc::sysconf(libc::_SC_PAGESIZE) as usize - 1);
            let access = libc::PROT_READ | libc::PROT_WRITE | libc::PROT_EXEC;
            libc::mprotect(page as *mut c_void, site.next() + size_of::<Code>() - page, access) == 0
        };
        (is_writable && COUNT.fetch_add(1, Relaxed) < SLOTS as u32 / 2).then(|| {
            let new = Box::leak(Box::new(Self { site, original, hits: 0.into(), is_useless: false.into() }));
            slot.store(new, Release);
            &*new
        })
    }

    fn address(&self) -> usize {
        self.site.address()
    }

    pub fn is_useless(&self) -> bool {
        self.is_useless.load(Relaxed)
    }

    /// Only a [`Handler`] shows that the signal will be caught.
    pub fn plant(&self, _: &Handler) {
        self.write(if self.is_useless() { self.original } else { TRAP });
    }

    pub fn lift(&self) {
        self.write(self.original);
    }

    fn write(&self, code: Code) {
        // SAFETY: the page was made writable. An instruction begins there, and the handler undoes a trap.
        unsafe { trap::write(self.address(), code) };
    }

    fn begin_step(&'static self) {
        // SAFETY: `at` has seen code there.
        AFTER_STEP.store(unsafe { trap::read(self.site.next()) } as _, Relaxed);
        STEPPING.store(std::ptr::from_ref(self).cast_mut(), Release);
        // SAFETY: the page was made writable. An instruction begins there, and the handler undoes this trap.
        unsafe { trap::write(self.site.next(), TRAP) };
    }

    fn end_step(&self) {
        // SAFETY: this is what `begin_step` took from there.
        unsafe { trap::write(self.site.next(), AFTER_STEP.load(Relaxed) as _) };
        self.write(TRAP);
        STEPPING.store(null_mut(), Release);
    }

    fn report(&self, stopped: &Stopped<'_>) -> Option<()> {
        let (Site { kind, operands, is_constant, .. }, place) = (self.site, self.address());
        if kind == Kind::Load {
            let image = Image::get();
            let address = stopped.address().filter(|&address| !image.literals_at(address, 1).is_empty())?;
            record(place, |recorder, _| recorder.look_up(image.site(address)));
            return Some(());
        }
        let ((left, left_size), (right, right_size)) =
            (stopped.operand(operands[0])?, stopped.operand(operands[1])?);
        let width = if let Kind::Floats(width) = kind { width } else { left_size.max(right_size) };
        if kind == Kind::Vectors {
            // It may be a computed number, whose halves can be inverted. Each gets a place inside the instruction.
            for (place, shift) in [(place + 1, 64), (place + 2, 0)].into_iter().filter(|_| is_constant) {
                crate::hooks::record_numbers(place, 8, (left >> shift) as u64, (right >> shift) as u64, true);
            }
            let sides = [left, right].map(u128::to_le_bytes);
            record(place, |recorder, site| {
                recorder.bytes(site, &sides[0], &sides[1], is_constant, left == right)
            });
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
    if HITS.load(Relaxed) == 0 {
        return 0;
    }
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
    let Some(address) = trap::address(code, context) else { return pass_on() };
    if let Some(stepping) = leaked(STEPPING.load(Acquire)).filter(|it| it.site.next() == address) {
        stepping.end_step();
        return trap::resume_at(context, address);
    }
    let pointer = slot(address).load(Acquire);
    let Some(breakpoint) = leaked(pointer) else {
        // Another thread may have ended the step whose trap this one came to.
        // SAFETY: this thread has just run the code there.
        let is_lifted = !trap::is_trap(unsafe { trap::read(address) });
        return if is_lifted { trap::resume_at(context, address) } else { pass_on() };
    };
    breakpoint.lift();
    trap::resume_at(context, address);
    let Some(hit) = HIT.get(HITS.fetch_add(1, Relaxed) as usize) else { return };
    hit.store(pointer, Relaxed);
    if !is_tracing_thread() {
        return;
    }
    // SAFETY: the thread has stopped at this breakpoint's instruction.
    if breakpoint.report(&unsafe { Stopped::at(&breakpoint.site.instruction, context) }).is_none() {
        breakpoint.is_useless.store(true, Relaxed);
    } else if breakpoint.hits.fetch_add(1, Relaxed) < HITS_PER_SITE {
        breakpoint.begin_step();
    }
}

/// Leaves a signal that is the target's own to the action that was there before.
fn pass_on() {
    // SAFETY: the action is the one that was replaced. It takes the signal once the handler has returned.
    unsafe {
        libc::sigaction(libc::SIGTRAP, PREVIOUS.load(Acquire), null_mut());
        libc::raise(libc::SIGTRAP);
    }
}
