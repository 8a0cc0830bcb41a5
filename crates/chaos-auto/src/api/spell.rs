//! Writing types as Rust.

use super::model::Api;
use super::ty::{BOX, HOSTILE, Head, OPTION, RESULT, STRING, Ty, VEC};

impl Api {
    /// `ty` as it is written in a function's body, if code outside the crate can name it.
    pub fn spell(&self, ty: &Ty) -> Option<String> {
        self.spell_with(ty, None)
    }

    /// The same for a signature, in which every lifetime is `lifetime`.
    pub fn spell_with(&self, ty: &Ty, lifetime: Option<&str>) -> Option<String> {
        let args = || ty.args.iter().map(|it| self.spell_with(it, lifetime)).collect::<Option<Vec<_>>>();
        let named = lifetime.map(|it| format!("{it} ")).unwrap_or_default();
        Some(match &ty.head {
            Head::Named(name) => {
                let path = match name.as_str() {
                    STRING | VEC | OPTION | RESULT | BOX => ty.short_name(),
                    _ if name.starts_with("std::") || name.starts_with(HOSTILE) || !name.contains("::") => {
                        name
                    }
                    _ => self.paths.get(name)?,
                };
                let lifetimes = lifetime.into_iter().cycle().take(self.lifetimes(name)).map(String::from);
                let all: Vec<_> = lifetimes.chain(args()?).collect();
                if all.is_empty() { path.to_owned() } else { format!("{path}<{}>", all.join(", ")) }
            }
            Head::Const(value) => value.clone(),
            Head::Ref => format!("&{named}{}", args()?[0]),
            Head::RefMut => format!("&{named}mut {}", args()?[0]),
            Head::StaticRef => format!("&'static {}", args()?[0]),
            Head::Slice => format!("[{}]", args()?[0]),
            Head::Array => format!("[{}]", args()?.join("; ")),
            Head::Tuple if ty.args.len() == 1 => format!("({},)", args()?[0]),
            Head::Tuple => format!("({})", args()?.join(", ")),
            Head::Closure if lifetime.is_none() => "_".to_owned(),
            Head::Binding(name) => format!("{name} = {}", args()?[0]),
            _ => return None,
        })
    }

    /// A short name for `ty` in a report.
    pub fn describe(&self, ty: &Ty) -> String {
        let args: Vec<_> = ty.args.iter().map(|it| self.describe(it)).collect();
        match &ty.head {
            Head::Named(name) => self.local_name(name).unwrap_or(ty.short_name()).to_owned(),
            Head::Param(name) | Head::Const(name) | Head::Binding(name) => name.clone(),
            Head::Ref | Head::StaticRef => format!("&{}", args[0]),
            Head::RefMut => format!("&mut {}", args[0]),
            Head::Slice | Head::Array => format!("[{}]", args.join("; ")),
            Head::Tuple => format!("({})", args.join(", ")),
            Head::Closure | Head::FnPointer => "fn(..)".to_owned(),
            Head::Dyn => format!("dyn {}", args.join(" + ")),
            Head::Opaque => format!("impl {}", args.join(" + ")),
            Head::Projection(name) => format!("{}::{name}", args[0]),
            Head::Unsupported(what) => (*what).to_owned(),
        }
    }
}
