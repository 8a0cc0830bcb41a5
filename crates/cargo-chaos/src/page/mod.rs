//! The page that `cargo chaos report` writes. It has no script and loads nothing.

mod plot;

use std::fs;
use std::path::Path;

use anyhow::Result;
use chaos_protocol::{Barrier, Snapshot, Survey};
use minijinja::{Environment, Value, context};
use plot::Plot;

use crate::coverage::{Share, SourceFile};
use crate::targets::Target;

/// `statistics` is the text of the target's statistics file. `sources` may be the reason that there are none.
pub fn render(
    target: &Target,
    survey: &Survey,
    statistics: &str,
    sources: &Result<Vec<SourceFile>, String>,
) -> Result<String> {
    // A campaign that is running may be half way through its last line.
    let history: Vec<Snapshot> =
        statistics.lines().filter_map(|line| serde_json::from_str(line).ok()).collect();
    let package_dir = &target.base_dir();
    let files = sources.as_deref().unwrap_or_default();
    let plots = [
        Plot::new("Edges reached", &history, |it| it.edges as f64),
        Plot::new("Executions per second", &history, |it| it.execs_per_second),
    ];
    let template = concat!(include_str!("head.html"), include_str!("page.html"));
    fill(
        "page.html",
        template,
        context! {
            target => target.label,
            package => target.binary.package,
            survey,
            execs => history.last().map(|last| plot::short(last.execs as f64)),
            plots => if history.is_empty() { &[][..] } else { &plots },
            barriers => survey.barriers.iter().map(|it| barrier(it, package_dir, files)).collect::<Vec<_>>(),
            lines_run => files.iter().map(SourceFile::lines).sum::<Share>().percent(),
            files => files.iter().map(|file| annotated(file, package_dir, files.len())).collect::<Vec<_>>(),
            no_source => sources.as_ref().err(),
            statistics => history.last().map(|last| last.statistics.describe(last.execs, last.discarded)),
        },
    )
}

/// By the ending of the name, every value is escaped.
pub fn fill(name: &'static str, template: &'static str, values: Value) -> Result<String> {
    let mut templates = Environment::new();
    templates.set_trim_blocks(true);
    templates.add_filter("printable", |text: &str| chaos_store::printable(text));
    templates.add_template(name, template)?;
    Ok(templates.get_template(name)?.render(values)?)
}

fn read_source(path: &Path) -> String {
    String::from_utf8_lossy(&fs::read(path).unwrap_or_default()).into_owned()
}

fn barrier(barrier: &Barrier, package_dir: &Path, files: &[SourceFile]) -> Value {
    let file = SourceFile { path: package_dir.join(&barrier.file), ..SourceFile::default() };
    context! {
        file => file.name(package_dir),
        file_index => files.iter().position(|it| it.path == file.path),
        code => read_source(&file.path).lines().nth(barrier.line - 1).map_or("", str::trim),
        ..Value::from_serialize(barrier)
    }
}

fn annotated(file: &SourceFile, package_dir: &Path, file_count: usize) -> Value {
    let (share, source) = (file.lines(), read_source(&file.path));
    let lines = source.lines().zip(1..).map(|(text, number)| match file.counts.get(&number) {
        None => ("", String::new(), text),
        Some(0) => ("miss", "0".into(), text),
        Some(&count) => ("hit", plot::short(count as f64), text),
    });
    context! {
        name => file.name(package_dir),
        run => share.run,
        total => share.total,
        percent => share.percent(),
        is_open => file_count <= 2,
        lines => lines.collect::<Vec<_>>(),
    }
}
