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

pub struct Printer {
    /// The module that the expression will stand in.
    pub module: &'static str,
}

impl Printer {
    /// An argument of the type `written` in the signature, which the input holds as a `type_name`.
    pub fn argument(&self, node: Node<'_>, type_name: &str, written: &str) -> Option<Piece> {
        let without_lifetime = written.strip_prefix("&'").and_then(|rest| rest.split_once(' '));
        let written =
            without_lifetime.map_or(written.into(), |(_, referent)| format!("&{referent}")).replace(' ', "");
        let is_bytes = matches!(&node.shape().kind, Kind::Bytes(limits) if limits.flavor == Flavor::Binary);
        match written.strip_prefix('&') {
            Some("str") => text(node).map(Piece::atom),
            Some("[u8]") if is_bytes => Some(Piece::atom(byte_string(node))),
            Some(borrowed) if borrowed.starts_with("mut") || borrowed.starts_with('\'') => None,
            Some(borrowed) if borrowed.starts_with('[') => match outer_layer(type_name) {
                Layer::Named { name: "Vec", arguments, .. } => {
                    Some(self.array(node, arguments.first()?)?.after("&"))
                }
                _ => Some(self.expression(node, type_name)?.after("&")),
            },
            Some(_) => Some(self.expression(node, type_name)?.after("&")),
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
                "core" | "alloc" | "std" => self.standard(node, name, &arguments),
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
            _ => Some(self.expression(node, referent)?.after("&")),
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
            ("String", []) => from("String", Piece::atom(text(node)?)),
            ("PathBuf", []) => from("std::path::PathBuf", Piece::atom(text(node)?)),
            ("Vec", ["u8"]) if node.as_bytes().is_some() => {
                Some(Piece::atom(byte_string(node) + ".to_vec()"))
            }
            ("Vec", [item]) => Some(self.array(node, item)?.after("vec!")),
            ("VecDeque" | "LinkedList" | "BinaryHeap" | "BTreeSet" | "HashSet", [item]) => {
                from(&collection, self.array(node, item)?)
            }
            ("BTreeMap" | "HashMap", [key, value]) => {
                from(&collection, self.array(node, &format!("({key}, {value})"))?)
            }
            ("Cow", [borrowed]) => call("std::borrow::Cow::Borrowed", self.reference(node, borrowed)?),
            ("Box" | "Rc" | "Arc", ["str"]) => from(wrapper(name)?, Piece::atom(text(node)?)),
            ("Box" | "Rc" | "Arc", [inner]) if is_unsized(inner) => {
                from(wrapper(name)?, self.expression(node, inner)?)
            }
            ("Box" | "Rc" | "Arc" | "Cell" | "RefCell", [inner]) => {
                call(&format!("{}::new", wrapper(name)?), self.expression(node, inner)?)
            }
            ("Wrapping" | "Saturating" | "Reverse", [inner]) => {
                call(wrapper(name)?, self.expression(node, inner)?)
            }
            ("NonZero", [_]) => {
                let number = Piece::atom(node.shape().number()?.show(node.bits()));
                Some(call("std::num::NonZero::new", number)?.before(".unwrap()"))
            }
            ("Option" | "Result", _) => self.fields(node, node.variant()?.name),
            ("Duration", []) => self.in_order(node, "std::time::Duration::new("),
            _ => None,
        }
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

fn wrapper(name: &str) -> Option<&'static str> {
    let paths = [
        "Box",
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

fn text(node: Node<'_>) -> Option<String> {
    Some(format!("{:?}", std::str::from_utf8(node.as_bytes()?).ok()?))
}

fn byte_string(node: Node<'_>) -> String {
    format!("b\"{}\"", node.bytes().escape_ascii())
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
