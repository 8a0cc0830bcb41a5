//! `cargo chaos build --libfuzzer`: a copy of a fuzz binary that knows which target to run.

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use chaos_protocol::{LIBFUZZER_SECTION, LIBFUZZER_SLOT_SIZE};
use object::{Object, ObjectSection};

use crate::targets::Target;

/// Writes the copy beside the build's other files, in a folder whose name ends in `suffix`, and gives its path.
pub fn copy_for(target: &Target, suffix: &str) -> Result<PathBuf> {
    // OSS-Fuzz and ClusterFuzz recognise a fuzzer by the text after the path.
    let (source, name) = (&target.binary.path, format!("{}\0LLVMFuzzerTestOneInput", target.info.path));
    let mut image = fs::read(source).with_context(|| format!("cannot read {}", source.display()))?;
    let slot =
        object::File::parse(&*image)?.section_by_name(LIBFUZZER_SECTION).and_then(|it| it.file_range());
    let (start, _) =
        slot.context("cargo-chaos and chaos-fuzz do not match; install the same version of both")?;
    ensure!(name.len() < LIBFUZZER_SLOT_SIZE, "the target's path is too long; shorten its modules' names");
    image[start as usize..][..name.len()].copy_from_slice(name.as_bytes());

    let sanitizers = target.build_args().compiled_sanitizers();
    let variant: String = sanitizers.iter().map(|sanitizer| format!("-{}", sanitizer.name())).collect();
    let platform = target.build_args().triple.as_deref().unwrap_or_default();
    let folder = target.target_dir.join(platform).join(format!("libfuzzer{variant}{suffix}"));
    let folder = folder.join(&target.binary.part.package);
    let path = folder.join(target.label.replace("::", "-"));
    // An older copy may still be running, and then cannot be written to.
    let _ = fs::remove_file(&path);
    fs::create_dir_all(&folder)
        .and_then(|()| fs::write(&path, image))
        .and_then(|()| fs::set_permissions(&path, source.metadata()?.permissions()))
        .with_context(|| format!("cannot write {}", path.display()))?;
    Ok(path)
}
