//! From any text to what a terminal may be shown.

/// `text` with its control characters escaped, but for line feeds and tabs. So are the characters that reorder or
/// break a line, and the two that XML cannot hold.
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '\n' | '\t' => shown.push(character),
            _ if character.is_control() => shown.extend(character.escape_debug()),
            '\u{61c}'
            | '\u{200e}'
            | '\u{200f}'
            | '\u{2028}'..='\u{202e}'
            | '\u{2066}'..='\u{2069}'
            | '\u{fffe}'
            | '\u{ffff}' => shown.extend(character.escape_unicode()),
            _ => shown.push(character),
        }
    }
    // GitHub's runner takes these for commands.
    let defused = |line: &str| match line.trim_start().strip_prefix("::") {
        Some(rest) if rest.contains("::") => line.replacen(':', r"\u{3a}", 1),
        _ => line.to_owned(),
    };
    shown.split_inclusive('\n').map(defused).collect::<String>().replace("##[", r"#\u{23}[")
}

#[test]
fn no_line_is_a_command_to_a_ci_runner() {
    assert_eq!(printable("a::b::c\n  ::error::x ##[group]"), "a::b::c\n  \\u{3a}:error::x #\\u{23}[group]");
}

#[test]
fn what_moves_the_cursor_reorders_a_line_or_breaks_xml_is_escaped() {
    let text = "\x1b\r\u{85}\u{202e}\u{2066}\u{2028}\u{fffe}\u{ffff}";
    assert_eq!(printable(text), r"\u{1b}\r\u{85}\u{202e}\u{2066}\u{2028}\u{fffe}\u{ffff}");
    assert_eq!(printable("é\tש\n\u{fffd}"), "é\tש\n\u{fffd}");
}
