//! Writing a value as RON.

use std::net::{Ipv4Addr, Ipv6Addr};

use chaos_core::schema::{Class, Flavor, Kind, ListStyle, Number, Style, Variant};
use chaos_core::{Node, scripts};

use crate::bind::bare;
use crate::layout::Piece;

pub fn piece(node: Node<'_>) -> Piece {
    let shape = node.shape();
    match &shape.kind {
        _ if shape.is_scripted() => Piece::atom(quoted("", Flavor::Binary, &scripts::bytes(node))),
        Kind::Number(number) => Piece::atom(scalar(number, node.bits())),
        Kind::Bytes(limits) => Piece::atom(quoted(shape.name, limits.flavor, node.bytes())),
        Kind::List(list) if list.style == ListStyle::Map => {
            let entry = |entry: Node<'_>| {
                let mut parts = entry.children();
                let key = piece(parts.field()).on_one_line();
                piece(parts.field()).after(&format!("{key}: "))
            };
            Piece::group("{", node.children().map(entry), "}")
        }
        Kind::List(_) => Piece::group("[", node.children().map(piece), "]"),
        Kind::Record(variant) => fields("", variant, node),
        Kind::Choice(variants) => match &variants[node.variant_index()] {
            variant if variant.style == Style::Unit => Piece::atom(identifier(variant.name)),
            variant => fields(&identifier(variant.name), variant, node),
        },
    }
}

fn fields(name: &str, variant: &Variant, node: Node<'_>) -> Piece {
    let fields = variant.fields.iter().zip(node.children()).map(|(field, child)| match variant.style {
        Style::Named => piece(child).after(&format!("{}: ", identifier(field.name))),
        _ => piece(child),
    });
    Piece::group(&format!("{name}("), fields, ")")
}

/// Names that come through serde can be any string.
fn identifier(name: &str) -> String {
    let name = bare(name);
    let only = |extra: &str| name.chars().all(|it| it.is_alphanumeric() || extra.contains(it));
    match name.chars().next() {
        Some(first) if only("_") && !first.is_numeric() => name.to_owned(),
        Some(_) if only("_.+-") => format!("r#{name}"),
        _ => format!("{name:?}"),
    }
}

fn scalar(number: &Number, bits: u128) -> String {
    let is_nan = number.class == Class::Float && number.to_f64(bits).is_nan();
    if is_nan && bits != number.bits_of_f64(f64::NAN) { format!("NaN({bits:#x})") } else { number.show(bits) }
}

fn quoted(type_name: &str, flavor: Flavor, bytes: &[u8]) -> String {
    match (type_name, std::str::from_utf8(bytes), <[u8; 4]>::try_from(bytes), <[u8; 16]>::try_from(bytes)) {
        ("Ipv4Addr", _, Ok(octets), _) => format!("\"{}\"", Ipv4Addr::from(octets)),
        ("Ipv6Addr", _, _, Ok(octets)) => format!("\"{}\"", Ipv6Addr::from(octets)),
        (_, Ok(text), ..) if flavor == Flavor::Text || type_name == "OsString" => format!("{text:?}"),
        _ => format!("b\"{}\"", bytes.escape_ascii()),
    }
}
