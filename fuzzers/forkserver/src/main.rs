//! A LibAFL fuzzer for a C program that `chaos-cc --chaos-forkserver` has built. The executor, maps, feedback and
//! scheduler are LibAFL's. The input, its converter and the stages are Chaos's.

mod request;

use std::process::ExitCode;
use std::time::Duration;

use chaos_libafl::libafl::corpus::{Corpus, InMemoryCorpus};
use chaos_libafl::libafl::events::SimpleEventManager;
use chaos_libafl::libafl::executors::forkserver::{SHM_CMPLOG_ENV_VAR, SHM_ENV_VAR};
use chaos_libafl::libafl::executors::{ForkserverExecutor, StdChildArgs};
use chaos_libafl::libafl::feedbacks::{CrashFeedback, MaxMapFeedback};
use chaos_libafl::libafl::monitors::SimpleMonitor;
use chaos_libafl::libafl::observers::{HitcountsMapObserver, StdMapObserver};
use chaos_libafl::libafl::schedulers::QueueScheduler;
use chaos_libafl::libafl::state::{HasExecutions, HasSolutions, StdState};
use chaos_libafl::libafl::{Error, Fuzzer, StdFuzzer};
use chaos_libafl::libafl_bolts::StdTargetArgs;
use chaos_libafl::libafl_bolts::rands::StdRand;
use chaos_libafl::libafl_bolts::shmem::{ShMem, ShMemProvider, UnixShMemProvider};
use chaos_libafl::libafl_bolts::tuples::tuple_list;
use chaos_libafl::libafl_targets::{CmpLogMap, CmpLogObserver};
use chaos_libafl::stages::{HavocStage, SolveStage};
use chaos_libafl::{ChaosConverter, ChaosGenerator, ComparisonObserver};
use request::Request;

const MAP_SIZE: usize = 1 << 16;
const MAX_EXECUTIONS: u64 = 200_000;

fn main() -> Result<ExitCode, Error> {
    let Some(program) = std::env::args_os().nth(1) else {
        eprintln!("usage: forkserver PROGRAM");
        return Ok(ExitCode::from(2));
    };
    let mut memory = UnixShMemProvider::new()?;
    let (mut edge_map, mut cmplog_map) =
        (memory.new_shmem(MAP_SIZE)?, memory.new_shmem(size_of::<CmpLogMap>())?);
    // SAFETY: there is one thread, and both maps outlive their observers.
    let (edges, cmplog) = unsafe {
        edge_map.write_to_env(SHM_ENV_VAR)?;
        cmplog_map.write_to_env(SHM_CMPLOG_ENV_VAR)?;
        (
            HitcountsMapObserver::new(StdMapObserver::new("edges", &mut edge_map[..])),
            CmpLogObserver::with_map_ptr("cmplog", cmplog_map.as_mut_ptr().cast(), false),
        )
    };

    let (mut feedback, mut objective) = (MaxMapFeedback::new(&edges), CrashFeedback::new());
    let (corpus, solutions) = (InMemoryCorpus::new(), InMemoryCorpus::new());
    let mut state = StdState::new(StdRand::with_seed(1), corpus, solutions, &mut feedback, &mut objective)?;
    let converter = ChaosConverter::new(|all: &Vec<Request>| all.iter().flat_map(Request::encode).collect())?;
    let mut fuzzer = StdFuzzer::builder()
        .target_bytes_converter(converter)
        .scheduler(QueueScheduler::new())
        .feedback(feedback)
        .objective(objective)
        .build();
    let mut executor = ForkserverExecutor::builder()
        .program(program)
        .coverage_map_size(MAP_SIZE)
        .timeout(Duration::from_secs(5))
        .build(tuple_list!(edges, ComparisonObserver::from_cmplog(cmplog)))?;
    let mut manager = SimpleEventManager::new(SimpleMonitor::new(|line| println!("{line}")));

    let mut generator = ChaosGenerator::new::<Vec<Request>>()?;
    state.generate_initial_inputs(&mut fuzzer, &mut executor, &mut generator, &mut manager, 8)?;
    let mut stages = tuple_list!(SolveStage::default(), HavocStage::default());
    while state.solutions().is_empty() && *state.executions() < MAX_EXECUTIONS {
        fuzzer.fuzz_one(&mut stages, &mut executor, &mut state, &mut manager)?;
    }

    let Some(id) = state.solutions().first() else { return Ok(ExitCode::SUCCESS) };
    let requests: Vec<Request> = state.solutions().cloned_input_for_id(id)?.get().unwrap_or_default();
    println!("after {} executions, these requests crash the program: {requests:?}", state.executions());
    Ok(ExitCode::FAILURE)
}
