//! Refuses the types that have no value, where the definition alone shows it.

use syn::{Error, Result, Type};

use super::model::{Field, Model, bare, head};
use crate::literals;

pub fn validate(model: &Model) -> Result<()> {
    let name = &model.ident;
    if model.attributes.route.is_some() {
        return Ok(());
    }
    if model.live_variants().next().is_none() {
        let message = match model.variants.len() {
            0 => format!("`{name}` has no variants, so it has no value; add one"),
            _ => format!("every variant of `{name}` is skipped; remove `#[chaos(skip)]` from at least one"),
        };
        return Err(Error::new(name.span(), message));
    }
    let is_endless =
        |field: &Field| !field.attributes.is_routed() && always_holds(certain_part(field), model);
    if model.live_variants().all(|(_, variant)| variant.stored().any(is_endless)) {
        let remedy = "add a variant without it, or put the field in an `Option` or a `Vec` that may be empty";
        return Err(Error::new(
            name.span(),
            format!("`{name}` has no finite value, as each holds another; {remedy}"),
        ));
    }
    Ok(())
}

/// The item of a sequence that `len` keeps from being empty, or else the field's own type.
fn certain_part(Field { ty, attributes, .. }: &Field) -> &Type {
    let is_never_empty = attributes.len.as_ref().is_some_and(literals::excludes_zero);
    let sequence =
        head(ty).filter(|(name, _)| is_never_empty && ["Vec", "VecDeque"].contains(&name.as_str()));
    sequence.and_then(|(_, arguments)| arguments.first().copied()).unwrap_or(ty)
}

/// Whether every value of `ty` holds a value of the model's type.
fn always_holds(ty: &Type, model: &Model) -> bool {
    match bare(ty) {
        Type::Tuple(tuple) => tuple.elems.iter().any(|part| always_holds(part, model)),
        Type::Array(array) => {
            matches!(literals::literal(&array.len), Some(syn::Lit::Int(len)) if len.base10_digits() != "0")
                && always_holds(&array.elem, model)
        }
        Type::Path(path) => head(ty).is_some_and(|(name, arguments)| match (name.as_str(), &arguments[..]) {
            ("Box" | "Rc" | "Arc" | "RefCell", [inner]) => always_holds(inner, model),
            _ => {
                path.qself.is_none()
                    && path.path.segments.len() == 1
                    && (name == "Self" || model.ident == name)
            }
        }),
        _ => false,
    }
}
