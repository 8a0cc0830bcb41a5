//! One connection between two brokers, in LLMP's broker-to-broker protocol.
//!
//! The messages are LibAFL's. Its thread for them is not used: that one panics on a bad frame, passes on a
//! peer's control messages, and holds inputs back for seconds.

use std::collections::HashSet;
use std::io::{ErrorKind, Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use chaos_execution::digest;
use libafl_bolts::ClientId;
use libafl_bolts::llmp::{BrokerId, Flags, LLMP_FLAG_FROM_B2B, Tag, TcpRequest, TcpResponse};
use libafl_bolts::shmem::ShMemDescription;
use serde::Serialize;

use super::broker::{INPUT, Subscription};
use crate::os::{self, process::ParentOnly};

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
    /// The peer is a campaign with this identity, which is not ours.
    OtherTarget(String),
}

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
    pub fn dialled(stream: TcpStream, identity: &str, subscription: Subscription) -> std::io::Result<Self> {
        stream.set_nonblocking(true)?;
        stream.set_nodelay(true)?;
        Ok(Self {
            stream: ParentOnly::new(stream),
            identity: identity.to_owned(),
            awaiting: Awaiting::Hello,
            subscription,
            theirs: HashSet::new(),
            incoming: Vec::new(),
            outgoing: Vec::new(),
            last_heard: os::now(),
            last_spoke: os::now(),
        })
    }

    pub fn accepted(stream: TcpStream, identity: &str, subscription: Subscription) -> std::io::Result<Self> {
        let mut link = Self { awaiting: Awaiting::Request, ..Self::dialled(stream, identity, subscription)? };
        let broker_shmem_description = ShMemDescription::from_string_and_size("", 0);
        link.queue(&TcpResponse::BrokerConnectHello {
            broker_shmem_description,
            hostname: identity.to_owned(),
        });
        Ok(link)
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
        // Even another target's campaign is answered, so that it can tell its user why it was refused.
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
            if self.is_up() { self.take_input(frame, inputs) } else { self.greet(frame) }?;
            rest = after;
        }
        buffer.drain(..buffer.len() - rest.len());
        self.incoming = buffer;
        Ok(())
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
            if !self.theirs.contains(&digest(input)) {
                append_frame(&mut self.outgoing, &(sender, INPUT, LLMP_FLAG_FROM_B2B, input));
            }
        }
        if self.outgoing.is_empty() && os::now() - self.last_spoke > KEEPALIVE_INTERVAL {
            self.queue::<Message<'_>>(&(ClientId(0), KEEPALIVE, LLMP_FLAG_FROM_B2B, &[]));
        }
    }

    fn queue<T: Serialize>(&mut self, message: &T) {
        append_frame(&mut self.outgoing, message);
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

fn append_frame(queue: &mut Vec<u8>, message: &impl Serialize) {
    let body = postcard::to_allocvec(message).expect("LLMP's messages serialize");
    queue.extend((body.len() as u32).to_be_bytes());
    queue.extend(body);
}

#[cfg(test)]
mod tests {
    use std::net::TcpListener;

    use libafl_bolts::llmp::{TcpRemoteNewMessage, recv_tcp_msg, send_tcp_msg};

    use super::*;
    use crate::share::Broker;

    /// A link that listens as `ours`, and the socket of its peer.
    fn pair(broker: &Broker) -> (Link, TcpStream) {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let peer = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
        (Link::accepted(listener.accept().unwrap().0, "ours", broker.subscribe().unwrap()).unwrap(), peer)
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
        send_tcp_msg(&mut peer, &hello("ours")).unwrap();
        while !link.is_up() {
            link.turn(&mut Vec::new()).unwrap();
        }
        let mut frame = || recv_tcp_msg(&mut peer).unwrap();
        assert!(matches!(frame().try_into(), Ok(TcpResponse::BrokerConnectHello { .. })));
        assert!(matches!(frame().try_into(), Ok(TcpResponse::RemoteBrokerAccepted { .. })));
        let message = TcpRemoteNewMessage::try_from(frame()).unwrap();
        assert!(format!("{message:?}").contains("payload: [97, 98, 99]"));
    }

    #[test]
    fn another_identity_is_refused() {
        let broker = Broker::new().unwrap();
        let (mut link, mut peer) = pair(&broker);
        send_tcp_msg(&mut peer, &hello("theirs")).unwrap();
        assert_eq!(reason(&mut link), Disconnect::OtherTarget("theirs".to_owned()));
    }

    #[test]
    fn a_peer_cannot_join_as_a_worker_or_send_control_messages() {
        let broker = Broker::new().unwrap();
        let (mut link, mut peer) = pair(&broker);
        let shmem_description = ShMemDescription::from_string_and_size("4096", 4096);
        send_tcp_msg(&mut peer, &TcpRequest::LocalClientHello { shmem_description }).unwrap();
        assert_eq!(reason(&mut link), Disconnect::Garbage);

        let (mut link, mut peer) = pair(&broker);
        send_tcp_msg(&mut peer, &hello("ours")).unwrap();
        send_tcp_msg::<Message<'_>>(&mut peer, &(ClientId(0), Tag(1), LLMP_FLAG_FROM_B2B, &[])).unwrap();
        assert_eq!(reason(&mut link), Disconnect::Garbage);
    }
}
