//! Cutting a new corpus entry down to what its new coverage needs.
//!
//! Unlike the shrinker, this only removes, and it has a small budget: it runs for every find, and
//! the numbers and letters that remain are worth more to the search as they are than as zeros.

use std::ops::Range;

use chaos_core::mutate::replace_with;
use chaos_core::schema::{Flavor, Kind};
use chaos_core::text::{char_start, splice};
use chaos_core::{Context, Value, Writer, generate, tokens, validate};

/// So many cuts that are not valid count as one run.
const REFUSALS_PER_RUN: usize = 16;

/// Runs a candidate and tells whether it still has what made the original worth keeping.
pub trait Judge {
    fn accepts(&mut self, candidate: &Value) -> bool;
    fn context(&mut self) -> &mut Context;
}

/// The smallest accepted value that at most `runs` candidates lead to.
pub fn trim(value: &Value, runs: usize, judge: &mut dyn Judge) -> Value {
    let mut trimmer =
        Trimmer { best: value.clone(), draft: Value::empty(value.schema()), runs, refusals: 0, judge };
    trimmer.draft.copy_from(&trimmer.best);
    let mut at = 0;
    while at < trimmer.best.node_count() && trimmer.runs > 0 {
        if trimmer.best.node(at).outermost_opaque(0).is_none() {
            trimmer.trim_node(at);
        }
        at += 1;
    }
    trimmer.best
}

struct Trimmer<'a> {
    best: Value,
    draft: Value,
    runs: usize,
    refusals: usize,
    judge: &'a mut dyn Judge,
}

impl Trimmer<'_> {
    fn keeps(&mut self, at: usize, edit: impl FnOnce(&mut Value, &mut Context) -> bool) -> bool {
        self.draft.revert(&self.best);
        let cx = self.judge.context();
        let is_valid =
            self.runs > 0 && edit(&mut self.draft, cx) && validate::settle(&mut self.draft, at, cx);
        if !is_valid || self.draft.size() >= self.best.size() {
            // A hook or a pattern may turn every cut down, and each takes as long as the input is.
            self.refusals += 1;
            self.runs = self.runs.saturating_sub(usize::from(self.refusals.is_multiple_of(REFUSALS_PER_RUN)));
            return false;
        }
        self.runs -= 1;
        let is_kept = self.judge.accepts(&self.draft);
        if is_kept {
            self.best = self.draft.clone();
            self.draft.copy_from(&self.best);
        }
        is_kept
    }

    fn trim_node(&mut self, at: usize) {
        let node = self.best.node(at);
        match &node.shape().kind {
            Kind::Bytes(_) | Kind::List(_) => self.remove_runs(at),
            Kind::Choice(_) if node.size() > node.shape().min_size + 2 => {
                let is_simplified = self.keeps(at, |draft, cx| {
                    replace_with(draft, at, cx, |fragment, node, _| {
                        generate::write_simplest(&mut Writer::new(fragment, node.shape_id()));
                        true
                    })
                });
                if !is_simplified {
                    self.hoist(at);
                }
            }
            _ => {}
        }
    }

    /// Puts the first acceptable one of the nearest subtrees of the same shape in the node's place.
    fn hoist(&mut self, at: usize) {
        let (shape, mut inner) = (self.best.node(at).shape_id(), at + 1);
        while self.is_still(at, shape) && inner < self.best.node(at).extent().end {
            let node = self.best.node(inner);
            if node.shape_id() != shape {
                inner += 1;
                continue;
            }
            let (subtree, after) = (node.to_value(), node.extent().end);
            let is_hoisted = self.keeps(at, |draft, _| {
                draft.replace(at, subtree.root());
                true
            });
            inner = if is_hoisted { at + 1 } else { after };
        }
    }

    /// A post-processor, or the order of a set, may put another node where this one was.
    fn is_still(&self, at: usize, shape: chaos_core::schema::ShapeId) -> bool {
        at < self.best.node_count() && self.best.node(at).shape_id() == shape
    }

    /// Tries to remove runs of halving length, from the end backwards.
    fn remove_runs(&mut self, at: usize) {
        let node = self.best.node(at);
        let (shape, mut run) =
            (node.shape_id(), node.len().saturating_sub(node.shape().len_limits().map_or(0, |it| it.min)));
        while run > 0 && self.runs > 0 {
            let mut end = usize::MAX;
            while self.is_still(at, shape) && self.runs > 0 {
                end = end.min(self.best.node(at).len());
                let Some(start) = end.checked_sub(run) else { break };
                let range = whole_blocks(self.best.node(at).bytes(), start..end).unwrap_or(start..end);
                self.keeps(at, |draft, cx| remove(draft, at, range, cx));
                end = start;
            }
            run = if run == 1 { 0 } else { run.div_ceil(2) };
        }
    }
}

fn remove(value: &mut Value, at: usize, range: Range<usize>, cx: &mut Context) -> bool {
    let Kind::Bytes(limits) = &value.node(at).shape().kind else {
        value.remove(at, range);
        return true;
    };
    cx.with_buffer(|bytes, _| {
        bytes.extend_from_slice(value.node(at).bytes());
        let snap = |at| if limits.flavor == Flavor::Text { char_start(bytes, at) } else { at };
        let range = snap(range.start)..snap(range.end);
        splice(bytes, range, &[]);
        value.set_bytes(at, bytes);
    });
    true
}

/// The most of `range` that is a row of whole lines and indented blocks, if `text` is laid out in those.
fn whole_blocks(text: &[u8], range: Range<usize>) -> Option<Range<usize>> {
    /// A shorter range is within a statement, and a small find is trimmed byte by byte anyway.
    const SHORTEST: usize = 48;
    (range.len() >= SHORTEST && tokens::is_textual(text)).then_some(())?;
    let starts = (range.start..=range.end).filter(|&at| at == 0 || text.get(at - 1) == Some(&b'\n'));
    // A line that closes a block belongs to it, and so does an empty one.
    let indented = starts.filter_map(|at| {
        let indent = text[at..].iter().take_while(|byte| b" \t".contains(byte)).count();
        let closes =
            matches!(text[at + indent..], [b'}' | b']' | b')' | b'\n' | b'\r', ..] | [b'<', b'/', ..]);
        (!closes).then_some((indent, at))
    });
    let lines: Vec<_> = indented.collect();
    let outermost = lines.iter().map(|line| line.0).min()?;
    let rows = lines.split(|line| line.0 == outermost);
    let level = |lines: &[(usize, usize)]| {
        let indent = lines.iter().map(|line| line.0).min()?;
        let mut heads = lines.iter().filter(|line| line.0 == indent).map(|line| line.1);
        Some(heads.next()?..heads.next_back()?)
    };
    level(&lines).into_iter().chain(rows.filter_map(level)).max_by_key(Range::len)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cut_in_indented_text_takes_whole_blocks() {
        let text = b"<list>\n  <item>\n    <a/>\n    <b/>\n  </item>\n  <item>\n    <c/>\n  </item>\n  <last/>\n</list>\n";
        let cut = whole_blocks(text, 3..text.len() - 2).unwrap();
        assert_eq!([&text[..cut.start], &text[cut.end..]].concat(), b"<list>\n  <last/>\n</list>\n");
    }
}
