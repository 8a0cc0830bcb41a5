//! Going on from the end of a text with each token in turn, as pFuzzer does.
//!
//! A trimmed corpus entry ends where its parser stopped, so the next token of the grammar belongs right there.

use std::ops::Range;

use chaos_core::schema::{Flavor, Kind};
use chaos_core::{Context, Node, Value, tokens};

use crate::window::SMALL;

/// The tokens that any text may have.
const BASIC: &[u8] = b"a1 \n!\"#$%&'()*+,-./:;<=>?@[\\]^_`{|}~";

const MAX_LEARNED: usize = 1024;

/// How many of the learned tokens, and of the dictionary's words, one text is continued with.
const LEARNED_TRIED: usize = 64;
const WORDS_TRIED: usize = 16;

/// Bytes to put in place of a range of one string.
pub struct Splice {
    pub at: usize,
    pub range: Range<usize>,
    pub with: Vec<u8>,
}

/// The keywords and operators of the target, as far as its corpus shows them.
#[derive(Default)]
pub struct Vocabulary(Vec<Vec<u8>>);

impl Vocabulary {
    /// Learns from the longest text in `value`, and gives the ways to go on with it.
    pub fn continuations(&mut self, value: &Value, cx: &mut Context) -> Vec<Splice> {
        let Some(node) = value.nodes().filter(is_short_text).max_by_key(|node| node.len()) else {
            return Vec::new();
        };
        let text = node.bytes();
        self.learn(text, cx);
        let Context { rng, hints, .. } = cx;
        let start = rng.below(self.0.len());
        let learned = self.0[start..].iter().chain(&self.0[..start]).take(LEARNED_TRIED).map(Vec::as_slice);
        let words: Vec<_> = (0..WORDS_TRIED).filter_map(|_| hints.word(rng)).collect();
        // The last token may be the one that the parser refused.
        let ends = [text.len(), tokens::token_at(text, text.len() - 1).start];
        let mut all = Vec::new();
        for token in BASIC.chunks(1).chain(learned).chain(words) {
            for end in ends {
                let mut longer = text[..end].to_vec();
                longer.extend(tokens::gap(longer.last(), token.first()));
                longer.extend_from_slice(token);
                let mut with = longer[end..].to_vec();
                if rng.one_in(2) {
                    tokens::close_brackets(&longer, rng.one_in(2).then_some(b';'), &mut with);
                }
                all.push(Splice { at: node.index(), range: end..text.len(), with });
            }
        }
        all
    }

    fn learn(&mut self, text: &[u8], cx: &Context) {
        let names = text.split(|&byte| !tokens::is_name_byte(byte));
        let operators = text.windows(2).filter(|pair| pair.iter().all(u8::is_ascii_punctuation));
        for token in names.chain(operators).filter(|token| token.len() > 1 && cx.hints.has_word(token)) {
            if self.0.len() < MAX_LEARNED && !self.0.iter().any(|known| known == token) {
                self.0.push(token.to_vec());
            }
        }
    }
}

fn is_short_text(node: &Node<'_>) -> bool {
    let Kind::Bytes(limits) = &node.shape().kind else { return false };
    (1..=SMALL).contains(&node.len())
        && node.len() < limits.len.max
        && (limits.flavor == Flavor::Text || tokens::is_textual(node.bytes()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_keyword_of_one_entry_is_tried_at_the_end_of_another() {
        let (mut vocabulary, mut cx) = (Vocabulary::default(), Context::new(1));
        cx.hints.add_word(b"else");
        vocabulary.continuations(&Value::of(&"x else y".to_owned()).unwrap(), &mut cx);
        cx.hints = Default::default();
        let all = vocabulary.continuations(&Value::of(&"if (a) bad".to_owned()).unwrap(), &mut cx);
        let has = |range, with: &[u8]| all.iter().any(|it| it.range == range && it.with.starts_with(with));
        assert!(has(10..10, b" else") && has(7..10, b"else") && !has(7..10, b"x"));
    }
}
