//! The binary's part of `cargo chaos report`.

use std::collections::{BTreeMap, HashSet};
use std::path::Path;

use anyhow::Result;
use chaos_core::schema::Kind;
use chaos_core::{Schema, Value};
use chaos_protocol::{StoredFinding, Survey, status};
use chaos_store::Record;
use chaos_store::report::{self, Form};

use super::barriers::Tally;
use super::probe::Probe;
use super::{Stored, seeds, stability};
use crate::job::Job;
use crate::shown::{Shown, with_test};

pub fn survey(job: &Job, output: &Path) -> Result<u8> {
    let (corpus, seeds) = (Stored::corpus(job)?, seeds(job)?);
    let findings = Stored::load(job, &[job.store.findings_dir()])?;
    let inputs = || seeds.iter().chain(corpus.values());
    let (mut probe, mut tally) = (Probe::new(job, true)?, Tally::default());
    for value in inputs() {
        tally.add(probe.read(value)?);
    }
    let (edges, stability) = (tally.edges(), stability::measure(&mut probe, &inputs().collect::<Vec<_>>())?);
    // A comparison that leads to a finding has been passed, though by nothing in the corpus.
    for value in findings.values() {
        tally.add(probe.read(value)?);
    }
    let survey = Survey {
        name: job.store.name().to_owned(),
        inputs: inputs().count(),
        edges,
        stability,
        findings: findings
            .inputs
            .iter()
            .map(|(value, file)| examine(job, value, file))
            .collect::<Result<_>>()?,
        unbuilt: unbuilt(job.schema, inputs().chain(findings.values())),
        barriers: tally.barriers(),
        unreadable: [&findings.errors[..], &corpus.errors].concat(),
    };
    chaos_store::write_atomically(output, &serde_json::to_vec(&survey)?)?;
    Ok(status::CLEAN)
}

fn examine(job: &Job, value: &Value, file: &Path) -> Result<StoredFinding> {
    let record = Record::of(file);
    let build = record.as_ref().map(|record| {
        let sanitizers = record.sanitizers.iter().map(|name| format!("--sanitizer={name}"));
        sanitizers.chain(record.flags.iter().cloned()).collect()
    });
    let (record, fault) = (record.unwrap_or_default(), job.for_finding(file).runner().run(value)?);
    let is_built_in = |name: &String| job.request.sanitizers.iter().any(|it| it.name() == name);
    let can_tell = fault.is_some() || (record.flags.is_empty() && record.sanitizers.iter().all(is_built_in));
    let still_fails = can_tell.then_some(fault.is_some());
    let (kind, message, location, stack) = match fault {
        Some(fault) => (fault.kind.name().to_owned(), fault.message, fault.location, fault.stack),
        None => (record.kind, record.message, record.location, record.stack),
    };
    let Shown { forms: [input], text, .. } = Shown::of(job, value, [Form::Report]);
    Ok(StoredFinding {
        file: job.in_package(file).to_string_lossy().into_owned(),
        kind,
        message: report::abridged(&message),
        location,
        stack,
        build,
        accepted: record.accepted,
        input: input + &text,
        test: with_test(job, || report::short_test(job.target, value))
            .unwrap_or_else(|it| Err(format!("{it:#}"))),
        count: record.count.max(1),
        still_fails,
    })
}

/// The variants that could be built and are in none of `values`, by enum.
fn unbuilt<'a>(
    schema: &Schema,
    values: impl Iterator<Item = &'a Value>,
) -> Option<Vec<(String, Vec<String>)>> {
    schema.shapes().find(|(_, shape)| matches!(shape.kind, Kind::Choice(_)))?;
    let nodes = values.flat_map(Value::nodes);
    let built: HashSet<_> =
        nodes.filter_map(|node| Some((node.shape().name, node.variant()?.name))).collect();
    let mut unbuilt = BTreeMap::new();
    for (_, shape) in schema.shapes() {
        let Kind::Choice(variants) = &shape.kind else { continue };
        let missing =
            variants.iter().filter(|it| it.is_buildable() && !built.contains(&(shape.name, it.name)));
        let missing: Vec<String> = missing.map(|variant| variant.name.to_owned()).collect();
        if !missing.is_empty() {
            unbuilt.insert(shape.name.to_owned(), missing);
        }
    }
    Some(unbuilt.into_iter().collect())
}
