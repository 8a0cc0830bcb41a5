//! Turns each page into a module, and each of its Rust examples into a module inside that.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

struct Example {
    /// Of the opening fence, from 1.
    line: usize,
    code: String,
    is_run: bool,
}

fn main() -> io::Result<()> {
    let folder = |name| env::var_os(name).map(PathBuf::from).expect("cargo sets it");
    let (root, out) = (folder("CARGO_MANIFEST_DIR").join("../.."), folder("OUT_DIR"));
    let (readme, docs) = (root.join("README.md"), root.join("docs"));
    println!("cargo::rerun-if-changed={}\ncargo::rerun-if-changed={}", readme.display(), docs.display());
    // A packaged copy of this crate has no pages beside it.
    let mut pages: Vec<_> = fs::read_dir(docs).into_iter().flatten().flatten().map(|it| it.path()).collect();
    pages.push(readme);
    pages.retain(|page| page.is_file() && page.extension().is_some_and(|it| it == "md"));
    pages.sort();
    let (mut modules, mut count) = (String::new(), 0);
    for page in pages {
        let examples = examples(&fs::read_to_string(&page)?);
        count += examples.len();
        modules += &page_module(&page, &examples, &out)?;
    }
    fs::write(out.join("pages.rs"), format!("pub const COUNT: usize = {count};\n{modules}"))
}

fn examples(page: &str) -> Vec<Example> {
    let (mut lines, mut examples) = (page.lines().zip(1..), Vec::new());
    while let Some((text, line)) = lines.next() {
        let Some(info) = text.trim_start().strip_prefix("```") else { continue };
        let inside = lines.by_ref().map(|(text, _)| text).take_while(|text| text.trim() != "```");
        let code = inside.map(|text| text.strip_prefix("# ").unwrap_or(text).to_owned() + "\n").collect();
        let tags: Vec<_> = info.split([',', ' ']).collect();
        if tags[0] == "rust" && !tags.contains(&"ignore") {
            examples.push(Example { line, code, is_run: !tags.contains(&"no_run") });
        }
    }
    examples
}

/// Each example lies inside the one before it, so that it can use or shadow what that defines.
fn page_module(page: &Path, examples: &[Example], out: &Path) -> io::Result<String> {
    let name = page.file_stem().unwrap_or_default().to_string_lossy().to_lowercase().replace('-', "_");
    let mut later = String::new();
    for Example { line, code, is_run } in examples.iter().rev() {
        let are_items = syn::parse_file(code).is_ok();
        let (open, close) = if are_items { ("", "") } else { ("#[test] fn statements() {", "}") };
        // Padded so that the compiler's line numbers are those of the page.
        let file = out.join(format!("{name}_md_{line}.rs"));
        fs::write(&file, format!("{open}{}{code}{close}", "\n".repeat(*line)))?;
        let head = format!("mod line_{line} {{ use super::*; include!({file:?});");
        // The test harness does not look inside a constant.
        later = if *is_run {
            format!("{head} {later} }}")
        } else {
            format!("const _: () = {{ {head} }} }}; {later}")
        };
    }
    Ok(format!("mod r#{name} {{ use crate::stand_ins::*; {later} }}\n"))
}
