//! IP and socket addresses.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, SocketAddrV4, SocketAddrV6};

use super::choices::choice;
use super::text::bytes_kind;
use super::{named_record, newtype_variant};
use crate::constraints::SchemaBuilder;
use crate::schema::{Flavor, Kind, Len, ShapeId};
use crate::typed::{Adapter, Direct, Rejected};
use crate::{Chaos, Node, Writer};

macro_rules! address {
    ($name:ident, $len:literal) => {
        impl Chaos for $name {
            represented_by!([u8; $len], |this| this.octets(), |octets| octets.into());

            fn __shape(schema: &mut SchemaBuilder) -> ShapeId {
                schema.define::<Self>(stringify!($name), |_| bytes_kind(Flavor::Array, Len::exactly($len)))
            }
        }
    };
}

address!(Ipv4Addr, 4);
address!(Ipv6Addr, 16);

macro_rules! socket {
    ($name:ident { $($part:ident: $type:ty),* }) => {
        impl Chaos for $name {
            represented_by!(($($type),*), |this| ($(this.$part().to_owned()),*), |($($part),*)| Self::new($($part),*));

            fn __shape(schema: &mut SchemaBuilder) -> ShapeId {
                schema.define::<Self>(stringify!($name), |schema| {
                    named_record(stringify!($name), vec![$(schema.field::<$type>(stringify!($part))),*])
                })
            }
        }
    };
}

socket!(SocketAddrV4 { ip: Ipv4Addr, port: u16 });
socket!(SocketAddrV6 { ip: Ipv6Addr, port: u16, flowinfo: u32, scope_id: u32 });

choice!(IpAddr<> { 0 V4(address: Ipv4Addr), 1 V6(address: Ipv6Addr) });
choice!(SocketAddr<> { 0 V4(address: SocketAddrV4), 1 V6(address: SocketAddrV6) });
