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
];

impl Library {
    /// The one that the package is, in a version that can be taken over.
    pub fn of(package: &Package) -> Option<&'static Self> {
        let fits = |it: &Self| VersionReq::parse(it.versions).is_ok_and(|it| it.matches(&package.version));
        LIBRARIES.iter().find(|it| it.package == package.name.as_str() && fits(it))
    }
}
