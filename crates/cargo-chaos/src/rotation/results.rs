//! The results of a run over many targets: as a table, as a page and as JUnit XML.

use std::path::{self, Path};

use anyhow::Result;
use chaos_protocol::{Summary, status};
use minijinja::{Value, context};

use crate::page;
use crate::targets::Target;

pub struct Row {
    label: String,
    package: String,
    pub turns: u64,
    /// There is none before its first turn.
    pub status: Option<u8>,
    /// Over all its turns.
    pub summary: Summary,
}

impl Row {
    pub fn new(target: &Target) -> Self {
        let (label, package) = (target.label.clone(), target.binary.package.clone());
        Self { label, package, turns: 0, status: None, summary: Summary::default() }
    }

    fn verdict(&self) -> &'static str {
        match self.status {
            Some(status::CLEAN) => "ok",
            Some(status::FINDING) => "FINDING",
            Some(_) => "ERROR",
            None => "not run",
        }
    }
}

pub fn table(rows: &[Row]) -> String {
    let name = |row: &Row| format!("{} ({})", row.label, row.package);
    let width = rows.iter().map(|row| name(row).len()).max().unwrap_or(0);
    let mut text = format!(
        "\n{:>8}  {:width$}  {:>8}  {:>12}  {:>7}  {:>8}\n",
        "result", "target", "seconds", "executions", "edges", "findings"
    );
    for row in rows {
        let (Summary { seconds, execs, edges, findings, .. }, verdict) = (&row.summary, row.verdict());
        text += &format!(
            "{verdict:>8}  {:width$}  {seconds:>8.1}  {execs:>12}  {edges:>7}  {:>8}\n",
            name(row),
            findings.len()
        );
    }
    text
}

fn write(rows: &[Row], (name, template): (&'static str, &'static str), file: &Path) -> Result<()> {
    let row = |it: &Row| context! { label => it.label, package => it.package, verdict => it.verdict(), summary => it.summary };
    let text = page::fill(
        name,
        template,
        context! { target => "All targets", rows => rows.iter().map(row).collect::<Value>() },
    )?;
    Ok(chaos_store::write_atomically(&path::absolute(file)?, text.as_bytes())?)
}

/// The findings are saved and shown already, so a failure is only noted.
pub fn write_report(rows: &[Row], file: &Path) {
    match write(
        rows,
        ("all.html", concat!(include_str!("../page/head.html"), include_str!("all.html"))),
        file,
    ) {
        Ok(()) => eprintln!("report: {}", file.display()),
        Err(error) => eprintln!("note: no report was written: {error:#}"),
    }
}

pub fn write_junit(rows: &[Row], file: &Path) -> Result<()> {
    write(rows, ("junit.xml", include_str!("junit.xml")), file)
}
