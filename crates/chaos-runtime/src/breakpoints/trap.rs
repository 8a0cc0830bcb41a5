//! Planting breakpoints in a process that is thrown away, and handling their signal.
//!
//! A breakpoint that is hit puts its instruction back. To hear the next round of a loop too, the tracing thread then
//! stops at a second trap on the next instruction, where the breakpoint is planted again. The processor's own single
//! step would do, but it leaves a virtual machine and so takes ten times as long.
#![allow(unsafe_code)]

use std::ffi::{c_int, c_void};
use std::ptr::null_mut;
use std::sync::Mutex;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU32};

use super::Breakpoints;
use super::hit::{Hearing, Hit, Operands};
use crate::arch::operands::Stopped;
use crate::arch::sites::Site;
use crate::arch::trap::{self, Code, TRAP};
use crate::image::Image;
use crate::tracing::{is_tracing_thread, record};

/// The hits of one breakpoint, and of all, that one execution pays for.
const HITS_PER_SITE: u32 = 48;
const HITS_PER_RUN: usize = 192;

const SLOTS: usize = 1 << 15;

struct Breakpoint {
    number: u32,
    site: Site,
    original: Code,
    hits: AtomicU32,
    /// Set for a load that was seen to read something other than a constant.
    is_useless: AtomicBool,
}

/// By address, with open addressing. Entries are never removed, since any thread may be in the handler.
static ALL: [AtomicPtr<Breakpoint>; SLOTS] = [const { AtomicPtr::new(null_mut()) }; SLOTS];
static COUNT: AtomicU32 = AtomicU32::new(0);

/// The breakpoints that have been hit since [`Traps::renew`].
static HIT: [AtomicPtr<Breakpoint>; HITS_PER_RUN] = [const { AtomicPtr::new(null_mut()) }; HITS_PER_RUN];
static HITS: AtomicU32 = AtomicU32::new(0);

/// The breakpoint whose instruction is being run, and what the trap after it has replaced.
static STEPPING: AtomicPtr<Breakpoint> = AtomicPtr::new(null_mut());
static AFTER_STEP: AtomicU32 = AtomicU32::new(0);

/// What the tracing thread has heard. It has room for all, so the handler does not allocate.
static HEARD: Mutex<Vec<Hit>> = Mutex::new(Vec::new());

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
    fn at(number: u32, site: Site) -> Option<&'static Self> {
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
            let new = Box::leak(Box::new(Self {
                number,
                site,
                original,
                hits: 0.into(),
                is_useless: false.into(),
            }));
            slot.store(new, Release);
            &*new
        })
    }

    fn address(&self) -> usize {
        self.site.address()
    }

    fn plant(&self) {
        self.write(if self.is_useless.load(Relaxed) { self.original } else { TRAP });
    }

    fn lift(&self) {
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

    fn report(&self, operands: Option<Operands>) {
        record(self.address(), |recorder, _| {
            let position = recorder.trace().comparisons().len() as u32;
            if let Ok(mut heard) = HEARD.try_lock() {
                heard.push(Hit { breakpoint: self.number, position, operands });
            }
        });
    }
}

/// The breakpoints that are planted in this process.
pub struct Traps {
    planted: Vec<&'static Breakpoint>,
}

impl Traps {
    /// Takes SIGTRAP over for good. What the target does in this process proves nothing from here on.
    pub fn install() -> Option<Self> {
        HEARD.lock().ok()?.reserve(HITS_PER_RUN);
        // SAFETY: all zeros are a valid action and an empty set, and `on_trap` fits `SA_SIGINFO`.
        let is_installed = unsafe {
            let (mut action, mut only_traps): (libc::sigaction, libc::sigset_t) = std::mem::zeroed();
            (action.sa_sigaction, action.sa_flags) = (on_trap as *const () as usize, libc::SA_SIGINFO);
            libc::sigaddset(&mut only_traps, libc::SIGTRAP);
            libc::pthread_sigmask(libc::SIG_UNBLOCK, &only_traps, null_mut());
            libc::sigaction(libc::SIGTRAP, &action, null_mut()) == 0
        };
        is_installed.then(|| Self { planted: Vec::new() })
    }

    /// Plants those with these numbers, and lifts the others.
    pub fn plant(&mut self, all: &Breakpoints, numbers: &[u32]) {
        self.renew();
        self.planted.drain(..).for_each(Breakpoint::lift);
        self.planted.extend(numbers.iter().filter_map(|&number| Breakpoint::at(number, all.site(number)?)));
        self.planted.iter().for_each(|breakpoint| breakpoint.plant());
    }

    /// Plants those again that have been hit since the last call, and gives what they heard.
    pub fn renew(&mut self) -> Hearing {
        let stops = HITS.swap(0, Relaxed);
        for breakpoint in HIT.iter().take(stops as usize).filter_map(|hit| leaked(hit.load(Relaxed))) {
            breakpoint.hits.store(0, Relaxed);
            breakpoint.plant();
        }
        let hits = HEARD.lock().map(|mut heard| heard.drain(..).collect()).unwrap_or_default();
        Hearing { hits, stops }
    }
}

unsafe extern "C" fn on_trap(_: c_int, info: *mut libc::siginfo_t, context: *mut c_void) {
    // SAFETY: the kernel passes both, for this handler alone.
    let (code, context) =
        unsafe { ((*info).si_code, &mut (*context.cast::<libc::ucontext_t>()).uc_mcontext) };
    // A signal that the target has sent itself is dropped.
    let Some(address) = trap::address(code, context) else { return };
    if let Some(stepping) = leaked(STEPPING.load(Acquire)).filter(|it| it.site.next() == address) {
        stepping.end_step();
        return trap::resume_at(context, address);
    }
    let pointer = slot(address).load(Acquire);
    let Some(breakpoint) = leaked(pointer) else {
        // Another thread may have ended the step whose trap this one came to.
        // SAFETY: this thread has just run the code there.
        let is_lifted = !trap::is_trap(unsafe { trap::read(address) });
        return if is_lifted { trap::resume_at(context, address) } else { std::process::abort() };
    };
    breakpoint.lift();
    trap::resume_at(context, address);
    let Some(hit) = HIT.get(HITS.fetch_add(1, Relaxed) as usize) else { return };
    hit.store(pointer, Relaxed);
    if !is_tracing_thread() {
        return;
    }
    // SAFETY: the thread has stopped at this breakpoint's instruction.
    let operands =
        Operands::read(&breakpoint.site, &unsafe { Stopped::at(&breakpoint.site.instruction, context) });
    breakpoint.report(operands);
    if operands.is_none() {
        breakpoint.is_useless.store(true, Relaxed);
    } else if breakpoint.hits.fetch_add(1, Relaxed) < HITS_PER_SITE {
        breakpoint.begin_step();
    }
}
