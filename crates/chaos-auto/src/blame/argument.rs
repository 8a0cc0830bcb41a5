//! Whether a panic is a deliberate check of an argument, or plain arithmetic on one.

use super::source::{Panic, uses};
use crate::plan::{Argument, Shape};

/// What a check may ask of text or bytes. One that looks inside them is a parser that fails on its input.
const OF_THE_WHOLE: [&str; 3] = [".len()", ".is_empty()", ".is_ascii()"];

/// How a helper that knows the argument by another name turns it down.
const REFUSALS: [&str; 6] =
    ["out of bounds", "out of range", "must be", "must not", "too large", "cannot be"];

/// Shrinking leaves a number this large only where nothing smaller fails.
const EXTREME: f64 = (1u64 << 62) as f64;

/// `amount` is the product of the call's numbers.
pub fn is_about_an_argument(panic: Panic<'_>, amount: f64) -> bool {
    panic.is_the_crates()
        && if panic.is_deliberate() {
            is_check(panic)
        } else {
            is_arithmetic(panic, amount) || is_position(panic)
        }
}

fn arguments<'a>(panic: Panic<'a>) -> impl Iterator<Item = (&'a String, &'a Argument)> {
    panic.call.parameters.iter().zip(&panic.call.arguments)
}

fn is_check(panic: Panic<'_>) -> bool {
    if panic.is_at_the_caller() {
        return !panic.call.arguments.is_empty() && !panic.call.takes_data();
    }
    let code = panic.code();
    // A helper's debug assertion is about the crate's own logic.
    let is_internal = code.contains("debug_assert") && !panic.is_within(panic.call);
    // A check turns down a range or a limit, and not one value in the middle.
    let condition = code.split_once("panic!").map_or("", |it| it.0);
    let singles_out = condition.split("== ").skip(1).any(|it| {
        let number: String = it.chars().take_while(char::is_ascii_alphanumeric).collect();
        it.starts_with(['"', '\'']) || (number.starts_with(char::is_numeric) && number != "0")
    });
    // A sum of lengths and numbers is as good as its terms. What is looked up with them is not.
    let is_sum = |value: &String| !value.replace(".len()", "").contains(['(', '[']);
    let terms = Vec::from_iter(panic.definitions(&code).into_iter().filter(is_sum)).join(" ");
    let is_checked = |(name, argument): (&String, &Argument)| {
        let is_of_the_whole = |after: &str| OF_THE_WHOLE.iter().any(|it| after.starts_with(it));
        uses(&code, name)
            .chain(uses(&terms, name))
            .any(|after| !argument.is_data() || (is_of_the_whole(after) && panic.is_within(panic.call)))
    };
    let reads_data =
        arguments(panic).any(|(name, it)| it.is_data() && uses(&code, name).any(|it| it.starts_with('[')));
    let is_refusal = REFUSALS.iter().any(|it| panic.message.contains(it))
        && !panic.call.arguments.is_empty()
        && panic.call.arguments.iter().all(|it| !it.is_data() && it.objects().is_empty());
    !is_internal && !singles_out && !reads_data && (is_refusal || arguments(panic).any(is_checked))
}

/// A method that takes an integer for a position, and nothing else, has the check of `Index` for its own.
fn is_position(panic: Panic<'_>) -> bool {
    let expression = panic.expression();
    let Some((index, _)) = expression.split_once('[').and_then(|it| it.1.split_once(']')) else {
        return false;
    };
    let is_index = |(name, argument): (&String, &Argument)| {
        matches!(&argument.shape, Shape::Scalar(ty) if ty.is_integer()) && uses(index, name).next().is_some()
    };
    panic.message.starts_with("index out of bounds: the len")
        && panic.call.receiver.is_some()
        && panic.is_within(panic.call)
        && !(panic.call.is_fallible || panic.call.takes_data() || index.contains(['.', '+', '-']))
        && arguments(panic).any(is_index)
}

/// A free function that only adds has the sum for its job, as `midpoint` has, so there only a change of unit counts.
fn is_arithmetic(panic: Panic<'_>, amount: f64) -> bool {
    let expression = panic.expression();
    let is_constant =
        |text: &str| text.starts_with(|it: char| it.is_ascii_digit() || it.is_ascii_uppercase());
    let is_operand = |(name, argument): (&String, &Argument)| {
        let scales = |after: &str| {
            after.split_once(" * ").or_else(|| after.split_once(" << ")).is_some_and(|it| is_constant(it.1))
        };
        matches!(argument.stored().shape, Shape::Scalar(_) | Shape::NonZero(_))
            && uses(&expression, name).any(|after| panic.call.has_owner || scales(after))
    };
    let is_extreme = panic.call.has_owner && amount >= EXTREME && panic.message.ends_with("overflow");
    panic.message.starts_with("attempt to ")
        && !panic.call.is_fallible
        && !panic.is_in_unsafe_block()
        && match panic.is_within(panic.call) {
            true => is_extreme || arguments(panic).any(is_operand),
            false => is_extreme && !panic.call.takes_data(),
        }
}
