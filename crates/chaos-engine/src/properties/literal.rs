//! Turns a value's `Debug` text into Rust, as far as a derived one allows.
//!
//! `Put("a", [1])` becomes `Put("a".into(), [1].into())`. The conversions leave it to the compiler whether the one is a
//! `String` and the other a `Vec`.

/// The parts of `text` between the commas that are in no bracket and no quote.
pub fn split(text: &str) -> Vec<&str> {
    split_at(text, ',').into_iter().map(str::trim).filter(|part| !part.is_empty()).collect()
}

fn split_at(text: &str, separator: char) -> Vec<&str> {
    let (mut parts, mut start, mut depth) = (Vec::new(), 0, 0usize);
    let (mut quote, mut is_escaped) = (None, false);
    for (at, character) in text.char_indices() {
        match (quote, character) {
            (Some(_), _) if is_escaped => is_escaped = false,
            (Some(_), '\\') => is_escaped = true,
            (Some(open), _) if character == open => quote = None,
            (Some(_), _) => {}
            (None, '"' | '\'') => quote = Some(character),
            (None, '(' | '[' | '{' | '<') => depth += 1,
            (None, ')' | ']' | '}' | '>') => depth = depth.saturating_sub(1),
            (None, _) if character == separator && depth == 0 => {
                parts.push(&text[start..at]);
                start = at + 1;
            }
            (None, _) => {}
        }
    }
    parts.push(&text[start..]);
    parts
}

/// What precedes the first bracket of `text`, and what is between that and the last.
pub fn open(text: &str) -> Option<(&str, char, &str)> {
    let at = text.find(['(', '[', '{', '<']).filter(|_| text.ends_with([')', ']', '}', '>']))?;
    Some((text[..at].trim_end(), text[at..].chars().next()?, text.get(at + 1..text.len() - 1)?))
}

/// A field's name or a map's key, and its value.
pub fn entry(text: &str, separator: char) -> Option<(&str, &str)> {
    let key = *split_at(text, separator).first().filter(|key| key.len() < text.len())?;
    Some((key.trim(), text[key.len() + 1..].trim()))
}

pub fn expression(text: &str) -> String {
    convert(text, false)
}

/// Inside a struct or a variant, another may be in a `Box`.
fn convert(text: &str, may_be_boxed: bool) -> String {
    let each = |inside, convert: &dyn Fn(&str) -> String| {
        split(inside).into_iter().map(convert).collect::<Vec<_>>().join(", ")
    };
    let boxing = if may_be_boxed { ".into()" } else { "" };
    match (text, open(text)) {
        _ if text.starts_with('"') => format!("{text}.into()"),
        ("NaN", _) => "f32::NAN.into()".into(),
        ("inf", _) => "f32::INFINITY.into()".into(),
        ("-inf", _) => "f32::NEG_INFINITY.into()".into(),
        (_, Some(("", '(', inside))) => {
            format!("({}{})", each(inside, &expression), if inside.ends_with(',') { "," } else { "" })
        }
        (_, Some(("", _, inside))) => {
            let item = |item: &str| match entry(item, ':') {
                Some((key, value)) => format!("({}, {})", expression(key), expression(value)),
                None => expression(item),
            };
            format!("[{}].into()", each(inside, &item))
        }
        (_, Some((name @ ("Some" | "Ok" | "Err"), _, inside))) => {
            format!("{name}({})", convert(inside, may_be_boxed))
        }
        (_, Some((name, '(', inside))) => {
            format!("{name}({}){boxing}", each(inside, &|field| convert(field, true)))
        }
        (_, Some((name, '{', inside))) => {
            let field = |field: &str| match entry(field, ':') {
                Some((name, value)) => format!("{name}: {}", convert(value, true)),
                None => field.to_owned(),
            };
            format!("{name} {{ {} }}{boxing}", each(inside, &field))
        }
        _ if text.starts_with(char::is_uppercase) && text != "None" => format!("{text}{boxing}"),
        _ => text.to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn derived_text_becomes_an_expression() {
        let pairs = [
            (r#"Put("a,\"(", [1, 2], ':')"#, r#"Put("a,\"(".into(), [1, 2].into(), ':')"#),
            (
                "Add { left: Leaf, right: Some(Neg(-1)) }",
                "Add { left: Leaf.into(), right: Some(Neg(-1).into()) }",
            ),
            ("({1: None}, {'{'}, (inf,))", "([(1, None)].into(), ['{'].into(), (f32::INFINITY.into(),))"),
        ];
        pairs.into_iter().for_each(|(text, rust)| assert_eq!(expression(text), rust));
    }
}
