//! From a tape to its script. This is done for each execution, and runs none of the user's code.

use chaos_core::scripts::Format;
use chaos_core::{Node, Value};

use super::{Count, DRAWN_AND_SPARE, Grammar, Lead, List, Selector, Term, TermId};
use crate::script::{Sink, tokens, unstructured};

impl Grammar {
    /// Appends the script of `node`, which holds a drawn value, to the empty `script`.
    pub fn write(&self, format: Format, node: Node<'_>, script: &mut Vec<u8>) {
        let spare = match node.variant_index() {
            DRAWN_AND_SPARE => node.value().node(node.extent().end - 1).bytes(),
            _ => &[],
        };
        match format {
            Format::Tokens => {
                self.walk(node, tokens::Writer(script));
                script.extend_from_slice(spare);
            }
            Format::Unstructured => {
                self.walk(node, unstructured::Writer::new(script)).finish(spare, self.least_bytes);
                script.truncate(self.most_bytes);
            }
        }
    }

    fn walk<S: Sink>(&self, node: Node<'_>, sink: S) -> S {
        let mut walk = Walk { terms: &self.terms, tape: node.value(), next: node.index() + 1, sink };
        walk.term(self.root);
        walk.sink
    }
}

/// The terms ask for the nodes in the order in which they lie.
struct Walk<'a, S> {
    terms: &'a [Term],
    tape: &'a Value,
    next: usize,
    sink: S,
}

impl<'a, S: Sink> Walk<'a, S> {
    #[inline]
    fn take(&mut self) -> Node<'a> {
        self.next += 1;
        self.tape.node(self.next - 1)
    }

    #[inline]
    fn lead(&mut self, lead: &Lead, bits: u128) {
        (0..lead.spans).for_each(|_| self.sink.open());
        self.sink.number(&lead.domain, bits);
        (0..lead.spans).for_each(|_| self.sink.close());
    }

    /// Most terms are numbers, which so cost no call.
    #[inline(always)]
    fn term(&mut self, id: TermId) {
        match &self.terms[id] {
            Term::Number(domain) => {
                let bits = if domain.last() > 0 { self.take().bits() } else { domain.at(0) };
                self.sink.number(domain, bits);
            }
            other => self.compound(other),
        }
    }

    fn compound(&mut self, term: &Term) {
        match term {
            Term::Number(_) => {}
            Term::Bytes(run, count) => {
                let content = self.take().bytes();
                if let Count::Before(lead) = count {
                    self.lead(lead, lead.domain.at(content.len().saturating_sub(run.min) as u128));
                }
                self.sink.bytes(run, content);
            }
            Term::Parts { parts, is_span, nodes } => {
                self.next += usize::from(*nodes > 1);
                is_span.then(|| self.sink.open());
                parts.iter().for_each(|&part| self.term(part));
                is_span.then(|| self.sink.close());
            }
            Term::List(list) => self.list(list),
            Term::Choice(selector, variants) => {
                let variant = &variants[self.take().variant_index()];
                if let Selector::Number { lead, .. } = selector {
                    let is_field = variant.first < variant.last;
                    let bits = if is_field { self.take().bits() } else { lead.domain.at(variant.first) };
                    self.lead(lead, bits);
                }
                variant.parts.iter().for_each(|&part| self.term(part));
            }
        }
    }

    fn list(&mut self, list: &List) {
        let node = self.take();
        let flags = match &list.count {
            Count::Unspoken => None,
            Count::Before(lead) => {
                self.lead(lead, lead.domain.at(node.len().saturating_sub(list.min) as u128));
                None
            }
            Count::Flags { lead, go, stop } => Some((lead, lead.domain.at(*go), lead.domain.at(*stop))),
        };
        let (bytes, is_unit) = (node.bytes(), !self.terms[list.item].has_node());
        for index in 0..node.len() {
            flags.inspect(|&(lead, go, _)| self.lead(lead, go));
            match list.byte.as_ref().zip(bytes.get(index)) {
                Some((byte, &bits)) => self.lead(byte, bits.into()),
                None => {
                    self.next += usize::from(is_unit);
                    self.term(list.item);
                }
            }
        }
        flags.inspect(|&(lead, _, stop)| self.lead(lead, stop));
    }
}
