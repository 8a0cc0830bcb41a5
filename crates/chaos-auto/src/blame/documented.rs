//! Which of a function's panics are the ones that its documentation announces.
//!
//! With "Panics if `radix` is greater than 36", `assert!(radix <= 36)` is, and a slice out of range beside it is not.

use super::source::Panic;
use crate::plan::{Panics, words};

/// For each kind of accident, parts of its message and the beginnings of the words that would announce it.
const KINDS: [(&[&str], &str); 4] = [
    (&["by zero", "divisor of zero"], "zero 0 divis"),
    (&["subtract with overflow"], "bound empty"),
    (
        &["with overflow"],
        "overflow underflow fit represent large big max min exceed range negative greater less zero 0",
    ),
    (
        &["index", "slice", "begin <= end"],
        "bound index indices range empty len short small enough size position offset full capacity remain exceed past fewer",
    ),
];

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Fit {
    /// Nothing speaks for it.
    None,
    /// Its author may have meant it, and said so in other words.
    Deliberate,
    /// It is the kind of accident that is announced.
    Kind,
    /// It is about what the announcement is about.
    Named,
}

/// Of all the `panics` of one function, says for each whether it is announced.
pub fn documented(panics: &[Panic<'_>]) -> Vec<bool> {
    let fits: Vec<_> = panics.iter().map(|it| fit(*it)).collect();
    let best = fits.iter().copied().max().unwrap_or(Fit::None);
    let first = fits.iter().position(|it| *it == best);
    // A check, or an accident of the same kind, accounts for the announcement if it fits better.
    let has_rival = |own: &Panic<'_>| {
        let is_rival = |it: &Panic<'_>| {
            it.is_deliberate()
                || it.message.split(' ').take(3).eq(own.message.split(' ').take(3))
                || !own.message.starts_with("attempt to ")
        };
        panics.iter().zip(&fits).any(|(it, fit)| *fit == Fit::Named && is_rival(it))
    };
    let is_meant = |(at, fit): (usize, &Fit)| match fit {
        Fit::Named => true,
        Fit::Kind => !has_rival(&panics[at]),
        // With nothing to go by, one is enough.
        Fit::Deliberate => first == Some(at),
        Fit::None => false,
    };
    fits.iter().enumerate().map(is_meant).collect()
}

fn fit(panic: Panic<'_>) -> Fit {
    let (announced, covers_accidents) = match &panic.call.panics {
        Panics::Announced(words) if panic.is_the_crates() => (words, true),
        Panics::Preconditions(words) if panic.is_the_crates() => (words, false),
        _ => return Fit::None,
    };
    let shares_a_word = |text: &str| words(text).iter().any(|it| announced.contains(it));
    let is_unwrap = panic.message.starts_with("called `");
    let is_of_its_kind = KINDS.iter().any(|(messages, stems)| {
        messages.iter().any(|it| panic.message.contains(it))
            && stems.split(' ').any(|stem| announced.iter().any(|it| it.starts_with(stem)))
    });
    match () {
        () if panic.is_deliberate() && shares_a_word(&format!("{} {}", panic.message, panic.code())) => {
            Fit::Named
        }
        () if panic.is_deliberate() => Fit::Deliberate,
        () if !covers_accidents => Fit::None,
        () if is_unwrap && shares_a_word(&panic.code()) => Fit::Named,
        () if is_unwrap => Fit::Deliberate,
        () if is_of_its_kind && shares_a_word(&panic.expression()) => Fit::Named,
        () if is_of_its_kind && shares_a_word(&panic.definitions(&panic.expression()).join(" ")) => {
            Fit::Named
        }
        () if is_of_its_kind => Fit::Kind,
        // An example that should panic says nothing of how.
        () if announced.is_empty() => Fit::Deliberate,
        () => Fit::None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::plan::Call;

    fn excused(docs: &str, messages: &[&str]) -> Vec<bool> {
        let call = Call { panics: Panics::Announced(words(docs)), ..Call::default() };
        documented(&Vec::from_iter(messages.iter().map(|message| Panic {
            call: &call,
            message,
            location: "",
        })))
    }

    #[test]
    fn an_announcement_excuses_the_panic_that_fits_it_best_and_no_other() {
        let (index, division) = ("index out of bounds: the len is 0", "attempt to divide by zero");
        assert_eq!(
            excused("If the radix is over 36.", &["bad radix", "corrupt table", index]),
            [true, false, false]
        );
        assert_eq!(excused("If the list is empty.", &[division, index]), [false, true]);
        assert_eq!(excused("If the list is empty.", &["an empty list", index]), [true, false]);
        assert_eq!(excused("If it is odd.", &["no half", "corrupt table", division]), [true, false, false]);
    }
}
