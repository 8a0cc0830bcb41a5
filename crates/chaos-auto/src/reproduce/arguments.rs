//! The expressions for a call's arguments.

use super::tree::Tree;
use super::{Reproduction, Variable, literals};
use crate::api::ty::HOSTILE;
use crate::names::fill;
use crate::plan::{Access, Argument, ObjectId, Reference, Shape};

impl Reproduction<'_> {
    fn object(&mut self, id: ObjectId, tree: &Tree) -> Option<Variable> {
        if self.plan.objects[id].has_state() { self.used(id, tree) } else { self.made(id, tree) }
    }

    pub(super) fn expression(&mut self, argument: &Argument, tree: &Tree) -> Option<String> {
        let items = |this: &mut Self, item| {
            Some(
                tree.children
                    .iter()
                    .map(|it| this.expression(item, it))
                    .collect::<Option<Vec<_>>>()?
                    .join(", "),
            )
        };
        let of = |item: &Argument| item.spelled.as_ref().map(|ty| format!("::<{ty}>")).unwrap_or_default();
        Some(match &argument.shape {
            Shape::Scalar(ty) => {
                self.amount *= literals::amount(&tree.head);
                literals::scalar(ty.name(), &tree.head)
            }
            Shape::NonZero(ty) => {
                self.amount *= literals::amount(&tree.head);
                match literals::scalar(ty.name(), if tree.head == "0" { "1" } else { &tree.head }) {
                    limit if limit.ends_with("::MAX") => format!("std::num::NonZero::<{}>::MAX", ty.name()),
                    number => format!("std::num::NonZero::new({number}).unwrap()"),
                }
            }
            Shape::Result(parts) => {
                let types = parts.each_ref().map(|it| it.spelled.as_deref().unwrap_or("_")).join(", ");
                format!("{}::<{types}>({})", tree.head, items(self, &parts[usize::from(tree.head == "Err")])?)
            }
            Shape::Text => format!("String::from({})", tree.head),
            Shape::Object(id) => self.object(*id, tree)?.pass(Access::Owned)?,
            Shape::List(item) if item.is_byte() => format!("{}.to_vec()", literals::bytes(tree)),
            Shape::Array(item, _) if item.is_byte() => format!("*{}", literals::bytes(tree)),
            Shape::List(item) if tree.children.is_empty() => format!("Vec{}::new()", of(item)),
            Shape::List(item) => format!("vec![{}]", items(self, item)?),
            Shape::Array(item, _) => format!("[{}]", items(self, item)?),
            Shape::Option(item) if tree.children.is_empty() => format!("None{}", of(item)),
            Shape::Option(item) => format!("Some({})", items(self, item)?),
            Shape::Bound(item) if tree.children.is_empty() => {
                format!("std::ops::Bound{}::Unbounded", of(item))
            }
            Shape::Bound(item) => format!("std::ops::Bound::{}({})", tree.head, items(self, item)?),
            Shape::Reference(reference) => self.reference(reference, tree)?,
            Shape::Built(code, parts) => {
                let trees = if parts.len() == 1 { std::slice::from_ref(tree) } else { &tree.children };
                self.has_liar |=
                    code.starts_with(HOSTILE) && trees.last().is_some_and(|it| it.head == "Some");
                let parts = parts.iter().zip(trees).map(|(part, tree)| self.expression(part, tree));
                fill(code, "", &parts.collect::<Option<Vec<_>>>()?)
            }
        })
    }

    fn reference(&mut self, reference: &Reference, tree: &Tree) -> Option<String> {
        let &Reference { ref to, is_mutable, is_slice, .. } = reference;
        let (sign, slice) = (if is_mutable { "&mut " } else { "&" }, if is_slice { "[..]" } else { "" });
        Some(match &to.shape {
            Shape::Object(id) => {
                self.object(*id, tree)?.pass(if is_mutable { Access::Mutable } else { Access::Shared })?
            }
            Shape::Text if is_slice && !is_mutable => tree.head.clone(),
            Shape::List(item) if is_slice && !is_mutable && item.is_byte() => {
                format!("&{}[..]", literals::bytes(tree))
            }
            Shape::Scalar(_) if !is_mutable => format!("&{}", self.expression(to, tree)?),
            _ => {
                let value = self.expression(to, tree)?;
                format!("{sign}{}{slice}", self.bind(value))
            }
        })
    }
}
