//! A tree of elements that is rendered as HTML and parsed back.

#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(test, derive(chaos::Chaos))]
pub enum Node {
    Element(Tag, Vec<Node>),
    Text(String),
    Break,
}

#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(test, derive(chaos::Chaos))]
pub enum Tag {
    Paragraph,
    Table,
    Row,
    Cell,
    Script,
}

const NAMES: [(Tag, &str); 5] = [
    (Tag::Paragraph, "p"),
    (Tag::Table, "table"),
    (Tag::Row, "tr"),
    (Tag::Cell, "td"),
    (Tag::Script, "script"),
];

impl Node {
    pub fn elements(&self) -> usize {
        match self {
            Self::Element(_, children) => 1 + children.iter().map(Self::elements).sum::<usize>(),
            _ => 0,
        }
    }

    pub fn render(&self, parent: Option<Tag>, page: &mut String) {
        match self {
            Self::Break => page.push_str("<br>"),
            // The bug: the text of a script is not escaped, so it can hold tags of its own.
            Self::Text(code) if parent == Some(Tag::Script) => page.push_str(code),
            Self::Text(text) => page.push_str(&text.replace('<', "&lt;")),
            Self::Element(tag, children) => {
                let name = NAMES[*tag as usize].1;
                page.extend(["<", name, ">"]);
                children.iter().for_each(|child| child.render(Some(*tag), page));
                page.extend(["</", name, ">"]);
            }
        }
    }
}

/// Parses nodes up to the closing tag named `until`, or to the end.
pub fn parse(rest: &mut &str, until: &str) -> Vec<Node> {
    let mut nodes = Vec::new();
    while let Some((text, after)) = rest.split_once('<') {
        nodes.extend((!text.is_empty()).then(|| Node::Text(text.replace("&lt;", "<"))));
        let Some((name, after_tag)) = after.split_once('>').filter(|(name, _)| !name.contains('<')) else {
            *rest = after;
            continue;
        };
        *rest = after_tag;
        if name.strip_prefix('/') == Some(until) {
            break;
        } else if name == "br" {
            nodes.push(Node::Break);
        } else if let Some(&(tag, name)) = NAMES.iter().find(|(_, known)| *known == name) {
            nodes.push(Node::Element(tag, parse(rest, name)));
        }
    }
    nodes
}

#[cfg(test)]
mod tests {
    use super::*;

    #[chaos::fuzz]
    fn rendering_adds_no_elements(node: &Node) {
        let mut page = String::new();
        node.render(None, &mut page);
        let parsed = parse(&mut page.as_str(), "html");
        assert_eq!(parsed.iter().map(Node::elements).sum::<usize>(), node.elements(), "in {page:?}");
    }
}
