//! Turns an input of a generated target into the ordinary calls that it stands for.

mod literals;
mod tree;

use std::collections::BTreeSet;
use std::ops::Range;

use self::tree::Tree;
use crate::names::{fill, is_keyword, snake, unique};
use crate::plan::{
    Access, Argument, Call, Entry, ObjectId, Outcome, Plan, Reference, Shape, Step, Target, drain,
};

/// Straight-line code that does what an input does.
pub struct Reproduction<'a> {
    plan: &'a Plan,
    lines: Vec<String>,
    variables: BTreeSet<String>,
    /// The calls in their order, each with the product of its numbers.
    pub calls: Vec<(&'a Call, f64)>,
    /// For each of those, the lines up to its own that it needs.
    spans: Vec<Range<usize>>,
    amount: f64,
}

/// A variable that holds a value of one of the crate's types, or a reference to one.
#[derive(Clone)]
struct Variable {
    name: String,
    /// `None` once it has been moved.
    access: Option<Access>,
}

impl Variable {
    /// The expression that gives `wanted` access to it.
    fn pass(&mut self, wanted: Access) -> Option<String> {
        let name = &self.name;
        match (self.access?, wanted) {
            (Access::Owned, Access::Owned) => self.access.take().map(|_| name.clone()),
            (Access::Owned, Access::Mutable) => Some(format!("&mut {name}")),
            (Access::Owned, Access::Shared) => Some(format!("&{name}")),
            (Access::Mutable, Access::Mutable) => Some(format!("&mut *{name}")),
            (Access::Mutable, Access::Shared) => Some(format!("&*{name}")),
            (Access::Shared, Access::Shared) => Some(name.clone()),
            _ => None,
        }
    }
}

impl<'a> Reproduction<'a> {
    /// `input` is the `Debug` text. The code ends where the input's sequence would.
    pub fn of(plan: &'a Plan, target: &'a Target, input: &str) -> Option<Self> {
        let tree = Tree::parse(input)?;
        let mut code = Self {
            plan,
            lines: Vec::new(),
            variables: BTreeSet::new(),
            calls: Vec::new(),
            spans: Vec::new(),
            amount: 1.0,
        };
        for entry in &target.entries {
            match entry {
                Entry::Call(call) if call.variant == tree.head => _ = code.call(call, &tree, None),
                Entry::Object(id) if plan.objects[*id].ident == tree.head => _ = code.used(*id, &tree),
                _ => {}
            }
        }
        (!code.calls.is_empty()).then_some(code)
    }

    /// Leaves out what no call of the function with this name needs.
    pub fn keep_only(&mut self, function: &str) {
        let is_needed = |line: usize| {
            self.calls
                .iter()
                .zip(&self.spans)
                .any(|((call, _), span)| call.name == function && span.contains(&line))
        };
        self.lines = (0..self.lines.len())
            .filter(|&line| is_needed(line))
            .map(|line| self.lines[line].clone())
            .collect();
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
        lines.join("\n").replace("/*mut*/", "")
    }

    /// A whole test that needs nothing but the crate.
    pub fn test(&self, name: &str) -> String {
        format!("#[test]\nfn {name}() {{\n    {}\n}}\n", self.body().replace('\n', "\n    "))
    }

    fn variable(&mut self, wanted: &str) -> String {
        // The laws have variables of their own.
        const TAKEN: [&str; 8] = ["value", "text", "parsed", "json", "read", "copy", "items", "hash"];
        let name = unique(&snake(wanted), |name| {
            is_keyword(name) || TAKEN.contains(&name) || self.variables.contains(name)
        });
        self.variables.insert(name.clone());
        name
    }

    /// A maker, and the calls on its value if there are any.
    fn used(&mut self, id: ObjectId, tree: &Tree) -> Option<Variable> {
        let mut variable = self.made(id, tree.children.first()?)?;
        tree.children.get(1).map_or(Some(()), |calls| self.calls_on(id, &mut variable, calls))?;
        Some(variable)
    }

    fn made(&mut self, id: ObjectId, tree: &Tree) -> Option<Variable> {
        let maker = self.plan.objects[id].makers.iter().find(|it| it.variant == tree.head)?;
        self.call(maker, tree, None)?
    }

    fn calls_on(&mut self, id: ObjectId, variable: &mut Variable, calls: &Tree) -> Option<()> {
        calls.children.iter().try_for_each(|tree| {
            let method = self.plan.objects[id].methods.iter().find(|it| it.variant == tree.head)?;
            self.call(method, tree, Some(variable)).map(drop)
        })
    }

    /// Gives the variable of what a maker has made.
    fn call(
        &mut self,
        call: &'a Call,
        tree: &Tree,
        mut this: Option<&mut Variable>,
    ) -> Option<Option<Variable>> {
        let first_line = if call.receiver.is_some() { 0 } else { self.lines.len() };
        let outer = std::mem::replace(&mut self.amount, 1.0);
        let arguments =
            call.arguments.iter().zip(&tree.children).map(|(argument, tree)| self.expression(argument, tree));
        let arguments = arguments.collect::<Option<Vec<_>>>()?;
        let receiver = match this.as_mut().zip(call.receiver) {
            Some((variable, access)) => (variable.pass(access)?, variable.name.clone()),
            None => Default::default(),
        };
        self.calls.push((call, std::mem::replace(&mut self.amount, outer)));
        let position = self.spans.len();
        self.spans.push(first_line..usize::MAX);
        let made = self.statement(call, tree, this, receiver, &arguments);
        self.spans[position].end = self.lines.len();
        made
    }

    /// `receiver` is the expression that passes it, and the name of its variable.
    fn statement(
        &mut self,
        call: &'a Call,
        tree: &Tree,
        this: Option<&mut Variable>,
        receiver: (String, String),
        arguments: &[String],
    ) -> Option<Option<Variable>> {
        let code = match (&call.outcome, call.receiver) {
            (Outcome::Statements, _) => {
                self.block(&format!("let value = {};\n{}", receiver.0, fill(&call.code, "value", arguments)));
                return Some(None);
            }
            (_, Some(Access::Mutable))
                if call.code.starts_with("$this.") && receiver.0 == format!("&mut {}", receiver.1) =>
            {
                fill(&call.code, &format!("/*mut*/{}", receiver.1), arguments)
            }
            _ if call.code.starts_with("$this.") => fill(&call.code, &receiver.1, arguments),
            _ => fill(&call.code, &receiver.0, arguments),
        };
        let then = tree.children.get(call.arguments.len()).filter(|calls| !calls.children.is_empty());
        match (&call.outcome, then, this) {
            (Outcome::Make(result), ..) => {
                return Some(Some(self.keep(code, &result.steps, result.object, result.access)));
            }
            (Outcome::Replace(result), _, Some(this)) => {
                *this = self.keep(code, &result.steps, result.object, result.access)
            }
            (Outcome::Follow(result), Some(calls), _) => {
                let mut variable = self.keep(code, &result.steps, result.object, result.access);
                self.calls_on(result.object, &mut variable, calls)?;
                self.lines.extend(
                    (variable.access == Some(Access::Owned)).then(|| format!("drop({});", variable.name)),
                );
            }
            (Outcome::Drain(steps), ..) => {
                let iterator = self.unwrapped(code, steps);
                self.block(&fill(&drain(false), &iterator, &[]));
            }
            _ => self.lines.push(format!("let _ = {code};")),
        }
        Some(None)
    }

    fn block(&mut self, statements: &str) {
        self.lines.push(format!("{{\n    {}\n}}", statements.replace('\n', "\n    ")));
    }

    fn keep(&mut self, code: String, steps: &[Step], id: ObjectId, access: Access) -> Variable {
        let (value, name) =
            (self.unwrapped(code, steps), self.variable(self.plan.objects[id].ty.short_name()));
        self.lines.push(format!("let mut {name} = {value};"));
        Variable { name, access: Some(access) }
    }

    fn unwrapped(&mut self, code: String, steps: &[Step]) -> String {
        steps.iter().fold(code, |code, step| match step {
            Step::Some | Step::Ok(true) => format!("{code}.unwrap()"),
            Step::Ok(false) => format!("{code}.ok().unwrap()"),
            Step::Err => format!("{code}.err().unwrap()"),
            Step::Field(index) => format!("{code}.{index}"),
            Step::First => format!("{code}.into_iter().next().unwrap()"),
            Step::Borrow => format!("&*{}", self.bind(code)),
        })
    }

    fn bind(&mut self, value: String) -> String {
        let name = self.variable("argument");
        self.lines.push(format!("let mut {name} = {value};"));
        name
    }

    fn object(&mut self, id: ObjectId, tree: &Tree) -> Option<Variable> {
        if self.plan.objects[id].has_state() { self.used(id, tree) } else { self.made(id, tree) }
    }

    fn expression(&mut self, argument: &Argument, tree: &Tree) -> Option<String> {
        let items = |this: &mut Self, item| {
            Some(
                tree.children
                    .iter()
                    .map(|it| this.expression(item, it))
                    .collect::<Option<Vec<_>>>()?
                    .join(", "),
            )
        };
        let of = |item: &Argument| item.spelled.as_ref().map(|ty| format!("::<{ty}>")).unwrap_or_default();
        Some(match &argument.shape {
            Shape::Scalar(ty) => {
                self.amount *= literals::amount(&tree.head);
                literals::scalar(ty.name(), &tree.head)
            }
            Shape::Text => format!("String::from({})", tree.head),
            Shape::Object(id) => self.object(*id, tree)?.pass(Access::Owned)?,
            Shape::List(item) if item.is_byte() => format!("{}.to_vec()", literals::bytes(tree)),
            Shape::Array(item, _) if item.is_byte() => format!("*{}", literals::bytes(tree)),
            Shape::List(item) if tree.children.is_empty() => format!("Vec{}::new()", of(item)),
            Shape::List(item) => format!("vec![{}]", items(self, item)?),
            Shape::Array(item, _) => format!("[{}]", items(self, item)?),
            Shape::Option(item) if tree.children.is_empty() => format!("None{}", of(item)),
            Shape::Option(item) => format!("Some({})", items(self, item)?),
            Shape::Bound(item) if tree.children.is_empty() => {
                format!("std::ops::Bound{}::Unbounded", of(item))
            }
            Shape::Bound(item) => format!("std::ops::Bound::{}({})", tree.head, items(self, item)?),
            Shape::Reference(reference) => self.reference(reference, tree)?,
            Shape::Built(code, parts) => {
                let trees = if parts.len() == 1 { std::slice::from_ref(tree) } else { &tree.children };
                let parts = parts.iter().zip(trees).map(|(part, tree)| self.expression(part, tree));
                fill(code, "", &parts.collect::<Option<Vec<_>>>()?)
            }
        })
    }

    fn reference(&mut self, reference: &Reference, tree: &Tree) -> Option<String> {
        let &Reference { ref to, is_mutable, is_slice, .. } = reference;
        let (sign, slice) = (if is_mutable { "&mut " } else { "&" }, if is_slice { "[..]" } else { "" });
        Some(match &to.shape {
            Shape::Object(id) => {
                self.object(*id, tree)?.pass(if is_mutable { Access::Mutable } else { Access::Shared })?
            }
            Shape::Text if is_slice && !is_mutable => tree.head.clone(),
            Shape::List(item) if is_slice && !is_mutable && item.is_byte() => {
                format!("&{}[..]", literals::bytes(tree))
            }
            Shape::Scalar(_) if !is_mutable => format!("&{}", self.expression(to, tree)?),
            _ => {
                let value = self.expression(to, tree)?;
                format!("{sign}{}{slice}", self.bind(value))
            }
        })
    }
}
