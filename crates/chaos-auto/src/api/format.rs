//! Reads rustdoc's JSON in any format that is near enough to the known one.

use anyhow::{Context, Result, ensure};
use rustdoc_types::{Attribute, Crate, FORMAT_VERSION, Item, ItemSummary};
use serde::Deserialize;
use serde_json::Value;

/// With more than one item in this many unreadable, the format has changed in earnest.
const ITEMS_FOR_A_LOSS: usize = 4;

/// The crate, and how many of its items had to be left out.
pub fn parse(json: &[u8]) -> Result<(Crate, usize)> {
    if let Ok(krate) = serde_json::from_slice(json) {
        return Ok((krate, 0));
    }
    let whole: Value = serde_json::from_slice(json).context("rustdoc's JSON is damaged")?;
    let version = whole["format_version"].clone();
    salvage(whole).with_context(|| {
        format!(
            "this toolchain's rustdoc writes format {version}, and this cargo-chaos reads only format {FORMAT_VERSION} \
             and those like it; update cargo-chaos, or run `cargo +1.95 chaos auto`"
        )
    })
}

/// Leaves out the attributes and the items that are of unknown kinds.
fn salvage(mut whole: Value) -> Result<(Crate, usize)> {
    let index = whole.get_mut("index").and_then(Value::as_object_mut).context("it has no index")?;
    let total = index.len();
    index.retain(|_, item| {
        if let Some(attributes) = item.get_mut("attrs").and_then(Value::as_array_mut) {
            attributes.retain(|it| Attribute::deserialize(it).is_ok());
        }
        Item::deserialize(&*item).is_ok()
    });
    let lost = total - index.len();
    ensure!(lost * ITEMS_FOR_A_LOSS <= total, "{lost} of {total} items cannot be read");
    if let Some(paths) = whole.get_mut("paths").and_then(Value::as_object_mut) {
        paths.retain(|_, it| ItemSummary::deserialize(&*it).is_ok());
    }
    let krate = Crate::deserialize(&whole)?;
    ensure!(krate.index.contains_key(&krate.root), "the crate's root cannot be read");
    Ok((krate, lost))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::parse;

    #[test]
    fn an_unknown_format_is_refused_with_both_versions() {
        let error = parse(br#"{"format_version": 9999, "index": 1}"#).unwrap_err().to_string();
        assert!(error.contains("format 9999") && error.contains("only format 57"), "{error}");
    }

    #[test]
    fn new_fields_attributes_and_kinds_of_item_are_passed_over() {
        let item = |id: u32| {
            let module = json!({ "module": { "is_crate": id == 0, "items": [], "is_stripped": false } });
            let inner = if id == 4 { json!({ "novelty": {} }) } else { module };
            let attrs = json!([{ "novelty": 1 }, "non_exhaustive"]);
            let item = json!({
                "id": id, "crate_id": 0, "visibility": "public", "links": {}, "attrs": attrs, "inner": inner, "stability": 1,
            });
            (id.to_string(), item)
        };
        let whole = json!({
            "format_version": 70, "root": 0, "includes_private": false, "paths": {}, "external_crates": {},
            "target": { "triple": "", "target_features": [] }, "index": serde_json::Map::from_iter((0..5).map(item)),
        });
        let (krate, lost) = parse(whole.to_string().as_bytes()).unwrap();
        assert_eq!((krate.index.len(), lost, krate.index[&krate.root].attrs.len()), (4, 1, 1));
    }
}
