//! Tells the code under test from the fuzzer's own, by the dependency graph.

use std::collections::{BTreeSet, HashMap};

use cargo_metadata::{DependencyKind, Metadata, Node, NodeDep, Package, PackageId};

use super::redirect::Library;
use crate::harness::Framework;
use crate::origin::LIBRARY;

/// The package that a LibAFL fuzzer of the user's own depends on.
pub const SEARCH: &str = "chaos-libafl";

pub type Packages<'a> = BTreeSet<&'a PackageId>;

/// What the binaries of some packages link.
pub struct Graph<'a> {
    pub metadata: &'a Metadata,
    pub roots: &'a [&'a Package],
    nodes: HashMap<&'a PackageId, &'a Node>,
    /// Chaos's own packages.
    own: Packages<'a>,
}

impl<'a> Graph<'a> {
    pub fn new(metadata: &'a Metadata, roots: &'a [&'a Package]) -> Self {
        let nodes = metadata.resolve.iter().flat_map(|resolve| &resolve.nodes);
        let nodes = nodes.map(|node| (&node.id, node)).collect();
        let mut graph = Self { metadata, roots, nodes, own: Packages::new() };
        // A package of the user's may have a name like theirs, but none of them depends on it.
        let tops =
            metadata.packages.iter().filter(|it| [LIBRARY, SEARCH, "chaos-core"].contains(&it.name.as_str()));
        graph.own = graph.reach(tops.map(|top| &top.id).collect(), |_, to| to.name.starts_with("chaos-"));
        graph
    }

    /// The linked package of this name.
    pub fn find(&self, name: &str) -> Option<&'a Package> {
        self.everything().into_iter().map(|id| &self.metadata[id]).find(|it| it.name.as_str() == name)
    }

    pub fn everything(&self) -> Packages<'a> {
        self.linked(|_, _| true)
    }

    /// The packages that get instrumentation.
    pub fn under_test(&self) -> Packages<'a> {
        // `libc` holds nothing to fuzz.
        let is_left_out =
            |it: &Package| self.is_fuzzer(it) || self.library(it).is_some() || it.name.as_str() == "libc";
        let mut found = self.linked(|from, to| is_needed(from, to) && !is_left_out(to));
        found.retain(|id| Framework::of(&self.metadata[id]).is_none());
        found
    }

    /// The packages under test whose build scripts can run a C or C++ compiler.
    pub fn compiling_c(&self) -> Vec<&'a str> {
        let runs_compiler = |edge: &NodeDep| {
            ["cc", "cmake", "autotools", "cxx-build"].contains(&self.metadata[&edge.pkg].name.as_str())
                && edge.dep_kinds.iter().any(|it| it.kind == DependencyKind::Build)
        };
        let compiling = self.under_test().into_iter().filter(|id| self.edges(id).iter().any(runs_compiler));
        compiling.map(|id| self.metadata[id].name.as_str()).collect()
    }

    /// Whether the package is a part of Chaos or of LibAFL.
    pub fn is_fuzzer(&self, package: &Package) -> bool {
        let repository = package.repository.as_deref().unwrap_or_default();
        self.is_own(package)
            || (repository.contains("AFLplusplus/LibAFL") && Framework::of(package).is_none())
    }

    /// The library of generators that the package is, unless it is what the user tests.
    pub fn library(&self, package: &Package) -> Option<&'static Library> {
        Library::of(package).filter(|_| self.roots.iter().all(|root| root.id != package.id))
    }

    pub fn is_own(&self, package: &Package) -> bool {
        self.own.contains(&package.id)
    }

    pub fn features(&self, id: &PackageId) -> Vec<String> {
        self.nodes.get(id).into_iter().flat_map(|node| &node.features).map(ToString::to_string).collect()
    }

    pub fn edges(&self, id: &PackageId) -> &'a [NodeDep] {
        self.nodes.get(id).map_or(&[], |node| &node.deps)
    }

    /// The roots, and what they link along the edges that `follow` accepts.
    pub fn linked(&self, follow: impl Fn(&Package, &Package) -> bool) -> Packages<'a> {
        self.reach(self.roots.iter().map(|root| &root.id).collect(), follow)
    }

    fn reach(&self, mut seen: Packages<'a>, follow: impl Fn(&Package, &Package) -> bool) -> Packages<'a> {
        let mut pending: Vec<_> = seen.iter().copied().collect();
        while let Some(id) = pending.pop() {
            let is_root = self.roots.iter().any(|root| &root.id == id);
            let links =
                |kind| kind == DependencyKind::Normal || (is_root && kind == DependencyKind::Development);
            for edge in self.edges(id) {
                let package = &self.metadata[&edge.pkg];
                let is_linked = edge.dep_kinds.iter().any(|it| links(it.kind)) && !is_macro(package);
                if is_linked && follow(&self.metadata[id], package) && seen.insert(&edge.pkg) {
                    pending.push(&edge.pkg);
                }
            }
        }
        seen
    }

    /// Cargo's name for a package: the bare one where that is enough, as it merges with an override of the user's.
    pub fn spec(&self, id: &PackageId) -> String {
        let package = &self.metadata[id];
        match self.metadata.packages.iter().filter(|other| other.name == package.name).count() {
            1 => package.name.to_string(),
            _ => id.repr.clone(),
        }
    }
}

/// What stands in for another fuzzer's library needs only `arbitrary` of its dependencies, or the library that it
/// passes on.
pub fn is_needed(from: &Package, to: &Package) -> bool {
    Framework::of(from).is_none() || ["arbitrary", "libfuzzer-sys"].contains(&to.name.as_str())
}

pub fn is_macro(package: &Package) -> bool {
    package.targets.iter().any(|target| target.is_proc_macro())
}
