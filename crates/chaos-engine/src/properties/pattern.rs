//! The strings that proptest makes from a regular expression, which are fewer than those that match it.

use regex_syntax::hir::{Hir, HirKind, Repetition};

use crate::draws;

/// The most rounds that proptest gives to `*` and `+`.
const MOST_ROUNDS: u32 = 32;

#[derive(Debug)]
pub struct Pattern {
    regex: String,
    /// In bytes.
    lengths: (usize, usize),
}

impl Pattern {
    pub fn new(regex: &str) -> Option<Self> {
        // proptest's versions differ on `{1,}`.
        let hir = bounded(regex_syntax::parse(regex).ok().filter(|_| !regex.contains(",}"))?);
        let lengths = hir.properties().minimum_len().zip(hir.properties().maximum_len())?;
        Some(Self { regex: hir.to_string(), lengths })
    }

    pub fn draw(&self) -> Option<String> {
        draws::text(self.lengths.0, self.lengths.1, Some(&self.regex))
    }
}

fn bounded(hir: Hir) -> Hir {
    match hir.into_kind() {
        HirKind::Repetition(Repetition { min, max, sub, .. }) => Hir::repetition(Repetition {
            min,
            max: max.or(Some(MOST_ROUNDS)),
            greedy: true,
            sub: Box::new(bounded(*sub)),
        }),
        HirKind::Capture(capture) => bounded(*capture.sub),
        HirKind::Concat(parts) => Hir::concat(parts.into_iter().map(bounded).collect()),
        HirKind::Alternation(parts) => Hir::alternation(parts.into_iter().map(bounded).collect()),
        HirKind::Literal(literal) => Hir::literal(literal.0),
        HirKind::Class(class) => Hir::class(class),
        HirKind::Look(look) => Hir::look(look),
        HirKind::Empty => Hir::empty(),
    }
}
