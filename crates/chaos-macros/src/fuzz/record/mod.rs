//! `record`: makes an ordinary function or method a target, whose seeds are the calls that tests make.

mod location;
mod surroundings;

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, format_ident, quote};
use syn::ext::IdentExt;
use syn::visit_mut::VisitMut;
use syn::{Attribute, Error, FnArg, Ident, ItemFn, Lifetime, Pat, Result, Signature, Type, parse_quote};

use super::arguments::{Argument, SetLifetimes, concrete_type};
use super::options::Options;
use super::target::{Recorded, Target};
use crate::concrete::{Concrete, mentions};
use crate::derive::model::{bare, head};
use surroundings::Surroundings;

/// Makes the function record its calls, and gives the items that stand beside it.
pub fn additions(
    options: &Options,
    function: &mut ItemFn,
    test_attributes: &[Attribute],
) -> Result<TokenStream> {
    if let Some(keyword) = function.sig.constness {
        let help = "a `const fn` cannot record its calls; put the attribute on a function that calls it";
        return Err(Error::new_spanned(keyword, help));
    }
    let Some(surroundings) = surroundings::of(function) else { return Ok(TokenStream::new()) };
    let has_test = matches!(surroundings, Surroundings::Module);
    let (signature, mut types) = (function.sig.clone(), options.types.clone());
    let owner = Owner::find(&signature, surroundings, &mut types)?;
    let arguments = Argument::parse_all(&signature, &types)?;
    let (path, generics) = (owner.as_ref().map(Owner::path), types.arguments_for(&signature.generics)?);
    let (ident, passed) = (&signature.ident, arguments.iter().map(|argument| &argument.passed));
    let name = ident.unraw().to_string();
    let target = Target {
        name: &name,
        arguments: &arguments,
        options,
        call: options.drive(
            &signature,
            quote!(#path #ident::<#(#generics),*>(#(#passed),*)),
            any_answer_passes,
        ),
        callable: (has_test && options.is_plain(&signature)).then(|| format_ident!("Nothing")),
        recorded: Some(Recorded {
            owner: owner.as_ref().and_then(|it| head(&it.ty)).map(|(name, _)| name),
            has_test,
        }),
    };
    let (declaration, prologue) = (super::declaration(&target), prologue(&mut function.sig, &types)?);
    // Only a module has room for a `static` and a `#[test]`.
    let (inside, beside) = match has_test {
        true => (None, [declaration, super::test(ident, test_attributes)].into_iter().collect()),
        false => (Some(declaration), TokenStream::new()),
    };
    let added: syn::Block = parse_quote!({ #inside #prologue });
    function.block.stmts.splice(..0, added.stmts);
    Ok(beside)
}

/// An ordinary function's `false` or `Err` is an answer, not a failure.
fn any_answer_passes(result: TokenStream) -> TokenStream {
    quote!({
        let _ = ::core::hint::black_box(#result);
        ::chaos::__private::target::Verdict::Passed
    })
}

/// The type, and perhaps the trait, that a method belongs to.
struct Owner {
    ty: Type,
    implemented: Option<syn::Path>,
}

impl Owner {
    /// Adds `Self` to `types`.
    fn find(signature: &Signature, surroundings: Surroundings, types: &mut Concrete) -> Result<Option<Self>> {
        let self_type = Ident::new("Self", Span::call_site());
        if let Some(named) = types.get(&self_type) {
            return Ok(Some(Self { ty: syn::parse2(named.clone())?, implemented: None }));
        }
        let Surroundings::Impl(block) = surroundings else {
            if signature.receiver().is_some() || mentions(signature, "Self") {
                let help =
                    "name the type that this method is fuzzed on, with `types(Self = ...)` in the attribute";
                return Err(Error::new(signature.ident.span(), help));
            }
            return Ok(None);
        };
        types.arguments_for(&block.generics)?;
        let ty = types.apply(&block.self_ty);
        types.add(self_type, ty.clone());
        let implemented = block.trait_.map(|(_, path, _)| syn::parse2(types.apply(path))).transpose()?;
        Ok(Some(Self { ty: syn::parse2(ty)?, implemented }))
    }

    /// What stands before the method's name in a call.
    fn path(&self) -> TokenStream {
        let (mut ty, mut implemented) = (self.ty.clone(), self.implemented.clone());
        let mut inferred = SetLifetimes(Lifetime::new("'_", Span::call_site()));
        inferred.visit_type_mut(&mut ty);
        implemented.iter_mut().for_each(|path| inferred.visit_path_mut(path));
        let implemented = implemented.iter();
        quote!(<#ty #(as #implemented)*>::)
    }
}

/// The statements that offer the arguments to the recorder, before the body can change them.
fn prologue(signature: &mut Signature, types: &Concrete) -> Result<TokenStream> {
    let item = super::static_name(&signature.ident.unraw().to_string());
    let (mut copies, mut patterns) = (Vec::new(), Vec::new());
    for (position, input) in signature.inputs.iter_mut().enumerate() {
        let mut ty = concrete_type(input, types)?;
        SetLifetimes(parse_quote!('static)).visit_type_mut(&mut ty);
        let variable = variable(input, position, &mut patterns);
        // In a generic function, this leaves out the calls with other types.
        let argument = quote!(::chaos::__private::record::cast::<_, #ty>(&#variable)?);
        copies.push(match bare(&ty) {
            Type::Reference(_) => quote!(::chaos::__private::std::borrow::ToOwned::to_owned(&**#argument)),
            _ => quote!(::core::clone::Clone::clone(#argument)),
        });
    }
    let call = Ident::new("_call", Span::mixed_site());
    Ok(quote! {
        #[allow(unused_parens)]
        let #call = ::chaos::__private::record::Call::begin(&#item, &|| {
            ::core::option::Option::Some(::chaos::__private::std::boxed::Box::new((#(#copies),*)))
        });
        #(#patterns)*
    })
}

/// The variable that holds a whole argument. A pattern is given one, and moves to a `let` in `patterns`.
fn variable(input: &mut FnArg, position: usize, patterns: &mut Vec<TokenStream>) -> TokenStream {
    let pattern = match input {
        FnArg::Receiver(receiver) => return receiver.self_token.to_token_stream(),
        FnArg::Typed(argument) => &mut *argument.pat,
    };
    match pattern {
        Pat::Ident(plain) if plain.by_ref.is_none() && plain.subpat.is_none() => {
            plain.ident.to_token_stream()
        }
        _ => {
            let whole = format_ident!("argument_{position}", span = Span::mixed_site());
            patterns.push(quote!(let #pattern = #whole;));
            *pattern = parse_quote!(#whole);
            whole.to_token_stream()
        }
    }
}
