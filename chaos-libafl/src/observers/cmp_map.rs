//! Conversions between Chaos's traces and LibAFL's maps of comparisons.

use chaos_runtime::trace::{Comparison, Operands, Recorder, Trace};
use libafl::Error;
use libafl::observers::{CmpMap, CmpValues, CmplogBytes};
use libafl_bolts::ToSlice;
use libafl_targets::CMPLOG_RTN_LEN;

/// Later rounds of a loop that compares two variables would crowd the rest out of LibAFL's metadata.
const ROUNDS_OFFERED: u16 = 8;

/// The comparisons of one execution in LibAFL's form, one a row. Byte strings are cut to 32 bytes.
#[derive(Debug)]
pub struct ComparisonMap(Vec<CmpValues>);

impl ComparisonMap {
    pub(super) fn of(trace: &Trace) -> Self {
        let mut rows = Vec::new();
        for at in trace.comparisons().iter().filter(|at| at.is_constant || at.occurrence < ROUNDS_OFFERED) {
            if at.operands == Operands::Bytes {
                let (left, right) = trace.operands(at);
                rows.push(CmpValues::Bytes((cut(left), cut(right))));
            }
            rows.extend(trace.cases(at).iter().map(|&right| numbers(at, right)));
        }
        Self(rows)
    }
}

fn numbers(&Comparison { width, left, is_constant, .. }: &Comparison, right: u64) -> CmpValues {
    match width {
        1 => CmpValues::U8((right as u8, left as u8, is_constant)),
        2 => CmpValues::U16((right as u16, left as u16, is_constant)),
        3 | 4 => CmpValues::U32((right as u32, left as u32, is_constant)),
        _ => CmpValues::U64((right, left, is_constant)),
    }
}

fn cut(operand: &[u8]) -> CmplogBytes {
    let (mut buffer, len) = ([0; CMPLOG_RTN_LEN], operand.len().min(CMPLOG_RTN_LEN));
    buffer[..len].copy_from_slice(&operand[..len]);
    CmplogBytes::from_buf_and_len(buffer, len as u8)
}

impl CmpMap for ComparisonMap {
    fn len(&self) -> usize {
        self.0.len()
    }

    fn executions_for(&self, row: usize) -> usize {
        usize::from(row < self.0.len())
    }

    fn usable_executions_for(&self, row: usize) -> usize {
        self.executions_for(row)
    }

    fn values_of(&self, row: usize, execution: usize) -> Option<CmpValues> {
        self.0.get(row).filter(|_| execution == 0).cloned()
    }

    fn reset(&mut self) -> Result<(), Error> {
        self.0.clear();
        Ok(())
    }
}

/// A row of the map stands for a place in the code. The order of the places is lost.
pub(super) fn copy_cmplog(map: &impl CmpMap, recorder: &mut Recorder) {
    recorder.begin();
    for row in 0..map.len() {
        for values in (0..map.usable_executions_for(row)).filter_map(|round| map.values_of(row, round)) {
            let width = match &values {
                CmpValues::U8(_) => 1,
                CmpValues::U16(_) => 2,
                CmpValues::U32(_) => 4,
                CmpValues::U64(_) => 8,
                CmpValues::Bytes((left, right)) => {
                    let [left, right] = [left, right].map(|operand| without_padding(operand.to_slice()));
                    recorder.bytes(row as u32, left, right, false, left == right);
                    continue;
                }
            };
            // CmpLog has a constant first.
            if let Some((right, left, is_constant)) = values.to_u64_tuple() {
                recorder.numbers(row as u32, width, left, right, is_constant);
            }
        }
    }
}

fn without_padding(operand: &[u8]) -> &[u8] {
    &operand[..operand.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)]
}
