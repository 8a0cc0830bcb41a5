//! `Chaos` for the standard library's types, one kind a file.

/// The public half of `Chaos`, for a type that implements the hidden half itself.
macro_rules! represents_itself {
    () => {
        type Repr = Self;

        fn to_repr(&self) -> Self {
            self.clone()
        }

        fn from_repr(repr: Self) -> Option<Self> {
            Some(repr)
        }
    };
}

/// The public half of `Chaos`, for a type that is converted to and from `$repr`.
macro_rules! represented_by {
    ($repr:ty, |$this:ident| $to:expr, |$parts:pat_param| $from:expr) => {
        type Repr = $repr;
        const __MAY_HIDE_STATE: bool = false;

        fn to_repr(&self) -> $repr {
            let $this = self;
            $to
        }

        fn from_repr($parts: $repr) -> Option<Self> {
            Some($from)
        }
    };
}

mod choices;
mod keyed;
mod lists;
mod net;
mod numbers;
mod records;
mod references;
mod text;
mod wrappers;

use crate::schema::{Field, Kind, Style, Variant};

fn named_record(name: &'static str, fields: Vec<Field>) -> Kind {
    Kind::Record(Variant::new(name, Style::Named, fields))
}

#[inline(never)]
fn newtype_variant(name: &'static str, field: Field) -> Variant {
    Variant::new(name, Style::Tuple, vec![field])
}
