//! RON and JSON as a tree of terms, each with its line. Types play no part here.

mod cursor;
mod quoted;

use cursor::Cursor;

use crate::error::Problem;

/// How many brackets may be open at once. A variant with fields opens two in JSON.
const MAX_NESTING: usize = 2304;
#[cfg(feature = "values")]
const _: () = assert!(MAX_NESTING == 2 * chaos_core::schema::SPARE_HEIGHT + 256);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    Ron,
    Json,
}

#[derive(Clone, Debug)]
pub struct Term {
    pub line: u32,
    pub form: Form,
}

#[derive(Clone, Debug)]
pub enum Form {
    /// As it was written, since only the type says how to read it.
    Number(String),
    /// `true`, `null`, `None`, `NaN` or the name of a variant.
    Word(String),
    Char(char),
    Text(String),
    Bytes(Vec<u8>),
    /// `[a, b]`
    List(Vec<Term>),
    /// `{key: value}`
    Map(Vec<(Term, Term)>),
    /// `Name(a, b)`, where the name may be empty.
    Tuple(String, Vec<Term>),
    /// `Name(field: value)`, where the name may be empty.
    Struct(String, Vec<(Term, Term)>),
}

impl Term {
    /// The text of a word or a string, either of which can name a field or a variant.
    pub fn as_name(&self) -> Option<&str> {
        match &self.form {
            Form::Word(name) | Form::Text(name) => Some(name),
            _ => None,
        }
    }

    /// How an error message speaks of it.
    pub fn describe(&self) -> String {
        let start = |text: &str| text.chars().take(40).collect::<String>();
        match &self.form {
            Form::Number(text) | Form::Word(text) => format!("`{}`", start(text)),
            Form::Char(character) => format!("{character:?}"),
            Form::Text(text) => format!("the string {:?}", start(text)),
            Form::Bytes(_) => "a byte string".into(),
            Form::List(_) => "a list".into(),
            Form::Map(_) => "a map".into(),
            Form::Tuple(name, _) | Form::Struct(name, _) if !name.is_empty() => format!("`{name}(..)`"),
            Form::Tuple(..) => "a tuple".into(),
            Form::Struct(..) => "a struct".into(),
        }
    }
}

/// Parses the one value that `text` holds.
pub fn parse(text: &str, dialect: Dialect) -> Result<Term, Problem> {
    let mut parser = Parser { cursor: Cursor::new(text), dialect, depth: 0, field: None };
    parser.document().map_err(|mut problem| {
        if let Some(field) = parser.field {
            problem.reason += &format!(" (at or after the field `{field}`)");
        }
        problem
    })
}

struct Parser<'a> {
    cursor: Cursor<'a>,
    dialect: Dialect,
    depth: usize,
    /// The last field name read, which places an error in a file of one long line.
    field: Option<String>,
}

impl Parser<'_> {
    fn document(&mut self) -> Result<Term, Problem> {
        // RON's extensions only allow shorter spellings, and those are always accepted.
        while self.cursor.eat_token("#!")? {
            self.cursor.take_while(|character| character != ']');
            self.cursor.eat("]");
        }
        let term = self.term()?;
        self.cursor.skip_blanks()?;
        match self.cursor.peek() {
            None => Ok(term),
            Some(_) => Err(self.cursor.expected("the end of the file, which holds one input")),
        }
    }

    fn term(&mut self) -> Result<Term, Problem> {
        self.cursor.skip_blanks()?;
        let line = self.cursor.line();
        let form = match quoted::literal(&mut self.cursor, self.dialect)? {
            Some(Form::Text(name)) if self.cursor.eat("(") => self.parentheses(name)?,
            Some(literal) => literal,
            None => self.unquoted()?,
        };
        Ok(Term { line, form })
    }

    fn unquoted(&mut self) -> Result<Form, Problem> {
        let is_loose = |character: char| character.is_alphanumeric() || "_.+-".contains(character);
        let word = match self.cursor.peek() {
            _ if self.cursor.eat("(") => return self.parentheses(String::new()),
            _ if self.cursor.eat("[") => return self.until("]", Self::term).map(Form::List),
            _ if self.cursor.eat("{") => return self.until("}", Self::entry).map(Form::Map),
            _ if self.cursor.eat("r#") => self.cursor.take_while(is_loose),
            Some('0'..='9' | '+' | '-' | '.') => {
                return Ok(Form::Number(self.cursor.take_while(is_loose).to_owned()));
            }
            _ => self.cursor.take_while(|character| is_loose(character) || !is_plain(character)),
        };
        match word {
            "" => Err(self.cursor.expected("a value")),
            _ if self.cursor.eat_token("(")? => self.parentheses(word.to_owned()),
            _ => Ok(Form::Word(word.to_owned())),
        }
    }

    /// What follows an opening parenthesis: fields that all have names, or none has.
    fn parentheses(&mut self, name: String) -> Result<Form, Problem> {
        let (mut items, mut fields) = (Vec::new(), Vec::new());
        self.until(")", |parser| {
            let first = parser.term()?;
            if fields.is_empty() && !(items.is_empty() && parser.cursor.sees_token(":")?) {
                items.push(first);
            } else {
                fields.push(parser.entry_of(first)?);
            }
            Ok(())
        })?;
        Ok(if fields.is_empty() { Form::Tuple(name, items) } else { Form::Struct(name, fields) })
    }

    fn entry(&mut self) -> Result<(Term, Term), Problem> {
        let key = self.term()?;
        self.entry_of(key)
    }

    fn entry_of(&mut self, key: Term) -> Result<(Term, Term), Problem> {
        if let Some(name) = key.as_name() {
            self.field = Some(name.chars().take(40).collect());
        }
        if !self.cursor.eat_token(":")? {
            return Err(self.cursor.expected("`:`"));
        }
        Ok((key, self.term()?))
    }

    fn until<T>(
        &mut self,
        closer: &str,
        mut item: impl FnMut(&mut Self) -> Result<T, Problem>,
    ) -> Result<Vec<T>, Problem> {
        self.depth += 1;
        if self.depth > MAX_NESTING {
            return Err(self.cursor.problem(format_args!("it is nested over {MAX_NESTING} levels deep")));
        }
        let mut items = Vec::new();
        while !self.cursor.eat_token(closer)? {
            items.push(item(self)?);
            if !self.cursor.eat_token(",")? && !self.cursor.sees_token(closer)? {
                return Err(self.cursor.expected(format_args!("`,` or `{closer}`")));
            }
        }
        self.depth -= 1;
        Ok(items)
    }
}

/// Whether it cannot be one of the marks and letters beyond ASCII that Rust's names may hold.
fn is_plain(character: char) -> bool {
    character.is_ascii() || character.is_whitespace() || "“”„‘’«»".contains(character)
}
