//! From what a generator has drawn to a tape. What a run that was cut short lacks is the simplest.

use chaos_core::generate::write_simplest;
use chaos_core::schema::{SPARE_HEIGHT, ShapeId};
use chaos_core::{Schema, Value, Writer, validate};

use super::{Count, DRAWN, Grammar, List, Selector, Term, TermId, Variant};
use crate::drawn::{Domain, Drawn, Layout, Role, Span, What};

impl Grammar {
    /// The value of `shape` that draws what `root` holds, if the grammar has one.
    pub fn fit(&self, root: &Span, schema: &'static Schema, shape: ShapeId) -> Option<Value> {
        let Term::Parts { parts, nodes, .. } = &self.terms[self.root] else { return None };
        let mut value = Value::empty(schema);
        let mut fit = Fit { terms: &self.terms, out: Writer::new(&mut value, shape), depth: 0 };
        fit.out.open(DRAWN);
        fit.span(parts, *nodes, root)?;
        fit.out.close();
        // The hooks of a field are for the holder to run.
        validate::check(value.node(1)).is_ok().then_some(value)
    }
}

struct Fit<'a> {
    terms: &'a [Term],
    out: Writer<'a>,
    /// How many choices are open. Recursion without spans could nest deeper than the stack allows.
    depth: usize,
}

/// The bits that give the same answer in `domain`, which may be wider than that of the draw.
fn bits_in(domain: &Domain, drawn: &Drawn) -> Option<u128> {
    let (own, bits, _) = drawn.as_number()?;
    let bits = if let Layout::Offset(_) = own.layout { domain.at(own.position_of(bits)) } else { bits };
    (own.number.class == domain.number.class).then(|| domain.number.wrap(bits))
}

impl Fit<'_> {
    fn span(&mut self, parts: &[TermId], nodes: usize, span: &Span) -> Option<()> {
        let mut rest = &span.children[..];
        self.record(parts, nodes, &mut rest).filter(|()| rest.is_empty())
    }

    fn record(&mut self, parts: &[TermId], nodes: usize, rest: &mut &[Drawn]) -> Option<()> {
        (nodes > 1).then(|| self.out.open(0));
        parts.iter().try_for_each(|&part| self.term(part, rest))?;
        (nodes > 1).then(|| self.out.close());
        Some(())
    }

    fn simplest(&mut self) -> Option<()> {
        (self.out.expected().min_size < usize::MAX).then(|| write_simplest(&mut self.out))
    }

    fn term(&mut self, id: TermId, rest: &mut &[Drawn]) -> Option<()> {
        let term = &self.terms[id];
        if rest.is_empty() {
            return if term.has_node() { self.simplest() } else { Some(()) };
        }
        match term {
            Term::Number(domain) => {
                let bits = bits_in(domain, rest.split_off_first()?)?;
                term.has_node().then(|| self.out.number(bits));
            }
            Term::Bytes(_, count) => {
                *rest = &rest[usize::from(*count != Count::Unspoken)..];
                match rest.split_off_first().map(|drawn| &drawn.what) {
                    Some(What::Bytes(_, content)) => self.out.bytes(content),
                    Some(_) => return None,
                    None => self.simplest()?,
                }
            }
            Term::Parts { parts, is_span: false, nodes } => self.record(parts, *nodes, rest)?,
            Term::Parts { parts, nodes, .. } => {
                let What::Span(span) = &rest.split_off_first()?.what else { return None };
                self.span(parts, *nodes, span)?;
            }
            Term::List(list) => self.list(list, rest)?,
            Term::Choice(selector, variants) => self.choice(selector, variants, rest)?,
        }
        Some(())
    }

    fn choice(&mut self, selector: &Selector, variants: &[Variant], rest: &mut &[Drawn]) -> Option<()> {
        let (key, bits) = match selector {
            Selector::Kind => (rest.first()?.kind.into(), 0),
            Selector::Number { lead, modulus } => {
                let bits = bits_in(&lead.domain, rest.split_off_first()?)?;
                let position = lead.domain.position_of(bits);
                (modulus.map_or(position, |modulus| position % modulus), bits)
            }
        };
        let index = variants.iter().position(|variant| (variant.first..=variant.last).contains(&key))?;
        let Variant { first, last, parts } = &variants[index];
        self.depth = Some(self.depth + 1).filter(|&depth| depth < SPARE_HEIGHT)?;
        self.out.open(index);
        (first < last).then(|| self.out.number(bits));
        parts.iter().try_for_each(|&part| self.term(part, rest))?;
        self.out.close();
        self.depth -= 1;
        Some(())
    }

    fn list(&mut self, list: &List, rest: &mut &[Drawn]) -> Option<()> {
        let mut most = list.max;
        if let Count::Before(lead) = &list.count {
            let (_, bits, _) = rest.split_off_first()?.as_number()?;
            most = if lead.domain.role == Role::Length { bits as usize } else { most };
        }
        let (mut len, mut bytes) = (0, Vec::new());
        list.byte.is_none().then(|| self.out.open_list());
        while len < most && goes_on(list, rest)? {
            len += 1;
            match list.byte {
                Some(byte) => bytes.extend(rest.split_off_first().and_then(|it| bits_in(&byte.domain, it))),
                None => self.item(list.item, rest)?,
            }
        }
        if list.byte.is_some() {
            bytes.resize(bytes.len().max(list.min), 0);
            self.out.bytes(&bytes.into_iter().map(|bits| bits as u8).collect::<Vec<_>>());
        } else {
            (len..list.min).try_for_each(|_| self.simplest())?;
            self.out.close();
        }
        Some(())
    }

    fn item(&mut self, id: TermId, rest: &mut &[Drawn]) -> Option<()> {
        if !self.terms[id].has_node() {
            self.simplest()?;
        }
        self.term(id, rest)
    }
}

/// Whether another item follows. It takes the flag that says so.
fn goes_on(list: &List, rest: &mut &[Drawn]) -> Option<bool> {
    if let (Count::Flags { lead, go, .. }, Some(flag)) = (&list.count, rest.first()) {
        *rest = &rest[1..];
        if lead.domain.last() == 1 {
            return Some(flag.position()? == *go);
        }
    }
    Some(rest.first().is_some_and(|next| list.heads.is_empty() || list.heads.contains(&next.kind)))
}
