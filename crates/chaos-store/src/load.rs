//! From a file to a value that has passed validation.

use std::collections::BTreeMap;
use std::path::Path;

use chaos_core::schema::{Kind, SchemaError};
use chaos_core::{Context, Node, Schema, Target, Value, Writer, run, scripts, validate};

use crate::bind::{self, Arguments, Author, Bound, Source};
use crate::error::{Problem, place};
use crate::format;
use crate::header::Header;
use crate::names::is_named_by_hash;
use crate::syntax::{self, Dialect, Form, Term};
use crate::{Record, Result, printable, read_file, sample, text};

/// Further kinds of change go unnoted, as a folder of samples can have any number.
const MOST_NOTES: usize = 64;

/// Loads the inputs of one target, and keeps count of what it had to adapt. It runs the user's hooks.
pub struct Loader {
    schema: &'static Schema,
    arguments: Vec<&'static str>,
    /// For each change, where it was first made and in how many files.
    changes: BTreeMap<String, (String, usize)>,
}

impl Loader {
    /// A loader of the inputs of `target`.
    pub fn new(target: &Target) -> Result<Self, SchemaError> {
        Ok(Self { arguments: format::argument_names(target), ..Self::for_schema(target.schema()?) })
    }

    /// A loader of values that are not the arguments of a target.
    pub fn for_schema(schema: &'static Schema) -> Self {
        Self { schema, arguments: Vec::new(), changes: BTreeMap::new() }
    }

    /// The valid input that the file holds. The file is never changed.
    pub fn load(&mut self, path: &Path) -> Result<Value> {
        self.decode(path, &read_file(path)?)
    }

    /// As [`load`](Self::load), where `bytes` is the content of the file.
    pub fn decode(&mut self, path: &Path, bytes: &[u8]) -> Result<Value> {
        let (value, changes) = with_hooks(path, || self.adapt(path, bytes))?;
        self.note(path, changes);
        self.note_unreadable_record(path);
        Ok(value)
    }

    /// The valid inputs that a sample file gives, of which there is at least one.
    ///
    /// RON or JSON of the input's type gives that value. Any other file gives one input for each string or run of
    /// bytes that can hold it. A file that fits the type only with changes may be either, and gives both.
    pub fn load_sample(&mut self, path: &Path) -> Result<Vec<Value>> {
        let bytes = read_file(path)?;
        if scripts::is_stored_raw(self.schema) || Header::begins(&bytes) {
            let mut values = vec![self.decode(path, &bytes)?];
            // A generator's bytes may be a sample too, unless a fuzzer has named them.
            if self.schema[self.schema.root()].is_scripted()
                && !Header::begins(&bytes)
                && !is_named_by_hash(path, &bytes)
            {
                values.extend(with_hooks(path, || {
                    Ok(sample::in_each_field(self.schema, &bytes).unwrap_or_default())
                })?);
            }
            return Ok(values);
        }
        let (values, changes) = with_hooks(path, || match self.adapt(path, &bytes) {
            Ok((value, changes)) if changes.is_empty() => Ok((vec![value], changes)),
            Ok((value, changes)) => {
                let mut values = sample::in_each_field(self.schema, &bytes).unwrap_or_default();
                values.retain(|other| *other != value);
                values.insert(0, value);
                Ok((values, changes))
            }
            Err(Problem { line, reason: mismatch }) => {
                let values = sample::in_each_field(self.schema, &bytes).map_err(|refusal| {
                    let reason =
                        format!("it is not RON or JSON of the input's type ({mismatch}), and {refusal}");
                    Problem { line, ..Problem::new(reason) }
                })?;
                // RON is seldom a sample, and more often a seed with a slip in it. So is JSON in another encoding.
                let is = |kind| path.extension().is_some_and(|it| it.eq_ignore_ascii_case(kind));
                let is_doubtful = is("ron") || (is("json") && text::decode(&bytes).is_err());
                let doubt = || Problem { line, reason: format!("it is taken as a sample file: {mismatch}") };
                Ok((values, is_doubtful.then(doubt).into_iter().collect()))
            }
        })?;
        self.note(path, changes);
        Ok(values)
    }

    /// The value that `text` spells in RON, whatever the type, with no `post` hook run.
    pub fn parse(&self, text: &str) -> Result<Value> {
        let bound = syntax::parse(text, Dialect::Ron).and_then(|term| {
            let source = Source::OWN;
            let mut bound = bind::bind(self.schema, &term, source, Arguments::default())?;
            Value::sort_keys(&mut bound.value);
            validate::check(bound.value.root()).map_err(Problem::new)?;
            Ok(bound.value)
        });
        bound.map_err(|problem| problem.in_file(Path::new("RON text")))
    }

    /// One line for each kind of change that was made since the last call.
    pub fn notes(&mut self) -> Vec<String> {
        let note = |(change, (first, count)): (String, (String, usize))| match count {
            1 => format!("adapted {first}: {}", printable(&change)),
            _ => format!("adapted {count} inputs, such as {first}: {}", printable(&change)),
        };
        std::mem::take(&mut self.changes).into_iter().map(note).collect()
    }

    fn note(&mut self, path: &Path, changes: Vec<Problem>) {
        for Problem { line, reason } in changes {
            if self.changes.len() < MOST_NOTES || self.changes.contains_key(&reason) {
                self.changes.entry(reason).or_insert_with(|| (place(path, line), 0)).1 += 1;
            }
        }
    }

    /// A record that was saved in another encoding would otherwise count for nothing, without a word.
    fn note_unreadable_record(&mut self, finding: &Path) {
        let Some(record) = Record::path_of(finding) else { return };
        if let Ok(Err(Problem { line, reason })) = read_file(&record).map(|bytes| text::decode(&bytes)) {
            self.note(&record, vec![Problem { line, reason: format!("it is passed over: {reason}") }]);
        }
    }

    /// The valid value in the file, and the changes that made it one.
    fn adapt(&self, path: &Path, bytes: &[u8]) -> Result<(Value, Vec<Problem>), Problem> {
        match self.read(path, bytes)? {
            // It would pass for want of the value that made it fail.
            (Bound { rename: Some(rename), .. }, _) if is_finding(path) => Err(rename),
            (bound, author) => admit(bound, author),
        }
    }

    /// The value in the file, and who wrote the file.
    fn read(&self, path: &Path, bytes: &[u8]) -> Result<(Bound, Author), Problem> {
        let extension = path.extension().map(|it| it.to_string_lossy().to_ascii_lowercase());
        match extension.as_deref() {
            // From when the target had other arguments.
            Some("ron") if Header::begins(bytes) => self.read_text(path, bytes, Dialect::Ron),
            _ if scripts::is_stored_raw(self.schema) => {
                let has_post = !self.schema[self.schema.root()].hooks().post.is_empty();
                let is_own = has_post && is_named_by_hash(path, bytes);
                Ok((self.raw(bytes), if is_own { Author::Chaos } else { Author::Person }))
            }
            None if !Header::begins(bytes) && is_named_by_hash(path, bytes) => {
                Ok((self.formerly_raw(bytes)?, Author::Chaos))
            }
            Some("json") => self.read_text(path, bytes, Dialect::Json),
            Some("ron") => self.read_text(path, bytes, Dialect::Ron),
            _ => self.read_text(path, bytes, Dialect::Ron).or_else(|mut problem| {
                problem.reason += "; this target's inputs are `.ron` or `.json` files";
                self.read_text(path, bytes, Dialect::Json).map_err(|_| problem)
            }),
        }
    }

    fn raw(&self, bytes: &[u8]) -> Bound {
        let mut value = Value::empty(self.schema);
        scripts::store(&mut Writer::new(&mut value, self.schema.root()), bytes);
        Bound { value, lines: Vec::new(), changes: Vec::new(), rename: None }
    }

    /// Raw bytes, from when the target had one argument, go to its only string or bytes.
    fn formerly_raw(&self, bytes: &[u8]) -> Result<Bound, Problem> {
        let root = &self.schema[self.schema.root()];
        let fields = root.variants().iter().flat_map(|variant| &variant.fields);
        let takers = self.arguments.iter().zip(fields);
        let takers = takers.filter(|(_, field)| {
            let shape = &self.schema[field.shape];
            matches!(shape.kind, Kind::Bytes(_)) || shape.is_scripted()
        });
        let stored: Vec<&str> = match root.kind {
            Kind::List(_) | Kind::Bytes(_) => Vec::new(),
            _ => takers.map(|(name, _)| *name).collect(),
        };
        if !root.variants().is_empty() && (stored.len() != 1 || self.arguments.len() < 2) {
            return Err(Problem::new("it holds raw bytes, which this target does not take"));
        }
        let source = Source::OWN;
        let arguments = Arguments { stored: &stored, current: &self.arguments };
        bind::bind(self.schema, &Term { line: 1, form: Form::Bytes(bytes.to_vec()) }, source, arguments)
    }

    fn read_text(&self, path: &Path, bytes: &[u8], dialect: Dialect) -> Result<(Bound, Author), Problem> {
        let text = text::decode(bytes)?;
        let header = Header::of(&text)?;
        let term = syntax::parse(&text, dialect)?;
        let stored = header.as_ref().map_or(&[][..], |header| &header.arguments);
        let author = match header {
            None => Author::Person,
            Some(_) if is_named_by_hash(path, text.as_bytes()) => Author::Chaos,
            Some(_) => Author::ChaosThenPerson,
        };
        let bind = |may_lose_items| {
            let source = Source { dialect, author, may_lose_items };
            bind::bind(self.schema, &term, source, Arguments { stored, current: &self.arguments })
        };
        let mut bound = bind(false);
        let is_skipped =
            |node: Node<'_>| node.variant().is_some_and(|it| it.weight == 0) && !scripts::is_as_written(node);
        let has_skipped_variant = |bound: &Bound| bound.value.nodes().any(is_skipped);
        if author == Author::Chaos && bound.as_ref().map_or(true, has_skipped_variant) && !is_finding(path) {
            bound = bind(true);
        }
        Ok((bound?, author))
    }
}

/// Runs `body`, which calls the user's hooks on what is in the file at `path`.
fn with_hooks<T>(path: &Path, body: impl FnOnce() -> Result<T, Problem>) -> Result<T> {
    run::catch_hooks(body).map_err(Problem::new).and_then(|it| it).map_err(|it| it.in_file(path))
}

fn is_finding(path: &Path) -> bool {
    Record::path_of(path).is_some()
}

/// Passes a value through validation.
///
/// What Chaos stored has been through its `post` hooks already. If they change it again, either they
/// are new and the value needs the repair, or they change every value and it must be left as it is.
/// A second pass tells which.
fn admit(bound: Bound, author: Author) -> Result<(Value, Vec<Problem>), Problem> {
    let Bound { value: as_written, lines, mut changes, .. } = bound;
    let mut stored = as_written.clone();
    stored.sort_keys();
    let has_posts = stored.schema().shapes().any(|(_, shape)| !shape.hooks().post.is_empty());
    let locate = |violation: validate::Violation| {
        let mut suspects = as_written.nodes().rev().filter(|node| validate::check(*node).is_err());
        let line = suspects.next().and_then(|node| lines.get(node.index()).copied());
        Problem { line, ..Problem::new(violation) }
    };
    if !has_posts {
        return validate::check(stored.root()).map(|()| (stored, changes)).map_err(locate);
    }
    let (mut cx, mut repaired) = (Context::new(0), stored.clone());
    let first_pass = validate::admit(&mut repaired, &mut cx);
    if first_pass.is_ok() && repaired == stored {
        return Ok((stored, changes));
    }
    let mut again = repaired.clone();
    let is_stable = first_pass.is_ok() && validate::admit(&mut again, &mut cx).is_ok() && again == repaired;
    // A file that may have been edited gets no benefit of the doubt if the hooks cannot repair it.
    let is_own = match author {
        Author::Chaos => true,
        Author::ChaosThenPerson => first_pass.is_ok(),
        Author::Person => false,
    };
    if is_own && !is_stable && changes.is_empty() && validate::check(stored.root()).is_ok() {
        return Ok((stored, changes));
    }
    first_pass.map_err(locate)?;
    changes.push(Problem::new("a `post` hook repaired it"));
    Ok((repaired, changes))
}
