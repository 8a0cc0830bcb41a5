//! A position in a text, with its line.

use std::fmt::Display;

use crate::error::Problem;

pub struct Cursor<'a> {
    rest: &'a str,
    line: u32,
}

impl<'a> Cursor<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { rest: text, line: 1 }
    }

    pub fn line(&self) -> u32 {
        self.line
    }

    pub fn rest(&self) -> &'a str {
        self.rest
    }

    pub fn peek(&self) -> Option<char> {
        self.rest.chars().next()
    }

    pub fn take(&mut self, len: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(len);
        self.line += taken.bytes().filter(|&byte| byte == b'\n').count() as u32;
        self.rest = rest;
        taken
    }

    pub fn take_char(&mut self) -> Option<char> {
        let character = self.peek()?;
        self.take(character.len_utf8());
        Some(character)
    }

    pub fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        self.take(self.rest.find(|character| !wanted(character)).unwrap_or(self.rest.len()))
    }

    /// Passes `text` if it comes next.
    pub fn eat(&mut self, text: &str) -> bool {
        self.rest.starts_with(text).then(|| self.take(text.len())).is_some()
    }

    /// Whether `token` comes after the next blanks and comments.
    pub fn sees_token(&mut self, token: &str) -> Result<bool, Problem> {
        self.skip_blanks()?;
        Ok(self.rest.starts_with(token))
    }

    pub fn eat_token(&mut self, token: &str) -> Result<bool, Problem> {
        Ok(self.sees_token(token)? && self.eat(token))
    }

    pub fn skip_blanks(&mut self) -> Result<(), Problem> {
        loop {
            match self.rest.as_bytes() {
                [b'/', b'/', ..] => _ = self.take_while(|character| character != '\n'),
                [b'/', b'*', ..] => self.skip_block_comment()?,
                [b'!'..=b'~', ..] => return Ok(()),
                _ if self.take_while(char::is_whitespace).is_empty() => return Ok(()),
                _ => {}
            }
        }
    }

    fn skip_block_comment(&mut self) -> Result<(), Problem> {
        let (line, mut depth) = (self.line, 0);
        loop {
            if self.eat("/*") {
                depth += 1;
            } else if self.eat("*/") {
                depth -= 1;
            } else if self.take_char().is_none() {
                return Err(Problem::at(line, "this comment never ends; close it with `*/`"));
            }
            if depth == 0 {
                return Ok(());
            }
        }
    }

    pub fn problem(&self, reason: impl Display) -> Problem {
        Problem::at(self.line, reason)
    }

    pub fn expected(&self, what: impl Display) -> Problem {
        match self.peek() {
            Some(found) => self.problem(format_args!("expected {what}, found {found:?}")),
            None => self.problem(format_args!("expected {what}, but the file ends")),
        }
    }
}
