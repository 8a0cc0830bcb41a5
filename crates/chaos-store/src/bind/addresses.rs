//! IP and socket addresses, which serde writes as strings.

use std::net::{IpAddr, SocketAddr};

use chaos_core::schema::Shape;

use crate::syntax::{Form, Term};

/// If `term` is an address in a string, the same in the parts that `shape` has.
pub fn spell_out(shape: &Shape, term: &Term) -> Result<Option<Term>, String> {
    let Form::Text(text) = &term.form else { return Ok(None) };
    let at = |form| Term { line: term.line, form };
    let octets = |ip| match ip {
        IpAddr::V4(ip) => at(Form::Bytes(ip.octets().to_vec())),
        IpAddr::V6(ip) => at(Form::Bytes(ip.octets().to_vec())),
    };
    let parts = |socket: SocketAddr| {
        let mut numbers = vec![socket.port().into()];
        if let SocketAddr::V6(socket) = socket {
            numbers.extend([socket.flowinfo(), socket.scope_id()]);
        }
        let numbers = numbers.iter().map(|number| at(Form::Number(number.to_string())));
        at(Form::List([octets(socket.ip())].into_iter().chain(numbers).collect()))
    };
    let version = |is_v4, inner| at(Form::Tuple(if is_v4 { "V4" } else { "V6" }.into(), vec![inner]));
    let has_versions = shape.variants().iter().map(|variant| variant.name).eq(["V4", "V6"]);
    let spelled = match shape.name {
        "Ipv4Addr" => text.parse().map(IpAddr::V4).map(octets),
        "Ipv6Addr" => text.parse().map(IpAddr::V6).map(octets),
        "SocketAddrV4" => text.parse().map(SocketAddr::V4).map(parts),
        "SocketAddrV6" => text.parse().map(SocketAddr::V6).map(parts),
        "IpAddr" if has_versions => text.parse().map(|ip: IpAddr| version(ip.is_ipv4(), octets(ip))),
        "SocketAddr" if has_versions => text.parse().map(|it: SocketAddr| version(it.is_ipv4(), parts(it))),
        _ => return Ok(None),
    };
    spelled.map(Some).map_err(|_| super::expected(&format!("a valid `{}`", shape.name), term))
}
