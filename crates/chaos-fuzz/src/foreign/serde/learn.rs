//! Learning a type's shape from its `Deserialize`.
//!
//! Each place in the type is reached by a script that leads straight to it, and what is asked for there
//! is its form. A form that is met again is not entered again, so the work grows with the type's
//! definition and recursion ends. Named fields and variants can be reached alone. A field of a tuple
//! only comes after those before it, so it waits until they have samples that the type accepts.

use std::collections::HashMap;

use super::forms::{Form, Learnt, Place};
use super::probe::{Answer, Deserialize, Probe};
use super::samples;
use super::source::{Ask, Names, Opened, Request};
use chaos_core::schema::Style;

/// Why a type has no shape to learn.
pub(super) enum Obstacle {
    /// The data decides the shape of some part.
    SelfDescribing,
    Other(String),
}

struct Learner<'a> {
    deserialize: Deserialize<'a>,
    learnt: Learnt,
    known: HashMap<Request, usize>,
}

pub(super) fn learn(deserialize: Deserialize<'_>) -> Result<Learnt, Obstacle> {
    let learnt = Learnt { places: Vec::new(), forms: Vec::new(), has_rejected: false };
    let mut learner = Learner { deserialize, learnt, known: HashMap::new() };
    let request = Probe::run(deserialize, &[], 0)
        .next
        .ok_or(Obstacle::Other("its `Deserialize` reads nothing".into()))?;
    learner.add_place(request, Vec::new(), String::new(), false)?;
    let mut entered = 0;
    loop {
        let places = learner.learnt.places.len();
        let mut form = 0;
        while form < learner.learnt.forms.len() {
            if form == entered {
                learner.enter_by_name(form)?;
                entered += 1;
            }
            learner.enter_in_a_row(form)?;
            form += 1;
        }
        if !learner.find_samples() && places == learner.learnt.places.len() {
            return learner.finish();
        }
    }
}

impl Learner<'_> {
    fn add_place(
        &mut self,
        request: Request,
        script: Vec<Answer>,
        path: String,
        is_variant: bool,
    ) -> Result<usize, Obstacle> {
        if matches!(request.ask, Ask::Anything | Ask::Identifier) {
            return Err(Obstacle::SelfDescribing);
        }
        let Learnt { places, forms, .. } = &mut self.learnt;
        // The requests of two variants can be equal though their contents differ.
        let form = if is_variant { forms.len() } else { *self.known.entry(request).or_insert(forms.len()) };
        if form == forms.len() {
            forms.push(Form { request, parts: Vec::new(), takes_names: false, home: places.len() });
        }
        places.push(Place { form, sample: None, script, path });
        Ok(places.len() - 1)
    }

    /// Reaches each variant of an enum, or each named field of a struct.
    fn enter_by_name(&mut self, form: usize) -> Result<(), Obstacle> {
        let Form { request, home, .. } = self.learnt.forms[form];
        let (names, is_enum): (Names, _) = match request.ask {
            Ask::Enum { variants, .. } => (variants, true),
            Ask::Record { style: Style::Named, fields, .. } => (fields, false),
            _ => return Ok(()),
        };
        self.learnt.forms[form].takes_names = !is_enum;
        let mut marks = Vec::new();
        for (index, &name) in names.iter().enumerate() {
            let Place { script, path, .. } = &self.learnt.places[home];
            let path = format!("{path}{}{name}", if is_enum && !path.is_empty() { "::" } else { "." });
            let alone = Opened::named(1, &names[index..=index]);
            let mut script = script.clone();
            script.push(if is_enum { Answer::Variant(name) } else { Answer::Open(alone) });
            let Probe { next, mark, .. } = Probe::run(self.deserialize, &script, 0);
            match next {
                // An alias.
                _ if mark.is_some() && marks.contains(&mark) => {}
                Some(request) => {
                    marks.push(mark);
                    let place = self.add_place(request, script, path, is_enum)?;
                    self.learnt.forms[form].parts.push((name, place));
                }
                None if index == 0 && !is_enum => {
                    self.learnt.forms[form].takes_names = false;
                    break;
                }
                None => return Err(unread(&path)),
            }
        }
        Ok(())
    }

    /// Reaches those unnamed parts whose predecessors have samples.
    fn enter_in_a_row(&mut self, form: usize) -> Result<(), Obstacle> {
        let (opened, count) = self.learnt.forms[form].row();
        for index in self.learnt.forms[form].parts.len()..count {
            let Learnt { places, forms, .. } = &self.learnt;
            let Form { request, parts, home, .. } = &forms[form];
            let mut script = places[*home].script.clone();
            script.push(Answer::Open(opened));
            for &(_, earlier) in parts {
                let Some(sample) = &places[earlier].sample else { return Ok(()) };
                script.extend_from_slice(&sample.script);
            }
            let path = match request.ask {
                Ask::Record { .. } => format!("{}.{index}", places[*home].path),
                Ask::Option => places[*home].path.clone(),
                _ => format!("{}[]", places[*home].path),
            };
            let request = Probe::run(self.deserialize, &script, 0).next.ok_or_else(|| unread(&path))?;
            let place = self.add_place(request, script, path, false)?;
            self.learnt.forms[form].parts.push(("", place));
        }
        Ok(())
    }

    /// Tries to find a sample for each place that has none, and says whether it found any.
    fn find_samples(&mut self) -> bool {
        let mut has_found = false;
        // Backwards, since parts mostly come after what holds them.
        for index in (0..self.learnt.places.len()).rev() {
            let (place, mut has_rejected) = (&self.learnt.places[index], false);
            if place.sample.is_some() {
                continue;
            }
            let sample = samples::find(&self.learnt, place.form, &mut |answers| {
                let script = [&place.script, answers].concat();
                let is_accepted = Probe::run(self.deserialize, &script, place.script.len()).is_accepted;
                has_rejected |= !is_accepted;
                is_accepted
            });
            has_found |= sample.is_some();
            self.learnt.has_rejected |= has_rejected;
            self.learnt.places[index].sample = sample;
        }
        has_found
    }

    fn finish(self) -> Result<Learnt, Obstacle> {
        let unfinished = self.learnt.forms.iter().find(|form| form.parts.len() < form.row().1);
        match unfinished.and_then(|form| form.parts.last()) {
            None => Ok(self.learnt),
            Some(&(_, blocking)) => Err(Obstacle::Other(format!(
                "no value was found that `{}` accepts, and what follows it in its tuple or map cannot be \
                 reached without one; use `#[chaos(via = TYPE)]` with a type of your own",
                self.learnt.places[blocking].path.trim_start_matches('.')
            ))),
        }
    }
}

fn unread(path: &str) -> Obstacle {
    Obstacle::Other(format!(
        "its `Deserialize` announces `{}` but does not read it; use `#[chaos(via = TYPE)]` with a type of your own",
        path.trim_start_matches('.')
    ))
}
