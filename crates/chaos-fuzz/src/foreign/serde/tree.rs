//! A value as serde sees it, and how it is written to a tape.

use chaos_core::Writer;
use chaos_core::generate::write_simplest;
use chaos_core::schema::{Kind, Style, Variant};

use super::source::Ask;

#[derive(Clone, Debug)]
pub(super) enum Tree {
    Number(u128),
    Bytes(Vec<u8>),
    /// A sequence, or the entries of a map.
    List(Vec<Tree>),
    /// With empty names for a tuple.
    Fields(Vec<(&'static str, Tree)>),
    /// A struct with one unnamed field.
    Newtype(Box<Tree>),
    /// Its index, its name and its fields.
    Variant(usize, &'static str, Box<Tree>),
    /// A field that `skip_serializing_if` left out.
    Skipped,
    /// For a readable format, what kind of number, bytes or collection this is.
    Marked(Ask, Box<Tree>),
}

impl Tree {
    pub fn row(fields: Vec<Tree>) -> Self {
        Self::Fields(fields.into_iter().map(|field| ("", field)).collect())
    }

    pub fn none() -> Self {
        Self::Variant(0, "None", Box::new(Self::row(Vec::new())))
    }

    pub fn some(value: Self) -> Self {
        Self::Variant(1, "Some", Box::new(Self::row(vec![value])))
    }

    pub fn children(&self) -> impl Iterator<Item = &Tree> {
        let (items, fields) = match self {
            Self::List(items) => (&items[..], &[][..]),
            Self::Newtype(content) | Self::Variant(_, _, content) => {
                (std::slice::from_ref(&**content), &[][..])
            }
            Self::Fields(fields) => (&[][..], &fields[..]),
            _ => Default::default(),
        };
        items.iter().chain(fields.iter().map(|(_, field)| field))
    }

    /// Whether both use the same variants equally often. Hashed collections make the order meaningless.
    pub fn has_variants_of(&self, other: &Self) -> bool {
        let [own, others] = [self, other].map(|tree| {
            let (mut names, mut pending) = (Vec::new(), vec![tree]);
            while let Some(tree) = pending.pop() {
                if let Self::Variant(_, name, _) = tree {
                    names.push(*name);
                }
                pending.extend(tree.children());
            }
            names.sort_unstable();
            names
        });
        own == others
    }
}

/// Writes `tree` as the expected shape, and says whether every variant was found by its name.
/// After an error the tape is not whole.
pub(super) fn write(tree: &Tree, out: &mut Writer<'_>) -> Result<bool, String> {
    let shape = out.expected();
    let mismatch =
        || format!("`Serialize` writes a `{}` in another form than `Deserialize` reads", shape.name);
    let mut is_certain = true;
    match (tree, &shape.kind) {
        (Tree::Skipped, _) => write_simplest(out),
        (Tree::Newtype(content), Kind::Record(variant)) if is_newtype(variant) => {
            is_certain = write_fields(0, vec![content], out)?;
        }
        // Text formats do not show newtypes, so many impls have one in one direction only.
        (Tree::Newtype(content), _) => is_certain = write(content, out)?,
        (Tree::Number(_) | Tree::Bytes(_) | Tree::List(_) | Tree::Variant(..), Kind::Record(variant))
            if is_newtype(variant) =>
        {
            is_certain = write_fields(0, vec![tree], out)?;
        }
        (Tree::Number(bits), Kind::Number(number)) => out.number(bits & number.mask()),
        (Tree::Bytes(bytes), Kind::Bytes(_)) => out.bytes(bytes),
        (Tree::List(_) | Tree::Fields(_), Kind::Bytes(_)) => {
            let byte =
                |item: &Tree| if let Tree::Number(bits) = item { u8::try_from(*bits).ok() } else { None };
            out.bytes(&tree.children().map(byte).collect::<Option<Vec<u8>>>().ok_or_else(mismatch)?);
        }
        (Tree::List(_) | Tree::Fields(_), Kind::List(_)) => {
            out.open_list();
            for item in tree.children() {
                is_certain &= write(item, out)?;
            }
            out.close();
        }
        (Tree::Fields(_), Kind::Record(variant)) => {
            is_certain = write_fields(0, arrange(tree, variant).ok_or_else(mismatch)?, out)?;
        }
        (Tree::Variant(index, name, content), Kind::Choice(variants)) => {
            // The shape may know a variant by one of its aliases.
            let by_name = variants.iter().position(|variant| variant.name == *name);
            let index = by_name.unwrap_or(*index);
            let fields = variants.get(index).and_then(|variant| arrange(content, variant));
            is_certain = write_fields(index, fields.ok_or_else(mismatch)?, out)? && by_name.is_some();
        }
        _ => return Err(mismatch()),
    }
    Ok(is_certain)
}

fn is_newtype(variant: &Variant) -> bool {
    variant.style == Style::Tuple && variant.fields.len() == 1 && !variant.name.is_empty()
}

fn write_fields(variant: usize, fields: Vec<&Tree>, out: &mut Writer<'_>) -> Result<bool, String> {
    out.open(variant);
    let is_certain =
        fields.into_iter().try_fold(true, |so_far, field| write(field, out).map(|it| it && so_far))?;
    out.close();
    Ok(is_certain)
}

/// What was serialized for each field of `variant`.
fn arrange<'a>(tree: &'a Tree, variant: &Variant) -> Option<Vec<&'a Tree>> {
    let Tree::Fields(given) = tree else { return None };
    if variant.style != Style::Named {
        return (given.len() == variant.fields.len()).then(|| tree.children().collect());
    }
    // Fields that go by an alias or by two names are paired in order.
    let mut strangers =
        given.iter().filter(|(name, _)| variant.fields.iter().all(|field| field.name != *name));
    let found = variant.fields.iter().map(|field| {
        let same_name = given.iter().find(|(name, _)| *name == field.name);
        same_name.or_else(|| strangers.next()).map_or(&Tree::Skipped, |(_, tree)| tree)
    });
    Some(found.collect())
}
