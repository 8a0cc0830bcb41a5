//! A LibAFL fuzzer on every core. The launcher, monitor, executor, maps, feedback and scheduler are LibAFL's. The
//! input, the mutators and the solver are Chaos's, and one stage is this fuzzer's own.

mod device;

use std::net::{Ipv4Addr, TcpListener};
use std::path::Path;
use std::process::ExitCode;

use chaos_libafl::libafl::corpus::{Corpus, InMemoryCorpus, OnDiskCorpus};
use chaos_libafl::libafl::events::{
    ClientDescription, Event, EventConfig, EventFirer, EventWithStats, Launcher, LlmpRestartingEventManager,
    SendExiting,
};
use chaos_libafl::libafl::executors::{ExitKind, InProcessExecutor};
use chaos_libafl::libafl::feedbacks::{CrashFeedback, MaxMapFeedback};
use chaos_libafl::libafl::inputs::Input;
use chaos_libafl::libafl::monitors::MultiMonitor;
use chaos_libafl::libafl::mutators::HavocScheduledMutator;
use chaos_libafl::libafl::observers::{HitcountsMapObserver, StdMapObserver};
use chaos_libafl::libafl::schedulers::QueueScheduler;
use chaos_libafl::libafl::stages::StdMutationalStage;
use chaos_libafl::libafl::state::{HasCorpus, HasExecutions, HasSolutions, StdState};
use chaos_libafl::libafl::{Error, Fuzzer, StdFuzzer};
use chaos_libafl::libafl_bolts::core_affinity::Cores;
use chaos_libafl::libafl_bolts::rands::StdRand;
use chaos_libafl::libafl_bolts::shmem::{ShMemProvider, StdShMem, StdShMemProvider};
use chaos_libafl::libafl_bolts::tuples::tuple_list;
use chaos_libafl::stages::{FnStage, SolveStage};
use chaos_libafl::{ChaosGenerator, ChaosInput, ChaosMutator, ComparisonObserver, CrossoverMutator, Lab};
use device::Update;
use libafl_targets::CmpLogObserver;

/// For each core.
const MAX_EXECUTIONS: u64 = 2_000_000;

type State = StdState<InMemoryCorpus<ChaosInput>, ChaosInput, StdRand, OnDiskCorpus<ChaosInput>>;
type Manager = LlmpRestartingEventManager<(), ChaosInput, State, StdShMem, StdShMemProvider>;

/// The custom stage. It knows the magic value that no comparison shows.
fn use_vendor_key(lab: &mut Lab<'_>) -> Result<(), Error> {
    let update = Update { vendor_key: "ACME-2F9A-77C1".into(), ..lab.entry()? };
    lab.run(&update).map(drop)
}

/// One life of one client. After a crash, LibAFL starts the next with the saved `state`.
fn fuzz(state: Option<State>, mut manager: Manager, seed: u64, crashes: &Path) -> Result<(), Error> {
    // SAFETY: this is the only observer of the program's counters.
    let counters = unsafe { libafl_targets::extra_counters() }.swap_remove(0);
    let edges = HitcountsMapObserver::new(StdMapObserver::from_ownedref("edges", counters));
    let comparisons = ComparisonObserver::from_cmplog(CmpLogObserver::new("cmplog", false));
    let (mut feedback, mut objective) = (MaxMapFeedback::new(&edges), CrashFeedback::new());
    let mut state = match state {
        Some(state) => state,
        None => {
            let (corpus, solutions) = (InMemoryCorpus::new(), OnDiskCorpus::no_meta(crashes)?);
            StdState::new(StdRand::with_seed(seed), corpus, solutions, &mut feedback, &mut objective)?
        }
    };
    let mut fuzzer = StdFuzzer::new(QueueScheduler::new(), feedback, objective);
    let mut harness = |input: &ChaosInput| {
        input.get().inspect(device::apply);
        ExitKind::Ok
    };
    let mut executor = InProcessExecutor::builder()
        .harness(&mut harness)
        .observers(tuple_list!(edges, comparisons))
        .fuzzer(&mut fuzzer)
        .state(&mut state)
        .event_mgr(&mut manager)
        .build()?;
    if state.corpus().is_empty() {
        let mut generator = ChaosGenerator::new::<Update>()?;
        state.generate_initial_inputs(&mut fuzzer, &mut executor, &mut generator, &mut manager, 8)?;
    }

    let mutators = tuple_list!(ChaosMutator::default(), CrossoverMutator::default());
    let mutation = StdMutationalStage::new(HavocScheduledMutator::with_max_stack_pow(mutators, 2));
    let mut stages = tuple_list!(FnStage::new(use_vendor_key), SolveStage::default(), mutation);
    while state.solutions().is_empty() && *state.executions() < MAX_EXECUTIONS {
        match fuzzer.fuzz_one(&mut stages, &mut executor, &mut state, &mut manager) {
            // Another client has ended the campaign.
            Err(Error::ShuttingDown) => return Ok(()),
            turn => turn?,
        };
    }
    let stop = EventWithStats::with_current_time(Event::Stop, *state.executions());
    manager.fire(&mut state, stop)?;
    manager.send_exiting()
}

fn main() -> Result<ExitCode, Error> {
    // This makes the type known to every fork, so that each can read the inputs that it is sent.
    ChaosGenerator::new::<Update>()?;
    let (parent, crashes) = (std::process::id(), tempfile::tempdir()?);
    // With LibAFL's default port, this campaign would join any other on the machine.
    let port = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?.local_addr()?.port();
    let launched = Launcher::builder()
        .shmem_provider(StdShMemProvider::new()?)
        .configuration(EventConfig::AlwaysUnique)
        .monitor(MultiMonitor::new(|line| println!("{line}")))
        .cores(&Cores::all()?)
        .broker_port(port)
        .run_client(|state, manager, client: ClientDescription| {
            fuzz(state, manager, client.id() as u64, crashes.path())
        })
        .build()
        .launch();
    if std::process::id() != parent {
        // The launcher returns in its clients too, and the folder is the parent's to remove.
        std::process::exit(launched.is_err().into());
    }
    if !matches!(launched, Err(Error::ShuttingDown)) {
        launched?;
    }

    let mut files = crashes
        .path()
        .read_dir()?
        .flatten()
        .filter(|file| !file.file_name().to_string_lossy().starts_with('.'));
    let Some(file) = files.next() else { return Ok(ExitCode::SUCCESS) };
    ChaosInput::from_file(file.path())?
        .get::<Update>()
        .inspect(|update| println!("this update panics: {update:?}"));
    Ok(ExitCode::FAILURE)
}
