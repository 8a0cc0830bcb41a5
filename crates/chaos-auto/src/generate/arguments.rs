//! The type in which an input stores an argument, and the code that makes the argument of that.

use crate::generics::hostile::ITER;
use crate::names::{fill, snake};
use crate::plan::{Argument, Plan, Reference, Shape};

pub fn stored_type(plan: &Plan, argument: &Argument) -> String {
    let of = |inner| stored_type(plan, inner);
    match &argument.stored().shape {
        Shape::Scalar(ty) | Shape::NonZero(ty) => ty.name().to_owned(),
        Shape::Text => "String".to_owned(),
        Shape::Object(id) => {
            let object = &plan.objects[*id];
            format!("Box<{}{}>", if object.has_state() { "Use" } else { "Make" }, object.ident)
        }
        Shape::List(item) => format!("Vec<{}>", of(item)),
        Shape::Array(item, len) => format!("[{}; {len}]", of(item)),
        Shape::Option(item) => format!("Option<{}>", of(item)),
        Shape::Bound(item) => format!("std::ops::Bound<{}>", of(item)),
        Shape::Result(parts) => format!("Result<{}, {}>", of(&parts[0]), of(&parts[1])),
        Shape::Reference(reference) => of(&reference.to),
        Shape::Built(_, parts) => format!("({})", parts.iter().map(of).collect::<Vec<_>>().join(", ")),
    }
}

/// Whether the stored value implements the support's `Amount`.
pub fn is_amount(argument: &Argument) -> bool {
    match &argument.stored().shape {
        _ if has_keys(argument) => true,
        _ if argument.is_hostile() => false,
        Shape::Scalar(ty) | Shape::NonZero(ty) => ty.is_integer(),
        Shape::Option(item) | Shape::Bound(item) => is_amount(item),
        Shape::Built(_, parts) => parts.len() == 2 && parts.iter().all(is_amount),
        _ => false,
    }
}

/// Whether it is a list or an iterator of positions with their items, the last of which may decide a size.
fn has_keys(argument: &Argument) -> bool {
    let is_position = |it: &Argument| matches!(&it.shape, Shape::Scalar(ty) if ty.name() == "usize");
    match &argument.stored().shape {
        Shape::List(item) => {
            matches!(&item.stored().shape, Shape::Built(_, pair) if pair.len() == 2 && is_position(&pair[0]))
        }
        Shape::Built(code, parts) => code.starts_with(ITER) && has_keys(&parts[0]),
        _ => false,
    }
}

pub fn has_default(argument: &Argument) -> bool {
    match &argument.stored().shape {
        Shape::Object(_) | Shape::Bound(_) | Shape::Result(_) | Shape::Array(_, 33..) => false,
        Shape::List(_) | Shape::Option(_) => true,
        _ => argument.stored().parts().iter().all(has_default),
    }
}

/// Whether the stored value is the argument itself.
fn is_plain(argument: &Argument) -> bool {
    match &argument.shape {
        Shape::Object(_) | Shape::NonZero(_) | Shape::Reference(_) | Shape::Built(..) => false,
        _ => argument.parts().iter().all(is_plain),
    }
}

pub struct Builder<'a> {
    pub plan: &'a Plan,
    /// What must come before the expressions.
    pub statements: Vec<String>,
}

impl Builder<'_> {
    /// `place` is a reference to the stored value.
    pub fn expression(&mut self, argument: &Argument, place: &str) -> String {
        let each = |this: &mut Self, item| {
            format!(
                "{place}.iter().map(|it| Some({})).collect::<Option<Vec<_>>>()?",
                this.expression(item, "it")
            )
        };
        match &argument.shape {
            Shape::Scalar(_) => format!("*{place}"),
            Shape::NonZero(_) => {
                format!("std::num::NonZero::new(if *{place} == 0 {{ 1 }} else {{ *{place} }})?")
            }
            Shape::Result(parts) if !is_plain(argument) => format!(
                "match {place} {{ Ok(it) => Ok({}), Err(it) => Err({}) }}",
                self.expression(&parts[0], "it"),
                self.expression(&parts[1], "it")
            ),
            Shape::Object(id) => format!("{}.take()?", self.held(*id, place)),
            Shape::Reference(reference) => self.reference(reference, place),
            Shape::Built(code, parts) => {
                let part = |(index, part)| match parts.len() {
                    1 => self.expression(part, place),
                    _ => self.expression(part, &format!("(&{place}.{index})")),
                };
                let parts = parts
                    .iter()
                    .enumerate()
                    .map(part)
                    .map(|it| if it.starts_with('*') { format!("({it})") } else { it });
                fill(code, "", &parts.collect::<Vec<_>>())
            }
            Shape::List(item) if !is_plain(item) => each(self, item),
            Shape::Array(item, len) if !is_plain(item) => {
                format!("<[_; {len}]>::try_from({}).ok()?", each(self, item))
            }
            Shape::Option(item) if !is_plain(item) => {
                format!("match {place} {{ Some(it) => Some({}), None => None }}", self.expression(item, "it"))
            }
            Shape::Bound(item) if !is_plain(item) => format!(
                "{{ use std::ops::Bound::*; match {place} {{ Included(it) => Included({0}), Excluded(it) => \
                 Excluded({0}), Unbounded => Unbounded }} }}",
                self.expression(item, "it")
            ),
            _ => format!("{place}.clone()"),
        }
    }

    fn held(&self, id: usize, place: &str) -> String {
        let object = &self.plan.objects[id];
        format!(
            "{}_{}({place}, arena)?",
            if object.has_state() { "use" } else { "make" },
            snake(&object.ident)
        )
    }

    fn reference(&mut self, reference: &Reference, place: &str) -> String {
        let &Reference { ref to, is_mutable, is_static, is_slice, borrows } = reference;
        let (slice, sign) = (if is_slice { "[..]" } else { "" }, if is_mutable { "&mut " } else { "&" });
        let suffix = if is_mutable { "_mut" } else { "" };
        match &to.shape {
            _ if is_static => format!("support::leak(&{place}[..])?"),
            _ if is_plain(to) && !is_mutable && is_slice => format!("&{place}[..]"),
            _ if is_plain(to) && !is_mutable => place.to_owned(),
            Shape::Object(id) if borrows => format!("{}.get{suffix}()?", self.bind(self.held(*id, place))),
            Shape::Object(id) => format!("arena.lend{suffix}({})?", self.held(*id, place)),
            _ => match self.expression(to, place) {
                value if borrows => format!("{sign}{}{slice}", self.bind(value)),
                value => format!("{sign}(*arena.keep({value})?){slice}"),
            },
        }
    }

    fn bind(&mut self, value: String) -> String {
        let name = format!("held{}", self.statements.len());
        self.statements.push(format!("let mut {name} = {value};"));
        name
    }
}
