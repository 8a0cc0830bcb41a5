//! Builds an [`Api`] from the exported items and their impls.

use std::collections::{BTreeMap, HashSet};

use rustdoc_types::{Attribute, Crate, GenericParamDefKind, Id, Item, ItemEnum};

use super::convert::{Converter, definition};
use super::exports::{Export, exports, is_hidden};
use super::items;
use super::model::{Api, Form, Function, Impl, TypeDefinition};
use super::ty::{Head, Substitution, Ty};
use crate::names::identifier;

/// The API of `root`, which its users call `name`. `load` describes a crate that it re-exports from.
pub fn read(root: Crate, name: &str, load: &mut dyn FnMut(&str) -> Option<Crate>) -> Api {
    let exports = exports(root, &identifier(name), load);
    let mut api = Api { name: name.to_owned(), ..Api::default() };
    for Export { krate, id, definition, path } in &exports {
        if !matches!(krate.index[id].inner, ItemEnum::Module(_) | ItemEnum::Macro(_)) {
            api.paths.insert(definition.clone(), path.clone());
        }
    }
    exports.iter().for_each(|export| api.add_item(export));
    let mut seen = HashSet::new();
    for Export { krate, .. } in exports.iter().filter(|it| seen.insert(std::rc::Rc::as_ptr(&it.krate))) {
        // The impls of private traits are among them, which sealed bounds need.
        let mut all: Vec<_> = krate.index.values().filter(|item| item.crate_id == 0).collect();
        all.sort_by_key(|item| item.id.0);
        all.into_iter().for_each(|item| api.add_impl(krate, item));
    }
    api
}

impl Api {
    fn add_item(&mut self, export: &Export) {
        let Export { krate, id, definition, path } = export;
        let (item, mut converter) = (&krate.index[id], Converter::new(krate));
        let name = path.split_once("::").map_or("", |it| it.1).to_owned();
        match &item.inner {
            ItemEnum::Module(_) => self.docs.extend([item.docs.as_deref().unwrap_or_default(), "\n\n"]),
            ItemEnum::Struct(it) => self.add_type(export, &it.generics, &[]),
            ItemEnum::Enum(it) => self.add_type(export, &it.generics, &it.variants),
            ItemEnum::Union(it) => self.add_type(export, &it.generics, &[]),
            ItemEnum::TypeAlias(alias) => {
                converter.declare(&alias.generics);
                let ty = converter.ty(&alias.type_);
                self.aliases.insert(definition.clone(), (converter.generics, ty));
            }
            ItemEnum::Function(_) => {
                self.public.insert(name.clone(), items::is_unsafe(item));
                let function = items::function(item, name.clone(), Form::Free(path.clone()), converter);
                self.functions.extend(function.map(|it| Function { public_name: Some(name), ..it }));
            }
            ItemEnum::Constant { type_, .. } => {
                let output = converter.ty(type_);
                self.functions.push(items::value(
                    item,
                    name,
                    Form::Constant(path.clone()),
                    output,
                    converter,
                ));
            }
            ItemEnum::Static(it) if !it.is_mutable && !it.is_unsafe => {
                let (form, output) = (Form::Constant(format!("&{path}")), converter.ty(&it.type_));
                self.functions.push(items::value(item, name, form, output.within(Head::Ref), converter));
            }
            ItemEnum::Trait(it) => {
                for method in members(krate, &it.items).filter(|it| matches!(it.inner, ItemEnum::Function(_)))
                {
                    self.public.insert(member_name(&name, method), items::is_unsafe(method));
                }
            }
            _ => {}
        }
    }

    fn add_type(&mut self, export: &Export, generics: &rustdoc_types::Generics, variants: &[Id]) {
        let Export { krate, id, definition, path } = export;
        let (item, mut converter) = (&krate.index[id], Converter::new(krate));
        let params: Vec<_> = converter.declare(generics).iter().map(|it| Ty::param(it)).collect();
        converter.owner = Some(Ty::generic(definition, params));
        self.functions.extend(items::literal(krate, item, path, converter.clone()));
        for variant in members(krate, variants) {
            self.functions.extend(items::literal(
                krate,
                variant,
                &member_name(path, variant),
                converter.clone(),
            ));
        }
        let lifetimes =
            generics.params.iter().filter(|it| matches!(it.kind, GenericParamDefKind::Lifetime { .. }));
        let described = TypeDefinition {
            generics: converter.generics,
            lifetimes: lifetimes.count(),
            has_private_fields: variants.is_empty() && items::public_fields(item).is_none(),
            docs: item.docs.clone().unwrap_or_default(),
        };
        self.types.insert(definition.clone(), described);
    }

    fn add_impl(&mut self, krate: &Crate, item: &Item) {
        let ItemEnum::Impl(block) = &item.inner else { return };
        if block.is_synthetic || block.is_negative || block.blanket_impl.is_some() {
            return;
        }
        let mut converter = Converter::new(krate);
        let for_type = converter.ty(&block.for_);
        converter.owner = Some(for_type.clone());
        converter.declare(&block.generics);
        let of_trait = block.trait_.as_ref().map(|it| converter.path(it));
        let is_derived = item.attrs.contains(&Attribute::AutomaticallyDerived);
        let (owner_name, mut associated) = (self.describe(for_type.referent()), BTreeMap::new());
        let is_public = |ty: &Ty| self.paths.contains_key(ty.name()) || ty.name().starts_with("std::");
        let is_callable = is_public(of_trait.as_ref().unwrap_or(&for_type))
            && (self.paths.contains_key(for_type.referent().name())
                || of_trait.as_ref().is_some_and(|it| self.paths.contains_key(it.name())));
        let declaration =
            block.trait_.as_ref().and_then(|it| krate.index.get(&it.id)).filter(|it| it.crate_id == 0);
        let (declared, trait_generics) = match declaration.map(|it| &it.inner) {
            Some(ItemEnum::Trait(it)) => (members(krate, &it.items).collect(), Some(&it.generics)),
            _ => (Vec::new(), None),
        };
        let mut functions = Vec::new();
        for member in members(krate, &block.items) {
            let name = member_name(&owner_name, member);
            match &member.inner {
                ItemEnum::AssocType { type_: Some(ty), .. } => {
                    associated.insert(member.name.clone().unwrap_or_default(), converter.ty(ty));
                }
                ItemEnum::AssocConst { type_, .. } => {
                    let output = converter.ty(type_);
                    functions.push(items::value(
                        member,
                        name,
                        Form::AssociatedConstant,
                        output,
                        converter.clone(),
                    ));
                }
                ItemEnum::Function(_) if is_callable && of_trait.is_none() => {
                    self.public.insert(name.clone(), items::is_unsafe(member));
                    let function = items::function(member, name.clone(), Form::Associated, converter.clone());
                    functions.extend(function.map(|it| Function { public_name: Some(name), ..it }));
                }
                _ => functions.extend(items::function(member, name, Form::Associated, converter.clone())),
            }
        }
        for method in &declared {
            let docs = method.docs.as_deref().unwrap_or_default();
            match functions
                .iter_mut()
                .find(|it| Some(it.ident.trim_start_matches("r#")) == method.name.as_deref())
            {
                Some(written) => written.docs.extend(["\n\n", docs]),
                None => {
                    let name = member_name(&owner_name, method);
                    let provided = items::function(method, name, Form::Associated, converter.clone());
                    let values = trait_arguments(krate, trait_generics, of_trait.as_ref());
                    functions.extend(provided.map(|it| substituted(it, &values)));
                }
            }
        }
        let own_trait =
            declaration.and_then(|it| Some(self.local_name(&definition(krate, it.id)?)?.to_owned()));
        for mut function in functions.into_iter().filter(|_| is_callable && !is_hidden(item)) {
            if let Some(name) = own_trait.as_ref().filter(|_| function.is_call()) {
                function.public_name = Some(format!("{name}::{}", function.ident));
            }
            if of_trait.is_some() {
                function.docs.extend(["\n\n", item.docs.as_deref().unwrap_or_default()]);
            }
            self.functions.push(Function { of_trait: of_trait.clone(), is_derived, ..function });
        }
        if let Some(of_trait) = of_trait {
            let (generics, location) = (converter.generics, items::location(item));
            let impls = self.impls.entry(of_trait.name().to_owned()).or_default();
            impls.push(Impl { generics, of_trait, for_type, associated, is_derived, location });
        }
    }
}

fn members<'a>(krate: &'a Crate, ids: &'a [Id]) -> impl Iterator<Item = &'a Item> {
    ids.iter().filter_map(|id| krate.index.get(id)).filter(|it| !is_hidden(it))
}

fn member_name(owner: &str, member: &Item) -> String {
    format!("{owner}::{}", identifier(member.name.as_deref().unwrap_or_default()))
}

/// What an impl gives for the parameters of its trait.
fn trait_arguments(
    krate: &Crate,
    generics: Option<&rustdoc_types::Generics>,
    given: Option<&Ty>,
) -> Substitution {
    let names = generics.map(|it| Converter::new(krate).declare(it)).unwrap_or_default();
    names.into_iter().zip(given.into_iter().flat_map(Ty::positional).cloned()).collect()
}

fn substituted(mut function: Function, values: &Substitution) -> Function {
    let bounds = function.generics.bounds.iter_mut().flat_map(|(subject, bound)| [subject, bound]);
    let inputs = function.inputs.iter_mut().map(|(_, ty)| ty);
    for ty in inputs.chain(bounds).chain([&mut function.output]) {
        *ty = ty.substitute(values);
    }
    function
}
