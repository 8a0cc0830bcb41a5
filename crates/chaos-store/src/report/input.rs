//! The `Debug` text of an input, cut short if it is huge.

use std::fmt::{self, Debug, Write};

use chaos_core::{Target, Value, scripts};

use crate::{WHOLE_INPUTS_VARIABLE, printable};

/// The longest text that a report has in full: about two screens.
pub(super) const LONGEST_IN_REPORT: usize = 8 << 10;
/// The same where the input is all that was asked for, or a program reads it.
const LONGEST_ALONE: usize = 64 << 10;
/// How much is kept of a longer one: a few lines.
const BEGINNING: usize = 320;
/// A longer input is laid out on several lines in a report.
const ONE_LINE: usize = 100;

/// How an input is laid out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// As `{:?}` does.
    Plain,
    /// As `{:#?}` does.
    Pretty,
    /// Whichever reads better, and safe for a terminal.
    Report,
}

/// The typed input. Of the user's code it runs only what builds the input and its `Debug`.
pub fn show(target: &Target, value: &Value, form: Form) -> String {
    target.print(value, |input| lay_out(input, value, form)).unwrap_or_else(|| untyped(value, form))
}

/// The input as it is stored. It runs none of the user's code.
pub fn untyped(value: &Value, form: Form) -> String {
    if value.root().shape().is_scripted() {
        return lay_out(&format_args!("b\"{}\"", scripts::bytes(value.root()).escape_ascii()), value, form);
    }
    lay_out(value, value, form)
}

/// A failure's message, with each line cut short that quotes a huge input, as those of `assert_eq!` do.
pub fn abridged(message: &str) -> String {
    let cut = |line| {
        within(LONGEST_IN_REPORT, format_args!("{line}")).unwrap_or_else(|beginning| beginning + "...")
    };
    message.split('\n').map(cut).collect::<Vec<_>>().join("\n")
}

fn lay_out(input: &dyn Debug, value: &Value, form: Form) -> String {
    let longest = match form {
        Form::Report => LONGEST_IN_REPORT,
        _ if std::env::var_os(WHOLE_INPUTS_VARIABLE).is_some() => usize::MAX,
        _ => LONGEST_ALONE,
    };
    // `{:#?}` gives each byte a line.
    let is_tall = |pretty: &String, plain: &str| pretty.lines().count() > 20 + plain.len() / 12;
    let text = match (within(longest, format_args!("{input:?}")), form) {
        (Err(beginning), _) => match value.root() {
            root if root.as_bytes().is_some() || root.shape().is_scripted() => {
                format!("{beginning}... ({} bytes in all)", scripts::bytes(root).len())
            }
            _ => format!("{beginning}... ({} fields, items and bytes in all)", value.size()),
        },
        (Ok(_), Form::Pretty) => format!("{input:#?}"),
        (Ok(plain), Form::Report) if plain.len() > ONE_LINE => {
            let pretty = within(2 * longest, format_args!("{input:#?}"));
            pretty.ok().filter(|pretty| !is_tall(pretty, &plain)).unwrap_or(plain)
        }
        (Ok(plain), _) => plain,
    };
    if form == Form::Report { printable(&text) } else { text }
}

/// The text, or its beginning as the error if it is longer than `longest`. The rest is never formatted.
pub(super) fn within(longest: usize, text: fmt::Arguments<'_>) -> Result<String, String> {
    let mut out = Bounded { text: String::new(), longest, is_full: false };
    // Otherwise the error is the user's, and what was written before it is all there is.
    let _ = out.write_fmt(text);
    if out.is_full { Err(out.text.chars().take(BEGINNING).collect()) } else { Ok(out.text) }
}

struct Bounded {
    text: String,
    longest: usize,
    is_full: bool,
}

impl Write for Bounded {
    fn write_str(&mut self, part: &str) -> fmt::Result {
        if self.is_full {
            return Err(fmt::Error);
        }
        self.text.push_str(part);
        self.is_full = self.text.len() > self.longest;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_huge_input_is_a_few_lines_with_its_length_in_every_form() {
        let (bytes, numbers) = (Value::of(&vec![0xffu8; 1 << 20]), Value::of(&vec![7u16; 50_000]));
        for form in [Form::Plain, Form::Pretty, Form::Report] {
            let shown = [&bytes, &numbers].map(|value| untyped(value.as_ref().unwrap(), form));
            assert!(shown[0].starts_with(r#"b"\xff"#) && shown[0].ends_with("... (1048576 bytes in all)"));
            assert!(shown[1].starts_with("[7, 7") && shown[1].contains("... (5000"), "{}", shown[1]);
            assert!(shown.iter().all(|text| text.len() < 400));
        }
    }
}
