//! Turns an input of a generated target into the ordinary calls that it stands for.

mod arguments;
mod kit;
mod literals;
mod text;
mod tree;

use std::collections::BTreeSet;
use std::ops::Range;

use self::tree::Tree;
use crate::generics::hostile::{FICKLE, ITER, STREAM};
use crate::names::{fill, is_keyword, snake, unique};
use crate::plan::{Access, Call, Entry, ObjectId, Outcome, Plan, Step, Target, drain};

/// What a test is to show.
#[derive(Clone)]
pub enum Claim {
    /// The calls fail by themselves.
    Failure,
    /// They have undefined behaviour, which may be a read of uninitialised memory.
    Unsound { is_uninitialised: bool },
    /// The call at this position does not give what it gave before, which is `None` for a panic.
    Differs { at: usize, before: Option<String> },
}

/// Straight-line code that does what an input does.
pub struct Reproduction<'a> {
    plan: &'a Plan,
    claim: Claim,
    lines: Vec<String>,
    variables: BTreeSet<String>,
    /// In their order.
    pub calls: Vec<Made<'a>>,
    /// What the arguments so far add up to, for the call that is being written.
    amount: f64,
    has_liar: bool,
    /// Whether a value has been made that holds on to a liar, which then lies in every call.
    keeps_liar: bool,
}

/// A call that has been made.
pub struct Made<'a> {
    pub call: &'a Call,
    pub arguments: Vec<String>,
    /// The product of its numbers.
    pub amount: f64,
    /// Whether the caller panics, lies or leaks in it.
    pub is_hostile: bool,
    /// The lines up to its own that it needs.
    span: Range<usize>,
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
    pub fn of(plan: &'a Plan, target: &'a Target, input: &str, claim: Claim) -> Option<Self> {
        let tree = Tree::parse(input)?;
        let mut code = Self {
            plan,
            claim,
            lines: Vec::new(),
            variables: BTreeSet::new(),
            calls: Vec::new(),
            amount: 1.0,
            has_liar: false,
            keeps_liar: false,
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

    fn variable(&mut self, wanted: &str) -> String {
        // The laws have variables of their own.
        const TAKEN: [&str; 9] =
            ["result", "value", "text", "parsed", "json", "read", "copy", "items", "hash"];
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
        let outer = (std::mem::replace(&mut self.amount, 1.0), std::mem::take(&mut self.has_liar));
        let arguments =
            call.arguments.iter().zip(&tree.children).map(|(argument, tree)| self.expression(argument, tree));
        let arguments = arguments.collect::<Option<Vec<_>>>()?;
        let receiver = match this.as_mut().zip(call.receiver) {
            Some((variable, access)) => (variable.pass(access)?, variable.name.clone()),
            None => Default::default(),
        };
        let holds_one =
            |id: ObjectId| [ITER, STREAM, FICKLE].iter().any(|it| self.plan.objects[id].spelled.contains(it));
        self.keeps_liar |=
            self.has_liar && matches!(&call.outcome, Outcome::Make(it) if holds_one(it.object));
        let is_hostile = self.has_liar || self.keeps_liar || call.is_hostile || act(call, tree).is_some();
        let (position, span) = (self.calls.len(), first_line..usize::MAX);
        self.calls.push(Made { call, arguments: arguments.clone(), amount: self.amount, is_hostile, span });
        (self.amount, self.has_liar) = outer;
        let made = self.statement(call, tree, this, receiver, &arguments);
        self.calls[position].span.end = self.lines.len();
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
                if call.code.contains("$this.") && receiver.0 == format!("&mut {}", receiver.1) =>
            {
                fill(&call.code, &format!("/*mut*/{}", receiver.1), arguments)
            }
            _ if call.code.contains("$this.") => fill(&call.code, &receiver.1, arguments),
            _ => fill(&call.code, &receiver.0, arguments),
        };
        let then = tree.children.get(call.arguments.len()).filter(|calls| !calls.children.is_empty());
        if let Claim::Differs { at, before } = self.claim.clone()
            && at + 1 == self.calls.len()
        {
            self.compare(call, code, arguments, before.as_deref());
            return None;
        }
        let is_kept = matches!(
            (&call.outcome, then),
            (Outcome::Make(_) | Outcome::Replace(_), _) | (Outcome::Follow(_), Some(_))
        );
        let look = call.look.as_deref().filter(|_| matches!(self.claim, Claim::Unsound { .. }));
        let code = match (act(call, tree), look) {
            (Some(act), _) if is_kept => format!("{act}, || {code}).unwrap()"),
            (Some(act), Some(look)) => format!("{act}, || {code}).map(|it| {})", fill(look, "it", &[])),
            (Some(act), None) => format!("{act}, || {code})"),
            (None, Some(look)) => fill(look, &code, &[]),
            (None, None) => code,
        };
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

    /// Asserts that the call gives what it gave before.
    fn compare(&mut self, call: &Call, code: String, arguments: &[String], before: Option<&str>) {
        let Some(view) = &call.view else { return self.lines.push(format!("let _ = {code};")) };
        let written: Vec<_> =
            arguments.iter().map(|it| format!("({})", it.replacen("&mut ", "&", 1))).collect();
        let view = fill(view, "(&result)", &written).replace("(&result).", "result.");
        let shown = format!("format!(\"{{:?}}\", {})", if view == "(&result)" { "result" } else { &view });
        self.lines.push(if view.contains("result") {
            format!("let result = {code};")
        } else {
            format!("{code};")
        });
        self.lines.push(
            before.map_or_else(|| format!("let _ = {shown};"), |it| format!("assert_eq!({shown}, {it:?});")),
        );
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
}

/// The beginning of the call of the hostile caller's that `call` is made in, unless it is made fairly.
fn act(call: &Call, tree: &Tree) -> Option<String> {
    let act = tree.children.last().filter(|_| call.takes_act)?;
    let number: u32 = act.children.first()?.head.parse().ok()?;
    Some(if act.head == "Panic" {
        format!("caller::panic_at({number}")
    } else {
        format!("caller::lie({number:#b}")
    })
}
