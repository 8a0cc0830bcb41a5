//! The moves that treat text as tokens, brackets and statements.

use super::{Havoc, Replaced};
use crate::mutate::crossover;
use crate::mutate::repeat::TextRepetition;
use crate::mutate::statements::{self, Template};
use crate::{Context, Node, tokens};

fn has_bytes(node: Node<'_>) -> bool {
    node.cell().payload() > 0
}

impl Havoc<'_> {
    /// Trimming has cut each corpus entry down to what its coverage needs, so its parts are fragments in the sense
    /// of Grimoire.
    pub(super) fn fragment(&mut self) -> Replaced {
        let (node, Context { rng, donors, hints, .. }) = (self.node, &mut *self.cx);
        let with = match rng.below(8) {
            0 => &[],
            1 => hints.word(rng)?,
            roll => {
                let source =
                    if roll == 2 { node } else { crossover::find(node, donors, rng, has_bytes)? }.bytes();
                &source[tokens::fragment(source, rng)]
            }
        };
        let replaced = match (rng.below(8), tokens::boundary(self.bytes, rng)) {
            (0..=2, at) => at..at,
            (3, _) => self.bytes.len()..self.bytes.len(),
            _ => tokens::fragment(self.bytes, rng),
        };
        self.piece.extend(tokens::gap(self.bytes[..replaced.start].last(), with.first()));
        self.piece.extend_from_slice(with);
        self.piece.extend(tokens::gap(with.last(), self.bytes.get(replaced.end)));
        Some(replaced)
    }

    pub(super) fn reuse_name(&mut self) -> Replaced {
        let (len, rng) = (self.bytes.len(), &mut self.cx.rng);
        let names = tokens::Names::guess(self.bytes, rng);
        let mut line = |from: usize| {
            let line = tokens::statement_at(self.bytes, from + rng.below(len - from), b'\n');
            let name = names.choose(self.bytes, line.start.max(from)..line.end, rng);
            (name, line.end)
        };
        let (defined, end) = line(0);
        let defined = defined?;
        let later = line(if end < len { end } else { defined.end }).0.filter(|_| !rng.one_in(4));
        let at =
            if rng.one_in(2) { len } else { defined.end + tokens::boundary(&self.bytes[defined.end..], rng) };
        self.piece.extend_from_slice(&self.bytes[defined]);
        later.or(Some(at..at))
    }

    pub(super) fn chain(&mut self) -> Replaced {
        const DRAWS: usize = 6;
        let separator = *self.bytes.iter().take(256).find(|byte| b"\n;".contains(byte))?;
        let (node, Context { rng, donors, hints, .. }) = (self.node, &mut *self.cx);
        let sigils = rng.one_in(3);
        let mut draw = |fits: &dyn Fn(&Template<'_>) -> bool| {
            (0..DRAWS).find_map(|_| {
                let source = crossover::find(node, donors, rng, has_bytes)?;
                Template::choose(source.bytes(), separator, sigils, hints, rng).filter(fits)
            })
        };
        // A language of sigils may have only one kind of statement, which defines a name with a value or another name.
        let (link, definition) =
            (draw(&|it| it.has_two_names())?, draw(&|it| sigils || !it.has_two_names())?);
        let usage = draw(&|it| !it.has_two_names() && it.opening() != definition.opening());
        (sigils || usage.is_some()).then_some(())?;
        statements::write_chain([definition, link], usage, separator, rng, self.piece);
        self.whole()
    }

    /// Ends the text, as it is or at some token, with all that it has left open.
    pub(super) fn close(&mut self) -> Replaced {
        let (len, rng) = (self.bytes.len(), &mut self.cx.rng);
        let end = if rng.one_in(2) { len } else { tokens::boundary(self.bytes, rng) };
        tokens::close_brackets(&self.bytes[..end], rng.one_in(2).then_some(b';'), self.piece);
        Some(end..len)
    }

    pub(super) fn nest(&mut self) -> Replaced {
        let repetition = TextRepetition::choose(self.bytes, &mut self.cx.rng)?;
        let room = self.room();
        repetition.write(self.bytes, self.cx.rng.skewed(room / repetition.round_len()), self.piece);
        self.whole()
    }
}
