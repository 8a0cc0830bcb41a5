//! `cargo chaos import`: turns the files of a byte fuzzer into inputs.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use anyhow::{Context as _, Result, anyhow, ensure};
use chaos_core::schema::{Field, Flavor, Kind, Shape};
use chaos_core::target::Decoder;
use chaos_core::{Context, Value, Writer, run, scripts, validate};
use chaos_protocol::status;
use chaos_store::Loader;

use crate::job::Job;
use crate::{console, isolate, words};

/// Beyond this many, the files that are left out are only counted.
const NAMED_FILES: usize = 20;

pub fn import(job: &Job, paths: &[PathBuf], arbitrary: bool) -> Result<u8> {
    let root = &job.schema[job.schema.root()].kind;
    let is_raw = scripts::is_stored_raw(job.schema);
    let takes_bytes = is_raw && !matches!(root, Kind::Bytes(limits) if limits.flavor != Flavor::Binary);
    let decoder = job.target.from_arbitrary.filter(|_| arbitrary || !takes_bytes);
    let (inputs, problems) = job.call(|| {
        let decoder = decoder.and_then(|find| find());
        ensure!(
            decoder.is_some() || (is_raw && !arbitrary),
            "the arguments of `{}` do not implement `Arbitrary`; keep that derive until the corpus is imported, \
             and pass --features if it needs one",
            job.target.name
        );
        convert_all(job, paths, decoder.as_ref())
    })?;
    for field in doubtful_fields(job).into_iter().filter(|_| decoder.is_some()) {
        console::say(format_args!(
            "warning: `{field}` owns its bytes; if the old target had `&[u8]` there, `Arbitrary` now decodes the \
             files differently, so write `&[u8]` here too and import again"
        ));
    }
    for problem in problems.iter().take(NAMED_FILES) {
        console::note(format_args!("left out {problem}"));
    }
    ensure!(inputs > 0, "there was nothing to import");
    console::say(format_args!(
        "imported {} into {}; left out {}",
        words::plural(inputs, "distinct input"),
        job.as_typed(&job.store.corpus_dir()).display(),
        words::plural(problems.len() as u64, "file"),
    ));
    Ok(status::CLEAN)
}

/// The fields of owned bytes, unless the old harnesses are at hand and none of them borrows any.
///
/// `Arbitrary` takes the length of a `&[u8]` from the end of the file, and reads a `Vec<u8>` item by item.
fn doubtful_fields(job: &Job) -> Vec<String> {
    let files = chaos_store::list(&job.request.fuzz_dir.join("fuzz_targets")).into_iter().flatten();
    let harnesses: Vec<_> = files.flat_map(std::fs::read_to_string).collect();
    if !harnesses.is_empty()
        && harnesses.iter().all(|text| text.contains("Vec<u8>") && !text.contains("[u8]"))
    {
        return Vec::new();
    }
    let is_owned_bytes = |field: &&Field| {
        let is_bytes =
            matches!(&job.schema[field.shape].kind, Kind::Bytes(it) if it.flavor == Flavor::Binary);
        is_bytes && !field.type_name.starts_with('&')
    };
    // The fields that stand for the arguments are owned whatever the function takes.
    let is_borrowed_argument = |shape, field: &Field| {
        let position = job.schema[shape].variants()[0].fields.iter().position(|it| std::ptr::eq(it, field));
        let arguments = job.target.arguments;
        shape == job.schema.root()
            && arguments.len() > 1
            && position.and_then(|at| arguments.get(at)).is_some_and(|it| it.1.ends_with("[u8]"))
    };
    let of_shape = |(id, shape): (_, &'static Shape)| {
        let fields = shape
            .variants()
            .iter()
            .flat_map(|variant| variant.fields.iter().map(|field| (variant.name, field)));
        let doubtful =
            fields.filter(move |(_, field)| is_owned_bytes(field) && !is_borrowed_argument(id, field));
        doubtful.map(|(holder, field)| format!("{holder}.{}", field.name).trim_start_matches('.').to_owned())
    };
    job.schema.shapes().flat_map(of_shape).collect::<BTreeSet<_>>().into_iter().collect()
}

/// Saves what it can, and gives the number of distinct inputs and what was wrong with the other files.
fn convert_all(job: &Job, paths: &[PathBuf], decoder: Option<&Decoder>) -> Result<(u64, Vec<String>)> {
    // cargo-fuzz keeps its corpus in the same place, so the files of an earlier import may be among them.
    let is_typed =
        |file: &Path| !scripts::is_stored_raw(job.schema) && file.extension().is_some_and(|it| it == "ron");
    let files: Vec<_> = paths.iter().flat_map(|path| chaos_store::list(path)).collect::<Result<_, _>>()?;
    let (mut saved, mut problems) = (BTreeSet::new(), Vec::new());
    for file in files.iter().filter(|file| !is_typed(file)) {
        isolate::progress();
        match convert(job, file, decoder) {
            Ok(values) => {
                values.iter().try_for_each(|value| job.store.save(value).map(|it| _ = saved.insert(it)))?
            }
            Err(error) => problems.push(format!("{}: {error:#}", job.as_typed(file).display())),
        }
    }
    Ok((saved.len() as u64, problems))
}

fn convert(job: &Job, file: &Path, decoder: Option<&Decoder>) -> Result<Vec<Value>> {
    if decoder.is_none() && job.schema[job.schema.root()].is_scripted() {
        return Ok(Loader::new(job.target)?.load_sample(file)?);
    }
    let bytes = chaos_store::read_file(file)?;
    run::catch_hooks(|| {
        let mut value = match decoder {
            Some(decode) => decode(&bytes).context("`Arbitrary` makes no value of it")?,
            None => {
                let mut value = Value::empty(job.schema);
                Writer::new(&mut value, job.schema.root()).bytes(&bytes);
                value
            }
        };
        validate::admit(&mut value, &mut Context::new(0)).map_err(|violation| anyhow!("{violation}"))?;
        Ok(vec![value])
    })?
}
