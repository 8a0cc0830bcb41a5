//! How two campaigns prove to each other that they hold one key, without sending it.
//!
//! ```text
//! listener  Challenge  a random number
//! caller    Answer     another, and the HMAC of both as the caller
//! listener  Verdict    the HMAC of both as the listener, if the answer was right
//! ```
//!
//! Each side's own number is new, so a recorded exchange proves nothing. Every later frame is signed in the same way,
//! with its position, so whoever passes the exchange on cannot then speak for either side.

use std::io;

use hmac::Mac;
use serde::{Deserialize, Serialize};

use super::key::{self, Key, Signer};

/// Begins a challenge, and keeps these signatures apart from any other use of the key.
const PROTOCOL: [u8; 12] = *b"chaos link 1";

type Nonce = [u8; 32];
type Signature = [u8; 32];

#[derive(Serialize, Deserialize)]
pub enum Message {
    Challenge([u8; PROTOCOL.len()], Nonce),
    Answer(Nonce, Signature),
    Verdict(Option<Signature>),
}

/// Why an exchange failed.
#[derive(Debug, PartialEq)]
pub enum Refusal {
    Garbage,
    OtherKey,
}

#[derive(Clone, Copy)]
enum Role {
    Listener,
    Caller,
}

enum Awaiting {
    Challenge,
    Answer,
    Verdict(Box<Seals>),
}

/// One side of an exchange.
pub struct Exchange {
    signer: Signer,
    nonce: Nonce,
    awaiting: Awaiting,
}

impl Exchange {
    pub fn as_caller(key: &Key) -> io::Result<Self> {
        Ok(Self { signer: key.signer(), nonce: key::random()?, awaiting: Awaiting::Challenge })
    }

    /// The listener speaks first, with this message.
    pub fn as_listener(key: &Key) -> io::Result<(Self, Message)> {
        let exchange = Self { awaiting: Awaiting::Answer, ..Self::as_caller(key)? };
        let challenge = Message::Challenge(PROTOCOL, exchange.nonce);
        Ok((exchange, challenge))
    }

    /// Takes the peer's next frame. Gives the seals once the peer has proved the key.
    pub fn hear(&mut self, frame: &[u8], reply: impl FnOnce(Message)) -> Result<Option<Seals>, Refusal> {
        match (&mut self.awaiting, postcard::from_bytes(frame)) {
            (Awaiting::Challenge, Ok(Message::Challenge(PROTOCOL, theirs))) => {
                let mut seals = Seals::new(&self.signer, [theirs, self.nonce], Role::Caller);
                reply(Message::Answer(self.nonce, seals.sign(&[])));
                self.awaiting = Awaiting::Verdict(Box::new(seals));
                Ok(None)
            }
            (Awaiting::Answer, Ok(Message::Answer(theirs, signature))) => {
                let mut seals = Seals::new(&self.signer, [self.nonce, theirs], Role::Listener);
                let is_proved = seals.open(&signature).is_some();
                reply(Message::Verdict(is_proved.then(|| seals.sign(&[]))));
                if is_proved { Ok(Some(seals)) } else { Err(Refusal::OtherKey) }
            }
            (Awaiting::Verdict(seals), Ok(Message::Verdict(signature))) => {
                let is_proved = signature.is_some_and(|signature| seals.open(&signature).is_some());
                if is_proved { Ok(Some(Seals::clone(seals))) } else { Err(Refusal::OtherKey) }
            }
            _ => Err(Refusal::Garbage),
        }
    }
}

/// Signs what one side of one link sends, and checks what it receives.
#[derive(Clone)]
pub struct Seals {
    ours: Direction,
    theirs: Direction,
}

impl Seals {
    fn new(signer: &Signer, [listeners, callers]: [Nonce; 2], role: Role) -> Self {
        let both = signer.clone().chain_update(PROTOCOL).chain_update(listeners).chain_update(callers);
        let from = |role: Role| Direction { signer: both.clone().chain_update([role as u8]), frames: 0 };
        let peer = match role {
            Role::Listener => Role::Caller,
            Role::Caller => Role::Listener,
        };
        Self { ours: from(role), theirs: from(peer) }
    }

    /// What must follow `body` in the next frame.
    pub fn sign(&mut self, body: &[u8]) -> Signature {
        self.ours.next(body).finalize().into_bytes().into()
    }

    /// The body of the peer's next frame, if its signature is right.
    pub fn open<'a>(&mut self, frame: &'a [u8]) -> Option<&'a [u8]> {
        let (body, signature): (_, &Signature) = frame.split_last_chunk()?;
        self.theirs.next(body).verify_slice(signature).is_ok().then_some(body)
    }
}

#[derive(Clone)]
struct Direction {
    signer: Signer,
    frames: u64,
}

impl Direction {
    fn next(&mut self, body: &[u8]) -> Signer {
        self.frames += 1;
        self.signer.clone().chain_update(self.frames.to_be_bytes()).chain_update(body)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn new_key() -> Key {
        Key::at(tempfile::tempdir().unwrap().path().join("key")).unwrap()
    }

    /// The reply, and what came of the message.
    fn tell(side: &mut Exchange, message: &Message) -> (Option<Message>, Result<Option<Seals>, Refusal>) {
        let mut reply = None;
        let outcome = side.hear(&postcard::to_allocvec(message).unwrap(), |message| reply = Some(message));
        (reply, outcome)
    }

    /// The three messages, and what came of them for the listener and for the caller.
    fn exchange(listeners: &Key, callers: &Key) -> ([Message; 3], [Result<Option<Seals>, Refusal>; 2]) {
        let (mut listener, challenge) = Exchange::as_listener(listeners).unwrap();
        let mut caller = Exchange::as_caller(callers).unwrap();
        let answer = tell(&mut caller, &challenge).0.unwrap();
        let (verdict, for_listener) = tell(&mut listener, &answer);
        let for_caller = tell(&mut caller, verdict.as_ref().unwrap()).1;
        ([challenge, answer, verdict.unwrap()], [for_listener, for_caller])
    }

    #[test]
    fn another_key_is_refused_by_both_sides_and_gets_no_proof() {
        let ([.., verdict], outcomes) = exchange(&new_key(), &new_key());
        assert!(matches!(verdict, Message::Verdict(None)));
        assert_eq!(outcomes.map(Result::err), [Some(Refusal::OtherKey), Some(Refusal::OtherKey)]);
    }

    #[test]
    fn neither_a_recorded_exchange_nor_an_echo_proves_the_key() {
        let key = new_key();
        let ([challenge, answer, verdict], _) = exchange(&key, &key);
        assert_eq!(
            tell(&mut Exchange::as_listener(&key).unwrap().0, &answer).1.err(),
            Some(Refusal::OtherKey)
        );
        for echoes in [false, true] {
            let mut caller = Exchange::as_caller(&key).unwrap();
            let Some(Message::Answer(_, own)) = tell(&mut caller, &challenge).0 else { panic!("no answer") };
            let echo = Message::Verdict(Some(own));
            assert_eq!(
                tell(&mut caller, if echoes { &echo } else { &verdict }).1.err(),
                Some(Refusal::OtherKey)
            );
        }
    }

    #[test]
    fn a_frame_opens_once_at_the_other_end_and_only_unchanged() {
        let key = new_key();
        let [mut listener, mut caller] = exchange(&key, &key).1.map(|outcome| outcome.unwrap().unwrap());
        let frame = [&b"input"[..], &caller.sign(b"input")].concat();
        assert_eq!(caller.open(&frame), None);
        assert_eq!(listener.clone().open(&frame[1..]), None);
        assert_eq!(listener.open(&frame), Some(&b"input"[..]));
        assert_eq!(listener.open(&frame), None);
    }
}
