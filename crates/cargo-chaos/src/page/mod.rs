//! The page that `cargo chaos report` writes. It has no script and loads nothing.

mod bars;
mod plot;

use std::fs;
use std::path::Path;

use anyhow::Result;
use chaos_protocol::{Snapshot, Survey, share};
use minijinja::{Environment, Value, context};
use plot::Plot;

use crate::coverage::{Share, SourceFile};
use crate::targets::Target;

/// A longer list is not read.
const MOST_BARRIERS: usize = 50;
const MOST_UNSTABLE_LINES: usize = 10;

/// `statistics` is the text of the target's statistics file. `sources` may be the reason that there are none.
pub fn render(
    target: &Target,
    survey: &Survey,
    statistics: &str,
    sources: &Result<Vec<SourceFile>, String>,
    with_dependencies: bool,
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
    let source = |path: &Path| SourceFile::at(package_dir.join(path));
    let is_shown = |path: &Path| with_dependencies || source(path).download_folder().is_none();
    let place = |path: &Path, line| place(&source(path), line, package_dir, files);
    let (barriers, hidden): (Vec<_>, Vec<_>) = survey.barriers.iter().partition(|it| is_shown(&it.file));
    let barriers = barriers.iter().take(MOST_BARRIERS);
    let barriers =
        barriers.map(|it| context! { place => place(&it.file, it.line), ..Value::from_serialize(it) });
    let stability = &survey.stability;
    let mut unstable_lines: Vec<_> = stability.lines.iter().collect();
    unstable_lines.sort_by_key(|(file, _)| source(file).download_folder().is_some());
    let unstable_lines =
        unstable_lines.iter().take(MOST_UNSTABLE_LINES).map(|(file, line)| place(file, *line));
    let rows = history.last().map(|last| last.statistics.describe(last.execs, last.discarded));
    let template = concat!(include_str!("head.html"), include_str!("page.html"));
    fill(
        "page.html",
        template,
        context! {
            target => target.label,
            package => target.binary.part.package,
            survey,
            execs => history.last().map(|last| plot::short(last.execs as f64)),
            plots => if history.is_empty() { &[][..] } else { &plots },
            sizes => history.last().map(|last| bars::of_sizes(&last.statistics.sizes)),
            barriers => barriers.collect::<Vec<_>>(),
            hidden_barriers => hidden.len(),
            unstable => share(stability.unstable as u64, stability.edges as u64),
            unstable_lines => unstable_lines.collect::<Vec<_>>(),
            lines_run => files.iter().map(SourceFile::lines).sum::<Share>().percent(),
            files => files.iter().map(|file| annotated(file, package_dir, files.len())).collect::<Vec<_>>(),
            no_source => sources.as_ref().err(),
            statistics => rows.into_iter().flatten().filter(|row| row.0 != "sizes").collect::<Vec<_>>(),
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

/// A line of source, with what links it to its annotated copy.
fn place(file: &SourceFile, line: usize, package_dir: &Path, files: &[SourceFile]) -> Value {
    context! {
        line,
        file => file.name(package_dir),
        file_index => files.iter().position(|it| it.path == file.path),
        code => read_source(&file.path).lines().nth(line - 1).map_or("", str::trim),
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
