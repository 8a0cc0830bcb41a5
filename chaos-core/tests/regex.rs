//! Patterns, against the `regex` crate as the judge of what matches.

use std::collections::BTreeSet;

use chaos_core::Rng;
use chaos_core::regex::compile;
use chaos_core::schema::Len;

/// Each with whether it is for text.
const PATTERNS: &[(&str, bool)] = &[
    ("", true),
    ("[a-z]+", true),
    ("^[A-Z]{3}-[0-9]{4}$", true),
    (r"[a-z]{1,8}@[a-z]+\.(com|org)", true),
    ("(ab|cde)*", true),
    ("(a*)*b?", true),
    (r"(?i)straße|\p{Greek}{2,5}", true),
    (r"\w+( \d{1,3})?", true),
    ("(?s).{0,12}", true),
    ("[ab]*a[ab]{11}", true),
    (r"[a é]*\bé[a ]\B.?", true),
    (r"(?m)(^[ab]*$\s?)+", true),
    (r"(?mR)[a\r\n]+^[a\n]$[\r\n]*", true),
    (r"[a-]*\<a+(?-u:\b)[é-]*", true),
    (r"(?-u)\x89PNG[\x00-\xff]{2,6}", false),
    (r"é+(?-u:[\x80-\xff])[^a]", false),
];

fn judge(source: &str) -> regex::bytes::Regex {
    regex::bytes::Regex::new(&format!(r"\A(?:{source})\z")).unwrap()
}

fn damage(bytes: &mut Vec<u8>, rng: &mut Rng) {
    for _ in 0..rng.between(1, 3) {
        let at = rng.between(0, bytes.len());
        let end = rng.between(at, bytes.len().min(at + 2));
        let piece = rng.choose(&["", "a", "b", " ", "é", "\n", "\r", "7", "-", "λ"]).unwrap();
        bytes.splice(at..end, piece.bytes());
    }
}

fn repaired(source: &str, len: Len, text: &str) -> String {
    let mut bytes = text.into();
    compile(source, true).unwrap().repair(&mut Rng::new(1), len, &mut bytes);
    String::from_utf8(bytes).unwrap()
}

#[test]
fn what_is_generated_or_repaired_matches_and_has_an_allowed_length() {
    let (mut rng, mut bytes) = (Rng::new(1), Vec::new());
    for &(source, is_text) in PATTERNS {
        let (pattern, judge) = (compile(source, is_text).unwrap(), judge(source));
        for round in 0..200 {
            pattern.generate(&mut rng, Len { min: 0, max: 40 }, &mut bytes);
            assert!(judge.is_match(&bytes) && bytes.len() <= 40, "{source}: {}", bytes.escape_ascii());
            let len = if round % 2 == 0 { Len::exactly(bytes.len()) } else { Len::ANY };
            damage(&mut bytes, &mut rng);
            assert_eq!(pattern.matches(&bytes), judge.is_match(&bytes), "{source}: {}", bytes.escape_ascii());
            let mut bent = Vec::new();
            let is_bent = pattern.bend(&mut rng, len, &bytes, &mut bent);
            assert!(
                !is_bent || (judge.is_match(&bent) && len.allows(bent.len())),
                "{source}: {}",
                bent.escape_ascii()
            );
            pattern.repair(&mut rng, len, &mut bytes);
            assert!(judge.is_match(&bytes) && len.allows(bytes.len()), "{source}: {}", bytes.escape_ascii());
            let before = bytes.clone();
            assert!(pattern.matches(&before));
            pattern.simplest(len, &mut bytes);
            assert!(judge.is_match(&bytes) && len.allows(bytes.len()) && bytes.len() <= before.len());
        }
    }
}

#[test]
fn the_simplest_match_is_the_shortest_and_plainest() {
    let simplest = |source, min| {
        let mut bytes = Vec::new();
        compile(source, true).unwrap().simplest(Len { min, max: usize::MAX }, &mut bytes);
        String::from_utf8(bytes).unwrap()
    };
    assert_eq!(simplest(r"\w+@[A-Z0-9]{2}\.(info|org)", 0), "a@00.org");
    assert_eq!(simplest("(abc|de)*", 7), "abcdede");
    assert_eq!(simplest("(é|€)+", 5), "é€");
    assert_eq!(simplest("(abc)*", 1000), "abc".repeat(334));
}

#[test]
fn generation_reaches_every_alternative() {
    let pattern = compile("(GET|POST|OPTIONS) /[ab]?", true).unwrap();
    let (mut rng, mut seen) = (Rng::new(1), BTreeSet::new());
    for _ in 0..500 {
        let mut bytes = Vec::new();
        pattern.generate(&mut rng, Len { min: 0, max: 16 }, &mut bytes);
        seen.insert(bytes);
    }
    assert_eq!(seen.len(), 9);
}

#[test]
fn repair_keeps_all_that_can_stay() {
    assert_eq!(repaired("[a-z]+", Len::ANY, "ma?gi!!c"), "magic");
    assert_eq!(repaired(r"\d{3}-\d{4}", Len::ANY, "5551234"), "555-1234");
    assert_eq!(repaired("id=[a-z]+;", Len::ANY, "secret"), "id=secret;");
    assert_eq!(repaired(r"[a-z]+@x\.com", Len::ANY, "admin"), "admin@x.com");
    assert_eq!(repaired("x{40}-end", Len::ANY, "-end"), "x".repeat(40) + "-end");
    assert_eq!(repaired("[a-z]+;", Len { min: 0, max: 4 }, "abcdef"), "abc;");
    assert_eq!(repaired("[α-ω]+", Len::ANY, "αéβ"), "αβ");
    assert!(repaired(r"[a-z]+@[a-z]+\.com", Len::ANY, "admin").contains("admin"));
    assert!(repaired("[A-Z]{3}-[0-9]{4}", Len::ANY, "A?C-1234").ends_with("C-1234"));
    assert_eq!(repaired("[a-z]*", Len::ANY, &"ab!".repeat(2000)), "ab".repeat(2000));
}

#[test]
fn bending_changes_only_what_cannot_stand_where_it_does() {
    let (pattern, mut out) = (compile(r"[a-zé]+@x\.com", true).unwrap(), Vec::new());
    for (text, end) in
        [("café@x.com", "café@x.com"), ("aλmin@y.c", "min@x.com"), ("admin@x.com!", "admin@x.com")]
    {
        assert!(pattern.bend(&mut Rng::new(1), Len::ANY, text.as_bytes(), &mut out));
        assert!(out.ends_with(end.as_bytes()), "{}", out.escape_ascii());
    }
}

#[test]
fn an_unusable_expression_is_an_error_that_says_why() {
    let error = |source| compile(source, true).err().unwrap();
    assert!(error("(a").contains("unclosed group"));
    assert!(error(r"(?-u)\xff").contains("invalid UTF-8"));
    assert!(error("(a{1000}){1000}").contains("`len = ...`"));
}
