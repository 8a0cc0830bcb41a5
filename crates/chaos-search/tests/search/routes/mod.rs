//! No route to the target breaks a constraint or what a hook maintains.

mod driver;

use std::collections::{BTreeMap, BTreeSet};

use chaos::{Chaos, Context};
use driver::{on_every_route, on_every_route_but_files};

#[derive(Clone, Debug, Chaos)]
enum Limited {
    Number(#[chaos(range = -70_000..=-3)] i32, #[chaos(range = 0.5..2.0)] f32),
    Twin(#[chaos(range = 5..)] i32, #[chaos(range = 'a'..='f')] char),
    Text(#[chaos(len = 3..=9)] String, #[chaos(len = 2, each(range = 10..20))] Vec<u8>),
    Listed(#[chaos(one_of = ["on", "off"])] String, #[chaos(one_of = [vec![1], vec![2, 3]])] Vec<u8>),
    Matched(#[chaos(regex = "[a-c]{2}-[0-9]+", len = ..8)] String, #[chaos(regex = "(?-u)\\xff+x?")] Vec<u8>),
    Keyed(#[chaos(len = 2..=3, each(range = 1..=4))] BTreeSet<u16>),
    Nested(#[chaos(len = 1..=2)] Vec<Limited>),
    Free(i32, String, Vec<u8>, BTreeSet<u16>, Vec<Limited>),
    #[chaos(skip)]
    Never,
}

impl Limited {
    fn is_valid(&self) -> bool {
        match self {
            Self::Number(int, float) => (-70_000..=-3).contains(int) && (0.5..2.0).contains(float),
            Self::Twin(int, letter) => *int >= 5 && ('a'..='f').contains(letter),
            Self::Text(text, bytes) => (3..=9).contains(&text.len()) && matches!(bytes[..], [10..20, 10..20]),
            Self::Listed(text, bytes) => matches!((&**text, &bytes[..]), ("on" | "off", [1] | [2, 3])),
            Self::Matched(text, bytes) => {
                let marks = bytes.strip_suffix(b"x").unwrap_or(bytes);
                matches!(text.as_bytes(), [b'a'..=b'c', b'a'..=b'c', b'-', digits @ ..]
                    if (1..=4).contains(&digits.len()) && digits.iter().all(u8::is_ascii_digit))
                    && !marks.is_empty()
                    && marks.iter().all(|&mark| mark == 0xff)
            }
            Self::Keyed(set) => (2..=3).contains(&set.len()) && set.iter().all(|it| (1..=4).contains(it)),
            Self::Nested(inner) => (1..=2).contains(&inner.len()) && inner.iter().all(Self::is_valid),
            Self::Free(.., inner) => inner.iter().all(Self::is_valid),
            Self::Never => false,
        }
    }
}

#[test]
fn constraints_hold_beside_unconstrained_fields_of_the_same_types() {
    assert!(!Limited::Never.is_valid());
    on_every_route(|all: &[Limited; 3]| all.iter().all(Limited::is_valid));
}

#[derive(Clone, Debug, Chaos)]
#[chaos(post = Frame::seal)]
struct Frame {
    length: u32,
    sum: u32,
    #[chaos(post = |text, _| text.retain(|it| it.is_ascii_graphic()))]
    name: String,
    parts: Vec<Frame>,
}

impl Frame {
    fn totals(&self) -> (u32, u32) {
        let sums = self.name.bytes().map(u32::from).chain(self.parts.iter().map(|part| part.sum));
        (self.parts.len().try_into().unwrap(), sums.sum())
    }

    fn seal(&mut self, _: &mut Context) {
        (self.length, self.sum) = self.totals();
    }

    fn is_sealed(&self) -> bool {
        (self.length, self.sum) == self.totals()
            && self.name.chars().all(|it| it.is_ascii_graphic())
            && self.parts.iter().all(Self::is_sealed)
    }
}

#[test]
fn nested_checksums_are_kept_up_to_date() {
    on_every_route(Frame::is_sealed);
}

/// Its `post` removes and adds nodes and changes variants, so that no index outlives an edit.
#[derive(Clone, Debug, Chaos)]
#[chaos(post = Term::simplify)]
enum Term {
    Sum(Vec<Term>),
    Negated(Box<Term>),
    Word(String),
    Number(u32),
    Zero,
}

impl Term {
    fn simplified(&self) -> Option<Self> {
        match self {
            Self::Number(0) => Some(Self::Zero),
            Self::Number(number) if number % 3 == 0 => {
                Some(Self::Sum(vec![Self::Number(1), Self::Number(2)]))
            }
            Self::Word(word) if word.len() % 4 == 1 => Some(Self::Number(7)),
            Self::Sum(terms) if terms.len() < 2 => Some(terms.first().cloned().unwrap_or(Self::Zero)),
            Self::Negated(inner) if !matches!(**inner, Self::Sum(_) | Self::Word(_)) => {
                Some((**inner).clone())
            }
            _ => None,
        }
    }

    fn simplify(&mut self, _: &mut Context) {
        if let Some(simpler) = self.simplified() {
            *self = simpler;
        }
    }

    fn is_simple(&self) -> bool {
        self.simplified().is_none()
            && match self {
                Self::Sum(terms) => terms.iter().all(Self::is_simple),
                Self::Negated(inner) => inner.is_simple(),
                _ => true,
            }
    }
}

#[test]
fn a_post_may_replace_the_whole_subtree() {
    on_every_route(|(first, rest): &(Term, BTreeMap<u8, Term>)| {
        first.is_simple() && rest.values().all(Term::is_simple)
    });
}

/// Its `post` changes what lies before and after the node that was edited.
#[derive(Clone, Debug, Chaos)]
#[chaos(post = Table::square)]
struct Table {
    header: Vec<Option<String>>,
    #[chaos(range = 0..6)]
    width: usize,
    #[chaos(post = |rows, _| rows.sort())]
    rows: Vec<(u32, Vec<u8>)>,
    footer: Option<(u64, String)>,
}

impl Table {
    fn square(&mut self, _: &mut Context) {
        self.header.resize(self.width, Some("new".into()));
        self.rows.retain(|(key, _)| *key as usize % 6 <= self.width);
        self.footer.take_if(|(count, _)| *count % 2 == 1);
    }
}

#[test]
fn a_post_may_move_the_node_that_was_edited() {
    on_every_route(|tables: &Vec<Table>| {
        tables.iter().all(|table| {
            table.header.len() == table.width
                && table.rows.is_sorted()
                && table.rows.iter().all(|(key, _)| *key as usize % 6 <= table.width)
                && table.footer.as_ref().is_none_or(|(count, _)| count % 2 == 0)
        })
    });
}

#[test]
fn a_post_may_merge_the_items_of_a_set() {
    #[derive(Clone, Debug, Chaos)]
    struct Rounded(#[chaos(len = 2..=5, each(post = |it, _| *it &= !15))] BTreeSet<u32>);
    on_every_route(|it: &Rounded| (2..=5).contains(&it.0.len()) && it.0.iter().all(|it| it % 16 == 0));
}

#[test]
fn a_post_may_be_random() {
    #[derive(Clone, Debug, Chaos)]
    #[chaos(post = |it, cx| it.padding = vec![Some(1); 1 + cx.rng().below(3)])]
    struct Padded {
        padding: Vec<Option<u16>>,
        body: (u32, String),
    }
    // An edited file cannot be told from a renamed one here, and that must replay as it is.
    on_every_route_but_files(|all: &Vec<Padded>| {
        all.iter().all(|it| matches!(it.padding[..], [Some(1), ..]))
    });
}

const STEP: u32 = 1001;

fn step(number: &mut u32, cx: &mut Context) {
    *number = 5 + STEP * u32::try_from(cx.rng().below(1000)).unwrap();
}

fn double(text: &mut String, cx: &mut Context) {
    text.truncate(text.len() / 2);
    cx.mutate(text);
    *text = text.repeat(2);
}

fn count_up(items: &mut Vec<u32>, cx: &mut Context) {
    *items = (1..).take(1 + cx.rng().below(6)).collect();
}

#[derive(Clone, Debug, Chaos)]
enum Hooked {
    Free(u32, String, Vec<u32>),
    Made(
        #[chaos(with = step, default = 5)] u32,
        #[chaos(with = double, default = "abab")] String,
        #[chaos(with = count_up, default = vec![1])] Vec<u32>,
    ),
    Items(#[chaos(each(with = step, default = 5))] Vec<u32>, Option<Box<Hooked>>),
}

impl Hooked {
    fn holds_only_products(&self) -> bool {
        match self {
            Self::Free(..) => true,
            Self::Made(number, text, items) => {
                let (front, back) = text.as_bytes().split_at(text.len() / 2);
                number % STEP == 5
                    && front == back
                    && (1..).take(items.len().max(1)).eq(items.iter().copied())
            }
            Self::Items(items, rest) => {
                items.iter().all(|it| it % STEP == 5) && rest.as_deref().is_none_or(Self::holds_only_products)
            }
        }
    }
}

#[test]
fn a_with_field_holds_only_its_default_or_what_its_function_made() {
    // Nothing tells whether a value in a file is one that the function could have made.
    on_every_route_but_files(|all: &[Hooked; 3]| all.iter().all(Hooked::holds_only_products));
}
