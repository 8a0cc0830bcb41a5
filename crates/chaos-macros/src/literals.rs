//! Checks the attribute values that are literals. The others are checked when the schema is built.

use syn::spanned::Spanned;

use crate::edition;
use syn::{Error, Expr, ExprLit, ExprRange, Lit, RangeLimits, Result, UnOp, parse_quote_spanned};

/// The expression without parentheses, and without the invisible ones that `macro_rules!` adds.
pub fn bare(expression: &Expr) -> &Expr {
    match expression {
        Expr::Group(group) => bare(&group.expr),
        Expr::Paren(parenthesized) => bare(&parenthesized.expr),
        other => other,
    }
}

pub fn literal(expression: &Expr) -> Option<&Lit> {
    if let Expr::Lit(ExprLit { lit, .. }) = bare(expression) { Some(lit) } else { None }
}

/// A number that orders like the literal: exactly for integers, and with a fraction for floats.
fn position(expression: &Expr) -> Option<(i128, f64)> {
    if let Expr::Unary(unary) = bare(expression) {
        return position(&unary.expr).filter(|_| matches!(unary.op, UnOp::Neg(_))).map(|(a, b)| (-a, -b));
    }
    match literal(expression)? {
        Lit::Int(integer) => Some((integer.base10_parse().ok()?, 0.0)),
        Lit::Float(float) => Some((0, float.base10_parse().ok()?)),
        Lit::Char(character) => Some((u32::from(character.value()).into(), 0.0)),
        Lit::Byte(byte) => Some((byte.value().into(), 0.0)),
        _ => None,
    }
}

/// A single number stands for the range that holds only it.
pub fn checked_range(expression: Expr) -> Result<Expr> {
    if position(&expression).is_some() {
        return Ok(parse_quote_spanned!(edition::at(expression.span())=> #expression..=#expression));
    }
    if let Expr::Range(range) = bare(&expression) {
        if let [Some(start), Some(end)] =
            [&range.start, &range.end].map(|end| end.as_deref().and_then(position))
        {
            if start > end || (start == end && matches!(range.limits, RangeLimits::HalfOpen(_))) {
                let remedy =
                    if start > end { "put the lower end first" } else { "use `..=` to include the end" };
                return Err(Error::new_spanned(range, format!("this range is empty; {remedy}")));
            }
        }
    }
    Ok(expression)
}

pub fn checked_lengths(expression: Expr) -> Result<Expr> {
    match bare(&expression) {
        Expr::Range(
            range @ ExprRange { start: None, limits: RangeLimits::HalfOpen(_), end: Some(end), .. },
        ) if position(end) == Some((0, 0.0)) => {
            Err(Error::new_spanned(range, "this range is empty; use `..=` to include the end"))
        }
        Expr::Range(_) => checked_range(expression),
        _ => Ok(expression),
    }
}

/// Whether the value of `len` plainly leaves out 0.
pub fn excludes_zero(lengths: &Expr) -> bool {
    let least = if let Expr::Range(range) = bare(lengths) { range.start.as_deref() } else { Some(lengths) };
    least.and_then(position).is_some_and(|(least, _)| least > 0)
}

/// Other derives take code in quotes, so this is an easy slip.
pub fn refuse_quotes(expression: &Expr) -> Result<()> {
    match literal(expression) {
        Some(Lit::Str(text)) => Err(Error::new_spanned(text, "write this without the quotes")),
        _ => Ok(()),
    }
}

pub fn checked_list(expression: Expr) -> Result<Expr> {
    match bare(&expression) {
        Expr::Array(list) if list.elems.is_empty() => {
            Err(Error::new_spanned(list, "`one_of` needs at least one value"))
        }
        _ => Ok(expression),
    }
}

pub fn checked_weight(expression: Expr) -> Result<Expr> {
    match position(&expression) {
        Some((..=0, _)) => Err(Error::new_spanned(
            expression,
            "a weight is a whole number from 1; to never build the variant, use `skip`",
        )),
        _ => Ok(expression),
    }
}

pub fn checked_regex(expression: Expr) -> Result<Expr> {
    let Some(Lit::Str(source)) = literal(&expression) else { return Ok(expression) };
    let reason = match regex_syntax::ParserBuilder::new().utf8(false).build().parse(&source.value()) {
        Ok(_) => return Ok(expression),
        Err(regex_syntax::Error::Parse(error)) => error.kind().to_string(),
        Err(regex_syntax::Error::Translate(error)) => error.kind().to_string(),
        Err(other) => other.to_string(),
    };
    Err(Error::new_spanned(source, format!("invalid regex: {reason}; use the syntax of the `regex` crate")))
}
