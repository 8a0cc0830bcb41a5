//! One connection between two brokers, in LLMP's broker-to-broker protocol.
//!
//! The messages are LibAFL's. Its thread for them is not used: that one panics on a bad frame, passes on a
//! peer's control messages, and holds inputs back for seconds. None is sent or heard until both sides have proved the
//! key, and each is then followed by its signature.

use std::collections::HashSet;
use std::io::{self, ErrorKind, Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use chaos_execution::digest;
use libafl_bolts::ClientId;
use libafl_bolts::llmp::{BrokerId, Flags, LLMP_FLAG_FROM_B2B, Tag, TcpRequest, TcpResponse};
use libafl_bolts::shmem::ShMemDescription;
use serde::Serialize;

use super::broker::{INPUT, Subscription};
use super::key::Key;
use super::proof::{Exchange, Refusal, Seals};
use crate::os::{self, forks::ParentOnly};

/// Sent on an idle link, as a cut cable closes no socket.
const KEEPALIVE: Tag = Tag(0xC4A0_0003);
const KEEPALIVE_INTERVAL: Duration = Duration::from_secs(2);
const LONGEST_SILENCE: Duration = Duration::from_secs(15);
const LARGEST_GREETING: usize = 4 << 10;
const LARGEST_FRAME: usize = 65 << 20;
/// How much is read, and queued for writing, in one turn.
const BYTES_PER_TURN: usize = 256 << 10;

/// The fields of LLMP's `TcpRemoteNewMessage`, which are private.
type Message<'a> = (ClientId, Tag, Flags, &'a [u8]);

/// Why a link ended.
#[derive(Debug, PartialEq)]
pub enum Disconnect {
    Lost,
    /// The peer does not speak the protocol.
    Garbage,
    /// The peer did not prove our key.
    OtherKey,
    /// The peer is a campaign with this identity, which is not ours.
    OtherTarget(String),
}

impl From<Refusal> for Disconnect {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::Garbage => Self::Garbage,
            Refusal::OtherKey => Self::OtherKey,
        }
    }
}

enum Trust {
    Pending(Box<Exchange>),
    Proved(Box<Seals>),
}

/// What comes next once the key is proved.
#[derive(Clone, Copy, PartialEq)]
enum Awaiting {
    /// The side that dialled waits for these two.
    Hello,
    Acceptance,
    /// The side that listens waits for this.
    Request,
    Inputs,
}

pub struct Link {
    stream: ParentOnly<TcpStream>,
    /// The target and the shape of its input. It travels where LLMP puts a host name.
    identity: String,
    trust: Trust,
    awaiting: Awaiting,
    subscription: Subscription,
    /// What came over this link, and need not go back.
    theirs: HashSet<u64>,
    incoming: Vec<u8>,
    outgoing: Vec<u8>,
    last_heard: Duration,
    last_spoke: Duration,
}

impl Link {
    pub fn dialled(
        stream: TcpStream,
        identity: &str,
        key: &Key,
        subscription: Subscription,
    ) -> io::Result<Self> {
        Self::new(stream, identity, Exchange::as_caller(key)?, subscription)
    }

    pub fn accepted(
        stream: TcpStream,
        identity: &str,
        key: &Key,
        subscription: Subscription,
    ) -> io::Result<Self> {
        let (exchange, challenge) = Exchange::as_listener(key)?;
        let mut link =
            Self { awaiting: Awaiting::Request, ..Self::new(stream, identity, exchange, subscription)? };
        append_frame(&mut link.outgoing, &challenge, None);
        Ok(link)
    }

    fn new(
        stream: TcpStream,
        identity: &str,
        exchange: Exchange,
        subscription: Subscription,
    ) -> io::Result<Self> {
        stream.set_nonblocking(true)?;
        stream.set_nodelay(true)?;
        Ok(Self {
            stream: ParentOnly::new(stream),
            identity: identity.to_owned(),
            trust: Trust::Pending(Box::new(exchange)),
            awaiting: Awaiting::Hello,
            subscription,
            theirs: HashSet::new(),
            incoming: Vec::new(),
            outgoing: Vec::new(),
            last_heard: os::now(),
            last_spoke: os::now(),
        })
    }

    /// Whether the greetings are over.
    pub fn is_up(&self) -> bool {
        self.awaiting == Awaiting::Inputs
    }

    /// Reads and writes what it can without waiting, and adds the peer's inputs to `inputs`.
    pub fn turn(&mut self, inputs: &mut Vec<Vec<u8>>) -> Result<(), Disconnect> {
        let is_open = self.read();
        let understood = self.take_frames(inputs);
        if self.is_up() {
            self.queue_inputs();
        }
        // Even a campaign that is refused is answered, so that it can tell its user why.
        let written = self.write();
        understood.and(written)?;
        if is_open && os::now() - self.last_heard < LONGEST_SILENCE { Ok(()) } else { Err(Disconnect::Lost) }
    }

    fn read(&mut self) -> bool {
        let before = self.incoming.len();
        let result = (&*self.stream).take(BYTES_PER_TURN as u64).read_to_end(&mut self.incoming);
        if self.incoming.len() > before && self.is_up() {
            self.last_heard = os::now();
        }
        result.map_or_else(|error| error.kind() == ErrorKind::WouldBlock, |len| len == BYTES_PER_TURN)
    }

    fn take_frames(&mut self, inputs: &mut Vec<Vec<u8>>) -> Result<(), Disconnect> {
        let mut buffer = std::mem::take(&mut self.incoming);
        let mut rest = buffer.as_slice();
        while let Some((header, body)) = rest.split_first_chunk() {
            let len = u32::from_be_bytes(*header) as usize;
            if len > if self.is_up() { LARGEST_FRAME } else { LARGEST_GREETING } {
                return Err(Disconnect::Garbage);
            }
            let Some((frame, after)) = body.split_at_checked(len) else { break };
            self.take_frame(frame, inputs)?;
            rest = after;
        }
        buffer.drain(..buffer.len() - rest.len());
        self.incoming = buffer;
        Ok(())
    }

    fn take_frame(&mut self, frame: &[u8], inputs: &mut Vec<Vec<u8>>) -> Result<(), Disconnect> {
        match &mut self.trust {
            Trust::Pending(exchange) => {
                let seals = exchange.hear(frame, |reply| append_frame(&mut self.outgoing, &reply, None))?;
                seals.into_iter().for_each(|seals| self.admit(seals));
                Ok(())
            }
            Trust::Proved(seals) => {
                let body = seals.open(frame).ok_or(Disconnect::Garbage)?;
                if self.is_up() { self.take_input(body, inputs) } else { self.greet(body) }
            }
        }
    }

    fn admit(&mut self, seals: Seals) {
        self.trust = Trust::Proved(Box::new(seals));
        if self.awaiting == Awaiting::Request {
            let broker_shmem_description = ShMemDescription::from_string_and_size("", 0);
            let hostname = self.identity.clone();
            self.queue(&TcpResponse::BrokerConnectHello { broker_shmem_description, hostname });
        }
    }

    fn greet(&mut self, frame: &[u8]) -> Result<(), Disconnect> {
        match (self.awaiting, postcard::from_bytes(frame), postcard::from_bytes(frame)) {
            (Awaiting::Hello, Ok(TcpResponse::BrokerConnectHello { hostname, .. }), _) => {
                self.queue(&TcpRequest::RemoteBrokerHello { hostname: self.identity.clone() });
                self.check_identity(hostname)?;
                self.awaiting = Awaiting::Acceptance;
            }
            (Awaiting::Acceptance, Ok(TcpResponse::RemoteBrokerAccepted { .. }), _) => {
                self.awaiting = Awaiting::Inputs
            }
            (Awaiting::Request, _, Ok(TcpRequest::RemoteBrokerHello { hostname })) => {
                let description = format!("this campaign is {}", self.identity);
                self.check_identity(hostname)
                    .inspect_err(|_| self.queue(&TcpResponse::Error { description }))?;
                self.queue(&TcpResponse::RemoteBrokerAccepted { broker_id: BrokerId(0) });
                self.awaiting = Awaiting::Inputs;
            }
            _ => return Err(Disconnect::Garbage),
        }
        Ok(())
    }

    fn check_identity(&self, theirs: String) -> Result<(), Disconnect> {
        if theirs == self.identity { Ok(()) } else { Err(Disconnect::OtherTarget(theirs)) }
    }

    fn take_input(&mut self, frame: &[u8], inputs: &mut Vec<Vec<u8>>) -> Result<(), Disconnect> {
        match postcard::from_bytes::<Message<'_>>(frame) {
            Ok((_, INPUT, _, input)) => {
                self.theirs.insert(digest(input));
                inputs.push(input.to_vec());
                Ok(())
            }
            Ok((_, KEEPALIVE, ..)) => Ok(()),
            _ => Err(Disconnect::Garbage),
        }
    }

    /// A slow peer holds back its subscription, so the queue stays short.
    fn queue_inputs(&mut self) {
        while self.outgoing.len() < BYTES_PER_TURN
            && let Ok(Some((sender, input))) = self.subscription.next()
        {
            if let Trust::Proved(seals) = &mut self.trust
                && !self.theirs.contains(&digest(input))
            {
                append_frame(&mut self.outgoing, &(sender, INPUT, LLMP_FLAG_FROM_B2B, input), Some(seals));
            }
        }
        if self.outgoing.is_empty() && os::now() - self.last_spoke > KEEPALIVE_INTERVAL {
            self.queue::<Message<'_>>(&(ClientId(0), KEEPALIVE, LLMP_FLAG_FROM_B2B, &[]));
        }
    }

    fn queue<T: Serialize>(&mut self, message: &T) {
        if let Trust::Proved(seals) = &mut self.trust {
            append_frame(&mut self.outgoing, message, Some(seals));
        }
    }

    fn write(&mut self) -> Result<(), Disconnect> {
        if self.outgoing.is_empty() {
            return Ok(());
        }
        match self.stream.write(&self.outgoing) {
            Ok(len) => {
                self.outgoing.drain(..len);
                self.last_spoke = os::now();
                Ok(())
            }
            Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => Ok(()),
            Err(_) => Err(Disconnect::Lost),
        }
    }
}

fn append_frame(queue: &mut Vec<u8>, message: &impl Serialize, seals: Option<&mut Seals>) {
    let mut body = postcard::to_allocvec(message).expect("the messages serialize");
    if let Some(seals) = seals {
        body.extend(seals.sign(&body));
    }
    queue.extend((body.len() as u32).to_be_bytes());
    queue.extend(body);
}

#[cfg(test)]
mod tests {
    use std::net::TcpListener;

    use libafl_bolts::llmp::{TcpRemoteNewMessage, recv_tcp_msg};

    use super::*;
    use crate::share::Broker;

    /// The other end of a link.
    struct Peer {
        socket: TcpStream,
        seals: Option<Seals>,
    }

    impl Peer {
        fn send(&mut self, message: &impl Serialize) {
            let mut frame = Vec::new();
            append_frame(&mut frame, message, self.seals.as_mut());
            self.socket.write_all(&frame).unwrap();
        }
    }

    /// A link that listens as `ours`, its peer, and its key.
    fn unproved_pair(broker: &Broker) -> (Link, Peer, Key) {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let socket = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
        let key = Key::at(tempfile::tempdir().unwrap().path().join("key")).unwrap();
        let link = Link::accepted(listener.accept().unwrap().0, "ours", &key, broker.subscribe().unwrap());
        (link.unwrap(), Peer { socket, seals: None }, key)
    }

    fn pair(broker: &Broker) -> (Link, Peer) {
        let (mut link, mut peer, key) = unproved_pair(broker);
        let mut exchange = Exchange::as_caller(&key).unwrap();
        link.turn(&mut Vec::new()).unwrap();
        exchange.hear(&recv_tcp_msg(&mut peer.socket).unwrap(), |answer| peer.send(&answer)).unwrap();
        while matches!(link.trust, Trust::Pending(_)) {
            link.turn(&mut Vec::new()).unwrap();
        }
        peer.seals = exchange.hear(&recv_tcp_msg(&mut peer.socket).unwrap(), drop).unwrap();
        (link, peer)
    }

    fn hello(identity: &str) -> TcpRequest {
        TcpRequest::RemoteBrokerHello { hostname: identity.to_owned() }
    }

    fn reason(link: &mut Link) -> Disconnect {
        std::iter::repeat_with(|| link.turn(&mut Vec::new())).find_map(Result::err).unwrap()
    }

    #[test]
    fn libafl_reads_the_greetings_and_the_inputs() {
        let mut broker = Broker::new().unwrap();
        broker.publish(b"abc").unwrap();
        let (mut link, mut peer) = pair(&broker);
        peer.send(&hello("ours"));
        while !link.is_up() {
            link.turn(&mut Vec::new()).unwrap();
        }
        let mut seals = peer.seals.unwrap();
        let mut frame = || seals.open(&recv_tcp_msg(&mut peer.socket).unwrap()).unwrap().to_vec();
        assert!(matches!(frame().try_into(), Ok(TcpResponse::BrokerConnectHello { .. })));
        assert!(matches!(frame().try_into(), Ok(TcpResponse::RemoteBrokerAccepted { .. })));
        let message = TcpRemoteNewMessage::try_from(frame()).unwrap();
        assert!(format!("{message:?}").contains("payload: [97, 98, 99]"));
    }

    #[test]
    fn a_peer_without_the_key_gets_only_the_challenge() {
        let mut broker = Broker::new().unwrap();
        broker.publish(b"abc").unwrap();
        let (mut link, mut peer, key) = unproved_pair(&broker);
        peer.send(&hello("ours"));
        assert_eq!(reason(&mut link), Disconnect::Garbage);
        drop(link);
        let challenge = recv_tcp_msg(&mut peer.socket).unwrap();
        assert!(Exchange::as_caller(&key).unwrap().hear(&challenge, drop).is_ok());
        assert!(recv_tcp_msg(&mut peer.socket).is_err());
    }

    #[test]
    fn an_unsigned_frame_is_refused_after_the_proof() {
        let broker = Broker::new().unwrap();
        let (mut link, mut peer) = pair(&broker);
        peer.send(&hello("ours"));
        peer.seals = None;
        peer.send(&(ClientId(0), INPUT, LLMP_FLAG_FROM_B2B, &[7u8; 64][..]));
        assert_eq!(reason(&mut link), Disconnect::Garbage);
    }

    #[test]
    fn another_identity_is_refused() {
        let broker = Broker::new().unwrap();
        let (mut link, mut peer) = pair(&broker);
        peer.send(&hello("theirs"));
        assert_eq!(reason(&mut link), Disconnect::OtherTarget("theirs".to_owned()));
    }

    #[test]
    fn a_peer_cannot_join_as_a_worker_or_send_control_messages() {
        let broker = Broker::new().unwrap();
        let (mut link, mut peer) = pair(&broker);
        let shmem_description = ShMemDescription::from_string_and_size("4096", 4096);
        peer.send(&TcpRequest::LocalClientHello { shmem_description });
        assert_eq!(reason(&mut link), Disconnect::Garbage);

        let (mut link, mut peer) = pair(&broker);
        peer.send(&hello("ours"));
        peer.send(&(ClientId(0), Tag(1), LLMP_FLAG_FROM_B2B, &[0u8; 0][..]));
        assert_eq!(reason(&mut link), Disconnect::Garbage);
    }
}
