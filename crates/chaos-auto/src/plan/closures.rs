//! The closures that are passed to calls.

use super::inspect::look;
use super::objects::Objects;
use super::shape::Shape;
use crate::api::ty::{Head, STRING, Ty};

impl Objects<'_> {
    /// A closure whose result depends on nothing but its arguments and the input.
    pub fn closure(
        &mut self,
        inputs: &[Ty],
        output: &Ty,
        may_capture: bool,
    ) -> Result<Option<Shape>, String> {
        if self.caller.is_hostile() {
            return self.hostile_closure(inputs, output, may_capture);
        }
        let others = |taken: usize| ", _".repeat(inputs.len().saturating_sub(taken));
        let ignored = vec!["_"; inputs.len()].join(", ");
        let first = inputs.first().map(Ty::referent).filter(|it| it.is_scalar() || it.name() == STRING);
        let stars = |ty: &Ty| "*".repeat(ty.depth() - ty.referent().depth());
        match (first, inputs) {
            _ if *output == Ty::unit() => self.built(&format!("|{ignored}| ()"), []),
            (Some(_), [a, b, ..]) if output.name() == "std::cmp::Ordering" && a == b => {
                self.built(&format!("|a, b{}| Ord::cmp(&a, &b)", others(2)), [])
            }
            (Some(first), [a, ..]) if may_capture && output.name() == "bool" => {
                let code = format!("{{ let limit = $0; move |it{}| {}it < limit }}", others(1), stars(a));
                self.built(&code, [first])
            }
            (_, [a, ..]) if a == output => self.built(&format!("|it{}| it", others(1)), []),
            (Some(first), [a, ..]) if first == output => {
                self.built(&format!("|it{}| Clone::clone(&{}it)", others(1), stars(a)), [])
            }
            _ if may_capture && !self.api.has_lifetime(output) => self
                .built(&format!("{{ let result = $0; move |{ignored}| Clone::clone(&result) }}"), [output]),
            _ => Ok(None),
        }
    }

    /// One that looks at what it is lent, may panic, and answers as it likes.
    fn hostile_closure(
        &mut self,
        inputs: &[Ty],
        output: &Ty,
        may_capture: bool,
    ) -> Result<Option<Shape>, String> {
        let is_lent = |ty: &Ty| ty.is_reference() && ty.referent().head != Head::Dyn && look(ty).is_some();
        let passed_on = inputs.iter().position(|it| it == output);
        let (mut names, mut body) = (Vec::new(), "caller::callback();".to_owned());
        for (at, ty) in inputs.iter().enumerate() {
            names.push(if is_lent(ty) || passed_on == Some(at) {
                format!("it{at}")
            } else {
                format!("_it{at}")
            });
            body.extend(is_lent(ty).then(|| format!(" caller::look(&it{at});")));
        }
        let closure = |result: &str| format!("|{}| {{ {body}{result} }}", names.join(", "));
        let answering =
            |result| format!("{{ let answers = caller::Answers::new($0); move {} }}", closure(result));
        match (output.name(), passed_on) {
            _ if *output == Ty::unit() => self.built(&closure(""), []),
            ("bool", _) if may_capture => self.built(&answering(" answers.next()"), [&Ty::named("u32")]),
            ("std::cmp::Ordering", _) if may_capture => {
                self.built(&answering(" answers.next().cmp(&answers.next())"), [&Ty::named("u32")])
            }
            (_, Some(at)) => self.built(&closure(&format!(" it{at}")), []),
            _ if may_capture && !self.api.has_lifetime(output) => self.built(
                &format!("{{ let result = $0; move {} }}", closure(" Clone::clone(&result)")),
                [output],
            ),
            _ => Ok(None),
        }
    }
}
