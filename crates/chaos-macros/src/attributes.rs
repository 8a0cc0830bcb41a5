//! Parses `#[chaos(...)]`, and refuses what does not belong where it stands.

use proc_macro2::Span;
use syn::meta::ParseNestedMeta;
use syn::spanned::Spanned;
use syn::{Attribute, Error, Expr, Result, Token, Type};

use crate::literals;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Place {
    Type,
    Variant,
    Field,
    Each,
}

impl Place {
    fn allowed(self) -> &'static [&'static str] {
        const FIELD: &[&str] = &[
            "skip",
            "range",
            "len",
            "one_of",
            "regex",
            "each",
            "default",
            "with",
            "post",
            "via",
            "serde",
            "arbitrary",
        ];
        match self {
            Self::Type => &["default", "with", "post", "via"],
            Self::Variant => &["skip", "weight"],
            Self::Field => FIELD,
            Self::Each => &FIELD[1..],
        }
    }

    fn describe(self) -> &'static str {
        match self {
            Self::Type => "on a type",
            Self::Variant => "on a variant",
            Self::Field => "on a field",
            Self::Each => "inside `each`",
        }
    }
}

/// The way to the tape of a type that does not use its own `Chaos` impl.
#[derive(Clone)]
pub enum Route {
    Via(Box<Type>),
    Serde(Span),
    Arbitrary(Span),
}

#[derive(Clone, Default)]
pub struct Attributes {
    pub range: Option<Expr>,
    pub len: Option<Expr>,
    pub one_of: Option<Expr>,
    pub regex: Option<Expr>,
    pub each: Option<(Span, Box<Attributes>)>,
    /// With the value that the field holds, if one is given.
    pub skip: Option<(Span, Option<Expr>)>,
    pub weight: Option<Expr>,
    pub default: Option<Expr>,
    pub with: Option<Expr>,
    pub post: Option<Expr>,
    pub route: Option<Route>,
    /// The names so far, for finding repeats and conflicts.
    given: Vec<String>,
}

/// Attributes that cannot stand together, and what to do instead.
const CONFLICTS: &[(&[&str], &[&str], &str)] = &[
    (&["skip"], &["default"], "write `skip = VALUE`"),
    (
        &["skip"],
        &["range", "len", "one_of", "regex", "each", "with", "post", "via", "serde", "arbitrary", "weight"],
        "what is skipped is never built, so remove one",
    ),
    (&["via", "serde"], &["serde", "arbitrary"], "keep one way to reach the type"),
    (
        &["serde", "arbitrary"],
        &["range", "len", "regex", "each"],
        "limit the value with `post`, or use `via`",
    ),
    (
        &["arbitrary"],
        &["one_of", "default", "with"],
        "a value cannot be turned back into the bytes that `Arbitrary` reads, so use `post`, `serde` or `via`",
    ),
];

fn missing_feature(name: &str, span: Span) -> Error {
    let remedy = format!("add `features = [\"{name}\"]` to `chaos-fuzz` in Cargo.toml");
    Error::new(span, format!("`#[chaos({name})]` needs the cargo feature of that name; {remedy}"))
}

impl Attributes {
    pub fn parse(attributes: &[Attribute], place: Place) -> Result<Self> {
        let mut parsed = Self::default();
        for attribute in attributes.iter().filter(|attribute| attribute.path().is_ident("chaos")) {
            attribute.parse_nested_meta(|meta| parsed.parse_one(&meta, place))?;
        }
        Ok(parsed)
    }

    pub fn is_empty(&self) -> bool {
        self.given.is_empty()
    }

    /// Whether the value or its items have `via`, `serde` or `arbitrary`.
    pub fn is_routed(&self) -> bool {
        self.route.is_some() || self.each.as_ref().is_some_and(|(_, each)| each.is_routed())
    }

    /// Whether anything narrows the shape.
    pub fn has_rules(&self) -> bool {
        let values =
            [&self.range, &self.len, &self.one_of, &self.regex, &self.default, &self.with, &self.post];
        self.each.is_some() || values.iter().any(|value| value.is_some())
    }

    fn parse_one(&mut self, meta: &ParseNestedMeta<'_>, place: Place) -> Result<()> {
        let (name, span) =
            (meta.path.get_ident().map(ToString::to_string).unwrap_or_default(), meta.path.span());
        self.admit(&name, span, place)?;
        let value = |example: &str| -> Result<Option<Expr>> {
            if !meta.input.peek(Token![=]) {
                return Err(meta.error(format!("`{name}` needs a value, as in `{name} = {example}`")));
            }
            let value: Expr = meta.value()?.parse()?;
            if ["range", "len", "with", "post", "weight"].contains(&name.as_str()) {
                literals::refuse_quotes(&value)?;
            }
            Ok(Some(value))
        };
        match name.as_str() {
            "range" => self.range = value("1..=6")?.map(literals::checked_range).transpose()?,
            "len" => self.len = value("0..=8")?.map(literals::checked_lengths).transpose()?,
            "one_of" => self.one_of = value("[1, 2]")?.map(literals::checked_list).transpose()?,
            "regex" => self.regex = value("\"[a-z]+\"")?.map(literals::checked_regex).transpose()?,
            "weight" => self.weight = value("3")?.map(literals::checked_weight).transpose()?,
            "default" => self.default = value("VALUE")?,
            "with" => self.with = value("my_function")?,
            "post" => self.post = value("my_function")?,
            "skip" if meta.input.peek(Token![=]) && place == Place::Variant => {
                return Err(meta.error("on a variant, `skip` takes no value"));
            }
            "skip" => self.skip = Some((span, if meta.input.peek(Token![=]) { value("")? } else { None })),
            "serde" | "arbitrary" if !meta.input.is_empty() && !meta.input.peek(Token![,]) => {
                return Err(meta.error(format!("`{name}` takes no value; write `#[chaos({name})]`")));
            }
            "via" if !meta.input.peek(Token![=]) => {
                return Err(meta.error("`via` needs a type, as in `via = u32`"));
            }
            "via" => self.route = Some(Route::Via(meta.value()?.parse()?)),
            "serde" if !cfg!(feature = "serde") => return Err(missing_feature(&name, span)),
            "arbitrary" if !cfg!(feature = "arbitrary") => return Err(missing_feature(&name, span)),
            "serde" => self.route = Some(Route::Serde(span)),
            "arbitrary" => self.route = Some(Route::Arbitrary(span)),
            _ if !meta.input.peek(syn::token::Paren) => {
                return Err(meta.error("`each` takes attributes in parentheses, as in `each(range = 1..=6)`"));
            }
            _ => {
                let mut inner = Self::default();
                meta.parse_nested_meta(|meta| inner.parse_one(&meta, Place::Each))?;
                self.each = Some((span, Box::new(inner)));
            }
        }
        if self.route.is_some() && self.each.as_ref().is_some_and(|(_, each)| each.is_routed()) {
            return Err(Error::new(span, "both the collection and its items are converted; keep one"));
        }
        Ok(())
    }

    fn admit(&mut self, name: &str, span: Span, place: Place) -> Result<()> {
        if !place.allowed().contains(&name) {
            let home =
                [Place::Field, Place::Variant].into_iter().find(|other| other.allowed().contains(&name));
            let problem = match home {
                Some(home) => format!("`{name}` belongs {}", home.describe()),
                None => format!("unknown attribute `{name}`"),
            };
            let choices = place.allowed().join("`, `");
            return Err(Error::new(span, format!("{problem}; {}, use one of `{choices}`", place.describe())));
        }
        for earlier in &self.given {
            let earlier = earlier.as_str();
            if earlier == name {
                return Err(Error::new(span, format!("`{name}` is given twice; remove one")));
            }
            let is_pair = |a: &[&str], b: &[&str]| a.contains(&name) && b.contains(&earlier);
            if let Some((.., remedy)) = CONFLICTS.iter().find(|(a, b, _)| is_pair(a, b) || is_pair(b, a)) {
                return Err(Error::new(
                    span,
                    format!("`{name}` cannot be combined with `{earlier}`; {remedy}"),
                ));
            }
        }
        self.given.push(name.to_owned());
        Ok(())
    }
}
