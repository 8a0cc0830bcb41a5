//! Finding the numbers in an input that count its own bytes.
//!
//! A number is such a field if raising it loses comparisons that the input reached, and inserting as many bytes at
//! the place that it would count to wins them back.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::ops::Range;

use chaos_core::schema::{Flavor, Kind};
use chaos_core::text::splice;
use chaos_core::{Node, Value, validate};
use chaos_runtime::trace::Timeline;

use crate::lab::Lab;
use crate::operands::leaf::{is_free, longest_binary};
use crate::window::field::{Field, Format, decimals, edit, readings};
use crate::window::{Place, digest};

/// How many bytes the test inserts. It keeps most alignments. In text it is one.
const GROWTH: usize = 8;

/// What a field may count: bytes, words or pairs of bytes.
const UNITS: [usize; 3] = [1, 4, 2];

/// How many places in one input are tested.
const MAX_CANDIDATES: usize = 96;

/// How many of the numbers that could count one place are tested: the nearest, and wide ones from the file's start.
const NEAREST: usize = 24;
const OUTERMOST: usize = 12;

/// So few comparisons may be lost to a change of content, with the structure intact.
const SLIGHT_LOSS: u32 = 8;

/// The fields of one run of bytes in one input.
#[derive(Clone, Debug)]
pub struct LengthFields {
    /// The index of the node.
    pub at: usize,
    pub fields: Vec<Field>,
}

/// How a changed input did beside the original.
#[derive(Clone, Copy)]
struct Damage {
    lost: u32,
    /// How many comparisons went the same way before the first did not.
    agreed: usize,
}

struct Learner<'a, 'b> {
    known: LengthFields,
    value: &'a Value,
    base: &'a Timeline,
    outcomes: Vec<[u32; 2]>,
    /// The offset that a field has to count, if any.
    around: Option<usize>,
    /// By the digest of the changed bytes, since a number may be tested again once others are known.
    damages: HashMap<u64, Option<Damage>>,
    lab: &'a mut Lab<'b>,
}

impl LengthFields {
    /// Those of the longest run of binary data in `value`, or else of its longest text.
    pub fn learn(value: &Value, lab: &mut Lab<'_>) -> Option<Self> {
        let is_text = |node: &Node<'_>| matches!(node.shape().kind, Kind::Bytes(_)) && is_free(*node);
        let binary = longest_binary(value).filter(|node| node.len() > 1);
        let node = binary.or_else(|| value.nodes().filter(is_text).max_by_key(|node| node.len()))?;
        let bytes = node.bytes();
        (binary.is_some() || decimals(bytes).next().is_some()).then_some(())?;
        // The innermost record is often empty. Zeros are common, so they come last.
        let (ranges, lows) = ([1..=bytes.len(), 0..=0], 0..binary.map_or(0, Node::len));
        let stored =
            ranges.iter().flat_map(|values| lows.clone().map(move |low| readings(bytes, low, values)));
        let all = decimals(bytes).take(MAX_CANDIDATES / 8).map(|field| vec![field]).chain(stored);
        let base = &lab.timeline(value)?;
        let learner = Learner::new(node, base, None, lab);
        let known = learner.learn(all.filter(|it| !it.is_empty()).take(MAX_CANDIDATES));
        Some(known).filter(|known| !known.fields.is_empty())
    }

    /// Those that count `place` in a large `value`, whose timeline is `base`.
    pub fn around(place: Place, value: &Value, base: &Timeline, lab: &mut Lab<'_>) -> Self {
        let (node, offset) = (value.node(place.node), place.offset);
        let bytes = node.bytes();
        let mut learner = Learner::new(node, base, Some(offset), lab);
        // If a part can grow by itself, it has no length, or one that is the last thing to be checked.
        let doubled = [&bytes[..bytes.len().min(offset + 1)], &bytes[offset..]].concat();
        let can_grow =
            !learner.lab.switches.lengths || learner.damage(&doubled).is_none_or(|it| it.lost < SLIGHT_LOSS);
        let may_count = |it: &Field| {
            let reach = it.place.end + it.get(bytes);
            it.place.end <= offset && reach + 4 >= offset && reach <= bytes.len() + 8
        };
        let is_binary = matches!(&node.shape().kind, Kind::Bytes(it) if it.flavor == Flavor::Binary);
        let stored =
            (0..if is_binary { offset } else { 0 }).map(|low| readings(bytes, low, &(0..=bytes.len())));
        let mut all: Vec<Vec<_>> = stored
            .chain(decimals(&bytes[..offset]).map(|field| vec![field]))
            .map(|readings| readings.into_iter().filter(may_count).collect::<Vec<_>>())
            .filter(|readings| !readings.is_empty())
            .collect();
        all.sort_by_key(|readings| readings[0].place.end);
        // Letters make numbers by chance, and a small number with its zeros seldom does.
        let is_in_text = |it: &Field| {
            bytes[it.place.start.saturating_sub(2)..it.place.end].iter().all(u8::is_ascii_graphic)
        };
        all.retain(|it| if it[0].format == Format::Decimal { !can_grow } else { !is_in_text(&it[0]) });
        all.retain(|it| !can_grow || (learner.lab.switches.lengths && offset.abs_diff(it[0].place.end) <= 4));
        // If the number just before it makes up for all damage, no outer one counts it, though some may seem to.
        let adjacent = all.iter().rev().take_while(|it| offset.abs_diff(it[0].place.end) <= 4).flatten();
        let tested = adjacent.filter_map(|field| learner.test(field.clone())).find(|&(_, lost)| lost == 0);
        if let Some((field, _)) = tested {
            return Self { at: place.node, fields: vec![field] };
        }
        let nearest = all.split_off(all.len().saturating_sub(NEAREST));
        let outer = all.into_iter().filter(|it| it[0].place.len() > 1).take(OUTERMOST);
        learner.learn(outer.chain(nearest))
    }
}

impl<'a, 'b> Learner<'a, 'b> {
    fn new(node: Node<'a>, base: &'a Timeline, around: Option<usize>, lab: &'a mut Lab<'b>) -> Self {
        let (known, damages) = (LengthFields { at: node.index(), fields: Vec::new() }, HashMap::new());
        Self { known, value: node.value(), base, outcomes: base.outcomes(), around, damages, lab }
    }

    /// Tests the candidates in turn. Each is the readings of one place.
    fn learn(mut self, candidates: impl Iterator<Item = Vec<Field>>) -> LengthFields {
        let bytes = self.value.node(self.known.at).bytes();
        for mut readings in candidates {
            readings
                .retain(|field| !self.known.fields.iter().any(|it| it.place.contains(&field.place.start)));
            let in_units = |unit: usize| {
                let counting =
                    readings.iter().filter(move |field| unit == 1 || field.format != Format::Decimal);
                counting
                    .map(move |field| Field { unit, ..field.clone() })
                    .filter(|it| it.get(bytes) <= bytes.len())
            };
            // Each try is costly in a large input, and few formats count in larger units.
            let units = UNITS.into_iter().take(if self.around.is_some() { 1 } else { UNITS.len() });
            let found = units.flat_map(in_units).find_map(|field| self.test(field));
            self.known.fields.extend(found.map(|(field, _)| field));
        }
        self.known
    }

    /// Gives it with its span, and how many comparisons stay lost when it grows with that.
    fn test(&mut self, mut field: Field) -> Option<(Field, u32)> {
        let bytes = self.value.node(self.known.at).bytes();
        let (len, mut raised) = (field.get(bytes), bytes.to_vec());
        let growth = if field.format == Format::Decimal { 1 } else { GROWTH };
        match field.format {
            Format::Decimal => {
                splice(&mut raised, field.place.clone(), (len + growth).to_string().as_bytes())
            }
            _ => field.set(&mut raised, len + growth).then_some(())?,
        }
        let broken = self.damage(&raised).filter(|damage| damage.lost > 0)?;
        // It may count from after itself or a tag, from the start of its header, or from where another field points.
        let Range { start, end } = field.place;
        let after = [end + 4, end + 2, end + 1, end, start].into_iter();
        let before = [1, 2, 4].into_iter().filter_map(|header| start.checked_sub(header));
        let pointed = self.known.fields.iter().rev().take(2).flat_map(|it| [it.span.start, it.span.end]);
        let mut starts: Vec<_> = after.chain(before).chain(pointed).chain([0]).collect();
        let counts = |start: usize| self.around.is_none_or(|at| start <= at && at <= start + len);
        starts.retain(|&start| start + len <= bytes.len() && counts(start));
        starts.sort_unstable_by_key(|&start| Reverse(start));
        starts.dedup();
        // Inserting at the end of a part works, and may do so in a checksum after it too. So its known start goes first.
        starts.sort_by_key(|&start| Some(start) != self.around);
        let mut least = broken.lost;
        for start in starts {
            let mut fields = self.known.fields.clone();
            fields.push(Field { span: start..start + len, ..field.clone() });
            let mut grown = bytes.to_vec();
            edit(&mut grown, &mut fields, start + len..start + len, &[0; GROWTH][..growth], true);
            // The field of an outer record wins back only its own checks, until those inside are known too.
            let is_restored = |it: &Damage| it.lost <= broken.lost / 5 || it.agreed > broken.agreed;
            if let Some(damage) = self.damage(&grown).filter(|it| it.lost < least && is_restored(it)) {
                (least, field.span) = (damage.lost, start..start + len);
            }
            if least == 0 {
                break;
            }
        }
        (least < broken.lost).then_some((field, least))
    }

    fn damage(&mut self, bytes: &[u8]) -> Option<Damage> {
        let key = digest(bytes);
        let damage = self.damages.get(&key).copied().unwrap_or_else(|| self.run(bytes));
        *self.damages.entry(key).or_insert(damage)
    }

    fn run(&mut self, bytes: &[u8]) -> Option<Damage> {
        let mut changed = self.value.clone();
        changed.set_bytes(self.known.at, bytes);
        (!self.lab.is_spent() && validate::settle(&mut changed, self.known.at, self.lab.context()))
            .then_some(())?;
        let (now, mut left) = (self.lab.timeline(&changed)?, self.base.steps().len() as u32);
        let slots =
            || now.steps().iter().map(|it| (Timeline::slot_of_site(it.site), usize::from(it.is_equal())));
        // It counts down what the original had, and then up again, so as to take no longer than the run did.
        let mut taken = Vec::new();
        for (slot, outcome) in slots() {
            if let Some(fewer) = self.outcomes[slot][outcome].checked_sub(1) {
                (self.outcomes[slot][outcome], left) = (fewer, left - 1);
                taken.push((slot as u16, outcome as u8));
            }
        }
        taken
            .into_iter()
            .for_each(|(slot, outcome)| self.outcomes[usize::from(slot)][usize::from(outcome)] += 1);
        Some(Damage { lost: left, agreed: self.base.agreement(&now) })
    }
}
