//! Finds every item that a user of the crate can name, and by which path.

use std::collections::{BTreeMap, HashSet, VecDeque};
use std::rc::Rc;

use rustdoc_types::{Attribute, Crate, Id, Item, ItemEnum, ItemKind};

use super::convert::{definition, is_standard};
use crate::names::identifier;

/// A public item, which another crate may define.
pub struct Export {
    pub krate: Rc<Crate>,
    pub id: Id,
    pub definition: String,
    pub path: String,
}

/// The items of `root`, each under its shortest path. `load` describes a crate that it re-exports from.
pub fn exports(root: Crate, name: &str, load: &mut dyn FnMut(&str) -> Option<Crate>) -> Vec<Export> {
    let (id, krate) = (root.root, Rc::new(root));
    let mut walk = Walk { load, loaded: BTreeMap::new(), pending: VecDeque::new() };
    walk.pending.push_back((krate, id, name.to_owned()));
    let (mut found, mut seen) = (Vec::new(), HashSet::new());
    while let Some((krate, id, path)) = walk.pending.pop_front() {
        let Some(item) = krate.index.get(&id) else { continue };
        let definition = definition(&krate, id).unwrap_or_else(|| path.clone());
        // A module and a function may share a name.
        if seen.insert((definition.clone(), std::mem::discriminant(&item.inner))) {
            walk.enter(&krate, id, &path, &mut HashSet::new());
            found.push(Export { krate, id, definition, path });
        }
    }
    found
}

struct Walk<'a> {
    load: &'a mut dyn FnMut(&str) -> Option<Crate>,
    loaded: BTreeMap<String, Option<Rc<Crate>>>,
    pending: VecDeque<(Rc<Crate>, Id, String)>,
}

impl Walk<'_> {
    /// Queues the members of a module as members of `path`. Glob imports may form a circle.
    fn enter(&mut self, krate: &Rc<Crate>, id: Id, path: &str, globbed: &mut HashSet<(*const Crate, Id)>) {
        let Some(ItemEnum::Module(module)) = krate.index.get(&id).map(|it| &it.inner) else { return };
        if !globbed.insert((Rc::as_ptr(krate), id)) {
            return;
        }
        for item in module.items.iter().filter_map(|id| krate.index.get(id)).filter(|it| !is_hidden(it)) {
            match (&item.inner, &item.name) {
                (ItemEnum::Use(import), _) => match import
                    .id
                    .and_then(|id| self.resolve(krate, id, import.is_glob))
                {
                    Some((source, id)) if import.is_glob => self.enter(&source, id, path, globbed),
                    Some((source, id)) if import.name != "_" => {
                        self.pending.push_back((source, id, format!("{path}::{}", identifier(&import.name))));
                    }
                    _ => {}
                },
                (ItemEnum::Module(inner), _) if inner.is_stripped => {}
                (_, Some(name)) => {
                    self.pending.push_back((krate.clone(), item.id, format!("{path}::{}", identifier(name))));
                }
                _ => {}
            }
        }
    }

    fn resolve(&mut self, krate: &Rc<Crate>, id: Id, is_glob: bool) -> Option<(Rc<Crate>, Id)> {
        if krate.index.get(&id).is_some_and(|item| item.crate_id == 0) {
            return Some((krate.clone(), id));
        }
        let summary = krate.paths.get(&id).filter(|it| it.crate_id != 0)?;
        let name = summary.path.first().filter(|name| !is_standard(name))?;
        let is_macro =
            matches!(summary.kind, ItemKind::Macro | ItemKind::ProcAttribute | ItemKind::ProcDerive);
        // A whole crate that is passed on under a name has its own API.
        if is_macro || (summary.path.len() == 1 && !is_glob) {
            return None;
        }
        let source =
            self.loaded.entry(name.clone()).or_insert_with(|| (self.load)(name).map(Rc::new)).clone()?;
        let (&id, _) =
            source.paths.iter().find(|(_, it)| it.path == summary.path && it.kind == summary.kind)?;
        Some((source, id))
    }
}

pub fn is_hidden(item: &Item) -> bool {
    item.attrs.iter().any(|it| matches!(it, Attribute::Other(text) if text.contains("doc(hidden)")))
}
