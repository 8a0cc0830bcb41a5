//! How a value of a type is made from what an input can store.

use super::objects::Objects;
use super::shape::{Argument, Reference, Shape};
use crate::api::ty::{BOX, CURSOR, HOSTILE, Head, OPTION, RESULT, STRING, Ty, VEC};
use crate::generics::hostile::{EMPTY, FICKLE, ITEM, ITER};
use crate::generics::implementor;

const MAX_ARRAY: usize = 1024;
/// The standard library has no `Debug` for a longer one.
const MAX_TUPLE: usize = 12;

impl Objects<'_> {
    /// The way to make a `ty`, or else the reason that there is none.
    pub fn argument(&mut self, ty: &Ty) -> Result<Argument, String> {
        let shape = match (&ty.head, ty.args.as_slice()) {
            (Head::Named(_), _) if ty.is_scalar() => Some(Shape::Scalar(ty.clone())),
            (Head::Named(name), args) if name.starts_with("std::") => self.standard(ty, args)?,
            (Head::Named(name), args) if name.starts_with(HOSTILE) => self.hostile(name, args)?,
            (Head::Named(_), _) => self.register(ty).map(Shape::Object),
            (Head::Ref | Head::RefMut | Head::StaticRef, [to]) => self.reference(&ty.head, to)?,
            (Head::Array, [item, Ty { head: Head::Const(length), .. }]) => {
                let (item, length) = (Box::new(self.argument(item)?), length.parse().ok());
                length.filter(|&it| it <= MAX_ARRAY).map(|length| Shape::Array(item, length))
            }
            (Head::Tuple, [only]) => self.built("($0,)", [only])?,
            (Head::Tuple, items) if items.len() <= MAX_TUPLE => {
                let places: Vec<_> = (0..items.len()).map(|index| format!("${index}")).collect();
                self.built(&format!("({})", places.join(", ")), items)?
            }
            (Head::Closure | Head::FnPointer, [inputs, output]) => {
                self.closure(&inputs.args, output, ty.head == Head::Closure)?
            }
            (Head::Dyn, bounds) => match implementor(self.api, bounds, &self.caller.element()) {
                Some(concrete) => return self.argument(&concrete),
                None => None,
            },
            _ => None,
        };
        let shape = shape.ok_or_else(|| no_value(&self.api.describe(ty)))?;
        Ok(Argument { spelled: self.api.spell(ty), shape })
    }

    pub fn built<'t>(
        &mut self,
        code: &str,
        parts: impl IntoIterator<Item = &'t Ty>,
    ) -> Result<Option<Shape>, String> {
        let parts = parts.into_iter().map(|it| self.argument(it)).collect::<Result<_, _>>()?;
        Ok(Some(Shape::Built(code.to_owned(), parts)))
    }

    fn reference(&mut self, head: &Head, to: &Ty) -> Result<Option<Shape>, String> {
        let owned = owned(to);
        let (is_slice, is_static) = (owned != *to, *head == Head::StaticRef);
        let argument = self.argument(&owned)?;
        if is_static && !(is_slice && argument.is_data()) {
            return Ok(None);
        }
        let (is_mutable, borrows) = (*head == Head::RefMut, self.api.has_lifetime(to));
        Ok(Some(Shape::Reference(Box::new(Reference {
            to: argument,
            is_mutable,
            is_static,
            is_slice,
            borrows,
        }))))
    }

    fn standard(&mut self, ty: &Ty, args: &[Ty]) -> Result<Option<Shape>, String> {
        let (path, list) = (ty.name(), |item: &Ty| Ty::generic(VEC, [item.clone()]));
        let array = |item: &str, length: &str| {
            Ty::new(Head::Array, [Ty::named(item), Ty::new(Head::Const(length.into()), [])])
        };
        let collected = format!("{path}::from_iter($0)");
        match (path, ty.short_name(), args) {
            (STRING, ..) => Ok(Some(Shape::Text)),
            (VEC, _, [item, ..]) => Ok(Some(Shape::List(Box::new(self.argument(item)?)))),
            (OPTION, _, [item]) => Ok(Some(Shape::Option(Box::new(self.argument(item)?)))),
            (RESULT, _, [ok, error]) => {
                Ok(Some(Shape::Result(Box::new([self.argument(ok)?, self.argument(error)?]))))
            }
            (_, "Bound", [item]) => Ok(Some(Shape::Bound(Box::new(self.argument(item)?)))),
            (BOX, _, [item]) if owned(item) == *item => self.built("Box::new($0)", [item]),
            (_, "Rc" | "Arc" | "Cell" | "RefCell", [item]) if owned(item) == *item => {
                self.built(&format!("{path}::new($0)"), [item])
            }
            (_, "Box" | "Rc" | "Arc", [item]) => {
                self.built(&format!("<{}>::from($0)", self.api.spell(ty).unwrap_or_default()), [&owned(item)])
            }
            (_, "Cow", [item]) => {
                let code = format!("{path}::<{}>::Owned($0)", self.api.spell(item).unwrap_or_default());
                self.built(&code, [&owned(item)])
            }
            (CURSOR, _, [item]) => self.built("std::io::Cursor::new($0)", [item]),
            ("std::io::BufReader", _, [item]) => self.built("std::io::BufReader::new($0)", [item]),
            ("std::vec::IntoIter", _, [item]) => self.built("$0.into_iter()", [&list(item)]),
            ("std::slice::Iter", _, [item]) => {
                self.built("<[_]>::iter($0)", [&item.clone().within(Head::Slice).within(Head::Ref)])
            }
            ("std::str::Chars", ..) => self.built("str::chars($0)", [&Ty::named("str").within(Head::Ref)]),
            (_, "VecDeque" | "LinkedList" | "BinaryHeap" | "BTreeSet" | "HashSet", [item]) => {
                self.built(&collected, [&list(item)])
            }
            (_, "BTreeMap" | "HashMap", [_, _]) => {
                self.built(&collected, [&list(&Ty::new(Head::Tuple, args))])
            }
            (_, "Range", [end]) => self.built("($0..$1)", [end, end]),
            (_, "RangeInclusive", [end]) => self.built("($0..=$1)", [end, end]),
            (_, "RangeFrom", [end]) => self.built("($0..)", [end]),
            (_, "RangeTo", [end]) => self.built("(..$0)", [end]),
            (_, "RangeToInclusive", [end]) => self.built("(..=$0)", [end]),
            (_, "RangeFull", _) => self.built("..", []),
            (_, "Wrapping" | "Reverse", [item]) => self.built(&format!("{path}($0)"), [item]),
            (_, "NonZero", [item]) => Ok(Some(Shape::NonZero(item.clone()))),
            (_, name, []) if name.starts_with("NonZero") => {
                Ok(Some(Shape::NonZero(Ty::named(&name[7..].to_lowercase()))))
            }
            (_, "Duration", _) => self.built(
                "std::time::Duration::new($0, $1 % 1_000_000_000)",
                [&Ty::named("u64"), &Ty::named("u32")],
            ),
            (_, "SystemTime", _) => self.built(
                "(std::time::UNIX_EPOCH + std::time::Duration::from_secs($0 >> 2))",
                [&Ty::named("u64")],
            ),
            ("std::cmp::Ordering", ..) => self.built("i8::cmp(&$0, &0)", [&Ty::named("i8")]),
            (_, "SeekFrom", _) => self.built(
                "match ($0, $1) { (None, to) => std::io::SeekFrom::Start(to as u64), (Some(false), by) => \
                 std::io::SeekFrom::Current(by), (Some(true), by) => std::io::SeekFrom::End(by) }",
                [&Ty::generic(OPTION, [Ty::named("bool")]), &Ty::named("i64")],
            ),
            (_, "Ipv4Addr" | "IpAddr", _) => self.built(&format!("{path}::from($0)"), [&array("u8", "4")]),
            (_, "Ipv6Addr", _) => self.built(&format!("{path}::from($0)"), [&array("u16", "8")]),
            ("std::fmt::Error", ..) => self.built(path, []),
            (_, "PhantomData" | "DefaultHasher" | "RandomState" | "BuildHasherDefault", _) => {
                self.built(&format!("<{}>::default()", self.api.spell(ty).as_deref().unwrap_or("_")), [])
            }
            _ => Ok(None),
        }
    }

    /// The last part of one that can lie is `None` for the truth.
    fn hostile(&mut self, name: &str, args: &[Ty]) -> Result<Option<Shape>, String> {
        let (byte, optional) = (Ty::named("u8"), |ty| Ty::generic(OPTION, [ty]));
        let parts = match name {
            EMPTY => Vec::new(),
            ITEM => vec![byte],
            ITER => vec![Ty::generic(VEC, args), optional(byte)],
            FICKLE => vec![args[0].clone(), optional(Ty::new(Head::Tuple, [byte, args[0].clone()]))],
            _ => vec![Ty::bytes(), optional(Ty::named("u16"))],
        };
        self.built(&format!("{name}::new({})", ["$0", "$1"][..parts.len()].join(", ")), &parts)
    }
}

/// The type that owns a `str` or a slice, and any other type itself.
fn owned(ty: &Ty) -> Ty {
    match ty.head {
        Head::Slice => Ty::generic(VEC, ty.args.clone()),
        _ if ty.name() == "str" => Ty::named(STRING),
        _ => ty.clone(),
    }
}

pub fn no_value(described: &str) -> String {
    format!("no value could be made for an argument or the receiver: {described}")
}
