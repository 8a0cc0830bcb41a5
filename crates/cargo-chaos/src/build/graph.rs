//! Tells the code under test from the fuzzer's own, by the dependency graph.

use std::collections::{BTreeSet, HashMap};

use cargo_metadata::{DependencyKind, Metadata, Node, NodeDep, Package, PackageId};

/// Whether the package's tests can hold targets.
pub fn uses_chaos(metadata: &Metadata, package: &Package) -> bool {
    linked(metadata, &[package], |_| true).iter().any(|id| metadata[id].name.as_str() == "chaos-fuzz")
}

/// Cargo's names for the packages that `roots` link only through Chaos or LibAFL.
pub fn engine_specs(metadata: &Metadata, roots: &[&Package]) -> Vec<String> {
    // `libc` holds nothing to fuzz, and instrumenting it would rebuild all of the engine that depends on it.
    let under_test =
        linked(metadata, roots, |package| !is_fuzzer(package) && package.name.as_str() != "libc");
    let everything = linked(metadata, roots, |_| true);
    everything.difference(&under_test).map(|id| spec(metadata, &metadata[id])).collect()
}

/// The packages under test whose build scripts can run a C or C++ compiler.
pub fn compiling_c<'a>(metadata: &'a Metadata, roots: &[&'a Package]) -> Vec<&'a str> {
    let under_test = linked(metadata, roots, |package| !is_fuzzer(package));
    let nodes = metadata.resolve.iter().flat_map(|resolve| &resolve.nodes);
    let runs_compiler = |edge: &NodeDep| {
        ["cc", "cmake", "autotools", "cxx-build"].contains(&metadata[&edge.pkg].name.as_str())
            && edge.dep_kinds.iter().any(|it| it.kind == DependencyKind::Build)
    };
    let compiling = nodes.filter(|node| under_test.contains(&node.id) && node.deps.iter().any(runs_compiler));
    compiling.map(|node| metadata[&node.id].name.as_str()).collect()
}

fn is_fuzzer(package: &Package) -> bool {
    const PARTS: [&str; 8] =
        ["campaign", "core", "fuzz", "libafl", "libfuzzer", "protocol", "runtime", "store"];
    let name = package.name.as_str();
    name.strip_prefix("chaos-").is_some_and(|part| PARTS.contains(&part)) || name.starts_with("libafl")
}

/// The packages in the test binaries of `roots`, leaving out those that `enter` refuses and all behind them.
fn linked<'a>(
    metadata: &'a Metadata,
    roots: &[&'a Package],
    enter: impl Fn(&Package) -> bool,
) -> BTreeSet<&'a PackageId> {
    let nodes = metadata.resolve.iter().flat_map(|resolve| &resolve.nodes);
    let nodes: HashMap<&PackageId, &Node> = nodes.map(|node| (&node.id, node)).collect();
    let mut seen: BTreeSet<_> = roots.iter().map(|root| &root.id).collect();
    let mut pending: Vec<_> = seen.iter().copied().collect();
    while let Some(id) = pending.pop() {
        let is_root = roots.iter().any(|root| &root.id == id);
        let links = |kind| kind == DependencyKind::Normal || (is_root && kind == DependencyKind::Development);
        for edge in nodes.get(id).into_iter().flat_map(|node| &node.deps) {
            let package = &metadata[&edge.pkg];
            let is_macro = package.targets.iter().any(|target| target.is_proc_macro());
            let wanted = edge.dep_kinds.iter().any(|it| links(it.kind)) && !is_macro && enter(package);
            if wanted && seen.insert(&edge.pkg) {
                pending.push(&edge.pkg);
            }
        }
    }
    seen
}

/// The bare name where it is enough, as that merges with a profile override of the user's.
fn spec(metadata: &Metadata, package: &Package) -> String {
    match metadata.packages.iter().filter(|other| other.name == package.name).count() {
        1 => package.name.to_string(),
        _ => format!("{}@{}", package.name, package.version),
    }
}
