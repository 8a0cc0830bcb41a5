//! The machine code of the changed lines, from a binary's debug information.

use std::fs::File;
use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::Result;
use chaos_protocol::{Reach, Span};
use gimli::{AttributeValue, EndianSlice, LittleEndian, UnitRef};
use object::{Object, ObjectSection};

use super::change::{Change, ChangedFile, within};

/// So many lines above a changed one count as leading up to it.
const LEAD: usize = 20;
/// The spans travel in one environment variable, which holds 128 KiB.
const MOST_SPANS: usize = 1000;

type Unit<'a> = UnitRef<'a, EndianSlice<'a, LittleEndian>>;

pub fn of(binary: &Path, change: &Change, root: &Path) -> Result<Vec<Span>> {
    let data = object::ReadCache::new(File::open(binary)?);
    let file = object::File::parse(&data)?;
    let section = |id: gimli::SectionId| file.section_by_name(id.name()).map_or(Ok(&[][..]), |it| it.data());
    let dwarf = gimli::Dwarf::load(|id| section(id).map(|bytes| EndianSlice::new(bytes, LittleEndian)))?;
    let (mut headers, mut code) = (dwarf.units(), Vec::new());
    while let Some(header) = headers.next()? {
        code.extend(code_in_changed_files(dwarf.unit(header)?.unit_ref(&dwarf), change, root)?);
    }
    // The linker leaves the lines of the functions that it has dropped, at addresses where no code is.
    let text = file.sections().filter(|it| it.kind() == object::SectionKind::Text);
    let text: Vec<_> = text.map(|it| it.address()..it.address() + it.size()).collect();
    code.retain(|it| {
        !it.addresses.is_empty() && text.iter().any(|section| section.contains(&it.addresses.start))
    });
    let spans = |reach: &dyn Fn(&Code<'_>) -> Option<Reach>| -> Vec<_> {
        code.iter()
            .filter_map(|it| Some(Span { addresses: it.addresses.clone(), reach: reach(it)? }))
            .collect()
    };
    let near = spans(&|it| reach_of(it.file, it.line));
    // A constant or a table has no code of its own, and most likely serves its file.
    Ok(merged(if near.is_empty() { spans(&|_| Some(Reach::Near)) } else { near }))
}

struct Code<'a> {
    file: &'a ChangedFile,
    line: usize,
    addresses: Range<u64>,
}

/// Where lines have only been removed, the next one stands for them.
fn reach_of(file: &ChangedFile, line: usize) -> Option<Reach> {
    let next = file.hunks.iter().find(|hunk| line < hunk.new.end.max(hunk.new.start + 1))?;
    match next.new.start.saturating_sub(line) {
        0 => Some(Reach::Reached),
        distance => (distance <= LEAD).then_some(Reach::Near),
    }
}

fn code_in_changed_files<'c>(unit: Unit<'_>, change: &'c Change, root: &Path) -> Result<Vec<Code<'c>>> {
    let Some(program) = unit.line_program.clone() else { return Ok(Vec::new()) };
    let header = program.header();
    let changed = |index: usize| {
        let entry = header.file(index as u64)?;
        let parts = entry
            .directory(header)
            .into_iter()
            .chain([entry.path_name()])
            .filter_map(|it| unit.attr_string(it).ok());
        let path: PathBuf =
            unit.comp_dir.into_iter().chain(parts).map(|it| it.to_string_lossy().into_owned()).collect();
        change.0.get(&within(root, &path)?)
    };
    let files: Vec<_> = (0..=header.file_names().len()).map(changed).collect();
    if files.iter().all(Option::is_none) {
        return Ok(Vec::new());
    }
    let place =
        |index: u64, line: u64| Some(((*files.get(index as usize)?)?, line as usize)).filter(|_| line > 0);
    let (mut rows, mut code, mut open) = (program.clone().rows(), Vec::new(), None);
    while let Some((_, row)) = rows.next_row()? {
        code.extend(open.map(|((file, line), start)| Code { file, line, addresses: start..row.address() }));
        let own = place(row.file_index(), row.line().map_or(0, u64::from)).filter(|_| !row.end_sequence());
        open = own.zip(Some(row.address()));
    }
    // A line that only calls what is inlined has no row of its own.
    let mut entries = unit.entries();
    while let Some(entry) = entries.next_dfs()? {
        let Some(AttributeValue::FileIndex(index)) = entry.attr_value(gimli::DW_AT_call_file) else {
            continue;
        };
        let line = entry.attr_value(gimli::DW_AT_call_line).and_then(|it| it.udata_value());
        let Some((file, line)) = place(index, line.unwrap_or(0)) else { continue };
        let mut ranges = unit.die_ranges(entry)?;
        while let Some(range) = ranges.next()? {
            code.push(Code { file, line, addresses: range.begin..range.end });
        }
    }
    Ok(code)
}

/// Joins spans across ever wider gaps, until few enough are left.
fn merged(mut spans: Vec<Span>) -> Vec<Span> {
    spans.sort_by_key(|span| (span.reach, span.addresses.start));
    for gap in (0..u32::BITS).map(|power| (1 << power) - 1) {
        spans.dedup_by(|next, span| {
            let joins = next.reach == span.reach && next.addresses.start <= span.addresses.end + gap;
            span.addresses.end = span.addresses.end.max(if joins { next.addresses.end } else { 0 });
            joins
        });
        if spans.len() <= MOST_SPANS {
            break;
        }
    }
    spans
}

#[test]
fn a_large_change_keeps_all_its_code_in_few_spans() {
    let all: Vec<_> =
        (0..5000).map(|it| Span { addresses: it * it..it * it + 1, reach: Reach::Reached }).collect();
    let few = merged(all.clone());
    assert!((2..=MOST_SPANS).contains(&few.len()));
    assert!(all.iter().all(|span| few.iter().any(|it| it.addresses.contains(&span.addresses.start))));
}
