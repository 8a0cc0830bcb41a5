//! Finding a value that a place accepts.
//!
//! A sample gets a script past that place. Where the simplest value is rejected, as by a URL or a
//! `NonZero`, the sample also becomes the default, so that mutation has something valid to start from.

use super::forms::{Form, Learnt, Sample};
use super::probe::Answer;
use super::source::{Ask, Opened};
use super::tree::Tree;
use chaos_core::schema::{Class, Flavor, Number};

/// One of each common kind of text that types validate.
pub(super) const TEXTS: &[&str] = &[
    "a",
    "A",
    "1",
    "1.0.0",
    "/",
    "a/a",
    "a@example.com",
    "http://example.com/",
    "127.0.0.1",
    "127.0.0.1:1",
    "127.0.0.0/8",
    "2000-01-01",
    "00:00:00",
    "2000-01-01T00:00:00",
    "2000-01-01T00:00:00Z",
    "UTC",
    "1s",
    "#000000",
    "00000000-0000-0000-0000-000000000000",
    "{}",
];

const LENGTHS: [usize; 11] = [1, 2, 3, 4, 6, 8, 12, 16, 20, 32, 64];
const NUMBERS: [u32; 8] = [1, 2, 10, 50, 100, 127, 2000, 30_000];

pub(super) fn find(
    learnt: &Learnt,
    form: usize,
    accepts: &mut dyn FnMut(&[Answer]) -> bool,
) -> Option<Sample> {
    let form = &learnt.forms[form];
    let simplest = simplest(learnt, form)?;
    let others = std::iter::once_with(|| others(learnt, form, &simplest)).flatten();
    std::iter::once(simplest.clone()).chain(others).enumerate().find_map(|(index, tree)| {
        let mut script = Vec::new();
        write_script(learnt, form, &tree, &mut script)?;
        accepts(&script).then_some(Sample { tree, script, is_needed: index > 0 })
    })
}

/// The samples of the parts, with their names.
fn parts<'a>(learnt: &'a Learnt, form: &'a Form) -> impl Iterator<Item = Option<(&'static str, &'a Sample)>> {
    form.parts.iter().map(|&(name, place)| Some((name, learnt.places[place].sample.as_ref()?)))
}

fn trees(learnt: &Learnt, form: &Form) -> Option<Vec<(&'static str, Tree)>> {
    parts(learnt, form).map(|part| part.map(|(name, sample)| (name, sample.tree.clone()))).collect()
}

/// One value for each variant that has a sample, the smallest first.
fn variants<'a>(learnt: &'a Learnt, form: &'a Form) -> impl Iterator<Item = Tree> + 'a {
    let mut known: Vec<_> =
        parts(learnt, form).enumerate().filter_map(|(index, part)| Some((index, part?))).collect();
    known.sort_by_key(|(_, (_, sample))| sample.script.len());
    known.into_iter().map(|(index, (name, sample))| Tree::Variant(index, name, Box::new(sample.tree.clone())))
}

/// `None` while a part that it needs has no sample.
fn simplest(learnt: &Learnt, form: &Form) -> Option<Tree> {
    Some(match form.request.ask {
        Ask::Number(class, width) => Tree::Number(Number::new(class, width).simplest()),
        Ask::Bytes(_) => Tree::Bytes(Vec::new()),
        Ask::Option => Tree::none(),
        Ask::Sequence | Ask::Map => Tree::List(Vec::new()),
        Ask::Record { len, .. } if form.is_array() => Tree::row(vec![trees(learnt, form)?.pop()?.1; len]),
        Ask::Record { len, .. } if !form.takes_names && form.parts.len() < len => return None,
        Ask::Record { .. } => Tree::Fields(trees(learnt, form)?),
        Ask::Enum { .. } => variants(learnt, form).next()?,
        Ask::Anything | Ask::Identifier => return None,
    })
}

fn others(learnt: &Learnt, form: &Form, simplest: &Tree) -> Vec<Tree> {
    let filled = |byte| LENGTHS.map(|len| Tree::Bytes(vec![byte; len]));
    let items = || trees(learnt, form).into_iter().flatten().map(|(_, tree)| tree);
    match form.request.ask {
        Ask::Number(Class::Bool, _) => vec![Tree::Number(1)],
        Ask::Number(Class::Char, _) => ['0', 'A', 'a', ' '].map(|it| Tree::Number(it.into())).into(),
        Ask::Number(class, width) => {
            let number = Number::new(class, width);
            let bits =
                |it: u32| if class == Class::Float { number.bits_of_f64(it.into()) } else { it.into() };
            let all = NUMBERS.map(bits).into_iter().chain([u128::MAX]);
            all.map(|bits| Tree::Number(bits & number.mask())).collect()
        }
        Ask::Bytes(Flavor::Text) => {
            let texts = TEXTS.iter().map(|text| Tree::Bytes(text.as_bytes().to_vec()));
            texts.chain(b"aA0".map(filled).into_iter().flatten()).collect()
        }
        Ask::Bytes(_) => [0, 1].map(filled).concat(),
        Ask::Option => items().map(Tree::some).collect(),
        Ask::Sequence => {
            items().flat_map(|item| LENGTHS.map(|len| Tree::List(vec![item.clone(); len]))).collect()
        }
        Ask::Map => vec![Tree::List(vec![Tree::row(items().collect())])],
        Ask::Enum { .. } => variants(learnt, form).skip(1).collect(),
        _ => varied_fields(learnt, form, simplest),
    }
}

/// For conditions on a whole record: other values in one field, and then in all of them.
fn varied_fields(learnt: &Learnt, form: &Form, simplest: &Tree) -> Vec<Tree> {
    let Tree::Fields(fields) = simplest else { return Vec::new() };
    let options = form
        .parts
        .iter()
        .zip(fields)
        .map(|(&(_, place), (_, tree))| others(learnt, &learnt.forms[learnt.places[place].form], tree));
    let (mut varied, mut all_at_once) = (Vec::new(), fields.clone());
    for (index, options) in options.enumerate() {
        options.iter().take(1).for_each(|first| all_at_once[index].1 = first.clone());
        varied.extend(options.into_iter().map(|option| {
            let mut fields = fields.clone();
            fields[index].1 = option;
            Tree::Fields(fields)
        }));
    }
    varied.push(Tree::Fields(all_at_once));
    varied
}

/// `None` if `tree` has a part that has not been reached yet.
fn write_script(learnt: &Learnt, form: &Form, tree: &Tree, script: &mut Vec<Answer>) -> Option<()> {
    let part = |index: usize| Some(&learnt.forms[learnt.places[form.parts.get(index)?.1].form]);
    let open = |len| Answer::Open(Opened::row(len));
    match (tree, form.request.ask) {
        (Tree::Number(bits), _) => script.push(Answer::Number(*bits)),
        (Tree::Bytes(bytes), _) => script.push(Answer::Bytes(bytes.clone())),
        (Tree::Variant(is_some, _, content), Ask::Option) => {
            script.push(open(*is_some));
            content.children().try_for_each(|value| write_script(learnt, part(0)?, value, script))?;
        }
        (Tree::Variant(index, name, content), _) => {
            script.push(Answer::Variant(name));
            write_script(learnt, part(*index)?, content, script)?;
        }
        (Tree::List(entries), Ask::Map) => {
            script.push(open(entries.len()));
            for (index, half) in entries.iter().flat_map(|entry| entry.children().enumerate()) {
                write_script(learnt, part(index)?, half, script)?;
            }
        }
        (_, ask) => {
            script.push(match ask {
                Ask::Record { fields, len, .. } if form.takes_names && !form.request.is_derived() => {
                    Answer::Open(Opened::named(len, fields))
                }
                _ => open(tree.children().count()),
            });
            let is_uniform = ask == Ask::Sequence || form.is_array();
            for (index, child) in tree.children().enumerate() {
                write_script(learnt, part(if is_uniform { 0 } else { index })?, child, script)?;
            }
        }
    }
    Some(())
}
