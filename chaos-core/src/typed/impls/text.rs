//! Strings of every kind.

use std::ffi::{CStr, CString, OsStr, OsString};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use crate::constraints::SchemaBuilder;
use crate::schema::{Bytes, Flavor, Kind, Len, ShapeId};
use crate::typed::{HasLen, Matchable, Rejected};
use crate::{Chaos, Node, Writer};

pub(super) fn bytes_kind(flavor: Flavor, len: Len) -> Kind {
    Kind::Bytes(Bytes { flavor, len, pattern: None })
}

/// For short strings, the check for ASCII is faster than that for UTF-8.
#[inline]
#[allow(unsafe_code)]
fn text_of(bytes: &[u8]) -> Result<&str, Rejected> {
    match bytes {
        // SAFETY: ASCII is UTF-8.
        ascii if ascii.is_ascii() => Ok(unsafe { std::str::from_utf8_unchecked(ascii) }),
        bytes => std::str::from_utf8(bytes).map_err(|_| Rejected),
    }
}

/// Does nothing and gives `false` if that would cut a character.
fn splice(text: &mut String, range: Range<usize>, with: &[u8]) -> bool {
    let with = text_of(with).ok().filter(|_| text.get(range.clone()).is_some());
    with.map(|with| text.replace_range(range, with)).is_some()
}

impl Chaos for String {
    represents_itself!();

    fn __shape(schema: &mut SchemaBuilder) -> ShapeId {
        schema.define::<Self>("String", |_| bytes_kind(Flavor::Text, Len::ANY))
    }

    fn __store(&self, out: &mut Writer<'_>) {
        out.bytes(self.as_bytes());
    }

    #[inline(never)]
    fn __build(node: Node<'_>) -> Result<Self, Rejected> {
        text_of(node.bytes()).map(Self::from)
    }

    #[inline(never)]
    fn __patch(&mut self, node: Node<'_>) -> Result<(), Rejected> {
        if !node.changed_bytes().is_some_and(|mut parts| parts.all(|(range, with)| splice(self, range, with)))
        {
            let text = text_of(node.bytes())?;
            self.clear();
            self.push_str(text);
        }
        if crate::typed::capacity::wants_exact_capacity() {
            self.shrink_to_fit();
        }
        Ok(())
    }
}

impl Chaos for CString {
    type Repr = Vec<u8>;

    fn to_repr(&self) -> Vec<u8> {
        self.as_bytes().to_vec()
    }

    fn from_repr(bytes: Vec<u8>) -> Option<Self> {
        Self::new(bytes).ok()
    }

    fn __shape(schema: &mut SchemaBuilder) -> ShapeId {
        schema.define::<Self>("CString", |_| bytes_kind(Flavor::CString, Len::ANY))
    }
}

#[cfg(unix)]
impl Chaos for OsString {
    represented_by!(Vec<u8>, |this| this.as_encoded_bytes().to_vec(), |bytes| {
        std::os::unix::ffi::OsStringExt::from_vec(bytes)
    });

    fn __shape(schema: &mut SchemaBuilder) -> ShapeId {
        schema.define::<Self>("OsString", |_| bytes_kind(Flavor::Binary, Len::ANY))
    }
}

#[cfg(not(unix))]
impl Chaos for OsString {
    represented_by!(String, |this| this.to_string_lossy().into_owned(), |text| text.into());
}

impl Chaos for PathBuf {
    represented_by!(OsString, |this| this.clone().into(), |path| path.into());
}

macro_rules! string_attributes {
    ($is_text:expr, $($type:ty),*) => {$(
        #[cfg_attr(not(no_diagnostics), diagnostic::do_not_recommend)]
        impl HasLen for $type {}

        #[cfg_attr(not(no_diagnostics), diagnostic::do_not_recommend)]
        impl Matchable for $type {
            const IS_TEXT: bool = $is_text;
        }
    )*};
}

string_attributes!(true, String, str, OsString, OsStr, PathBuf, Path);
string_attributes!(false, CString, CStr);

macro_rules! behind_pointers {
    ($($borrowed:ty => $owned:ty),*) => {$(
        behind_pointers!($owned: Box<$borrowed>, Rc<$borrowed>, Arc<$borrowed>);
    )*};
    ($owned:ty: $($pointer:ty),*) => {$(
        impl Chaos for $pointer {
            represented_by!($owned, |this| (**this).to_owned(), |owned| owned.into());
        }
    )*};
}

behind_pointers!(str => String, CStr => CString, OsStr => OsString, Path => PathBuf);
