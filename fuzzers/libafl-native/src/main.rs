//! A LibAFL fuzzer that takes its input, mutators, executor and solver from Chaos, and its state,
//! corpus, scheduler, objective, event manager and mutational stage from LibAFL.

use std::process::ExitCode;

use chaos::Chaos;
use chaos_libafl::libafl::corpus::{Corpus, InMemoryCorpus};
use chaos_libafl::libafl::events::SimpleEventManager;
use chaos_libafl::libafl::feedbacks::CrashFeedback;
use chaos_libafl::libafl::monitors::NopMonitor;
use chaos_libafl::libafl::mutators::HavocScheduledMutator;
use chaos_libafl::libafl::schedulers::QueueScheduler;
use chaos_libafl::libafl::stages::StdMutationalStage;
use chaos_libafl::libafl::state::{HasExecutions, HasSolutions, StdState};
use chaos_libafl::libafl::{Error, Fuzzer, StdFuzzer};
use chaos_libafl::libafl_bolts::rands::StdRand;
use chaos_libafl::libafl_bolts::tuples::tuple_list;
use chaos_libafl::stages::SolveStage;
use chaos_libafl::{ChaosExecutor, ChaosGenerator, ChaosInput, ChaosMutator, CrossoverMutator, EdgeFeedback};

const MAX_EXECUTIONS: u64 = 2_000_000;

#[derive(Clone, Debug, Chaos)]
enum Instruction {
    Push(i64),
    Add,
    Call(String),
}

fn interpret(program: &[Instruction]) {
    let mut stack = Vec::new();
    for instruction in program {
        match (instruction, &stack[..]) {
            (Instruction::Push(number), _) => stack.push(*number),
            (Instruction::Add, &[.., a, b]) => stack.push(i64::wrapping_add(a, b)),
            // The bug: the key is checked, but not that an argument lies under it.
            (Instruction::Call(name), &[.., 0x0fe2_2b1e]) if name == "unlock" => {
                stack.push(stack[stack.len() - 2])
            }
            _ => {}
        }
    }
}

fn main() -> Result<ExitCode, Error> {
    let mut executor = ChaosExecutor::new(|program: &Vec<Instruction>| interpret(program))?;
    let (mut feedback, mut objective) = (EdgeFeedback::new(), CrashFeedback::new());
    let corpus = InMemoryCorpus::<ChaosInput>::new;
    let mut state = StdState::new(StdRand::with_seed(1), corpus(), corpus(), &mut feedback, &mut objective)?;
    let mut fuzzer = StdFuzzer::new(QueueScheduler::new(), feedback, objective);
    let mut manager = SimpleEventManager::new(NopMonitor::new());

    let mut generator = ChaosGenerator::new::<Vec<Instruction>>()?;
    state.generate_initial_inputs(&mut fuzzer, &mut executor, &mut generator, &mut manager, 4)?;

    let mutators = tuple_list!(ChaosMutator::default(), CrossoverMutator::default());
    let mutation = StdMutationalStage::new(HavocScheduledMutator::with_max_stack_pow(mutators, 2));
    let mut stages = tuple_list!(SolveStage::default(), mutation);
    while state.solutions().is_empty() && *state.executions() < MAX_EXECUTIONS {
        fuzzer.fuzz_one(&mut stages, &mut executor, &mut state, &mut manager)?;
    }

    let Some(id) = state.solutions().first() else { return Ok(ExitCode::SUCCESS) };
    let program = state.solutions().cloned_input_for_id(id)?.get::<Vec<Instruction>>();
    println!(
        "after {} executions, this program panics: {:?}",
        state.executions(),
        program.unwrap_or_default()
    );
    Ok(ExitCode::FAILURE)
}
