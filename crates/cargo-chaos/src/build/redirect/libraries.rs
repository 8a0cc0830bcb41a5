//! The libraries whose generators Chaos takes over.

use cargo_metadata::Package;
use cargo_metadata::semver::VersionReq;

pub struct Library {
    pub package: &'static str,
    /// The versions that its redirections fit, as cargo would name them.
    pub versions: &'static str,
    pub redirections: &'static str,
}

const LIBRARIES: &[Library] = &[
    Library {
        package: "arbitrary",
        versions: "1.2",
        redirections: include_str!("../redirections/arbitrary.rs"),
    },
    Library {
        package: "derive_arbitrary",
        versions: "1.2",
        redirections: include_str!("../redirections/derive_arbitrary.rs"),
    },
    Library {
        package: "proptest",
        versions: ">=1.0, <2",
        redirections: include_str!("../redirections/proptest.rs"),
    },
    Library {
        package: "proptest-state-machine",
        versions: "<1",
        redirections: include_str!("../redirections/proptest_state_machine.rs"),
    },
    Library {
        package: "quickcheck",
        versions: ">=0.9, <2",
        redirections: include_str!("../redirections/quickcheck.rs"),
    },
    Library {
        package: "bolero",
        versions: ">=0.11, <0.14",
        redirections: include_str!("../redirections/bolero.rs"),
    },
    Library {
        package: "bolero-engine",
        versions: ">=0.11, <0.14",
        redirections: include_str!("../redirections/bolero_engine.rs"),
    },
];

/// Those whose tests are targets.
pub const PROPERTY_LIBRARIES: [&str; 3] = ["proptest", "quickcheck", "bolero"];

impl Library {
    /// The one that the package is, in a version that can be taken over.
    pub fn of(package: &Package) -> Option<&'static Self> {
        let fits = |it: &Self| VersionReq::parse(it.versions).is_ok_and(|it| it.matches(&package.version));
        LIBRARIES.iter().find(|it| it.package == package.name.as_str() && fits(it))
    }

    /// What to tell of a package that is one of them, but in another version.
    pub fn refusal(package: &Package) -> Option<String> {
        let Self { package: name, versions, .. } =
            LIBRARIES.iter().find(|it| it.package == package.name.as_str())?;
        let found = &package.version;
        Self::of(package).is_none().then(|| {
            format!("the tests for {name} {found} cannot be fuzzed; Chaos takes over {name} {versions}, so change to one of those")
        })
    }
}
