//! Makes `assume!` a plain `return` where it stands in the target's own body. Anywhere else it has to
//! unwind, which takes microseconds.

use quote::quote;
use syn::visit_mut::VisitMut;
use syn::{ItemFn, Macro, ReturnType, Type};

use crate::derive::model::{bare, head};

pub fn return_early(function: &mut ItemFn) {
    if has_passing_value(&function.sig.output) {
        OwnBody.visit_block_mut(&mut function.block);
    }
}

/// Whether the type is plainly `()`, `bool` or a `Result` of `()`.
fn has_passing_value(output: &ReturnType) -> bool {
    let ReturnType::Type(_, ty) = output else { return true };
    let is_unit = |ty: &Type| matches!(bare(ty), Type::Tuple(tuple) if tuple.elems.is_empty());
    is_unit(ty)
        || head(ty).is_some_and(|(name, arguments)| {
            name == "bool" || (name == "Result" && arguments.first().is_some_and(|ok| is_unit(ok)))
        })
}

struct OwnBody;

impl VisitMut for OwnBody {
    fn visit_macro_mut(&mut self, call: &mut Macro) {
        let names: Vec<_> = call.path.segments.iter().map(|segment| segment.ident.to_string()).collect();
        if names == ["assume"] || names == ["chaos", "assume"] {
            let condition = &call.tokens;
            call.tokens = quote!(@return #condition);
        }
    }

    // A `return` in any of these would not leave the target.
    fn visit_expr_closure_mut(&mut self, _: &mut syn::ExprClosure) {}
    fn visit_expr_async_mut(&mut self, _: &mut syn::ExprAsync) {}
    fn visit_item_mut(&mut self, _: &mut syn::Item) {}
}
