//! Scripts that repeat the beginning of a trace, and go on at random.

use chaos_core::Rng;
use chaos_core::scripts::Format;

use crate::drawn::{Span, What};
use crate::script::{Sink, tokens, unstructured};

/// The first `draws` numbers and runs of a trace, and then the next number at another `position`.
#[derive(Clone, Copy)]
pub struct Prefix<'a> {
    pub root: &'a Span,
    pub draws: usize,
    pub position: Option<u128>,
}

/// A script for an `Unstructured` has at least `least` bytes. One in Chaos's format is continued by its reader.
pub fn script(format: Format, prefix: Option<Prefix<'_>>, least: usize, rng: &mut Rng) -> Vec<u8> {
    let mut script = Vec::new();
    match format {
        Format::Tokens => _ = prefix.map(|mut it| it.write(it.root, &mut tokens::Writer(&mut script))),
        Format::Unstructured => {
            let mut sink = unstructured::Writer::new(&mut script);
            prefix.map(|mut it| it.write(it.root, &mut sink));
            sink.finish(&filler(least, rng), 0);
        }
    }
    script
}

impl Prefix<'_> {
    /// Gives nothing once it has stopped.
    fn write(&mut self, span: &Span, sink: &mut impl Sink) -> Option<()> {
        sink.open();
        for drawn in &span.children {
            match (&drawn.what, self.draws) {
                (What::Span(span), _) => {
                    self.write(span, sink)?;
                    continue;
                }
                (What::Number(domain, _), 0) => {
                    sink.number(domain, domain.at(self.position?.min(domain.last())))
                }
                (What::Number(domain, bits), _) => sink.number(domain, *bits),
                (What::Bytes(..), 0) => {}
                (What::Bytes(run, content), _) => sink.bytes(run, content),
            }
            self.draws = self.draws.checked_sub(1)?;
        }
        sink.close();
        Some(())
    }
}

/// Random bytes in one of several styles, and short lengths behind them.
fn filler(least: usize, rng: &mut Rng) -> Vec<u8> {
    /// Most types need fewer bytes than the first, and a loop that runs until they end should stay short.
    const LENGTHS: [usize; 4] = [32, 128, 128, 1024];
    const SHORT_LENGTHS: usize = 8;
    // An impl may turn down a string that is empty or has other characters, and what it draws next would stay unknown.
    if rng.one_in(4) {
        let mut words: Vec<u8> = (0..least + LENGTHS[1]).map(|_| rng.pick(*b"abdfhnx0")).collect();
        words.extend((0..2 * SHORT_LENGTHS).map(|_| rng.between(1, 3) as u8));
        return words;
    }
    let style: fn(&mut Rng) -> usize = rng.pick([
        |rng: &mut Rng| rng.below(256),
        // Lists end and options are empty on an even byte, so these let a recursive type come to an end.
        |rng: &mut Rng| rng.below(256) & if rng.one_in(8) { 0xff } else { 0xfe },
        |rng: &mut Rng| rng.below(256) * usize::from(rng.one_in(3)),
        |rng: &mut Rng| rng.skewed(16) - 1,
    ]);
    let most = rng.pick(LENGTHS);
    let mut bytes: Vec<u8> = (0..least + rng.between(most / 4, most)).map(|_| style(rng) as u8).collect();
    bytes.extend((0..SHORT_LENGTHS).flat_map(|_| [0, rng.below(4) as u8]));
    bytes
}
