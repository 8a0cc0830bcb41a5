//! Under GitHub Actions: an annotation for each failure, and the job's summary.

use std::env;
use std::fs::File;
use std::io::Write;

use anyhow::{Context, Result};
use chaos_store::printable;

use super::results::{Results, Row, headline};
use crate::stdout::print;

/// GitHub cuts an annotation off at about four times this length.
const MESSAGE_LENGTH: usize = 1000;

/// The runner reads both streams, so the annotations can keep out of JSON's way.
pub fn report(results: &Results, is_stdout_taken: bool) -> Result<()> {
    if env::var_os("GITHUB_ACTIONS").is_none_or(|value| value != "true") {
        return Ok(());
    }
    for line in results.rows.iter().flat_map(annotations) {
        if is_stdout_taken { say!("{line}") } else { print(&format!("{line}\n"))? }
    }
    let Some(file) = env::var_os("GITHUB_STEP_SUMMARY").filter(|file| !file.is_empty()) else {
        return Ok(());
    };
    let text = results.fill("summary.html", include_str!("summary.html"))?;
    let written =
        File::options().create(true).append(true).open(&file).and_then(|mut it| writeln!(it, "{text}"));
    written.with_context(|| format!("cannot write the job's summary to {}", file.display()))
}

fn annotations(row: &Row) -> Vec<String> {
    let title = format!("title={}", property(&format!("Chaos: {}", row.title)));
    let findings = row.summary.findings.iter().map(|finding| {
        let level = if finding.fails_the_run() { "error" } else { "notice" };
        let place = row
            .place(finding)
            .map(|it| format!("file={},line={},", property(&it.file.to_string_lossy()), it.line));
        let text = format!(
            "{:.MESSAGE_LENGTH$}\n{}\ninput: {:.MESSAGE_LENGTH$}",
            finding.message,
            headline(finding),
            finding.input
        );
        format!("::{level} {}{title}::{}", place.unwrap_or_default(), data(&text))
    });
    findings
        .chain(row.summary.error.iter().map(|error| format!("::error {title}::{}", data(error))))
        .collect()
}

fn data(text: &str) -> String {
    printable(text).replace('%', "%25").replace('\n', "%0A")
}

fn property(text: &str) -> String {
    data(text).replace(':', "%3A").replace(',', "%2C")
}
