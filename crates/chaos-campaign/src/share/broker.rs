//! The LLMP broker and its clients.
//!
//! The broadcast is never trimmed, and starts with the stored corpus. Whoever reads it from its first page,
//! a restarted worker or a campaign that has just linked up, therefore gets every input.

use std::cell::RefCell;
use std::collections::HashSet;
use std::rc::Rc;

use anyhow::Result;
use chaos_execution::digest;
use libafl_bolts::llmp::{
    Flags, LlmpBroker, LlmpBrokerInner, LlmpHook, LlmpMsgHookResult, LlmpReceiver, LlmpSender, LlmpSharedMap,
    Tag,
};
use libafl_bolts::{ClientId, Error};

use super::arena::{Arena, Page};

/// An encoded input, which everyone gets.
pub const INPUT: Tag = Tag(0xC4A0_0001);
/// A worker's message to the supervisor.
const REPORT: Tag = Tag(0xC4A0_0002);
/// LLMP's own notice that a client has gone. The crate keeps its constant private.
const CLIENT_EXIT: Tag = Tag(0x0C11_E472);

/// The sender of what the broker itself publishes.
const BROKER: ClientId = ClientId(0);

/// What a worker sent.
#[derive(Debug, PartialEq)]
pub enum Delivery {
    /// An input that the campaign did not have.
    Input(Vec<u8>),
    Report(Vec<u8>),
}

#[derive(Default)]
struct Inbox {
    known: HashSet<u64>,
    deliveries: Vec<Delivery>,
}

/// Forwards each input once, and keeps a copy of everything for the supervisor.
struct Router(Rc<RefCell<Inbox>>);

impl LlmpHook<Page, Arena> for Router {
    fn on_new_message(
        &mut self,
        _: &mut LlmpBrokerInner<Page, Arena>,
        _: ClientId,
        tag: &mut Tag,
        _: &mut Flags,
        message: &mut [u8],
        _: &mut Vec<(Tag, Flags, Vec<u8>)>,
    ) -> Result<LlmpMsgHookResult, Error> {
        let mut inbox = self.0.borrow_mut();
        if *tag == REPORT {
            inbox.deliveries.push(Delivery::Report(message.to_vec()));
        } else if inbox.known.insert(digest(&*message)) {
            inbox.deliveries.push(Delivery::Input(message.to_vec()));
            return Ok(LlmpMsgHookResult::ForwardToClients);
        }
        Ok(LlmpMsgHookResult::Handled)
    }
}

pub struct Broker {
    llmp: LlmpBroker<(Router, ()), Page, Arena>,
    broadcast: Arena,
    inbox: Rc<RefCell<Inbox>>,
    /// Speaks for workers that died without a word.
    own_sender: LlmpSender<Page, Arena>,
}

impl Broker {
    pub fn new() -> Result<Self> {
        let (broadcast, inbox) = (Arena::reserve()?, Rc::default());
        let mut broker = LlmpBroker::new(broadcast.clone(), (Router(Rc::clone(&inbox)), ()))?;
        let own_sender = register(broker.inner_mut(), false)?;
        Ok(Self { llmp: broker, broadcast, inbox, own_sender })
    }

    /// The shared memory of the broadcast.
    pub fn memory(&self) -> Arena {
        self.broadcast.clone()
    }

    /// Makes a client, for a worker that is about to be forked.
    pub fn connect(&mut self) -> Result<Client> {
        // A sender that recycles its pages panics when the broker falls behind.
        Ok(Client {
            sender: register(self.llmp.inner_mut(), true)?,
            subscription: self.subscribe()?,
            read: 0,
            is_from_a_worker: false,
        })
    }

    /// Takes the last messages of a worker that has ended, and frees its pages.
    pub fn disconnect(&mut self, client: Client) -> Result<()> {
        self.own_sender.send_buf(CLIENT_EXIT, &u64::from(client.sender.id().0).to_le_bytes())?;
        self.llmp.broker_once()?;
        Ok(())
    }

    /// A reader of the broadcast, from its start.
    pub fn subscribe(&self) -> Result<Subscription> {
        Ok(Subscription(LlmpReceiver::on_existing_shmem(
            self.broadcast.clone(),
            self.broadcast.first_page()?,
            None,
        )?))
    }

    /// Broadcasts an input from the disk or from another campaign, and says whether it was new.
    pub fn publish(&mut self, input: &[u8]) -> Result<bool> {
        let is_new = self.inbox.borrow_mut().known.insert(digest(input));
        if is_new {
            self.llmp.inner_mut().send_buf(INPUT, input)?;
        }
        Ok(is_new)
    }

    /// Forwards what the workers have sent, and gives it.
    pub fn collect(&mut self) -> Result<Vec<Delivery>> {
        self.llmp.broker_once()?;
        Ok(std::mem::take(&mut self.inbox.borrow_mut().deliveries))
    }

    /// How many distinct inputs have been broadcast.
    pub fn input_count(&self) -> usize {
        self.inbox.borrow().known.len()
    }
}

fn register(broker: &mut LlmpBrokerInner<Page, Arena>, keep_pages: bool) -> Result<LlmpSender<Page, Arena>> {
    let arena = Arena::reserve()?;
    let sender = LlmpSender::new(arena.clone(), broker.peek_next_client_id(), keep_pages)?;
    broker.register_client(LlmpSharedMap::existing(arena.first_page()?));
    Ok(sender)
}

pub struct Subscription(LlmpReceiver<Page, Arena>);

impl Subscription {
    /// The next input and its sender.
    pub fn next(&mut self) -> Result<Option<(ClientId, &[u8])>> {
        Ok(self.0.recv_buf()?.map(|(sender, _, input)| (sender, input)))
    }
}

/// A worker's end of the broker.
pub struct Client {
    sender: LlmpSender<Page, Arena>,
    subscription: Subscription,
    /// How many inputs it has read, its own among them.
    pub read: u64,
    /// Whether the latest input is a worker's find, and not one that the broker has published.
    pub is_from_a_worker: bool,
}

impl Client {
    pub fn share(&mut self, input: &[u8]) -> Result<()> {
        Ok(self.sender.send_buf(INPUT, input)?)
    }

    pub fn report(&mut self, message: &[u8]) -> Result<()> {
        Ok(self.sender.send_buf(REPORT, message)?)
    }

    /// The next input from someone else.
    pub fn receive(&mut self) -> Result<Option<Vec<u8>>> {
        while let Some((sender, input)) = self.subscription.next()? {
            self.read += 1;
            if sender != self.sender.id() {
                self.is_from_a_worker = sender != BROKER;
                return Ok(Some(input.to_vec()));
            }
        }
        Ok(None)
    }
}

#[cfg(test)]
mod tests {
    use libafl_bolts::llmp::Broker as _;

    use super::*;

    fn received(client: &mut Client) -> Vec<Vec<u8>> {
        std::iter::from_fn(|| client.receive().unwrap()).collect()
    }

    #[test]
    fn an_input_reaches_the_others_once_and_a_report_only_the_supervisor() {
        let mut broker = Broker::new().unwrap();
        let (mut first, mut second) = (broker.connect().unwrap(), broker.connect().unwrap());
        first.share(b"find").unwrap();
        first.share(b"find").unwrap();
        first.report(b"note").unwrap();
        assert_eq!(
            broker.collect().unwrap(),
            [Delivery::Input(b"find".into()), Delivery::Report(b"note".into())]
        );
        assert_eq!(received(&mut second), [b"find"]);
        assert!(received(&mut first).is_empty() && second.is_from_a_worker);
        broker.publish(b"seed").unwrap();
        assert!(received(&mut second) == [b"seed"] && !second.is_from_a_worker);
    }

    #[test]
    fn a_newcomer_gets_all_that_a_dead_worker_sent_over_many_pages() {
        let mut broker = Broker::new().unwrap();
        let mut dead = broker.connect().unwrap();
        let inputs: Vec<_> = (0..40).map(|n| vec![n; usize::from(n) * 20_000]).collect();
        inputs.iter().for_each(|input| dead.share(input).unwrap());
        broker.disconnect(dead).unwrap();
        assert!(received(&mut broker.connect().unwrap()) == inputs);
    }

    #[test]
    fn the_broker_forgets_a_worker_that_is_disconnected() {
        let mut broker = Broker::new().unwrap();
        let client = broker.connect().unwrap();
        broker.disconnect(client).unwrap();
        // With its own sender gone too, nobody is left.
        broker.own_sender.send_exiting().unwrap();
        broker.collect().unwrap();
        assert!(!broker.llmp.has_clients());
    }
}
