//! Answering a `Deserialize` from a script, to see what it accepts and what it asks for next.

use super::source::{Key, Opened, Refusal, Request, Source};
use chaos_core::run::dismiss_panic;

/// Deserializes the type and drops the result.
pub(super) type Deserialize<'a> = &'a dyn Fn(&mut dyn Source) -> Result<(), Refusal>;

#[derive(Clone, Debug)]
pub(super) enum Answer {
    Number(u128),
    Bytes(Vec<u8>),
    Open(Opened),
    Variant(&'static str),
}

#[derive(Default)]
pub(super) struct Probe<'a> {
    script: &'a [Answer],
    position: usize,
    /// Where the value in question begins.
    subject: usize,
    pub is_accepted: bool,
    /// What was asked for when the script had run out.
    pub next: Option<Request>,
    /// The mark of the field or variant that the script's last answer named.
    pub mark: Option<u64>,
}

impl<'a> Probe<'a> {
    pub fn run(deserialize: Deserialize<'_>, script: &'a [Answer], subject: usize) -> Self {
        let mut probe = Self { script, subject, ..Self::default() };
        // Most probes are cut short, and an impl may panic at that. The search meets a panic on a whole value again.
        dismiss_panic(|| deserialize(&mut probe));
        probe
    }

    fn answer<T>(&mut self, request: &Request, fit: fn(&'a Answer) -> Option<T>) -> Result<T, Refusal> {
        let Some(answer) = self.script.get(self.position) else {
            self.next.get_or_insert(*request);
            return Err(Refusal::default());
        };
        (self.position, self.mark) = (self.position + 1, None);
        fit(answer).ok_or_else(Refusal::default)
    }
}

impl Source for Probe<'_> {
    fn number(&mut self, request: &Request) -> Result<u128, Refusal> {
        self.answer(request, |answer| if let Answer::Number(bits) = answer { Some(*bits) } else { None })
    }

    fn bytes(&mut self, request: &Request) -> Result<&[u8], Refusal> {
        self.answer(request, |answer| if let Answer::Bytes(bytes) = answer { Some(&bytes[..]) } else { None })
    }

    fn open(&mut self, request: &Request) -> Result<Opened, Refusal> {
        self.answer(request, |answer| if let Answer::Open(opened) = answer { Some(*opened) } else { None })
    }

    fn variant(&mut self, request: &Request) -> Result<Key, Refusal> {
        self.answer(
            request,
            |answer| if let Answer::Variant(name) = answer { Some(Key::Name(name)) } else { None },
        )
    }

    fn position(&self) -> usize {
        self.position
    }

    fn accepted(&mut self, position: usize) {
        self.is_accepted |= position == self.subject && self.next.is_none();
    }

    fn identified(&mut self, mark: u64) {
        self.mark = Some(mark);
    }
}
