//! The standard hash map against a list of pairs. There is nothing to find.

use std::collections::HashMap;

fn sorted<T: Ord>(items: impl Iterator<Item = T>) -> Vec<T> {
    let mut items: Vec<_> = items.collect();
    items.sort();
    items
}

#[chaos::model(types(V = u16))]
fn hash_map<V>(#[chaos(range = 0..=64)] capacity: usize) {
    let mut tested = HashMap::<String, V>::with_capacity(capacity);
    let mut model = Vec::<(String, V)>::new();

    fn insert(&mut self, #[chaos(len = 0..=2)] key: String, value: V) -> Option<V> {
        let old = model.iter().position(|(known, _)| *known == key).map(|at| model.remove(at).1);
        model.push((key, value));
        old
    }
    fn remove(&mut self, key: &str) -> Option<V> {
        let at = model.iter().position(|(known, _)| known == key)?;
        Some(model.remove(at).1)
    }
    fn get(&self, key: &str) -> Option<&V> {
        model.iter().find(|(known, _)| known == key).map(|(_, value)| value)
    }
    #[normalize(sorted)]
    fn keys(&self) -> impl Iterator<Item = &String> {
        model.iter().map(|(key, _)| key)
    }
    fn len(&self) -> usize;
    fn clear(&mut self);
    fn shrink_to_fit(&mut self);

    #[after]
    {
        assert!(tested.capacity() >= model.len());
    }
}
