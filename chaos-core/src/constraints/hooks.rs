//! The user's code and constants that attributes attach to a shape.

use std::any::Any;
use std::sync::{Arc, OnceLock};

use crate::schema::{Kind, Shape};
use crate::value::Rejected;
use crate::{Context, Node, Value, Writer};

/// Reads a node as its Rust type, lets a user's function change it, and writes the result.
pub type Rewrite = Arc<dyn Fn(Node<'_>, &mut Writer<'_>, &mut Context) -> Result<(), Rejected> + Send + Sync>;

/// Writes values that the user gave in an attribute, one after another.
pub type Literals = Arc<dyn Fn(&mut Writer<'_>) + Send + Sync>;

/// Goes between the draws of a generator and the bytes that it makes them from. See [`scripts`](crate::scripts).
pub trait Script: Send + Sync {
    /// Appends the bytes of the draws at `node` to the empty `script`.
    fn write(&self, node: Node<'_>, script: &mut Vec<u8>);
    /// Runs the generator on `script`, and gives its draws in the shape of `node` if they fit that.
    fn recast(&self, node: Node<'_>, script: &[u8]) -> Option<Value>;
}

/// The user's code that is attached to a shape.
#[derive(Clone, Default)]
pub struct Hooks {
    pub default: Option<Literals>,
    pub one_of: Option<Literals>,
    pub with: Option<Rewrite>,
    /// The type's own first, then the field's.
    pub post: Vec<Rewrite>,
    /// `post` hooks whose result cannot be stored, so that the adapter runs them on each value it builds.
    pub post_on_build: Vec<Arc<dyn Any + Send + Sync>>,
    /// A condition that only the Rust type can decide.
    pub check: Option<fn(Node<'_>) -> bool>,
    pub script: Option<Arc<dyn Script>>,
    pub(super) constants: OnceLock<Constants>,
}

/// The evaluated `default` and `one_of`.
#[derive(Clone)]
pub(super) struct Constants {
    pub default: Option<Value>,
    pub one_of: Vec<Value>,
    /// The positions in `one_of`, in the order of the values.
    pub ascending: Vec<usize>,
}

static NO_HOOKS: Hooks = Hooks {
    default: None,
    one_of: None,
    with: None,
    post: Vec::new(),
    post_on_build: Vec::new(),
    check: None,
    script: None,
    constants: OnceLock::new(),
};

impl Shape {
    #[inline]
    pub fn hooks(&self) -> &Hooks {
        self.attached.as_deref().and_then(|attached| attached.downcast_ref()).unwrap_or(&NO_HOOKS)
    }

    /// Lays `added` over the hooks that the shape has.
    pub(super) fn attach(&mut self, added: Hooks) {
        let own = self.hooks().clone();
        let all = Hooks {
            default: added.default.or(own.default),
            one_of: added.one_of.or(own.one_of),
            with: added.with.or(own.with),
            post: [own.post, added.post].concat(),
            post_on_build: [own.post_on_build, added.post_on_build].concat(),
            check: added.check.or(own.check),
            script: added.script.or(own.script),
            constants: OnceLock::new(),
        };
        self.is_opaque = all.with.is_some() || all.one_of.is_some();
        let has_posts = !all.post.is_empty() || !all.post_on_build.is_empty();
        if self.is_opaque || has_posts || all.default.is_some() || all.check.is_some() || all.script.is_some()
        {
            self.attached = Some(Arc::new(all));
        }
    }

    /// Whether it holds the draws of a generator.
    pub fn is_scripted(&self) -> bool {
        self.hooks().script.is_some()
    }

    /// Whether no hook, order of keys or pattern has a say in a change to it.
    pub fn is_independent(&self) -> bool {
        let has_pattern = matches!(&self.kind, Kind::Bytes(bytes) if bytes.pattern.is_some());
        let has_hooks = self.is_opaque || !self.hooks().post.is_empty() || self.hooks().check.is_some();
        !(has_pattern || has_hooks || self.is_keyed() || self.is_under_dependent)
    }

    /// The value of the `default` attribute.
    pub fn default(&self) -> Option<Node<'_>> {
        self.hooks().constants.get()?.default.as_ref().map(Value::root)
    }

    /// Whether `node` is among the values of the `one_of` attribute.
    pub(super) fn lists(&self, node: Node<'_>) -> bool {
        self.hooks().constants.get().is_some_and(|Constants { one_of, ascending, .. }| {
            ascending.binary_search_by(|&index| one_of[index].root().compare(node)).is_ok()
        })
    }

    /// The values of the `one_of` attribute, or none.
    #[inline]
    pub fn one_of(&self) -> &[Value] {
        self.hooks().constants.get().map_or(&[], |constants| &constants.one_of)
    }
}
