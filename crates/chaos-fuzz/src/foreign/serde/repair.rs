//! Bending a document until a type accepts it.
//!
//! Buffered content is read out of sight, but every error in it is made by this crate's error type, even those that
//! an untagged enum throws away. They name the fields that are missing and the variants that there are.

use chaos_core::Rng;

use super::complaints::{self, Complaint, Found};
use super::samples::TEXTS;
use super::value::Document;

const MAX_STEPS: usize = 64;

/// `rewrite` gives the document as its type writes it, if the type accepts it.
pub(super) fn repair(
    document: &mut Document,
    rng: &mut Rng,
    rewrite: &dyn Fn(&Document) -> Option<Document>,
) {
    // What was last written is the likeliest to be complained of next.
    let mut latest = String::new();
    for _ in 0..MAX_STEPS {
        let (rewritten, complaints) = complaints::during(|| rewrite(document));
        if let Some(rewritten) = rewritten {
            // A type may write what it does not read.
            if rewritten != *document && rewrite(&rewritten).is_some() {
                *document = rewritten;
            }
            return;
        }
        // Filling in fields leads on to the variant that lacks them. The other complaints are of other variants.
        let is_of_field = |complaint: &&Complaint| match complaint {
            Complaint::Kind(Found::Value(Document::Null), _) => *document != Document::Null,
            other => matches!(other, Complaint::Missing(_)),
        };
        let of_fields: Vec<_> = complaints.iter().filter(is_of_field).collect();
        let goes_on = !rng.one_in(8);
        let chosen = rng.choose(&of_fields).copied().filter(|_| goes_on).or_else(|| rng.choose(&complaints));
        Mender { rng, latest: &mut latest }.answer(document, chosen);
    }
}

struct Mender<'a> {
    rng: &'a mut Rng,
    latest: &'a mut String,
}

fn visit(document: &mut Document, action: &mut dyn FnMut(&mut Document)) {
    match document {
        Document::List(items) => items.iter_mut().for_each(|item| visit(item, action)),
        Document::Map(entries) => {
            entries
                .iter_mut()
                .filter(|entry| entry.1 != Document::Absent)
                .for_each(|entry| visit(&mut entry.1, action));
        }
        _ => {}
    }
    action(document);
}

fn has_key(document: &Document, key: &str) -> bool {
    matches!(document, Document::Map(entries) if entries.iter().any(|it| it.0 == key && it.1 != Document::Absent))
}

impl Mender<'_> {
    /// Changes one of the parts that fit, and most often one that fits `better` too.
    fn change(
        &mut self,
        document: &mut Document,
        fits: &dyn Fn(&Document) -> bool,
        better: &dyn Fn(&Document) -> bool,
        change: &mut dyn FnMut(&mut Document, &mut Rng),
    ) {
        let mut counts = [0; 2];
        visit(document, &mut |part| counts[usize::from(better(part))] += usize::from(fits(part)));
        let is_better = counts[1] > 0 && (counts[0] == 0 || !self.rng.one_in(4));
        let mut left = self.rng.below(counts[usize::from(is_better)]);
        visit(document, &mut |part| {
            if fits(part) && better(part) == is_better {
                (left == 0).then(|| change(part, self.rng));
                left = left.wrapping_sub(1);
            }
        });
    }

    fn answer(&mut self, document: &mut Document, complaint: Option<&Complaint>) {
        let latest = self.latest.clone();
        let is_text = |part: &Document, text: &str| matches!(part, Document::Text(it) if it == text);
        let is_recent = |part: &Document| match part {
            Document::Map(entries) => {
                entries.iter().all(|it| it.0 != latest && !is_text(&it.1, &latest)) == entries.is_empty()
            }
            _ => is_text(part, &latest),
        };
        match complaint {
            Some(&Complaint::Missing(field)) => {
                let lacks = |part: &Document| matches!(part, Document::Map(_)) && !has_key(part, field);
                self.change(document, &lacks, &is_recent, &mut |part, _| {
                    if let Document::Map(entries) = part {
                        entries.push((field.to_owned(), Document::Null));
                    }
                });
                field.clone_into(self.latest);
            }
            Some(Complaint::Variant(given, known)) => {
                let name = self.rng.choose(known).copied().unwrap_or_default();
                let names = |part: &Document| is_text(part, given) || has_key(part, given);
                self.change(document, &names, &|_| false, &mut |part, _| match part {
                    Document::Map(entries) => {
                        entries.iter_mut().filter(|it| it.0 == *given).for_each(|it| it.0 = name.into())
                    }
                    _ => *part = Document::Text(name.into()),
                });
                name.clone_into(self.latest);
            }
            Some(Complaint::Surplus(field)) => {
                self.change(document, &|it| has_key(it, field), &|_| false, &mut |part, _| {
                    if let Document::Map(entries) = part {
                        entries.iter().rposition(|it| it.0 == *field).map(|last| entries.remove(last));
                    }
                })
            }
            Some(&Complaint::Length { len, is_too_long }) => {
                let fits = |part: &Document| matches!(part, Document::List(items) if items.len() == len);
                self.change(document, &fits, &|_| false, &mut |part, _| {
                    if let Document::List(items) = part {
                        items.resize(
                            if is_too_long { len.saturating_sub(1) } else { len + 1 },
                            Document::Null,
                        );
                    }
                });
            }
            Some(Complaint::Kind(Found::UnitVariant, _)) => {
                self.change(document, &|it| matches!(it, Document::Text(_)), &is_recent, &mut |part, _| {
                    if let Document::Text(name) = part {
                        *part = Document::Map(vec![(std::mem::take(name), Document::Null)]);
                    }
                });
            }
            Some(Complaint::Kind(found, expected)) => {
                self.change(document, &|it| found.is(it), &|_| false, &mut |part, rng| {
                    *part = of_kind(expected, part, rng)
                });
            }
            // The type has a rule of its own, most likely for some text.
            None => {
                self.change(document, &|_| true, &|it| matches!(it, Document::Text(_)), &mut |part, rng| {
                    let text = rng.choose(TEXTS).filter(|_| matches!(part, Document::Text(_)));
                    *part = text.map_or_else(|| of_kind("", part, rng), |&text| Document::Text(text.into()));
                })
            }
        }
    }
}

/// A value of the kind that serde describes as `expected`. A number keeps its low bits.
fn of_kind(expected: &str, old: &Document, rng: &mut Rng) -> Document {
    let bits = match *old {
        Document::Unsigned(number) => number,
        Document::Signed(number) => number as u64,
        _ => 0,
    };
    let name = expected.strip_prefix("a nonzero ").unwrap_or(expected);
    let bits = if name == expected { bits } else { bits | 1 };
    let spare = name.get(1..).and_then(|width| width.parse().ok().or((width == "size").then_some(64)));
    let has = |words: &[&str]| words.iter().any(|word| expected.contains(word));
    match (name.as_bytes().first(), spare.map(|width: u32| 64 - width.clamp(1, 64))) {
        (Some(b'u'), Some(spare)) => Document::Unsigned(bits << spare >> spare),
        (Some(b'i'), Some(spare)) => Document::Signed((bits as i64) << spare >> spare),
        (Some(b'f'), Some(_)) => Document::Float(bits as f64),
        _ if has(&["boolean"]) => Document::Bool(false),
        _ if has(&["character"]) => Document::Text("a".into()),
        _ if has(&["string", "identifier", "single key"]) => Document::Text(String::new()),
        _ if has(&["unit"]) => Document::Null,
        _ if has(&["sequence", "tuple", "array"]) => Document::List(Vec::new()),
        _ if has(&["map", "struct", "enum"]) => Document::Map(Vec::new()),
        _ => match rng.below(4) {
            0 => Document::Unsigned(1),
            1 => Document::List(Vec::new()),
            2 => Document::Map(Vec::new()),
            _ => Document::Text(rng.choose(TEXTS).copied().unwrap_or_default().into()),
        },
    }
}
