//! Taking apart what `std::any::type_name` gives.

/// The outermost layer of a type.
#[derive(Debug, PartialEq, Eq)]
pub enum Layer<'a> {
    Tuple(Vec<&'a str>),
    /// An array or a slice, and the type of its items.
    Items(&'a str),
    /// A shared reference, and its referent.
    Reference(&'a str),
    Named {
        module: &'a str,
        name: &'a str,
        arguments: Vec<&'a str>,
    },
}

pub fn outer_layer(text: &str) -> Layer<'_> {
    if let Some(referent) = text.strip_prefix('&') {
        return Layer::Reference(referent);
    }
    if let Some(inside) = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')) {
        return Layer::Tuple(split_outside_brackets(inside, ','));
    }
    if let Some(inside) = text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
        return Layer::Items(split_outside_brackets(inside, ';').first().unwrap_or(&""));
    }
    let (path, arguments) =
        text.strip_suffix('>').and_then(|rest| rest.split_once('<')).unwrap_or((text, ""));
    let (module, name) = path.rsplit_once("::").unwrap_or(("", path));
    let mut arguments = split_outside_brackets(arguments, ',');
    arguments.retain(|argument| !argument.starts_with('\''));
    Layer::Named { module, name, arguments }
}

fn split_outside_brackets(text: &str, separator: char) -> Vec<&str> {
    let mut depth = 0;
    let parts = text.split(|character| {
        depth += i32::from("<([".contains(character)) - i32::from(">)]".contains(character));
        depth == 0 && character == separator
    });
    parts.map(str::trim).filter(|part| !part.is_empty()).collect()
}
