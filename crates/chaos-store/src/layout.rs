//! Breaking nested brackets into lines, for RON and for Rust alike.

const WIDTH: usize = 100;
const INDENT: usize = 4;

/// Text that is either indivisible or a bracketed list of further pieces.
#[derive(Clone, Debug)]
pub struct Piece {
    open: String,
    items: Vec<Piece>,
    close: String,
    /// Its length on one line.
    width: usize,
}

impl Piece {
    pub fn atom(text: impl Into<String>) -> Self {
        let open = text.into();
        Self { width: open.len(), open, items: Vec::new(), close: String::new() }
    }

    /// Items with commas between them. A `close` that begins with a comma is that of a tuple of one.
    pub fn group(open: &str, items: impl IntoIterator<Item = Piece>, close: &str) -> Self {
        let items: Vec<_> = items.into_iter().collect();
        let inside = items.iter().map(|item| item.width + 2).sum::<usize>().saturating_sub(2);
        Self { width: open.len() + inside + close.len(), open: open.into(), items, close: close.into() }
    }

    pub fn after(mut self, prefix: &str) -> Self {
        self.open.insert_str(0, prefix);
        self.width += prefix.len();
        self
    }

    pub fn before(mut self, suffix: &str) -> Self {
        if self.items.is_empty() && self.close.is_empty() { &mut self.open } else { &mut self.close }
            .push_str(suffix);
        self.width += suffix.len();
        self
    }

    pub fn on_one_line(&self) -> String {
        let mut text = String::with_capacity(self.width);
        self.write_flat(&mut text);
        text
    }

    /// The text, where its first line stands `level` indents in.
    pub fn render(&self, level: usize) -> String {
        let mut text = String::with_capacity(self.width);
        self.write(level, &mut text);
        text
    }

    fn write_flat(&self, out: &mut String) {
        out.push_str(&self.open);
        for (position, item) in self.items.iter().enumerate() {
            out.push_str(if position > 0 { ", " } else { "" });
            item.write_flat(out);
        }
        out.push_str(&self.close);
    }

    fn write(&self, level: usize, out: &mut String) {
        // Deep values keep some room, or each of their leaves would get a line.
        let room = WIDTH.saturating_sub(level * INDENT).max(WIDTH / 2);
        if self.width < room || self.items.is_empty() {
            return self.write_flat(out);
        }
        let new_line = |level: usize, out: &mut String| out.extend(["\n", &" ".repeat(level * INDENT)]);
        let are_short = self.items.iter().all(|item| item.items.is_empty() && item.width <= 10);
        out.push_str(self.open.trim_end());
        let mut used = room;
        for item in &self.items {
            if are_short && used + item.width + 2 + INDENT <= room {
                out.push(' ');
            } else {
                new_line(level + 1, out);
                used = 0;
            }
            item.write(level + 1, out);
            out.push(',');
            used += item.width + 2;
        }
        new_line(level, out);
        out.push_str(self.close.trim_start_matches([' ', ',']));
    }
}
