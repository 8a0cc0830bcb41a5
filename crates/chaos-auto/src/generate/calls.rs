//! The enums of a type's calls, and a function for each call.
//!
//! The compiler checks each function apart, so one round of errors names all the calls that do not compile.

use std::collections::BTreeSet;

use super::arguments::{Builder, is_amount, stored_type};
use super::source::{Owner, Source};
use crate::names::{fill, snake, unique};
use crate::plan::{
    Access, Call, Caller, Object, ObjectId, Outcome, Panics, Plan, Rejections, Step, Yield, drain,
};

pub const DERIVE: &str = "#[derive(Clone, Debug, Chaos)]";

/// Longer sequences seldom show more, and their growth is often exponential.
pub const CALLS: &str = "#[chaos(len = ..=64)] ";

/// A function with `unsafe` code of its own is called more often.
const UNSAFE_WEIGHT: &str = "#[chaos(weight = 3)] ";

pub struct Writer<'a> {
    pub plan: &'a Plan,
    /// The input types and the targets.
    pub types: Source,
    /// The functions that make the calls. A comparison has a copy of them for each revision.
    pub out: Source,
    functions: BTreeSet<String>,
}

pub fn owner(call: &Call) -> Owner {
    let uses_result = matches!(
        call.outcome,
        Outcome::Follow(_) | Outcome::Replace(_) | Outcome::Drain(_) | Outcome::Require
    );
    Owner::Call(call.key.clone(), uses_result)
}

impl<'a> Writer<'a> {
    pub fn new(plan: &'a Plan) -> Self {
        Self { plan, types: Source::default(), out: Source::default(), functions: BTreeSet::new() }
    }

    /// The name and the type of each field of a call's variant.
    pub fn fields(&self, call: &Call) -> Vec<(String, String)> {
        let arguments = call.arguments.iter().enumerate();
        let mut fields: Vec<_> =
            arguments.map(|(at, it)| (format!("a{at}"), stored_type(self.plan, it))).collect();
        if let Outcome::Follow(result) = &call.outcome {
            fields.push(("then".to_owned(), format!("Vec<Call{}>", self.plan.objects[result.object].ident)));
        }
        fields.extend(call.takes_act.then(|| ("act".to_owned(), "Act".to_owned())));
        fields
    }

    pub fn variant(&mut self, call: &Call) {
        let field = |(name, ty): (String, String)| if name == "then" { format!("{CALLS}{ty}") } else { ty };
        let fields: Vec<_> = self.fields(call).into_iter().map(field).collect();
        let weight = if call.has_unsafe { UNSAFE_WEIGHT } else { "" };
        let fields = if fields.is_empty() { String::new() } else { format!("({})", fields.join(", ")) };
        self.types.add_for(
            &Owner::Call(call.key.clone(), false),
            &format!("    {weight}{}{fields},", call.variant),
        );
    }

    /// Writes the arm of a `match` that makes `call`, and gives the name of the function that it calls.
    pub fn arm(&mut self, enumeration: &str, call: &Call, indent: &str) -> String {
        let wanted = format!("{}__{}", snake(enumeration), snake(&call.variant));
        let function = unique(&wanted, |name| self.functions.contains(name));
        self.functions.insert(function.clone());
        let names: Vec<_> = self.fields(call).into_iter().map(|(name, _)| name).collect();
        let pattern = if names.is_empty() { String::new() } else { format!("({})", names.join(", ")) };
        let receiver = call.receiver.map(|_| "this".to_owned());
        let arguments =
            receiver.into_iter().chain(names).chain(["arena".to_owned()]).collect::<Vec<_>>().join(", ");
        let arm = format!("{indent}{enumeration}::{}{pattern} => {function}({arguments}),", call.variant);
        self.out.add_for(&owner(call), &arm);
        function
    }

    pub fn object(&mut self, id: ObjectId) {
        let object = &self.plan.objects[id];
        let (Object { ident, spelled, makers, methods, .. }, name) = (object, snake(&object.ident));
        let (own, held) = (Owner::Object(spelled.clone()), format!("Option<Held<'a, {spelled}>>"));
        if !makers.is_empty() {
            let head = format!(
                "fn make_{name}<'a>(make: &'a Make{ident}, arena: &'a dyn Arena) -> {held} {{\n    match make {{"
            );
            self.enumeration(&format!("Make{ident}"), makers, object, [&head, "    }\n}\n"]);
        }
        if !methods.is_empty() {
            let head = format!(
                "fn call_{name}<'a>(this: &mut Held<'_, {spelled}>, calls: &'a [Call{ident}], arena: &'a dyn Arena) -> \
                 Option<()> {{\n    calls.iter().try_for_each(|call| match call {{"
            );
            self.enumeration(&format!("Call{ident}"), methods, object, [&head, "    })\n}\n"]);
        }
        if object.has_state() && !makers.is_empty() {
            self.types.add_for(
                &own,
                &format!("{DERIVE}\npub struct Use{ident}(Make{ident}, {CALLS}Vec<Call{ident}>);\n"),
            );
            let text = format!(
                "fn use_{name}<'a>(input: &'a Use{ident}, arena: &'a dyn Arena) -> {held} {{\n    \
                 let mut this = make_{name}(&input.0, arena)?;\n    \
                 call_{name}(&mut this, &input.1, arena)?;\n    Some(this)\n}}\n"
            );
            self.out.add_for(&own, &text);
        }
    }

    fn enumeration(&mut self, name: &str, calls: &[Call], object: &Object, [head, foot]: [&str; 2]) {
        let own = Owner::Object(object.spelled.clone());
        self.types.add_for(&own, &format!("{DERIVE}\npub enum {name} {{"));
        calls.iter().for_each(|call| self.variant(call));
        self.types.add_for(&own, "}\n");
        self.out.add_for(&own, head);
        let functions: Vec<_> = calls.iter().map(|call| self.arm(name, call, "        ")).collect();
        self.out.add_for(&own, foot);
        calls
            .iter()
            .zip(functions)
            .for_each(|(call, function)| self.function(&function, call, &object.spelled, object.caller));
    }

    /// `subject` is the type that it makes or is called on.
    pub fn function(&mut self, name: &str, call: &Call, subject: &str, caller: Caller) {
        let receiver = call.receiver.map(|_| format!("this: &mut Held<'_, {subject}>, ")).unwrap_or_default();
        let parameters: String =
            self.fields(call).iter().map(|(name, ty)| format!("{name}: &'a {ty}, ")).collect();
        let result = if let Outcome::Make(_) = call.outcome {
            format!("Held<'a, {subject}>")
        } else {
            "()".to_owned()
        };
        let mut builder = Builder {
            plan: self.plan,
            statements: vec![format!("static FUNCTION: Function = {};", description(call))],
        };
        let mut arguments = Vec::new();
        for (index, argument) in call.arguments.iter().enumerate() {
            let value = builder.expression(argument, &format!("a{index}"));
            // Other calls must come before this one is announced. A closure needs the call to infer its types.
            let is_viewed = call.view.as_ref().is_some_and(|it| it.contains(&format!("${index}")));
            let is_bound = is_viewed || !argument.objects().is_empty();
            builder.statements.extend(is_bound.then(|| format!("let v{index} = {value};")));
            let reborrow = if is_viewed { "&mut *" } else { "" };
            arguments.push(if is_bound { format!("{reborrow}v{index}") } else { value });
        }
        let mut lines = builder.statements;
        lines.extend(call.receiver.map(|access| match access {
            Access::Owned => "let receiver = this.take()?;".to_owned(),
            Access::Mutable => "let receiver = this.get_mut()?;".to_owned(),
            Access::Shared => "let receiver = this.get()?;".to_owned(),
        }));
        let amounts =
            call.arguments.iter().enumerate().filter(|(_, it)| is_amount(it)).map(|(at, _)| format!("a{at}"));
        lines.push(format!("FUNCTION.enter(&[{}])?;", amounts.collect::<Vec<_>>().join(", ")));
        lines.extend((caller == Caller::Comparing).then(|| "support::announce(&FUNCTION);".to_owned()));
        lines.push(statement(call, fill(&call.code, "receiver", &arguments)));

        let indented = |lines: Vec<String>| format!("    {}", lines.join("\n").replace('\n', "\n    "));
        let signature =
            format!("fn {name}<'a>({receiver}{parameters}arena: &'a dyn Arena) -> Option<{result}> {{");
        self.out.add_for(&owner(call), &format!("{signature}\n{}", indented(lines)));
        let written: Vec<_> = (0..arguments.len()).map(|index| format!("(&*v{index})")).collect();
        let look = call.look.as_ref().map(|it| format!("let result = {};", fill(it, "result", &[])));
        let view =
            call.view.as_ref().map(|it| format!("support::observe(&{});", fill(it, "(&result)", &written)));
        if let Some(line) = look.or(view) {
            self.out.add_for(&Owner::Result(Rejections::of_inspection(&call.key)), &indented(vec![line]));
        }
        let rest = match owner(call) {
            Owner::Call(key, true) => Owner::Result(key),
            other => other,
        };
        self.out.add_for(&rest, &format!("{}\n}}\n", indented(self.ending(&call.outcome))));
    }

    fn ending(&self, outcome: &Outcome) -> Vec<String> {
        let done = "Some(())".to_owned();
        let (steps, last) = match outcome {
            Outcome::Discard | Outcome::Statements => return vec![done],
            Outcome::Require => return vec!["result.map(drop)".to_owned()],
            Outcome::Drain(steps) => (steps, format!("{}\n{done}", fill(&drain(false), "result", &[]))),
            Outcome::Make(result) => (&result.steps, format!("Some({})", held(result))),
            Outcome::Replace(result) => (&result.steps, format!("*this = {};\n{done}", held(result))),
            Outcome::Follow(result) => {
                let name = snake(&self.plan.objects[result.object].ident);
                (
                    &result.steps,
                    format!("let mut held = {};\ncall_{name}(&mut held, then, arena)", held(result)),
                )
            }
        };
        let step = |step: &Step| match step {
            Step::Some => "let result = result?;".to_owned(),
            Step::Ok(_) => "let result = result.ok()?;".to_owned(),
            Step::Err => "let result = result.err()?;".to_owned(),
            Step::Field(index) => format!("let result = result.{index};"),
            Step::First => "let result = result.into_iter().next()?;".to_owned(),
            Step::Borrow => "let result = &*result;".to_owned(),
        };
        // A call that gives an error is no reason to stop, unless its result is needed.
        let is_optional = matches!(outcome, Outcome::Follow(_)) && !steps.is_empty();
        let guard = is_optional.then(|| "if then.is_empty() {\n    return Some(());\n}".to_owned());
        guard.into_iter().chain(steps.iter().map(step)).chain([last]).collect()
    }
}

fn statement(call: &Call, code: String) -> String {
    let after_a_panic = match call.outcome {
        Outcome::Statements => return code,
        _ if !call.takes_act => return format!("let result = black_box({code});"),
        Outcome::Follow(_) => "then.is_empty().then_some(())",
        Outcome::Make(_) | Outcome::Replace(_) => "None",
        _ => "Some(())",
    };
    format!(
        "let Some(result) = act.during(|| Some(black_box({code}))) else {{ return {after_a_panic} }};\nlet result = result?;"
    )
}

fn held(result: &Yield) -> &'static str {
    match result.access {
        Access::Owned => "Held::new(result)",
        Access::Mutable => "Held::Mutable(result)",
        Access::Shared => "Held::Shared(result)",
    }
}

fn description(call: &Call) -> String {
    let panics = match &call.panics {
        Panics::None => String::new(),
        Panics::With(words) => format!(".may_panic_with(&{words:?})"),
        Panics::Announced(words) | Panics::Preconditions(words) => format!(".announces(&{words:?})"),
        Panics::Any => ".may_panic()".to_owned(),
    };
    format!("Function::new({:?}){panics}{}", call.name, if call.is_limited { ".limited()" } else { "" })
}
