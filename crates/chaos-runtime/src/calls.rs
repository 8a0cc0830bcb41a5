//! The constants that a function passes in its calls.
//!
//! The compiler may load one long before the call, or on each of two ways to it. So the registers are followed along
//! the function's jumps.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::arch::effects::{self, ARGUMENTS, is_preserved};
use crate::arch::flow::step_at;
use crate::code::{Effect, Flow, REGISTERS, Source};

/// How many different states of the registers are followed through one instruction, to bound the work.
const MOST_STATES: usize = 8;

/// The content of each register, where it is known.
type State = [Option<usize>; REGISTERS];

/// The first two arguments of each call of `callee` in `code`.
pub fn arguments(code: Range<usize>, callee: usize) -> Vec<[Option<usize>; 2]> {
    let effects: BTreeMap<_, _> = effects::of(code).collect();
    let (mut seen, mut found) = (BTreeMap::<usize, Vec<State>>::new(), Vec::new());
    // No jump that can be read leads to the cases of a `match`. They begin as the jump through its table left off.
    let mut at_table: State = [None; REGISTERS];
    for &start in effects.keys() {
        let mut pending = if seen.contains_key(&start) { Vec::new() } else { vec![(start, at_table)] };
        while let Some((address, mut state)) = pending.pop() {
            let Some((effect, step)) = effects.get(&address).zip(step_at(address)) else { continue };
            let states = seen.entry(address).or_default();
            if states.len() == MOST_STATES || states.contains(&state) {
                continue;
            }
            states.push(state);
            match *effect {
                Effect::Nothing => {}
                Effect::Set(register, source) => state[usize::from(register)] = value(source, &state),
                Effect::Spoil(register) => state[usize::from(register)] = None,
                Effect::Enter(source) => match value(source, &state) {
                    Some(target) if target == callee => {
                        found.push(ARGUMENTS.map(|it| state[usize::from(it)]))
                    }
                    None if step.flow == Flow::Leave => at_table = after_call(state),
                    _ => {}
                },
            }
            match step.flow {
                Flow::Leave => {}
                Flow::Jump(target) => pending.push((target, state)),
                Flow::Branch { target, .. } => pending.extend([(target, state), (step.next, state)]),
                Flow::Call(_) => pending.push((step.next, after_call(state))),
                Flow::Next | Flow::Select { .. } => pending.push((step.next, state)),
            }
        }
    }
    found
}

fn value(source: Source, state: &State) -> Option<usize> {
    match source {
        Source::Known(number) => Some(number),
        Source::Register(register, offset) => Some(state[usize::from(register)]?.wrapping_add(offset)),
    }
}

fn after_call(state: State) -> State {
    std::array::from_fn(|register| state[register].filter(|_| is_preserved(register as u8)))
}
