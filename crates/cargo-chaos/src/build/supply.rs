//! Hands the engine to a build whose dependency graph lacks it.
//!
//! The engine and the user's code must see one `chaos-core`, and one of every other crate whose types pass between
//! them. So where the graph has such a crate, the wrapper compiles a stand-in that re-exports the engine's copy.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use cargo_metadata::{Package, PackageId};

use super::graph::{Graph, Packages, SEARCH, is_macro, is_needed};
use super::profile::mark;
use super::redirect::{PROPERTY_LIBRARIES, Redirected};
use super::stand_in::StandIn;
use super::wrapper::Supply;
use crate::cargo::{Toolchain, package_dir, source_texts};
use crate::engine::{Engine, Recipe, Shared, Standard};
use crate::harness::Framework;
use crate::origin::{LIBRARY, Origin};
use crate::stamp;

/// The other crates that appear in LibAFL's interface.
const INTERFACE: [&str; 7] =
    ["postcard", "serde", "serde_core", "erased-serde", "rand_core", "tuple_list", "log"];

/// The engine of one build, and what it takes the place of.
pub struct Supplied<'a> {
    pub engine: Engine,
    pub supply: Supply,
    pub replaced: Packages<'a>,
    /// The packages that only the replaced ones depend on.
    pub unused: Packages<'a>,
}

impl<'a> Supplied<'a> {
    /// There is none for a graph without targets, such as that of a LibAFL fuzzer.
    pub fn for_graph(
        graph: &Graph<'a>,
        toolchain: &Toolchain,
        standard: Option<Standard>,
        offline: bool,
    ) -> Result<Option<Self>> {
        let everything = graph.everything();
        let package = |id| &graph.metadata[id];
        let library = graph.find(LIBRARY).filter(|_| graph.find("chaos-core").is_some());
        let has_harness = everything.iter().any(|id| Framework::of(package(id)).is_some());
        let has_properties = PROPERTY_LIBRARIES.iter().any(|name| graph.find(name).is_some());
        if library.is_none() && !has_harness && !has_properties {
            return Ok(None);
        }

        let interface = interface(graph);
        let is_replaced = |it: &Package| {
            let is_root = graph.roots.iter().any(|root| root.id == it.id);
            let is_fuzzers = graph.is_fuzzer(it) && it.name.as_str() != LIBRARY;
            !is_root && (is_fuzzers || interface.contains(&it.id))
        };
        let used = graph.linked(|from, to| !is_replaced(from) && is_needed(from, to));
        // Of Chaos's other crates, the engine has every feature.
        let is_shared = |it: &&Package| is_replaced(it) && (!graph.is_own(it) || it.name.as_str() == SEARCH);
        let shared = used.iter().map(|id| package(id)).filter(is_shared).map(|it| Shared {
            name: it.name.to_string(),
            version: it.version.to_string(),
            features: graph.features(&it.id),
            folder: (!it.source.as_ref().is_some_and(|source| source.is_crates_io()))
                .then(|| package_dir(it)),
        });
        let origin = Origin::of_engine(library);
        let engine =
            Engine::obtain(toolchain, &Recipe { origin, shared: shared.collect(), standard }, offline)?;

        let mismatch = "cargo-chaos and chaos-fuzz do not match; install the same version of both";
        let top = engine.library("chaos_engine", env!("CARGO_PKG_VERSION")).context(mismatch)?;
        let (mut stand_ins, mut replaced) = (BTreeMap::new(), Packages::new());
        for package in used.iter().map(|id| package(id)) {
            let stand_in = match Framework::of(package) {
                Some(framework) => StandIn { library: top.into(), framework: Some(framework) },
                None if is_replaced(package) => {
                    StandIn { library: copy_in(&engine, package).context(mismatch)?, framework: None }
                }
                None => continue,
            };
            stand_ins.insert(format!("{}@{}", package.name, package.version), stand_in);
            replaced.insert(&package.id);
        }
        // It is the same for every graph, or the packages that share a build folder would rebuild each other's crates.
        let source = |framework| StandIn { library: PathBuf::new(), framework: Some(framework) }.source(true);
        let sources =
            [Framework::LibFuzzer, Framework::Shim, Framework::Afl, Framework::Honggfuzz].map(source);
        let supply = Supply {
            engine: top.into(),
            search_dirs: engine.search_dirs().clone(),
            stand_ins,
            redirected: BTreeMap::new(),
            revision: stamp::of((engine.revision(), sources)),
        };
        Ok(Some(Self { engine, supply, replaced, unused: &everything - &used }))
    }

    /// The mark of each replaced package. Cargo builds it anew for another engine, or for other redirections.
    pub fn marks(&self, graph: &Graph<'a>) -> Vec<(&'a PackageId, u32)> {
        let mark = |&id| {
            let Package { name, version, .. } = &graph.metadata[id];
            let redirected = self.supply.redirected.get(&format!("{name}@{version}"));
            (id, mark::REPLACED + (stamp::of((&self.supply.engine, redirected)) % 1_000_000) as u32)
        };
        self.replaced.iter().map(mark).collect()
    }

    /// Has the libraries that generate values draw them from the engine. One that does not fit is built as it is.
    pub fn redirect(&mut self, graph: &Graph<'a>, target_dir: &Path) {
        let mut used = &graph.everything() - &self.unused;
        let named = used.iter().flat_map(|id| graph.edges(id)).map(|edge| &edge.pkg);
        let macros: Vec<_> = named.filter(|id| is_macro(&graph.metadata[id])).collect();
        used.extend(macros);
        for package in used.into_iter().map(|id| &graph.metadata[id]) {
            let Some(library) = graph.library(package) else { continue };
            let key = format!("{}@{}", package.name, package.version);
            match Redirected::obtain(package, library, target_dir) {
                Ok(redirected) => {
                    self.supply.redirected.insert(key, redirected);
                    self.replaced.insert(&package.id);
                }
                Err(error) => say!("warning: Chaos cannot take over {key}: {error:#}"),
            }
        }
    }
}

fn copy_in(engine: &Engine, package: &Package) -> Option<PathBuf> {
    let library = package.targets.iter().find(|target| target.is_lib() || target.is_rlib())?;
    engine.library(&library.name, &package.version.to_string()).map(Path::to_owned)
}

/// The packages under test whose traits the engine must share. They lose their instrumentation, and each version
/// of them costs a build of LibAFL, so most are shared only with code that extends the engine.
fn interface<'a>(graph: &Graph<'a>) -> Packages<'a> {
    let mut found = graph.under_test();
    let local: Vec<_> = found.iter().map(|id| &graph.metadata[id]).filter(|it| it.source.is_none()).collect();
    found.retain(|id| INTERFACE.contains(&graph.metadata[id].name.as_str()));
    let is_libafl = |name: &str| name.starts_with("libafl") && Framework::named(name).is_none();
    let is_extended = || {
        let has_libafl = graph.everything().iter().any(|id| is_libafl(&graph.metadata[id].name));
        has_libafl || (graph.find(LIBRARY).is_some() && local.iter().any(|it| names_engine(it)))
    };
    if !found.is_empty() && !is_extended() {
        // `chaos::Rng` implements the traits of `rand_core`.
        let edges = graph.find("chaos-core").map_or(&[][..], |core| graph.edges(&core.id));
        found.retain(|id| edges.iter().any(|edge| &edge.pkg == *id));
    }
    found
}

/// Whether the package's source uses `chaos::engine`, which is there only under `cfg(chaos_engine)`.
fn names_engine(package: &Package) -> bool {
    source_texts(package).any(|text| text.contains("chaos_engine") || text.contains("chaos::engine"))
}
