//! The strings that proptest makes from a regular expression, which are fewer than those that match it.

use regex_syntax::hir::{Class, ClassUnicode, Hir, HirKind, Repetition};

use crate::draws;

/// The most rounds that proptest gives to `*` and `+`.
const MOST_ROUNDS: u32 = 32;

#[derive(Debug)]
pub enum Pattern {
    /// Up to so many characters of a class that has all of printable ASCII, as in `.*` and `any::<String>()`. The search
    /// takes it for any string, which is several times as quick as keeping to the expression.
    Wide { class: ClassUnicode, most: usize },
    /// Its lengths are in bytes.
    Regex { regex: String, lengths: (usize, usize) },
}

impl Pattern {
    pub fn new(regex: &str) -> Option<Self> {
        // proptest's versions differ on `{1,}`.
        let hir = bounded(regex_syntax::parse(regex).ok().filter(|_| !regex.contains(",}"))?);
        if let HirKind::Repetition(Repetition { min: 0, max: Some(most), sub, .. }) = hir.kind()
            && let HirKind::Class(Class::Unicode(class)) = sub.kind()
            && class.iter().any(|range| range.start() <= ' ' && '~' <= range.end())
            && !class.is_ascii()
        {
            return Some(Self::Wide { class: class.clone(), most: *most as usize });
        }
        let lengths = hir.properties().minimum_len().zip(hir.properties().maximum_len())?;
        Some(Self::Regex { regex: hir.to_string(), lengths })
    }

    pub fn draw(&self) -> Option<String> {
        match self {
            Self::Regex { regex, lengths } => draws::text(lengths.0, lengths.1, Some(regex)),
            Self::Wide { class, most } => {
                let text = draws::characters(*most)?;
                if text.bytes().all(|byte| matches!(byte, b' '..=b'~')) {
                    return Some(text);
                }
                Some(text.chars().map(|it| if has(class, it) { it } else { ' ' }).collect())
            }
        }
    }
}

fn has(class: &ClassUnicode, character: char) -> bool {
    let at = class.ranges().partition_point(|range| range.end() < character);
    class.ranges().get(at).is_some_and(|range| range.start() <= character)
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
