//! Guessing the name that a person meant.

/// With more slips than these, it is another name.
const MOST_SLIPS: usize = 2;

/// The name that `typed` is a slip of the hand for.
pub(crate) fn likely_meant<'a>(typed: &str, names: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let fold = |name: &str| name.to_lowercase().replace(['_', '-', ' '], "");
    let typed = fold(typed);
    let length = typed.chars().count();
    let candidates = names.map(|name| (fold(name), name));
    let near = candidates.filter(|(folded, _)| folded.chars().count().abs_diff(length) <= MOST_SLIPS);
    let distances = near.map(|(folded, name)| (edit_distance(&typed, &folded), name));
    let (distance, name) = distances.min()?;
    (distance <= (name.len() / 3).clamp(1, MOST_SLIPS) && distance < name.len()).then_some(name)
}

/// The fewest insertions, deletions, replacements and swaps of neighbours that turn one text into the other.
fn edit_distance(from: &str, to: &str) -> usize {
    let [from, to] = [from, to].map(|text| text.chars().collect::<Vec<_>>());
    let (mut before_last, mut last) = (Vec::new(), Vec::from_iter(0..=to.len()));
    for (i, &ours) in from.iter().enumerate() {
        let mut row = vec![i + 1];
        for (j, &theirs) in to.iter().enumerate() {
            let plain = (last[j] + usize::from(ours != theirs)).min(last[j + 1] + 1).min(row[j] + 1);
            let is_swap = i > 0 && j > 0 && (from[i - 1], ours) == (theirs, to[j - 1]);
            row.push(if is_swap { plain.min(before_last[j - 1] + 1) } else { plain });
        }
        before_last = std::mem::replace(&mut last, row);
    }
    last[to.len()]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_of_slip_counts_once() {
        let distances = ["width", "widht", "with", "wiidth", "wödth", "iwdht", ""];
        assert_eq!(distances.map(|typed| edit_distance(typed, "width")), [0, 1, 1, 1, 1, 2, 5]);
    }
}
