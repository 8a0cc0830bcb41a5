//! The results of a run over many targets: as a table, as a page, as JSON and as JUnit XML.

use std::path::{self, Path, PathBuf};

use anyhow::{Context, Result};
use chaos_protocol::{FindingSummary, Summary, status};
use chaos_store::printable;
use minijinja::{Value, context};

use crate::page;
use crate::since::{Place, Unreached};
use crate::stdout::print;
use crate::targets::title;

pub struct Row {
    pub title: String,
    pub package: String,
    /// The folder that its locations start from.
    pub base_dir: PathBuf,
    pub summary: Summary,
}

impl Row {
    pub fn unbuilt(label: &str, package: &str, variant: Option<String>, error: &anyhow::Error) -> Self {
        let (title, error) = (title(label, variant.as_deref()), Some(format!("it was not built: {error:#}")));
        let summary = Summary { target: label.into(), variant, error, ..Summary::default() };
        Self { title, package: package.into(), base_dir: PathBuf::new(), summary }
    }

    fn verdict(&self) -> &'static str {
        match self.summary.status() {
            status::CLEAN => "ok",
            status::FINDING => "FINDING",
            _ => "ERROR",
        }
    }

    fn name(&self) -> String {
        if self.package.is_empty() {
            self.title.clone()
        } else {
            format!("{} ({})", self.title, self.package)
        }
    }

    /// The innermost line of a finding that is in the repository.
    pub fn place(&self, finding: &FindingSummary) -> Option<Place> {
        let root =
            std::env::var_os("GITHUB_WORKSPACE").map_or_else(std::env::current_dir, path::absolute).ok()?;
        let frames = finding.stack.iter().filter_map(|frame| Some(frame.rsplit_once(" at ")?.1));
        let mut locations = finding.location.as_deref().into_iter().chain(frames);
        locations.find_map(|location| Place::parse(location, &self.base_dir, &root))
    }

    fn value(&self) -> Value {
        let finding = |it: &FindingSummary| {
            let place = self.place(it).map(|place| context! { file => place.file, line => place.line });
            context! { headline => headline(it), fails => it.fails_the_run(), place, ..Value::from_serialize(it) }
        };
        context! {
            title => self.title,
            package => self.package,
            verdict => self.verdict(),
            summary => self.summary,
            findings => self.summary.findings.iter().map(finding).collect::<Value>(),
        }
    }
}

/// One line that says how a finding counts, and where it is.
pub fn headline(finding: &FindingSummary) -> String {
    let place = finding.location.as_ref().map(|location| format!(" at {location}")).unwrap_or_default();
    let standing = match &finding.why {
        Some(why) => format!("accepted: {why}"),
        None if finding.fails_at_base => "known: the base revision has it too".to_owned(),
        None if finding.status == chaos_protocol::Status::Known => "known".to_owned(),
        None => "new".to_owned(),
    };
    format!("{}{place} ({standing})", finding.kind).replace('\n', " ")
}

pub struct Results {
    pub rows: Vec<Row>,
    pub unreached: Option<Unreached>,
}

impl Results {
    pub fn table(&self) -> String {
        let width = self.rows.iter().map(|row| row.name().chars().count()).max().unwrap_or(0);
        let mut text = format!(
            "\n{:>8}  {:width$}  {:>8}  {:>12}  {:>7}  {:>8}",
            "result", "target", "seconds", "executions", "edges", "findings"
        );
        for row in &self.rows {
            let Summary { seconds, execs, edges, findings, slow, error, .. } = &row.summary;
            let (verdict, name, count) = (row.verdict(), row.name(), findings.len());
            text += &format!(
                "\n{verdict:>8}  {name:width$}  {seconds:>8.1}  {execs:>12}  {edges:>7}  {count:>8}"
            );
            let slowest = slow.iter().max_by(|a, b| a.seconds.total_cmp(&b.seconds));
            let slowest = slowest.map(|it| {
                format!("slow: {} took {:.1}s", it.file.as_deref().unwrap_or("an input"), it.seconds)
            });
            let details = findings
                .iter()
                .map(headline)
                .chain(slowest)
                .chain(error.iter().flat_map(|it| it.lines().map(String::from)));
            text.extend(details.map(|line| format!("\n{:12}{line}", "")));
        }
        text.extend(self.unreached.iter().map(|it| format!("\n\n{it}")));
        printable(&text)
    }

    pub fn fill(&self, name: &'static str, template: &'static str) -> Result<String> {
        let rows = self.rows.iter().map(Row::value).collect::<Value>();
        let unreached = self.unreached.as_ref().map(ToString::to_string);
        page::fill(name, template, context! { target => "All targets", rows, unreached })
    }

    /// The findings are saved and shown already, so a failure is only noted.
    pub fn write_page(&self, file: &Path) {
        let text =
            self.fill("all.html", concat!(include_str!("../page/head.html"), include_str!("all.html")));
        let _ = file.parent().map(chaos_store::create_ignored);
        match text.and_then(|text| Ok(chaos_store::write_atomically(file, text.as_bytes())?)) {
            Ok(()) => say!("report: {}", file.display()),
            Err(error) => say!("note: no report was written: {error:#}"),
        }
    }

    pub fn write_junit(&self, file: &Path) -> Result<()> {
        let text = self.fill("junit.xml", include_str!("junit.xml"))?;
        chaos_store::write_atomically(&path::absolute(file)?, text.as_bytes())
            .context("no JUnit file was written")
    }

    pub fn print_json(&self) -> Result<()> {
        self.rows
            .iter()
            .try_for_each(|row| Ok(print(&format!("{}\n", serde_json::to_string(&row.summary)?))?))
    }
}
