//! Strings and lists as rows of symbols, which is how an automaton reads them.

use super::{room, splice_bytes};
use crate::schema::{Class, Kind};
use crate::{Context, Value, generate, validate};

/// Adds a random item to the end of the list at `at`. On `false` the value may be invalid and must be reverted.
pub fn append_item(value: &mut Value, at: usize, cx: &mut Context) -> bool {
    append_edited(value, at, cx, |_| {})
}

/// `value` with one more symbol at the end of its string or list at `at`. That is `byte`, or a random item whose
/// integers are all `byte`.
pub fn with_symbol(value: &Value, at: usize, byte: u8, cx: &mut Context) -> Option<Value> {
    let (mut longer, node) = (value.clone(), value.nodes().nth(at)?);
    let set_integers = |item: &mut Value| {
        for index in 0..item.node_count() {
            let is_integer = |class| matches!(class, Class::Signed | Class::Unsigned | Class::Char);
            let number = item.node(index).shape().number().filter(|number| is_integer(number.class));
            if let Some(number) = number.filter(|_| item.node(index).outermost_opaque(0).is_none()) {
                item.set_bits(index, number.wrap(byte.into()));
            }
        }
    };
    let is_valid = match node.shape().kind {
        Kind::List(_) => append_edited(&mut longer, at, cx, set_integers),
        _ => splice_bytes(&mut longer, at, node.len()..node.len(), &[byte], cx),
    };
    is_valid.then_some(longer)
}

/// `value` with only the first `len` symbols of its string or list at `at`, which has at least so many.
pub fn truncated(value: &Value, at: usize, len: usize, cx: &mut Context) -> Option<Value> {
    let (mut head, node) = (value.clone(), value.nodes().nth(at)?);
    let is_valid = match node.shape().kind {
        Kind::List(_) if len <= node.len() && node.outermost_opaque(0).is_none() => {
            head.remove(at, len..node.len());
            validate::settle(&mut head, at, cx)
        }
        _ => splice_bytes(&mut head, at, len..node.len(), &[], cx),
    };
    is_valid.then_some(head)
}

fn append_edited(value: &mut Value, at: usize, cx: &mut Context, edit: impl FnOnce(&mut Value)) -> bool {
    let node = value.node(at);
    let (Kind::List(list), len) = (&node.shape().kind, node.len()) else { return false };
    let least = value.schema()[list.item].min_size;
    let is_added = least < room(value, cx)
        && node.outermost_opaque(0).is_none()
        && cx.with_fragment(value.schema(), |item, cx| {
            generate::append(item, list.item, least + 8, cx);
            edit(item);
            let is_valid = validate::admits(item, cx);
            is_valid.then(|| value.splice(at, len..len, item)).is_some()
        });
    is_added && validate::settle(value, at, cx)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn strings_and_lists_gain_and_lose_symbols_alike() {
        let cx = &mut Context::new(1);
        let value = Value::of(&("ab".to_owned(), vec![(1u16, 2i64)])).unwrap();
        let typed = |value: Option<Value>| value.unwrap().build::<(String, Vec<(u16, i64)>)>().unwrap();
        assert_eq!(typed(with_symbol(&value, 1, b'c', cx)).0, "abc");
        assert_eq!(typed(with_symbol(&value, 2, 9, cx)).1, [(1, 2), (9, 9)]);
        assert_eq!(typed(truncated(&value, 1, 1, cx)).0, "a");
        assert_eq!(typed(truncated(&value, 2, 0, cx)).1, []);
        assert!([0, 4, 99].into_iter().all(|at| with_symbol(&value, at, 0, cx).is_none()));
    }
}
