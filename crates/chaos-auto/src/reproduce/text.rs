//! From the lines of a reproduction to a test.

use super::{Claim, Reproduction, kit};

impl Reproduction<'_> {
    /// Leaves out what no call of the function with this name needs.
    pub fn keep_only(&mut self, function: &str) {
        let is_needed =
            |line: &usize| self.calls.iter().any(|it| it.call.name == function && it.span.contains(line));
        self.lines = (0..self.lines.len()).filter(is_needed).map(|line| self.lines[line].clone()).collect();
    }

    /// The statements, one a line.
    pub fn body(&self) -> String {
        let mut lines = self.lines.clone();
        for index in 0..lines.len() {
            let Some(name) =
                lines[index].strip_prefix("let mut ").and_then(|rest| rest.split([' ', ':']).next())
            else {
                continue;
            };
            let marks = [format!("&mut {name}"), format!("/*mut*/{name}.")];
            if !lines[index + 1..].iter().any(|line| marks.iter().any(|mark| line.contains(mark))) {
                lines[index] = lines[index].replacen("let mut ", "let ", 1);
            }
        }
        // Once the bug is fixed, the last call may well give an error.
        if let Some(last) = lines.last_mut().filter(|it| it.starts_with("let "))
            && let Some((_, call)) = last.strip_suffix(".unwrap();").and_then(|it| it.split_once(" = "))
        {
            *last = format!("let _ = {call};");
        }
        lines.join("\n").replace("/*mut*/", "")
    }

    /// A whole test that needs nothing but the crate.
    pub fn test(&self, name: &str) -> String {
        let (body, indented) = (self.body(), |text: &str| format!("    {}", text.replace('\n', "\n    ")));
        let test = |attribute: &str, body: &str| {
            format!("#[test]\n{attribute}fn {name}() {{\n{}\n}}\n", indented(body))
        };
        match self.claim {
            Claim::Differs { before: None, .. } => test("#[should_panic]\n", &body),
            Claim::Failure | Claim::Differs { .. } => test("", &body),
            Claim::Unsound { is_uninitialised } => {
                let check = if is_uninitialised { "check_reads" } else { "check" };
                let checked = format!("caller::{check}(|| {{\n{}\n}});", indented(&body));
                let body = if body.contains("caller::") { &checked } else { &body };
                format!("#![forbid(unsafe_code)]\n\n{}{}", test("", body), kit::module_for(body))
            }
        }
    }
}
