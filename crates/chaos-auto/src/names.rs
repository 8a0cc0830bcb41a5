//! Identifiers for generated code.

const KEYWORDS: &str = "abstract as async await become box break const continue crate do dyn else enum extern \
    false final fn for gen if impl in let loop macro match mod move mut override priv pub ref return self \
    static struct super trait true try type typeof unsafe unsized use virtual where while yield";

pub fn is_keyword(name: &str) -> bool {
    KEYWORDS.split(' ').any(|it| it == name)
}

/// `name` as it has to be written in the newest edition.
pub fn identifier(name: &str) -> String {
    if is_keyword(name) { format!("r#{name}") } else { name.to_owned() }
}

fn words(text: &str) -> Vec<String> {
    let mut words = vec![String::new()];
    let mut follows_lower = false;
    for character in text.replace("r#", "").chars() {
        if !character.is_alphanumeric() || (follows_lower && character.is_uppercase()) {
            words.push(String::new());
        }
        follows_lower = character.is_lowercase() || character.is_numeric();
        words
            .last_mut()
            .into_iter()
            .for_each(|word| word.extend(character.to_lowercase().filter(|it| it.is_alphanumeric())));
    }
    words.retain(|word| !word.is_empty());
    if words.first().is_none_or(|word| word.starts_with(char::is_numeric)) {
        words.insert(0, "item".to_owned());
    }
    words
}

pub fn snake(text: &str) -> String {
    words(text).join("_")
}

pub fn camel(text: &str) -> String {
    let capitalized = |word: String| {
        let mut characters = word.chars();
        characters.next().into_iter().flat_map(char::to_uppercase).chain(characters).collect::<String>()
    };
    words(text).into_iter().map(capitalized).collect()
}

/// `template` with `this` for `$this`, and the parts for `$0`, `$1` and so on. What is put in is not looked at again.
pub fn fill(template: &str, this: &str, parts: &[String]) -> String {
    let mut pieces = template.split('$');
    let mut text = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let rest =
            piece.strip_prefix("this").unwrap_or(piece.trim_start_matches(|it: char| it.is_ascii_digit()));
        let part = piece[..piece.len() - rest.len()].parse().ok().and_then(|index: usize| parts.get(index));
        text.extend([part.map_or(this, String::as_str), rest]);
    }
    text
}

/// `wanted`, with a number after it if that is needed.
pub fn unique(wanted: &str, is_taken: impl Fn(&str) -> bool) -> String {
    let numbered = (2..).map(|number| format!("{wanted}{number}"));
    std::iter::once(wanted.to_owned()).chain(numbered).find(|name| !is_taken(name)).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_name_gives_an_identifier() {
        assert_eq!(
            [snake("de::NaiveDate::r#type"), snake("_"), snake("2d")],
            ["de_naive_date_type", "item", "item_2d"]
        );
        assert_eq!([camel("[u8]::to_hex"), camel("MAX_LEN")], ["U8ToHex", "MaxLen"]);
        assert_eq!(fill("$this.f($1, $0)", "x", &["\"$1\"".into(), "2".into()]), "x.f(2, \"$1\")");
        assert_eq!(unique("parse", |name| name != "parse3"), "parse3");
    }
}
