//! The parts of a model test.

use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;
use syn::parse::{Parse, ParseStream, Parser};
use syn::spanned::Spanned;
use syn::{
    Attribute, Block, Error, Expr, FnArg, Ident, Item, ItemFn, Pat, PatType, Result, ReturnType, Signature,
    Stmt, Token, Type, Visibility, parse_quote,
};

use crate::concrete::{Concrete, mentions};

pub struct Test {
    pub attributes: Vec<Attribute>,
    pub visibility: Visibility,
    pub name: Ident,
    pub arguments: Vec<Argument>,
    pub setup: Vec<Stmt>,
    /// The variables that the set-up binds, with the user's hygiene.
    pub tested: Ident,
    pub model: Ident,
    pub methods: Vec<Method>,
    pub before: Vec<Stmt>,
    pub after: Vec<Stmt>,
}

pub struct Method {
    pub name: Ident,
    /// For the variant: its documentation and `#[chaos(weight = ..)]`.
    pub attributes: Vec<Attribute>,
    pub consumes_self: bool,
    pub is_generic: bool,
    pub arguments: Vec<Argument>,
    pub output: Option<Type>,
    pub preconditions: Vec<Expr>,
    pub normalizer: Option<Expr>,
    /// What the model does, where it has no method of this name.
    pub body: Option<Block>,
}

pub struct Argument {
    pub attributes: Vec<Attribute>,
    pub name: Ident,
    pub written: Type,
    pub owned: Type,
    pub passing: Passing,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Passing {
    Value,
    Shared,
    Mutable,
}

/// Takes out `types(..)`. The other options are those of `#[chaos::fuzz]`.
pub fn split_options(options: TokenStream) -> Result<(Concrete, TokenStream)> {
    let mut tokens: Vec<_> = options.into_iter().collect();
    let is_types =
        |at: &usize| tokens[*at].to_string() == "types" && (*at == 0 || tokens[at - 1].to_string() == ",");
    let Some(at) = (0..tokens.len().saturating_sub(1)).find(is_types) else {
        return Ok((Concrete::default(), tokens.into_iter().collect()));
    };
    let with_comma: Vec<TokenTree> = tokens.drain(at..tokens.len().min(at + 3)).collect();
    Ok((syn::parse2(with_comma[1].to_token_stream())?, tokens.into_iter().collect()))
}

impl Test {
    pub fn new(item: TokenStream, types: &Concrete) -> Result<Self> {
        let ItemFn { attrs, vis, sig, block, .. } = syn::parse2(item)?;
        types.arguments_for(&sig.generics)?;
        refuse_async(&sig)?;
        if let ReturnType::Type(_, output) = &sig.output {
            return Err(Error::new_spanned(output, "a model test returns nothing; it fails by panicking"));
        }
        let bound = |name| variable(&block.stmts, name, &sig.ident);
        let mut test = Self {
            attributes: attrs,
            visibility: vis,
            arguments: arguments(sig.inputs.iter(), types)?,
            setup: Vec::new(),
            tested: bound("tested")?,
            model: bound("model")?,
            methods: Vec::new(),
            before: Vec::new(),
            after: Vec::new(),
            name: sig.ident.clone(),
        };
        block.stmts.iter().try_for_each(|statement| test.add(statement, types))?;
        if test.methods.is_empty() {
            return Err(Error::new(
                sig.ident.span(),
                "list the methods to call, as in `fn len(&self) -> usize;`",
            ));
        }
        Ok(test)
    }

    fn add(&mut self, statement: &Stmt, types: &Concrete) -> Result<()> {
        let is_marked = |attributes: &[Attribute], mark| attributes.iter().any(|it| it.path().is_ident(mark));
        let concrete =
            |statements: &[Stmt]| Block::parse_within.parse2(types.apply(quote::quote!(#(#statements)*)));
        match statement {
            Stmt::Item(Item::Fn(helper)) if helper.sig.receiver().is_none() => {
                self.setup.push(statement.clone())
            }
            Stmt::Item(Item::Fn(_) | Item::Verbatim(_)) => {
                let method = Method::new(syn::parse2(statement.to_token_stream())?, types)?;
                if self.methods.iter().any(|other| other.name == method.name) {
                    return Err(Error::new(method.name.span(), "this method is listed twice"));
                }
                self.methods.push(method);
            }
            Stmt::Expr(Expr::Block(it), _) if is_marked(&it.attrs, "before") => {
                self.before.extend(concrete(&it.block.stmts)?)
            }
            Stmt::Expr(Expr::Block(it), _) if is_marked(&it.attrs, "after") => {
                self.after.extend(concrete(&it.block.stmts)?)
            }
            _ => self.setup.extend(concrete(std::slice::from_ref(statement))?),
        }
        Ok(())
    }
}

/// A method as it is listed.
struct Listed {
    attributes: Vec<Attribute>,
    signature: Signature,
    body: Option<Block>,
}

impl Parse for Listed {
    fn parse(input: ParseStream<'_>) -> Result<Self> {
        let attributes = Attribute::parse_outer(input)?;
        input.parse::<Visibility>()?;
        let signature = input.parse()?;
        let body = if input.parse::<Option<Token![;]>>()?.is_some() { None } else { Some(input.parse()?) };
        Ok(Self { attributes, signature, body })
    }
}

impl Method {
    fn new(Listed { attributes, signature, body }: Listed, types: &Concrete) -> Result<Self> {
        types.arguments_for(&signature.generics)?;
        refuse_async(&signature)?;
        let Some(receiver) = signature.receiver() else {
            return Err(Error::new(
                signature.ident.span(),
                "a step is a method: begin its arguments with `&self`",
            ));
        };
        let mut method = Self {
            name: signature.ident.clone(),
            attributes: Vec::new(),
            consumes_self: receiver.reference.is_none(),
            is_generic: signature.generics.type_params().next().is_some(),
            arguments: arguments(signature.inputs.iter().skip(1), types)?,
            output: nameable_output(&signature.output, types)?,
            preconditions: Vec::new(),
            normalizer: None,
            body: body.map(|body| syn::parse2(types.apply(body))).transpose()?,
        };
        for attribute in attributes {
            let expression = || syn::parse2(types.apply(&attribute.meta.require_list()?.tokens));
            if attribute.path().is_ident("requires") {
                method.preconditions.push(expression()?);
            } else if attribute.path().is_ident("normalize") {
                if method.normalizer.replace(expression()?).is_some() {
                    return Err(Error::new_spanned(attribute, "a method has one `normalize`"));
                }
            } else if attribute.path().is_ident("chaos") || attribute.path().is_ident("doc") {
                method.attributes.push(attribute);
            } else {
                let help = "a method takes `#[requires(..)]`, `#[normalize(..)]` and `#[chaos(..)]`";
                return Err(Error::new_spanned(attribute.path(), help));
            }
        }
        Ok(method)
    }
}

fn refuse_async(signature: &Signature) -> Result<()> {
    let help = "a model test is synchronous; list the method without `async`, and wait in its `normalize`";
    signature.asyncness.map_or(Ok(()), |word| Err(Error::new(word.span, help)))
}

/// The return type, if it means the same on both sides and can stand in a `let`.
fn nameable_output(output: &ReturnType, types: &Concrete) -> Result<Option<Type>> {
    match output {
        ReturnType::Type(_, output) if !["impl", "Self", "'"].iter().any(|word| mentions(output, word)) => {
            syn::parse2(types.apply(output)).map(Some)
        }
        _ => Ok(None),
    }
}

fn variable(statements: &[Stmt], name: &str, test: &Ident) -> Result<Ident> {
    fn binding(pattern: &Pat, name: &str) -> Option<Ident> {
        match pattern {
            Pat::Ident(it) => (it.ident == name).then(|| it.ident.clone()),
            Pat::Type(it) => binding(&it.pat, name),
            Pat::Tuple(it) => it.elems.iter().find_map(|element| binding(element, name)),
            _ => None,
        }
    }
    let found = statements.iter().find_map(|statement| match statement {
        Stmt::Local(local) => binding(&local.pat, name),
        _ => None,
    });
    found.ok_or_else(|| Error::new(test.span(), format!("a model test needs `let mut {name} = ...;`")))
}

fn arguments<'a>(inputs: impl Iterator<Item = &'a FnArg>, types: &Concrete) -> Result<Vec<Argument>> {
    let argument = |input: &FnArg| match input {
        FnArg::Typed(typed) => Argument::new(typed, types),
        FnArg::Receiver(receiver) => Err(Error::new(receiver.span(), "a model test is a free function")),
    };
    inputs.map(argument).collect()
}

impl Argument {
    fn new(argument: &PatType, types: &Concrete) -> Result<Self> {
        let Pat::Ident(pattern) = &*argument.pat else {
            return Err(Error::new_spanned(&argument.pat, "give this argument a plain name"));
        };
        if mentions(&argument.ty, "impl") || mentions(&argument.ty, "Self") {
            return Err(Error::new_spanned(
                &argument.ty,
                "name one type that both sides accept, such as `Vec<u8>`",
            ));
        }
        let mut written: Type = syn::parse2(types.apply(&argument.ty))?;
        let (passing, referent) = match &mut written {
            Type::Reference(reference) => {
                reference.lifetime = None;
                let passing = if reference.mutability.is_some() { Passing::Mutable } else { Passing::Shared };
                (passing, &*reference.elem)
            }
            other => (Passing::Value, &*other),
        };
        let owned = match referent {
            Type::Slice(syn::TypeSlice { elem, .. }) => {
                parse_quote!(::chaos::__private::std::vec::Vec<#elem>)
            }
            Type::Path(path) if path.path.is_ident("str") => {
                parse_quote!(::chaos::__private::std::string::String)
            }
            Type::Path(path) if path.path.is_ident("Path") => {
                parse_quote!(::chaos::__private::std::path::PathBuf)
            }
            other => other.clone(),
        };
        Ok(Self { attributes: argument.attrs.clone(), name: pattern.ident.clone(), written, owned, passing })
    }
}
