//! Numbers and bytes as they are written in a test.

use super::tree::Tree;

pub fn scalar(ty: &str, text: &str) -> String {
    let bits = ty[1..].parse().unwrap_or(usize::BITS);
    let is_signed = ty.starts_with('i');
    let max = (u128::MAX >> (128 - bits)) >> u32::from(is_signed);
    match text {
        _ if matches!(ty, "bool" | "char") => text.to_owned(),
        "NaN" => format!("{ty}::NAN"),
        "inf" => format!("{ty}::INFINITY"),
        "-inf" => format!("{ty}::NEG_INFINITY"),
        _ if ty.starts_with('f') => format!("{text}_{ty}"),
        _ if text.parse() == Ok(max) => format!("{ty}::MAX"),
        _ if is_signed && text.strip_prefix('-').is_some_and(|it| it.parse() == Ok(max + 1)) => {
            format!("{ty}::MIN")
        }
        _ => format!("{text}_{ty}"),
    }
}

pub fn bytes(list: &Tree) -> String {
    let bytes: Vec<u8> = list.children.iter().filter_map(|it| it.head.parse().ok()).collect();
    format!("b\"{}\"", bytes.escape_ascii())
}

/// How much memory or time a number may ask for.
pub fn amount(text: &str) -> f64 {
    match text.parse::<f64>().map(f64::abs) {
        Ok(number) if number.is_nan() => f64::INFINITY,
        Ok(number) if number > 0.0 => number.max(number.recip()),
        _ => 1.0,
    }
}

#[cfg(test)]
mod tests {
    use super::scalar;

    #[test]
    fn limits_get_their_names() {
        let cases = [
            ("i8", "-128"),
            ("usize", "18446744073709551615"),
            ("i32", "-7"),
            ("f32", "-inf"),
            ("f64", "1e21"),
        ];
        assert_eq!(
            cases.map(|it| scalar(it.0, it.1)),
            ["i8::MIN", "usize::MAX", "-7_i32", "f32::NEG_INFINITY", "1e21_f64"]
        );
    }
}
