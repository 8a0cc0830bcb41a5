//! A campaign's links to others: it listens, dials, and dials again when a link drops.

use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream, ToSocketAddrs};
use std::time::Duration;

use anyhow::{Context, Result, bail};

use super::Broker;
use super::key::Key;
use super::link::{Disconnect, Link};
use crate::console;
use crate::os::{self, forks::ParentOnly};

const REDIAL_INTERVAL: Duration = Duration::from_millis(500);
/// Short, as the supervisor waits for it. The other end is the mouth of a tunnel, on this machine.
const DIAL_TIMEOUT: Duration = Duration::from_millis(250);
/// Beyond this many callers that have not greeted yet, the oldest is dropped.
const MOST_UNGREETED: usize = 32;

/// Empty for a campaign that neither listens nor dials, which needs no key.
pub struct Network(Option<Links>);

struct Links {
    own: Credentials,
    listener: Option<ParentOnly<TcpListener>>,
    callers: Vec<Link>,
    peers: Vec<Peer>,
    /// Each reason to refuse a caller is given once.
    last_refusal: Option<Disconnect>,
}

/// What a peer must have in common with this campaign.
struct Credentials {
    identity: String,
    key: Key,
}

/// A campaign that `--connect` named.
struct Peer {
    name: String,
    addresses: Vec<SocketAddr>,
    link: Option<Link>,
    next_dial: Duration,
    dials: u64,
    /// The last thing that the user was told about it.
    last_note: String,
}

impl Network {
    pub fn new(identity: String, port: Option<u16>, connect: &[String]) -> Result<Self> {
        if port.is_none() && connect.is_empty() {
            return Ok(Self(None));
        }
        let own = Credentials { identity, key: Key::of_user()? };
        let listener = port.map(listen).transpose()?;
        let peers = connect.iter().map(|name| Peer::new(name)).collect::<Result<_>>()?;
        Ok(Self(Some(Links { own, listener, callers: Vec::new(), peers, last_refusal: None })))
    }

    /// Serves every link without waiting, and gives the inputs that arrived. They have not been checked.
    pub fn turn(&mut self, broker: &Broker) -> Result<Vec<Vec<u8>>> {
        self.0.as_mut().map_or(Ok(Vec::new()), |links| links.turn(broker))
    }

    /// Drops every link, and gives up the port.
    pub fn close(&mut self) {
        self.0 = None;
    }
}

impl Links {
    fn turn(&mut self, broker: &Broker) -> Result<Vec<Vec<u8>>> {
        let mut inputs = Vec::new();
        self.accept(broker)?;
        for mut link in std::mem::take(&mut self.callers) {
            let was_up = link.is_up();
            match link.turn(&mut inputs) {
                Ok(()) => {
                    if link.is_up() && !was_up {
                        console::note("a campaign has joined");
                    }
                    self.callers.push(link);
                }
                Err(Disconnect::Lost) if was_up => console::note("a campaign has left"),
                Err(Disconnect::Lost) => {}
                Err(reason) => self.explain_refusal(reason),
            }
        }
        self.peers.iter_mut().try_for_each(|peer| peer.turn(&self.own, broker, &mut inputs))?;
        Ok(inputs)
    }

    fn accept(&mut self, broker: &Broker) -> Result<()> {
        let Some(listener) = &self.listener else { return Ok(()) };
        for stream in listener.incoming().map_while(Result::ok).take(MOST_UNGREETED) {
            let mut ungreeted = (0..self.callers.len()).filter(|index| !self.callers[*index].is_up());
            if let (Some(oldest), MOST_UNGREETED..) = (ungreeted.next(), ungreeted.count()) {
                self.callers.remove(oldest);
            }
            self.callers.extend(Link::accepted(
                stream,
                &self.own.identity,
                &self.own.key,
                broker.subscribe()?,
            ));
        }
        Ok(())
    }

    fn explain_refusal(&mut self, reason: Disconnect) {
        if self.last_refusal.as_ref() != Some(&reason) {
            console::note(format_args!("refused a peer: {}", explain(&reason, &self.own)));
        }
        self.last_refusal = Some(reason);
    }
}

fn listen(port: u16) -> Result<ParentOnly<TcpListener>> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port))
        .with_context(|| format!("cannot listen on port {port}; choose another with --port"))?;
    listener.set_nonblocking(true)?;
    console::note(format_args!("listening on {}", listener.local_addr()?));
    Ok(ParentOnly::new(listener))
}

fn explain(reason: &Disconnect, Credentials { identity, key }: &Credentials) -> String {
    match reason {
        Disconnect::Lost => "the connection closed".to_owned(),
        Disconnect::Garbage => "it is not a Chaos campaign of this release".to_owned(),
        Disconnect::OtherKey => format!(
            "it has another key than {key}; copy the key file from the machine that listens to the one that connects"
        ),
        Disconnect::OtherTarget(theirs) => {
            format!("it fuzzes another target or another shape of input ({theirs:?}, not {identity:?})")
        }
    }
}

impl Peer {
    fn new(name: &str) -> Result<Self> {
        let addresses = name.to_socket_addrs().with_context(|| format!("cannot look up {name:?}"))?.collect();
        Ok(Self {
            name: name.to_owned(),
            addresses,
            link: None,
            next_dial: Duration::ZERO,
            dials: 0,
            last_note: String::new(),
        })
    }

    fn turn(&mut self, own: &Credentials, broker: &Broker, inputs: &mut Vec<Vec<u8>>) -> Result<()> {
        if self.link.is_none() && os::now() >= self.next_dial {
            self.dial(own, broker)?;
        }
        let Some(link) = &mut self.link else { return Ok(()) };
        match link.turn(inputs) {
            Ok(()) if link.is_up() => self.tell(format!("linked to {}", self.name)),
            Ok(()) => {}
            // At the start it is a mistake on the command line. Later, it is no reason to stop fuzzing.
            Err(reason @ (Disconnect::OtherKey | Disconnect::OtherTarget(_))) if self.dials == 1 => {
                (self.link, self.next_dial) = (None, Duration::MAX);
                bail!("refused by the campaign at {}: {}", self.name, explain(&reason, own))
            }
            Err(reason) => {
                self.link = None;
                self.tell(format!("no link to {}: {}; will keep trying", self.name, explain(&reason, own)));
            }
        }
        Ok(())
    }

    fn dial(&mut self, own: &Credentials, broker: &Broker) -> Result<()> {
        self.dials += 1;
        let start = os::now();
        match self.addresses.iter().find_map(|address| TcpStream::connect_timeout(address, DIAL_TIMEOUT).ok())
        {
            Some(stream) => {
                self.link = Link::dialled(stream, &own.identity, &own.key, broker.subscribe()?).ok()
            }
            None => self.tell(format!("no link to {}: nothing answers; will keep trying", self.name)),
        }
        // An address that swallows packets must not take much of the supervisor's time.
        self.next_dial = os::now() + REDIAL_INTERVAL + (os::now() - start) * 20;
        Ok(())
    }

    fn tell(&mut self, note: String) {
        if note != self.last_note {
            console::note(&note);
            self.last_note = note;
        }
    }
}
