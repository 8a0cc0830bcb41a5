//! Writing a text whose statements refer to each other by name, from statements that the corpus has.
//!
//! A definition, the ones that build on it and a use of the last gain nothing until all their names agree.

use std::ops::Range;

use super::Hints;
use crate::{Rng, tokens};

const MAX_WORDS: usize = 8;

/// A statement, and the words in it that are taken for names.
pub(super) struct Template<'a> {
    text: &'a [u8],
    names: Vec<Range<usize>>,
}

impl<'a> Template<'a> {
    /// One of the statements of `source`. `None` unless it has both a name and a keyword. With `sigils`, a mark
    /// that begins a word, as in `$total`, stays and does for a keyword.
    pub fn choose(
        source: &'a [u8],
        separator: u8,
        sigils: bool,
        hints: &Hints,
        rng: &mut Rng,
    ) -> Option<Self> {
        let text = &source[tokens::run_at(source, rng.below(source.len()), |byte| byte != separator)];
        let (mut names, mut start, mut words) = (Vec::new(), 0, 0);
        let mut has_sigil = false;
        for word in text.split(|&byte| byte == b' ') {
            let looks_like_keyword =
                (2..=10).contains(&word.len()) && word.iter().all(u8::is_ascii_alphabetic);
            let sigil = usize::from(sigils && word.first().is_some_and(u8::is_ascii_punctuation));
            has_sigil |= sigil > 0;
            let has_mark = !sigils && word.last().is_some_and(u8::is_ascii_punctuation) && !rng.one_in(4);
            let name_in_eight = match looks_like_keyword {
                true if hints.has_word(word) => 1,
                true => 3 + 2 * usize::from(start > 0),
                false => 7 + usize::from(word.is_empty()),
            };
            if rng.below(8) < name_in_eight {
                names.push(start + sigil..start + word.len() - usize::from(has_mark));
            }
            (start, words) = (start + word.len() + 1, words + 1);
        }
        (words <= MAX_WORDS && (1..words + usize::from(has_sigil)).contains(&names.len()))
            .then_some(Self { text, names })
    }

    pub fn has_two_names(&self) -> bool {
        self.names.len() > 1
    }

    /// What stands before the first name, which tells most kinds of statement apart.
    pub fn opening(&self) -> &'a [u8] {
        &self.text[..self.names[0].start]
    }

    /// The first name becomes number `first`, and the others number `rest`.
    fn write(&self, [first, rest]: [u8; 2], name_len: usize, out: &mut Vec<u8>) {
        let mut done = 0;
        for (index, name) in self.names.iter().enumerate() {
            out.extend_from_slice(&self.text[done..name.start]);
            out.resize(out.len() + name_len, b'a' + if index == 0 { first } else { rest });
            done = name.end;
        }
        out.extend_from_slice(&self.text[done..]);
    }
}

/// Appends a definition, a chain of links that each define a name by the one before, and any use of the last name.
pub(super) fn write_chain(
    [definition, link]: [Template<'_>; 2],
    usage: Option<Template<'_>>,
    separator: u8,
    rng: &mut Rng,
    out: &mut Vec<u8>,
) {
    let (links, name_len, is_reversed) = (rng.skewed(12) as u8, rng.between(1, 9), rng.one_in(4));
    definition.write([0; 2], name_len, out);
    for new in 1..=links {
        out.push(separator);
        link.write(if is_reversed { [new - 1, new] } else { [new, new - 1] }, name_len, out);
    }
    if let Some(usage) = usage {
        out.push(separator);
        usage.write([links; 2], name_len, out);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn is_ever_made(source: &[u8], sigils: bool, wanted: &[u8]) -> bool {
        let mut rng = Rng::new(1);
        let mut chain = || {
            let mut choose = || Template::choose(source, b';', sigils, &Hints::default(), &mut rng);
            let (templates, usage, mut out) = ([choose()?, choose()?], choose(), Vec::new());
            write_chain(templates, usage, b';', &mut rng, &mut out);
            Some(out)
        };
        (0..500_000).any(|_| chain().is_some_and(|it| it == wanted))
    }

    #[test]
    fn each_link_names_the_one_before_and_the_use_names_the_last() {
        assert!(is_ever_made(
            b"let ?;alias  to #1;print x",
            false,
            b"let a;alias b to a;alias c to b;print c"
        ));
    }

    #[test]
    fn a_sigil_stays_before_its_name() {
        assert!(is_ever_made(b"%x1;%( $", true, b"%a;%b $a;%c $b;%c"));
    }
}
