//! What slices offer only since after the oldest supported Rust.

/// The longest runs of items with an equal key.
pub(crate) fn runs_by<T>(mut items: &[T], key: fn(&T) -> usize) -> impl Iterator<Item = &[T]> {
    std::iter::from_fn(move || {
        let first = key(items.first()?);
        let len = items.iter().take_while(|item| key(item) == first).count();
        take_front(&mut items, len)
    })
}

/// Removes the first `len` items, if there are that many.
pub(crate) fn take_front<'a, T>(items: &mut &'a [T], len: usize) -> Option<&'a [T]> {
    let front = items.get(..len)?;
    *items = &items[len..];
    Some(front)
}
