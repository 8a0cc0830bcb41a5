//! Makes a [`Function`] of a function, a constant, or a struct or variant with public fields.

use rustdoc_types::{Attribute, Crate, Id, Item, ItemEnum, StructKind, VariantKind};

use super::convert::Converter;
use super::model::{Form, Function};
use super::ty::Ty;
use crate::names::identifier;

/// A function without inputs that gives `output`, with the parameters that `converter` has gathered.
pub fn value(item: &Item, name: String, form: Form, output: Ty, converter: Converter<'_>) -> Function {
    Function {
        name,
        ident: identifier(item.name.as_deref().unwrap_or_default()),
        public_name: None,
        form,
        owner: converter.owner,
        of_trait: None,
        generics: converter.generics,
        turbofish: Vec::new(),
        inputs: Vec::new(),
        output,
        docs: item.docs.clone().unwrap_or_default(),
        location: location(item),
        last_line: item.span.as_ref().map_or(0, |span| span.end.0),
        has_unsafe: false,
        is_async: false,
        is_derived: false,
    }
}

/// The function that `item` is, if it is a safe one.
pub fn function(item: &Item, name: String, form: Form, mut converter: Converter<'_>) -> Option<Function> {
    let ItemEnum::Function(function) = &item.inner else { return None };
    if is_unsafe(item) {
        return None;
    }
    let turbofish = converter.declare(&function.generics);
    let inputs =
        function.sig.inputs.iter().map(|(name, ty)| (name.clone(), converter.argument(ty))).collect();
    let output = converter.output(function.sig.output.as_ref());
    let is_async = function.header.is_async;
    Some(Function { turbofish, inputs, is_async, ..value(item, name, form, output, converter) })
}

/// Whether `item` is a function that only `unsafe` code may call.
pub fn is_unsafe(item: &Item) -> bool {
    matches!(&item.inner, ItemEnum::Function(it) if it.header.is_unsafe)
        || item.attrs.iter().any(|it| matches!(it, Attribute::TargetFeature { .. }))
}

/// The fields of a struct or a variant, if code outside the crate can give them all.
pub fn public_fields(item: &Item) -> Option<Vec<Id>> {
    if item.attrs.contains(&Attribute::NonExhaustive) {
        return None;
    }
    match &item.inner {
        ItemEnum::Struct(it) => match &it.kind {
            StructKind::Unit => Some(Vec::new()),
            StructKind::Tuple(fields) => fields.iter().copied().collect(),
            StructKind::Plain { fields, has_stripped_fields } => {
                (!has_stripped_fields).then(|| fields.clone())
            }
        },
        ItemEnum::Variant(it) => match &it.kind {
            VariantKind::Plain => Some(Vec::new()),
            VariantKind::Tuple(fields) => fields.iter().copied().collect(),
            VariantKind::Struct { fields, has_stripped_fields } => {
                (!has_stripped_fields).then(|| fields.clone())
            }
        },
        _ => None,
    }
}

/// The expression that builds the struct or variant `item`, whose type is the converter's owner.
pub fn literal(krate: &Crate, item: &Item, path: &str, mut converter: Converter<'_>) -> Option<Function> {
    let field = |id: &Id| match krate.index.get(id)? {
        Item { name: Some(name), inner: ItemEnum::StructField(ty), .. } => {
            Some((identifier(name), converter.ty(ty)))
        }
        _ => None,
    };
    let inputs: Vec<_> = public_fields(item)?.iter().map(field).collect::<Option<_>>()?;
    let is_unit = match &item.inner {
        ItemEnum::Struct(it) => it.kind == StructKind::Unit,
        ItemEnum::Variant(it) => it.kind == VariantKind::Plain,
        _ => false,
    };
    let form = if is_unit { Form::Constant(path.to_owned()) } else { Form::Fields(path.to_owned()) };
    let (name, output) = (path.split_once("::")?.1.to_owned(), converter.owner.clone()?);
    Some(Function { inputs, ..value(item, name, form, output, converter) })
}

pub fn location(item: &Item) -> Option<String> {
    item.span.as_ref().map(|span| format!("{}:{}:{}", span.filename.display(), span.begin.0, span.begin.1))
}

/// The file, the line and the column.
pub fn split_location(location: &str) -> Option<(&str, usize, usize)> {
    let mut parts = location.rsplitn(3, ':');
    let (column, line) = (parts.next()?.parse().ok()?, parts.next()?.parse().ok()?);
    Some((parts.next()?, line, column))
}
