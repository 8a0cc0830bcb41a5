//! Spelling a value as a Rust expression. Wherever it is not sure to compile, the answer is `None`.

use chaos_core::Node;
use chaos_core::schema::{Class, Flavor, Kind, Number, Style};

use super::type_name::{Layer, outer_layer};
use crate::bind::bare;
use crate::layout::Piece;

const KEYWORDS: &str = "abstract as async await become box break const continue do dyn else enum extern \
    false final fn for gen if impl in let loop macro match mod move mut override priv pub ref return static \
    struct trait true try type typeof unsafe unsized use virtual where while yield";

pub fn identifier(name: &str) -> String {
    let name = bare(name);
    if KEYWORDS.split(' ').any(|keyword| keyword == name) { format!("r#{name}") } else { name.to_owned() }
}

/// Whether the type of the expression for `node` may not follow from it, as that of `None` or `vec![]` does not.
pub fn is_ambiguous(node: Node<'_>) -> bool {
    node.extent().map(|index| node.value().node(index)).any(|part| match &part.shape().kind {
        Kind::List(_) => part.children().next().is_none(),
        Kind::Choice(_) => {
            part.variant().is_some_and(|it| ["None", "Ok", "Err", "Unbounded"].contains(&it.name))
        }
        _ => false,
    })
}

/// Where an expression will stand.
#[derive(Clone, Copy, Debug)]
pub struct Scope {
    /// As `module_path!` gives it.
    pub module: &'static str,
    /// Whether the crate surely has `std` and that prelude.
    pub has_prelude: bool,
}

impl Scope {
    /// The statement that must come before `code`, if any.
    pub fn import_for(&self, code: &str) -> Option<&'static str> {
        (!self.has_prelude && code.contains("std::")).then_some("extern crate std;")
    }

    /// The fields of a derived type's `node`, as arguments of the types `written`.
    pub fn spell_fields<'a>(
        &self,
        node: Node<'_>,
        written: impl Iterator<Item = &'a str>,
    ) -> Option<Vec<String>> {
        let variant = node.variant().filter(|variant| variant.literal_of.is_some())?;
        let spelled = node.children().zip(&variant.fields).zip(written).map(|((child, field), written)| {
            let piece = match written.starts_with("&mut ") {
                true => {
                    self.expression(child, field.type_name).map(|it| borrowed("&mut ", it, field.type_name))
                }
                false => self.argument(child, field.type_name, written),
            };
            Some(piece?.on_one_line())
        });
        spelled.collect()
    }

    /// An item that `std`'s prelude has and `core`'s does not.
    fn prelude(&self, path: &'static str) -> &'static str {
        if self.has_prelude { path.rsplit("::").next().unwrap_or(path) } else { path }
    }

    /// An argument of the type `written` in the signature, which the input holds as a `type_name`.
    pub(super) fn argument(&self, node: Node<'_>, type_name: &str, written: &str) -> Option<Piece> {
        let without_lifetime = written.strip_prefix("&'").and_then(|rest| rest.split_once(' '));
        let written =
            without_lifetime.map_or(written.into(), |(_, referent)| format!("&{referent}")).replace(' ', "");
        let is_bytes = matches!(&node.shape().kind, Kind::Bytes(limits) if limits.flavor == Flavor::Binary);
        match written.strip_prefix('&') {
            Some("str") => text(node).map(Piece::atom),
            Some("[u8]") if is_bytes => Some(Piece::atom(byte_string(node))),
            Some(referent) if referent.starts_with("mut") || referent.starts_with('\'') => None,
            Some(referent) if referent.starts_with('[') => match outer_layer(type_name) {
                Layer::Named { name: "Vec", arguments, .. } => {
                    Some(self.array(node, arguments.first()?)?.after("&"))
                }
                _ => Some(self.expression(node, type_name)?.after("&")),
            },
            Some(_) => Some(borrowed("&", self.expression(node, type_name)?, type_name)),
            None => self.expression(node, type_name),
        }
    }

    fn expression(&self, node: Node<'_>, type_name: &str) -> Option<Piece> {
        match outer_layer(type_name) {
            Layer::Tuple(types) => self.tuple(node, &types),
            Layer::Items(item) => self.array(node, item),
            Layer::Reference(referent) => self.reference(node, referent),
            Layer::Named { module: "", name, .. } => {
                let number = node.shape().number().filter(|_| node.shape().name == name)?;
                Some(Piece::atom(scalar(number, name, node.bits())))
            }
            Layer::Named { module, name, arguments } => match module.split("::").next()? {
                "core" | "alloc" | "std" => self
                    .standard(node, name, &arguments)
                    .or_else(|| self.range(node, module, name, &arguments))
                    .or_else(|| address(node, name)),
                _ => self.derived(node, type_name, module, name),
            },
        }
    }

    /// A temporary lives to the end of the statement, which is the call.
    fn reference(&self, node: Node<'_>, referent: &str) -> Option<Piece> {
        match (referent, outer_layer(referent)) {
            ("str", _) => text(node).map(Piece::atom),
            ("[u8]", _) if node.as_bytes().is_some() => Some(Piece::atom(byte_string(node) + ".as_slice()")),
            ("std::path::Path", _) => Some(Piece::atom(format!("std::path::Path::new({})", text(node)?))),
            (_, Layer::Items(item)) if referent.len() == item.len() + 2 => {
                Some(self.array(node, item)?.before(".as_slice()"))
            }
            _ => Some(borrowed("&", self.expression(node, referent)?, referent)),
        }
    }

    fn tuple(&self, node: Node<'_>, types: &[&str]) -> Option<Piece> {
        let items = node.children().zip(types).map(|(child, type_name)| self.expression(child, type_name));
        Some(Piece::group("(", items.collect::<Option<Vec<_>>>()?, if types.len() == 1 { ",)" } else { ")" }))
    }

    fn array(&self, node: Node<'_>, item: &str) -> Option<Piece> {
        let items: Option<Vec<_>> = match node.as_bytes() {
            Some(bytes) => {
                bytes.iter().map(|byte| (item == "u8").then(|| Piece::atom(byte.to_string()))).collect()
            }
            None => node.children().map(|child| self.expression(child, item)).collect(),
        };
        Some(Piece::group("[", items?, "]"))
    }

    fn standard(&self, node: Node<'_>, name: &str, arguments: &[&str]) -> Option<Piece> {
        let call =
            |function: &str, argument: Piece| Some(argument.after(&format!("{function}(")).before(")"));
        let from = |path: &str, argument: Piece| call(&format!("{path}::from"), argument);
        let is_unsized = |inner: &str| inner == "str" || (inner.starts_with('[') && inner.ends_with(']'));
        let collection = format!("std::collections::{name}");
        match (name, arguments) {
            ("String", []) => from(self.prelude("std::string::String"), Piece::atom(text(node)?)),
            ("PathBuf", []) => from("std::path::PathBuf", Piece::atom(text(node)?)),
            ("Vec", ["u8"]) if node.as_bytes().is_some() => {
                Some(Piece::atom(byte_string(node) + ".to_vec()"))
            }
            ("Vec", [item]) => Some(self.array(node, item)?.after(self.prelude("std::vec!"))),
            ("VecDeque" | "LinkedList" | "BinaryHeap" | "BTreeSet" | "HashSet", [item]) => {
                from(&collection, self.array(node, item)?)
            }
            ("BTreeMap" | "HashMap", [key, value]) => {
                from(&collection, self.array(node, &format!("({key}, {value})"))?)
            }
            ("Cow", [literal @ ("str" | "[u8]" | "std::path::Path")]) => {
                call("std::borrow::Cow::Borrowed", self.reference(node, literal)?)
            }
            // A reference to anything else would not be `'static`.
            ("Cow", [inner]) if is_unsized(inner) => call(
                "std::borrow::Cow::Owned",
                self.expression(node, inner)?.after(self.prelude("std::vec!")),
            ),
            ("Cow", [inner]) => call("std::borrow::Cow::Owned", self.expression(node, inner)?),
            ("Box" | "Rc" | "Arc", ["str"]) => from(self.wrapper(name)?, Piece::atom(text(node)?)),
            ("Box" | "Rc" | "Arc", [inner]) if is_unsized(inner) => {
                from(self.wrapper(name)?, self.expression(node, inner)?)
            }
            ("Box" | "Rc" | "Arc" | "Cell" | "RefCell", [inner]) => {
                call(&format!("{}::new", self.wrapper(name)?), self.expression(node, inner)?)
            }
            ("Wrapping" | "Saturating" | "Reverse", [inner]) => {
                call(self.wrapper(name)?, self.expression(node, inner)?)
            }
            ("NonZero", [_]) => {
                let number = Piece::atom(node.shape().number()?.show(node.bits()));
                Some(call("std::num::NonZero::new", number)?.before(".unwrap()"))
            }
            ("Option" | "Result", _) => self.fields(node, node.variant()?.name),
            ("Bound", [_]) => self.fields(node, &format!("std::ops::Bound::{}", node.variant()?.name)),
            ("Ordering", []) => self.fields(node, &format!("std::cmp::Ordering::{}", node.variant()?.name)),
            ("IpAddr" | "SocketAddr", []) => {
                self.fields(node, &format!("std::net::{name}::{}", node.variant()?.name))
            }
            ("SocketAddrV4" | "SocketAddrV6", []) => self.in_order(node, &format!("std::net::{name}::new(")),
            ("Duration", []) => self.in_order(node, "std::time::Duration::new("),
            _ => None,
        }
    }

    fn range(&self, node: Node<'_>, module: &str, name: &str, arguments: &[&str]) -> Option<Piece> {
        let item = arguments.first().filter(|item| !is_range(item));
        let end = |position| Some(self.expression(node.children().nth(position)?, item?)?.on_one_line());
        Some(Piece::atom(match module.starts_with("core::ops").then_some(name)? {
            "Range" => format!("{}..{}", end(0)?, end(1)?),
            "RangeInclusive" => format!("{}..={}", end(0)?, end(1)?),
            "RangeFrom" => format!("{}..", end(0)?),
            "RangeTo" => format!("..{}", end(0)?),
            "RangeToInclusive" => format!("..={}", end(0)?),
            "RangeFull" => "..".to_owned(),
            _ => return None,
        }))
    }

    fn wrapper(&self, name: &str) -> Option<&'static str> {
        let paths = [
            self.prelude("std::boxed::Box"),
            "std::rc::Rc",
            "std::sync::Arc",
            "std::cell::Cell",
            "std::cell::RefCell",
            "std::num::Wrapping",
            "std::num::Saturating",
            "std::cmp::Reverse",
        ];
        paths.into_iter().find(|path| path.rsplit("::").next() == Some(name))
    }

    /// A type's fields can be named only in its own module and those under it.
    fn derived(&self, node: Node<'_>, type_name: &str, module: &str, name: &str) -> Option<Piece> {
        let variant = node.variant().filter(|variant| variant.literal_of == Some(type_name))?;
        let mut path = match self.module.strip_prefix(module)? {
            "" => String::new(),
            below if below.starts_with("::") => "super::".repeat(below.matches("::").count()),
            _ => return None,
        };
        path += &identifier(name);
        if let Kind::Choice(_) = node.shape().kind {
            path += &format!("::{}", identifier(variant.name));
        }
        self.fields(node, &path)
    }

    fn fields(&self, node: Node<'_>, path: &str) -> Option<Piece> {
        let variant = node.variant()?;
        match variant.style {
            Style::Unit => Some(Piece::atom(path)),
            Style::Tuple => self.in_order(node, &format!("{path}(")),
            Style::Named => {
                let fields = node.children().zip(&variant.fields).map(|(child, field)| {
                    Some(
                        self.expression(child, field.type_name)?
                            .after(&format!("{}: ", identifier(field.name))),
                    )
                });
                Some(Piece::group(&format!("{path} {{ "), fields.collect::<Option<Vec<_>>>()?, " }"))
            }
        }
    }

    fn in_order(&self, node: Node<'_>, open: &str) -> Option<Piece> {
        let fields = node.children().zip(&node.variant()?.fields);
        let fields = fields.map(|(child, field)| self.expression(child, field.type_name));
        Some(Piece::group(open, fields.collect::<Option<Vec<_>>>()?, ")"))
    }
}

fn is_range(type_name: &str) -> bool {
    type_name.starts_with("core::ops::range::Range")
}

/// `&` binds more tightly than `..`.
fn borrowed(operator: &str, expression: Piece, type_name: &str) -> Piece {
    if is_range(type_name) { expression.after("(").before(")") } else { expression }.after(operator)
}

fn address(node: Node<'_>, name: &str) -> Option<Piece> {
    let parts: Vec<_> = match name {
        "Ipv4Addr" => node.as_bytes()?.iter().map(u8::to_string).collect(),
        "Ipv6Addr" => {
            let segments = node.as_bytes()?.chunks_exact(2);
            segments.map(|pair| format!("{:#x}", u16::from_be_bytes([pair[0], pair[1]]))).collect()
        }
        _ => return None,
    };
    Some(Piece::atom(format!("std::net::{name}::new({})", parts.join(", "))))
}

fn text(node: Node<'_>) -> Option<String> {
    Some(format!("{:?}", std::str::from_utf8(node.as_bytes()?).ok()?))
}

pub fn byte_string(node: Node<'_>) -> String {
    format!("b\"{}\"", chaos_core::scripts::bytes(node).escape_ascii())
}

fn scalar(number: &Number, name: &str, bits: u128) -> String {
    match number.to_f64(bits) {
        _ if number.class != Class::Float => number.show(bits),
        float if float == f64::INFINITY => format!("{name}::INFINITY"),
        float if float == f64::NEG_INFINITY => format!("{name}::NEG_INFINITY"),
        _ if bits == number.bits_of_f64(f64::NAN) => format!("{name}::NAN"),
        float if float.is_nan() => format!("{name}::from_bits({bits:#x})"),
        _ => number.show(bits),
    }
}
