//! Tells one value from another by its `Debug` text, across builds and runs.

/// A number with more hexadecimal digits is taken for an address.
const MOST_DIGITS: usize = 8;

/// What is between two brackets.
#[derive(Default)]
struct Group {
    /// The last is still growing.
    entries: Vec<String>,
    is_unordered: bool,
}

impl Group {
    fn text(&mut self) -> &mut String {
        if self.entries.is_empty() {
            self.entries.push(String::new());
        }
        self.entries.last_mut().expect("there is one")
    }

    fn finish(mut self) -> String {
        if self.is_unordered {
            self.entries.sort_unstable();
        }
        self.entries.join(",")
    }
}

/// Addresses, the order of a hash map's entries and the names of a property's parameters have no part in it.
pub fn digest_of(debug: &str) -> String {
    let (mut outer, mut group, mut rest) = (Vec::new(), Group::default(), debug);
    while let Some(token) = first_token(rest) {
        rest = &rest[token.len()..];
        match token {
            "(" | "[" | "{" => {
                // A struct has its name before the brace.
                let is_unordered = token == "{" && !group.text().ends_with(char::is_alphanumeric);
                group.text().push_str(token);
                outer.push(std::mem::replace(&mut group, Group { is_unordered, ..Group::default() }));
            }
            ")" | "]" | "}" => {
                let inner = std::mem::replace(&mut group, outer.pop().unwrap_or_default());
                *group.text() += &(inner.finish() + token);
            }
            "," => group.entries.push(String::new()),
            "=" if outer.is_empty() => group.text().clear(),
            _ if token.strip_prefix("0x").is_some_and(|digits| digits.len() > MOST_DIGITS) => {}
            _ => group.text().push_str(token.trim()),
        }
    }
    let whole: String = outer.into_iter().chain([group]).map(Group::finish).collect();
    chaos_store::hash(whole.as_bytes())[..16].to_owned()
}

/// A quoted literal, a word or one other character.
fn first_token(text: &str) -> Option<&str> {
    let (first, mut is_escaped) = (text.chars().next()?, false);
    let closes = |it| {
        let was_escaped = std::mem::replace(&mut is_escaped, false);
        is_escaped = it == '\\' && !was_escaped;
        it == first && !was_escaped
    };
    let end = match first {
        '"' | '\'' => text[1..].find(closes).map(|at| at + 2),
        _ if first.is_alphanumeric() => text.find(|it: char| !it.is_alphanumeric()),
        _ => Some(first.len_utf8()),
    };
    Some(&text[..end.unwrap_or(text.len())])
}

#[test]
fn a_digest_follows_the_value_but_not_its_addresses_its_name_or_the_order_of_a_map() {
    let of_map = digest_of("m = M { a: {1: 2, 3: 4}, f: 0x55001234abcd }");
    assert_eq!(of_map, digest_of("map = M { a: {3: 4, 1: 2}, f: 0x7f101234abcd }"));
    let others = [
        ("{1: 2, 3: 4}", "{1: 4, 3: 2}"),
        ("[1, 2]", "[2, 1]"),
        ("P { x: 3, y: 5 }", "P { x: 5, y: 3 }"),
        ("0x2a", "0x2b"),
        (r#""\" 0x55001234abcd""#, r#""\" 0x55001234abce""#),
        (r#"s = "a = b""#, r#"s = "c = b""#),
    ];
    others.into_iter().for_each(|(one, other)| assert_ne!(digest_of(one), digest_of(other), "{one}"));
}
