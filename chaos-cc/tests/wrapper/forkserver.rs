//! Targets built with `--chaos-forkserver`, under LibAFL's stock executor and observers.

#![allow(unsafe_code)]

use std::time::Duration;

use libafl::HasMetadata;
use libafl::executors::forkserver::{SHM_CMPLOG_ENV_VAR, SHM_ENV_VAR};
use libafl::executors::{Executor, ExitKind, ForkserverExecutor, HasObservers, StdChildArgs};
use libafl::fuzzer::NopFuzzer;
use libafl::inputs::BytesInput;
use libafl::observers::{CmpValues, CmpValuesMetadata, MapObserver, ObserversTuple, StdMapObserver};
use libafl::state::NopState;
use libafl_bolts::shmem::{ShMem, ShMemProvider, UnixShMemProvider};
use libafl_bolts::tuples::tuple_list;
use libafl_bolts::{StdTargetArgs, ToSlice};
use libafl_targets::{CmpLogMap, CmpLogObserver};

use crate::support::{CALLS_CHECK, CC, GUARDED, Project, Ran};

const READS_ITS_INPUT: &str = "#include <stdio.h>
int check(const unsigned char *, size_t);
int main(int count, char **words) {
  unsigned char data[64];
  size_t size = fread(data, 1, sizeof data, count > 1 ? fopen(words[1], \"rb\") : stdin);
  if (size && data[0] == 'n') *(volatile int *)8 = 0;
  return check(data, size);
}";

#[derive(Clone, Copy, Debug, PartialEq)]
enum Delivery {
    Stdin,
    File,
    PersistentStdin,
    PersistentSharedMemory,
}

struct Run {
    exit: ExitKind,
    edges: Vec<u8>,
    comparisons: Vec<CmpValues>,
}

fn run_each(project: &Project, program: &str, delivery: Delivery, inputs: &[&str]) -> Vec<Run> {
    let mut provider = UnixShMemProvider::new().unwrap();
    let mut edges = provider.new_shmem(1 << 16).unwrap();
    let mut comparisons = provider.new_shmem(size_of::<CmpLogMap>()).unwrap();
    // SAFETY: the other tests read the environment only through the standard library, which locks it.
    // Both maps outlive the executor.
    let observers = unsafe {
        edges.write_to_env(SHM_ENV_VAR).unwrap();
        tuple_list!(
            StdMapObserver::new("edges", &mut edges[..]),
            CmpLogObserver::with_map_ptr("cmplog", comparisons.as_mut_ptr().cast(), true)
        )
    };
    let builder = ForkserverExecutor::builder()
        .program(project.path(program))
        .env(SHM_CMPLOG_ENV_VAR, comparisons.id().as_str())
        .coverage_map_size(1 << 16)
        .timeout(Duration::from_secs(60))
        .is_persistent(matches!(delivery, Delivery::PersistentStdin | Delivery::PersistentSharedMemory));
    let builder = match delivery {
        Delivery::File => builder.arg_input_file(project.path("input")),
        _ => builder.input(libafl_bolts::InputLocation::StdIn {
            input_file: Some(libafl_bolts::fs::InputFile::create(project.path("input")).unwrap()),
        }),
    };
    let mut executor = match delivery {
        Delivery::PersistentSharedMemory => builder.shmem_provider(&mut provider).build(observers),
        _ => builder.build(observers),
    }
    .unwrap();
    let mut state = NopState::<BytesInput>::new();
    let run = |text: &&str| {
        let input = BytesInput::new(text.as_bytes().to_vec());
        executor.observers_mut().pre_exec_all(&mut state, &input).unwrap();
        let exit = executor.run_target(&mut NopFuzzer::new(), &mut state, &mut (), &input).unwrap();
        executor.observers_mut().post_exec_all(&mut state, &input, &exit).unwrap();
        let comparisons = state.metadata::<CmpValuesMetadata>().unwrap().list.clone();
        Run { exit, edges: executor.observers().0.to_vec(), comparisons }
    };
    inputs.iter().map(run).collect()
}

/// One test, because the executor takes the edge map from this process's environment.
#[test]
fn a_main_and_a_harness_report_edges_comparisons_and_crashes() {
    let project =
        Project::with(&[("check.c", GUARDED), ("main.c", READS_ITS_INPUT), ("harness.c", CALLS_CHECK)]);
    project.run(CC, "--chaos-forkserver -O1 -shared -fPIC check.c -o libcheck.so").succeeds_silently();
    let library = "-L. -lcheck -Wl,-rpath,$ORIGIN";
    project.run(CC, &format!("--chaos-forkserver main.c {library} -o main")).succeeds_silently();
    project.run(CC, "--chaos-forkserver -fsanitize=fuzzer harness.c check.c -o harness").succeeds_silently();

    for (program, delivery) in [
        ("main", Delivery::Stdin),
        ("main", Delivery::File),
        ("harness", Delivery::File),
        ("harness", Delivery::PersistentStdin),
        ("harness", Delivery::PersistentSharedMemory),
    ] {
        let inputs = ["short", "wrong words!", "wrong words!", "sesame!?1234", "sesame!?abcd", "short"];
        let runs = run_each(&project, program, delivery, &inputs);
        let crashes: Vec<_> = runs.iter().map(|run| run.exit == ExitKind::Crash).collect();
        assert_eq!(crashes, [false, false, false, false, true, false], "{program} {delivery:?}");
        let same_edges: Vec<_> = runs.windows(2).map(|pair| pair[0].edges == pair[1].edges).collect();
        assert_eq!(same_edges, [false, true, false, false, false], "{program} {delivery:?}");

        let is_the_word = |it: &CmpValues| matches!(it, CmpValues::Bytes((a, b)) if [a, b].iter().any(|side| side.to_slice().starts_with(b"sesame!?")));
        let is_the_number =
            |it: &CmpValues| matches!(it, CmpValues::U32((a, b, _)) if a ^ b == 0x6463_6261 ^ 0x3433_3231);
        assert!(runs[1].comparisons.iter().any(is_the_word), "{:?}", runs[1].comparisons);
        assert!(runs[3].comparisons.iter().any(is_the_number), "{:?}", runs[3].comparisons);
    }
    // Clang's sanitizer library catches this signal, and would exit with a status.
    assert_eq!(run_each(&project, "main", Delivery::Stdin, &["null"])[0].exit, ExitKind::Crash);

    std::fs::write(project.path("input"), "sesame!?1234").unwrap();
    for (program, status) in [("./main", 1), ("./harness", 0)] {
        Ran::of(project.command(program, "input").env_remove(SHM_ENV_VAR)).exits(status);
    }
}
