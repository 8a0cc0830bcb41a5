//! `fuzz/chaos.toml`, which holds what a project would otherwise repeat on the command line.
//!
//! Values stay text here, so that each is read by the parser of the flag that it stands for.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use toml_span::value::{Key, Value, ValueInner};

use crate::error::Problem;
use crate::typos::likely_meant;
use crate::{Error, Result, read_text};

const NAME: &str = "chaos.toml";

/// The settings of one package.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Settings {
    /// The file, which may not exist.
    pub file: PathBuf,
    /// What holds for every target.
    pub common: Vec<Entry>,
    /// The `[targets.NAME]` tables.
    pub targets: Vec<Section>,
    /// The `[variants.NAME]` tables.
    pub variants: Vec<Section>,
}

/// The table of one target or variant.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Section {
    /// For a target, its name or any end of its path.
    pub name: String,
    /// The line that the name is on.
    pub line: u32,
    /// In the order of the file.
    pub entries: Vec<Entry>,
}

/// One `key = value`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entry {
    /// One of [`Settings::KEYS`].
    pub key: String,
    /// The line that the key is on.
    pub line: u32,
    /// The value, or each in an array. Numbers and booleans are given as text.
    pub values: Vec<String>,
}

impl Section {
    /// Whether this is for the target with the full path `path`.
    pub fn names(&self, path: &str) -> bool {
        path.strip_suffix(&self.name).is_some_and(|rest| rest.is_empty() || rest.ends_with("::"))
    }
}

impl Settings {
    /// The flags that the file may set.
    pub const KEYS: &'static [&'static str] = &[
        "timeout",
        "memory",
        "max-size",
        "dict",
        "seeds",
        "corpus",
        "require-events",
        "sanitizer",
        "release",
        "features",
        "all-features",
        "no-default-features",
        "no-cfg-fuzzing",
        "caught-panics",
        "keep-going",
        "cores",
        "time",
        "runs",
        "seed",
        "solver",
    ];

    /// The settings that hold for the package in this folder: its own, or else those of its workspace.
    pub fn of_package(package_dir: &Path) -> Result<Self> {
        let is_top = |folder: &Path| ["Cargo.lock", ".git"].iter().any(|name| folder.join(name).exists());
        let depth = package_dir.ancestors().position(is_top).unwrap_or(0);
        let above = package_dir.ancestors().take(depth + 1).map(|folder| folder.join("fuzz"));
        let mut folders = [crate::fuzz_dir(package_dir), package_dir.to_owned()].into_iter().chain(above);
        let found = folders.find(|folder| folder.join(NAME).symlink_metadata().is_ok());
        Self::read(&found.unwrap_or_else(|| crate::fuzz_dir(package_dir)))
    }

    /// Reads `chaos.toml` in this folder. Without that file, nothing is set.
    pub fn read(fuzz_dir: &Path) -> Result<Self> {
        let mut settings = Self { file: fuzz_dir.join(NAME), ..Self::default() };
        // A link that leads nowhere is an error, and not an absent file.
        if settings.file.symlink_metadata().is_ok() {
            let text = read_text(&settings.file)?;
            settings.fill(&text).map_err(|problem| problem.in_file(&settings.file))?;
        }
        Ok(settings)
    }

    /// What holds for the target with the full path `path`, with one entry for each key.
    ///
    /// A target's entry replaces the common one, and that under a longer name replaces that under a shorter one.
    pub fn for_target(&self, path: &str) -> Vec<&Entry> {
        let mut sections: Vec<_> = self.targets.iter().filter(|section| section.names(path)).collect();
        sections.sort_by_key(|section| section.name.len());
        let mut entries: Vec<&Entry> = Vec::new();
        for entry in self.common.iter().chain(sections.into_iter().flat_map(|section| &section.entries)) {
            entries.retain(|earlier| earlier.key != entry.key);
            entries.push(entry);
        }
        entries
    }

    /// What a path in the file stands for.
    pub fn path(&self, written: &str) -> PathBuf {
        self.file.parent().unwrap_or(Path::new("")).join(written)
    }

    /// An error at a line of the file.
    pub fn error(&self, line: u32, reason: impl Display) -> Error {
        Problem::at(line, reason).in_file(&self.file)
    }

    fn fill(&mut self, text: &str) -> Result<(), Problem> {
        let lines = Lines(text.match_indices('\n').map(|(offset, _)| offset).collect());
        let document = toml_span::parse(text).map_err(|error| {
            Problem::at(lines.at(error.span.start), format_args!("this is not TOML: {error}"))
        })?;
        for (key, value) in in_file_order(&document) {
            match &*key.name {
                "targets" => self.targets = lines.sections(key, value)?,
                "variants" => self.variants = lines.sections(key, value)?,
                _ => self.common.push(lines.entry(key, value, &["targets", "variants"])?),
            }
        }
        Ok(())
    }
}

/// The offset at which each line ends.
struct Lines(Vec<usize>);

impl Lines {
    fn at(&self, offset: usize) -> u32 {
        1 + self.0.partition_point(|&end| end < offset) as u32
    }

    fn sections(&self, group: &Key<'_>, tables: &Value<'_>) -> Result<Vec<Section>, Problem> {
        let require_table = |key: &Key<'_>, value: &Value<'_>| match value.as_table() {
            Some(_) => Ok(()),
            None => Err(Problem::at(
                self.at(key.span.start),
                format_args!("`{key}` is out of place; settings go under a line such as `[{group}.NAME]`"),
            )),
        };
        require_table(group, tables)?;
        let section = |(name, table): (&Key<'_>, &Value<'_>)| {
            require_table(name, table)?;
            let entries = in_file_order(table).into_iter().map(|(key, value)| self.entry(key, value, &[]));
            let entries = entries.collect::<Result<_, _>>()?;
            Ok(Section { name: name.to_string(), line: self.at(name.span.start), entries })
        };
        in_file_order(tables).into_iter().map(section).collect()
    }

    /// `tables` are the other names that may stand in its place.
    fn entry(&self, key: &Key<'_>, value: &Value<'_>, tables: &[&str]) -> Result<Entry, Problem> {
        let line = self.at(key.span.start);
        if !Settings::KEYS.contains(&&*key.name) {
            let hint = match likely_meant(&key.name, Settings::KEYS.iter().chain(tables).copied()) {
                Some(meant) => format!("did you mean `{meant}`?"),
                None if value.as_table().is_some() => {
                    "a target's table begins `[targets.NAME]` or `[targets.\"MODULE::NAME\"]`".to_owned()
                }
                None => format!("the settings are {}", Settings::KEYS.join(", ")),
            };
            return Err(Problem::at(line, format_args!("there is no setting `{:.40}`; {hint}", key.name)));
        }
        let items = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
        let values = items.iter().map(scalar).collect::<Option<_>>().ok_or_else(|| {
            Problem::at(
                line,
                format_args!("`{key}` takes a string, a number, a boolean or an array of those"),
            )
        })?;
        Ok(Entry { key: key.to_string(), line, values })
    }
}

fn in_file_order<'a, 'text>(table: &'a Value<'text>) -> Vec<(&'a Key<'text>, &'a Value<'text>)> {
    let mut entries: Vec<_> = table.as_table().into_iter().flatten().collect();
    entries.sort_by_key(|(key, _)| key.span.start);
    entries
}

fn scalar(value: &Value<'_>) -> Option<String> {
    match value.as_ref() {
        ValueInner::String(text) => Some(text.to_string()),
        ValueInner::Integer(number) => Some(number.to_string()),
        ValueInner::Float(number) => Some(number.to_string()),
        ValueInner::Boolean(truth) => Some(truth.to_string()),
        ValueInner::Array(_) | ValueInner::Table(_) => None,
    }
}
