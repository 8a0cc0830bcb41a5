//! The signs that tell one bug from another, for a campaign and for `cargo test` alike.

/// How many frames, from the top, make a crash state, as in ClusterFuzz.
const FRAMES_IN_CAUSE: usize = 3;

/// The top frames, without those between two calls of one function: the depth of a recursion, and the way
/// that it took, make no difference.
pub fn top_frames<F>(frames: &[F], is_same_function: impl Fn(&F, &F) -> bool) -> Vec<&F> {
    let (mut top, mut rest) = (Vec::new(), frames);
    while let Some(frame) = rest.first().filter(|_| top.len() < FRAMES_IN_CAUSE) {
        top.push(frame);
        rest = &rest[rest.iter().rposition(|it| is_same_function(it, frame)).unwrap_or(0) + 1..];
    }
    top
}

/// A returned error has no stack, so it is known by its type or variant: `Overflow` in `Err(Overflow(3))`.
pub fn error_name(message: &str) -> Option<&str> {
    let (_, error) = message.split_once("Err(")?;
    let (name, rest) = error.split_at(error.find(|it: char| !it.is_alphanumeric() && it != '_')?);
    let is_structure = rest == ")" || rest.starts_with('(') || rest.starts_with(" {");
    (name.starts_with(char::is_uppercase) && is_structure).then_some(name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_type_or_a_variant_names_an_error() {
        for message in ["Err(Short)", "Err(Short(3))", "Err(Short { by: 3 })"] {
            assert_eq!(error_name(message), Some("Short"));
        }
        assert_eq!(["Err(\"Short\")", "Err(Short by 3)", "false"].map(error_name), [None; 3]);
    }
}
