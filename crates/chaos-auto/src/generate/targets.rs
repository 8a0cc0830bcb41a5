//! A target: its input type, its function and its seeds.

use super::arguments::has_default;
use super::calls::{CALLS, DERIVE, Writer};
use super::source::Owner;
use crate::names::{camel, snake};
use crate::plan::{Call, Caller, Entry, Outcome, Shape, Target};

/// How many calls of one target are tried on every literal.
const SEEDED_CALLS: usize = 16;
/// A hostile caller has little use for them.
const HOSTILE_SEEDED_CALLS: usize = 2;

pub fn write(writer: &mut Writer<'_>, target: &Target) {
    let (plan, input) = (writer.plan, format!("{}Input", camel(&target.name)));
    writer.types.add(&format!("{DERIVE}\npub enum {input} {{"));
    let mut seeds = Vec::new();
    for entry in &target.entries {
        match entry {
            Entry::Call(call) => {
                writer.variant(call);
                seeds.extend(seed(call).map(|seed| format!("{input}::{seed}")));
            }
            Entry::Object(id) => {
                let (object, ident) = (&plan.objects[*id], &plan.objects[*id].ident);
                let [calls, none] = match object.methods.is_empty() {
                    true => Default::default(),
                    false => [format!(", {CALLS}Vec<Call{ident}>"), ", Vec::new()".to_owned()],
                };
                writer.types.add(&format!("    {ident}(Make{ident}{calls}),"));
                let made = object.makers.iter().filter_map(seed);
                seeds.extend(made.map(|seed| format!("{input}::{ident}(Make{ident}::{seed}{none})")));
            }
        }
    }
    seeds.truncate(if target.caller.is_hostile() { HOSTILE_SEEDED_CALLS } else { SEEDED_CALLS });
    let (name, seeds) = (&target.name, seeds.iter().map(|seed| format!("\n    {seed},")).collect::<String>());
    let options = match seeds.is_empty() {
        true => String::new(),
        false => format!("(seeds = LITERALS.iter().flat_map(|&literal| [{seeds}\n]))"),
    };
    let calls = |module: &str| format!("&|arena| {module}begin_{name}(input, arena)");
    let run = match target.caller {
        Caller::Honest => format!("run({})", calls("")),
        Caller::Watchful => format!("run_watched({})", calls("")),
        Caller::Hostile | Caller::HostileWithoutSize => format!("run_hostile({})", calls("")),
        Caller::Comparing => format!("compare({}, {})", calls("before::"), calls("now::")),
    };
    writer.types.add(&format!(
        "}}\n\n#[chaos::fuzz{options}]\nfn {name}(input: &{input}) {{\n    support::{run};\n}}\n"
    ));
    writer.out.add(&format!("pub fn begin_{name}<'a>(input: &'a {input}, arena: &'a dyn Arena) -> Option<()> {{\n    match input {{"));
    let mut functions = Vec::new();
    for entry in &target.entries {
        match entry {
            Entry::Call(call) => functions.push((writer.arm(&input, call, "        "), call)),
            Entry::Object(id) => {
                let object = &plan.objects[*id];
                let (ident, name) = (&object.ident, snake(&object.ident));
                let arm = match object.methods.is_empty() {
                    true => format!("(make) => make_{name}(make, arena).map(drop)"),
                    false => {
                        format!("(make, calls) => call_{name}(&mut make_{name}(make, arena)?, calls, arena)")
                    }
                };
                writer.out.add_for(
                    &Owner::Object(object.spelled.clone()),
                    &format!("        {input}::{ident}{arm},"),
                );
            }
        }
    }
    writer.out.add("    }\n}\n");
    functions.into_iter().for_each(|(name, call)| writer.function(&name, call, "", target.caller));
}

/// The variant of `call` with `literal` for its first text or bytes, if the rest can be left to `Default`.
fn seed(call: &Call) -> Option<String> {
    let data = call.arguments.iter().position(|it| it.is_data()).filter(|_| call.takes_data())?;
    call.arguments.iter().all(has_default).then_some(())?;
    let count = call.arguments.len()
        + usize::from(matches!(call.outcome, Outcome::Follow(_)))
        + usize::from(call.takes_act);
    let field = |index: usize| match call.arguments.get(index).map(|it| &it.stored().shape) {
        Some(Shape::Text) if index == data => "String::from_utf8_lossy(literal).into()",
        _ if index == data => "literal.to_vec()",
        _ => "Default::default()",
    };
    Some(format!("{}({})", call.variant, (0..count).map(field).collect::<Vec<_>>().join(", ")))
}
