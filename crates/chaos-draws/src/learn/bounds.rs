//! The bounds that hold all the draws of one place. A bound that differs between them may be anything.

use std::collections::BTreeMap;

use chaos_core::schema::Number;

use crate::drawn::{Domain, Drawn, Layout, Role, Run};
use crate::grammar::Lead;

pub fn of_numbers(domains: &[&Domain]) -> Domain {
    let first = *domains[0];
    if domains.iter().all(|domain| **domain == first) {
        return first;
    }
    let all = Number::new(first.number.class, first.number.width);
    let (mins, maxes) = (domains.iter().map(|it| it.number.min), domains.iter().map(|it| it.number.max));
    let (min, max, layout) = match (first.layout, first.role) {
        // The script has the distance from whatever the lowest value is, and the generator takes its remainder.
        (Layout::Offset(_), _) => {
            let (min, width) = (mins.min().unwrap_or(0), commonest_width(domains));
            let farthest = u128::MAX.checked_shr(128 - 8 * u32::from(width)).unwrap_or(0);
            (min, min.saturating_add(farthest).min(all.max), Layout::Offset(width))
        }
        (layout, Role::Choice) => (0, maxes.max().unwrap_or(0), layout),
        (layout, _) => (constant(mins).unwrap_or(all.min), constant(maxes).unwrap_or(all.max), layout),
    };
    Domain { number: Number { min, max, ..all }, layout, ..first }
}

/// The domain of a number that counts no list or run.
pub fn alone(domain: Domain) -> Domain {
    /// The script must be padded to the length that the number stands for.
    const LONGEST: usize = 255;
    let Layout::FromBack(scale) = domain.layout else { return domain };
    Domain { number: domain.part(0, LONGEST.div_ceil(scale) as u128), ..domain }
}

fn commonest_width(domains: &[&Domain]) -> u8 {
    let mut counts = BTreeMap::new();
    for domain in domains {
        if let Layout::Offset(width @ 1..) = domain.layout {
            *counts.entry(width).or_insert(0) += 1;
        }
    }
    counts.into_iter().max_by_key(|&(_, count)| count).map_or(0, |(width, _)| width)
}

pub fn of_runs(runs: &[&Run]) -> Run {
    let min = constant(runs.iter().map(|run| run.min)).unwrap_or(0);
    Run { min, max: constant(runs.iter().map(|run| run.max)).unwrap_or(usize::MAX), ..runs[0].clone() }
}

/// The one number that all of `column` are, if they are.
pub fn lead(column: &[&Drawn]) -> Option<Lead> {
    let numbers = column.iter().map(|drawn| drawn.as_number()).collect::<Option<Vec<_>>>()?;
    let (_, _, spans) =
        constant(numbers.iter().map(|(it, _, spans)| (it.number.class, it.number.width, *spans)))?;
    Some(Lead { domain: of_numbers(&numbers.iter().map(|(domain, ..)| *domain).collect::<Vec<_>>()), spans })
}

/// The value that all of them have.
pub fn constant<T: PartialEq>(mut values: impl Iterator<Item = T>) -> Option<T> {
    values.next().filter(|first| values.all(|other| other == *first))
}
