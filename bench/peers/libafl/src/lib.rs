//! A byte fuzzer of stock LibAFL parts: hit counts, a power schedule, CmpLog and havoc.
//!
//! Usage: `FUZZER CORPUS_DIR FINDINGS_DIR SEED`. It runs until it finds a crash or is killed.

use std::ffi::{c_char, c_int, c_void};
use std::time::Duration;

use libafl::corpus::{InMemoryOnDiskCorpus, OnDiskCorpus};
use libafl::events::SimpleEventManager;
use libafl::executors::{ExitKind, InProcessExecutor, ShadowExecutor};
use libafl::feedbacks::{CrashFeedback, MaxMapFeedback, TimeFeedback};
use libafl::inputs::BytesInput;
use libafl::monitors::NopMonitor;
use libafl::mutators::{HavocScheduledMutator, I2SRandReplace, havoc_mutations};
use libafl::observers::{CanTrack, HitcountsMapObserver, StdMapObserver, TimeObserver};
use libafl::schedulers::powersched::PowerSchedule;
use libafl::schedulers::{IndexesLenTimeMinimizerScheduler, StdWeightedScheduler};
use libafl::stages::{CalibrationStage, ShadowTracingStage, StdMutationalStage, StdPowerMutationalStage};
use libafl::state::{HasMaxSize, StdState};
use libafl::{Error, Evaluator, Fuzzer, StdFuzzer, feedback_or};
use libafl_bolts::rands::StdRand;
use libafl_bolts::tuples::tuple_list;
use libafl_targets::CmpLogObserver;

/// The default of libFuzzer and of Chaos.
const MAX_SIZE: usize = 4096;

unsafe extern "C" {
    fn LLVMFuzzerInitialize(argc: *const c_int, argv: *const *const *const c_char) -> c_int;
    fn LLVMFuzzerTestOneInput(data: *const u8, size: usize) -> c_int;
    fn __real_memcmp(left: *const c_void, right: *const c_void, size: usize) -> c_int;
}

#[unsafe(no_mangle)]
extern "C" fn main(argc: c_int, argv: *const *const c_char) -> c_int {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let [corpus, findings, seed] = &arguments[..] else {
        eprintln!("usage: FUZZER CORPUS_DIR FINDINGS_DIR SEED");
        return 2;
    };
    // SAFETY: the arguments are those of `main`.
    unsafe { LLVMFuzzerInitialize(&argc, &argv) };
    let outcome = seed.parse().map_err(Error::from).and_then(|seed| fuzz(corpus, findings, seed));
    outcome.inspect_err(|error| eprintln!("{error}")).map_or(2, |()| 0)
}

fn fuzz(corpus: &str, findings: &str, seed: u64) -> Result<(), Error> {
    // SAFETY: the counters were registered before `main`, and only this observer reads them.
    let counters = unsafe { libafl_targets::extra_counters() }.pop().ok_or(Error::empty("no counters"))?;
    let edges = HitcountsMapObserver::new(StdMapObserver::from_mut_slice("edges", counters)).track_indices();
    let time = TimeObserver::new("time");
    let new_edges = MaxMapFeedback::new(&edges);
    let calibration = CalibrationStage::new(&new_edges);
    let mut feedback = feedback_or!(new_edges, TimeFeedback::new(&time));
    let mut objective = CrashFeedback::new();

    let (corpus, findings) = (InMemoryOnDiskCorpus::no_meta(corpus)?, OnDiskCorpus::no_meta(findings)?);
    let mut state = StdState::new(StdRand::with_seed(seed), corpus, findings, &mut feedback, &mut objective)?;
    state.set_max_size(MAX_SIZE);
    let weighted = StdWeightedScheduler::with_schedule(&mut state, &edges, Some(PowerSchedule::fast()));
    let mut fuzzer =
        StdFuzzer::new(IndexesLenTimeMinimizerScheduler::new(&edges, weighted), feedback, objective);
    let mut events = SimpleEventManager::new(NopMonitor::new());

    let executor = InProcessExecutor::builder()
        .timeout(Duration::from_secs(10))
        .crashdump(false)
        .harness(run)
        .observers(tuple_list!(edges, time))
        .fuzzer(&mut fuzzer)
        .state(&mut state)
        .event_mgr(&mut events)
        .build()?;
    let mut executor = ShadowExecutor::new(executor, tuple_list!(CmpLogObserver::new("cmplog", true)));

    let replace = StdMutationalStage::new(HavocScheduledMutator::new(tuple_list!(I2SRandReplace::new())));
    let havoc: StdPowerMutationalStage<_, _, BytesInput, _, _, _> =
        StdPowerMutationalStage::new(HavocScheduledMutator::new(havoc_mutations()));
    let mut stages = tuple_list!(calibration, ShadowTracingStage::new(), replace, havoc);

    // LibAFL cannot start from nothing.
    fuzzer.add_input(&mut state, &mut executor, &mut events, BytesInput::new(vec![0; 32]))?;
    fuzzer.fuzz_loop(&mut stages, &mut executor, &mut state, &mut events)
}

fn run(input: &BytesInput) -> ExitKind {
    let bytes: &[u8] = input.as_ref();
    // SAFETY: the pointer and the length are those of a slice.
    unsafe { LLVMFuzzerTestOneInput(bytes.as_ptr(), bytes.len()) };
    ExitKind::Ok
}

/// Shows byte comparisons to CmpLog, which a C target gets from LibAFL's compiler pass.
///
/// The linker sends `memcmp` and `bcmp` here. The caller's address tells the comparisons apart.
#[unsafe(no_mangle)]
#[unsafe(naked)]
unsafe extern "C" fn __wrap_memcmp(left: *const c_void, right: *const c_void, size: usize) -> c_int {
    #[cfg(target_arch = "x86_64")]
    std::arch::naked_asm!("mov rcx, [rsp]", "jmp {}", sym compare);
    #[cfg(target_arch = "aarch64")]
    std::arch::naked_asm!("mov x3, x30", "b {}", sym compare);
}

unsafe extern "C" fn compare(
    left: *const c_void,
    right: *const c_void,
    size: usize,
    caller: *const c_void,
) -> c_int {
    // SAFETY: the arguments are those of a call to `memcmp`.
    unsafe {
        let order = __real_memcmp(left, right, size);
        libafl_targets::sancov_cmp::__sanitizer_weak_hook_memcmp(caller, left, right, size, order);
        order
    }
}
