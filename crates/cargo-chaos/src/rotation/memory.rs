//! What one run over many targets leaves for the next: how each was doing, and with which code.

use std::collections::HashMap;
use std::fs;
use std::path::PathBuf;

use anyhow::Result;

use crate::schedule::Standing;
use crate::stamp;
use crate::targets::{Target, folder_names};

pub struct Memory {
    file: PathBuf,
    /// A digest of the binary that holds the target.
    code: u64,
    pub has_changed: bool,
    pub standing: Standing,
}

impl Memory {
    pub fn of_all(targets: &[Target]) -> Result<Vec<Self>> {
        let mut digests = HashMap::new();
        let mut of = |target: &Target| {
            let binary = &target.binary.path;
            let code = *digests
                .entry(binary.clone())
                .or_insert_with(|| stamp::of(fs::read(binary).ok().map(|it| chaos_store::hash(&it))));
            let [_, name] = folder_names(&target.info);
            let variant =
                target.variant.as_ref().map(|it| format!(".{:x}", stamp::of(it))).unwrap_or_default();
            let file = target.work_dir()?.join("stats").join(format!("{name}{variant}.schedule.json"));
            let earlier =
                fs::read(&file).ok().and_then(|text| serde_json::from_slice::<(u64, Standing)>(&text).ok());
            let standing = earlier.filter(|(known, _)| *known == code).map(|(_, standing)| standing);
            Ok(Self { file, code, has_changed: standing.is_none(), standing: standing.unwrap_or_default() })
        };
        targets.iter().map(&mut of).collect()
    }

    /// Without it the next run only shares its time less well, so a failure is no error.
    pub fn save(&self, standing: Standing) {
        let text = serde_json::to_vec(&(self.code, standing)).unwrap_or_default();
        let _ = chaos_store::write_atomically(&self.file, &text);
    }
}
