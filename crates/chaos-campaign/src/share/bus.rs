//! The LLMP broker and its clients.
//!
//! The broadcast is never trimmed, and starts with the stored corpus. Whoever reads it from its first page,
//! a restarted worker or a campaign that has just linked up, therefore gets every input.

use std::cell::RefCell;
use std::collections::HashSet;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::rc::Rc;

use anyhow::Result;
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

pub fn digest(input: &[u8]) -> u64 {
    BuildHasherDefault::<DefaultHasher>::new().hash_one(input)
}

/// What a worker sent.
#[derive(Debug, PartialEq)]
pub enum Delivery {
    /// An input that the campaign did not have.
    Input(Vec<u8>),
    Report(Vec<u8>),
}

#[derive(Default)]
struct Desk {
    known: HashSet<u64>,
    deliveries: Vec<Delivery>,
}

/// Forwards each input once, and keeps a copy of everything for the supervisor.
struct Sorter(Rc<RefCell<Desk>>);

impl LlmpHook<Page, Arena> for Sorter {
    fn on_new_message(
        &mut self,
        _: &mut LlmpBrokerInner<Page, Arena>,
        _: ClientId,
        tag: &mut Tag,
        _: &mut Flags,
        message: &mut [u8],
        _: &mut Vec<(Tag, Flags, Vec<u8>)>,
    ) -> Result<LlmpMsgHookResult, Error> {
        let mut desk = self.0.borrow_mut();
        if *tag == REPORT {
            desk.deliveries.push(Delivery::Report(message.to_vec()));
        } else if desk.known.insert(digest(message)) {
            desk.deliveries.push(Delivery::Input(message.to_vec()));
            return Ok(LlmpMsgHookResult::ForwardToClients);
        }
        Ok(LlmpMsgHookResult::Handled)
    }
}

pub struct Bus {
    broker: LlmpBroker<(Sorter, ()), Page, Arena>,
    broadcast: Arena,
    desk: Rc<RefCell<Desk>>,
    /// Speaks for workers that died without a word.
    usher: LlmpSender<Page, Arena>,
}

impl Bus {
    pub fn new() -> Result<Self> {
        let (broadcast, desk) = (Arena::reserve()?, Rc::default());
        let mut broker = LlmpBroker::new(broadcast.clone(), (Sorter(Rc::clone(&desk)), ()))?;
        let usher = register(broker.inner_mut(), false)?;
        Ok(Self { broker, broadcast, desk, usher })
    }

    /// Makes a client, for a worker that is about to be forked.
    pub fn seat(&mut self) -> Result<Seat> {
        // A sender that recycles its pages panics when the broker falls behind.
        Ok(Seat { sender: register(self.broker.inner_mut(), true)?, feed: self.feed()? })
    }

    /// Takes the last messages of a worker that has ended, and frees its pages.
    pub fn unseat(&mut self, seat: Seat) -> Result<()> {
        self.usher.send_buf(CLIENT_EXIT, &u64::from(seat.sender.id().0).to_le_bytes())?;
        self.broker.broker_once()?;
        Ok(())
    }

    /// A reader of the broadcast, from its start.
    pub fn feed(&self) -> Result<Feed> {
        Ok(Feed(LlmpReceiver::on_existing_shmem(self.broadcast.clone(), self.broadcast.first_page()?, None)?))
    }

    /// Broadcasts an input from the disk or from another campaign, and says whether it was new.
    pub fn publish(&mut self, input: &[u8]) -> Result<bool> {
        let is_new = self.desk.borrow_mut().known.insert(digest(input));
        if is_new {
            self.broker.inner_mut().send_buf(INPUT, input)?;
        }
        Ok(is_new)
    }

    /// Forwards what the workers have sent, and gives it.
    pub fn collect(&mut self) -> Result<Vec<Delivery>> {
        self.broker.broker_once()?;
        Ok(std::mem::take(&mut self.desk.borrow_mut().deliveries))
    }

    /// How many distinct inputs have been broadcast.
    pub fn input_count(&self) -> usize {
        self.desk.borrow().known.len()
    }
}

fn register(broker: &mut LlmpBrokerInner<Page, Arena>, keep_pages: bool) -> Result<LlmpSender<Page, Arena>> {
    let arena = Arena::reserve()?;
    let sender = LlmpSender::new(arena.clone(), broker.peek_next_client_id(), keep_pages)?;
    broker.register_client(LlmpSharedMap::existing(arena.first_page()?));
    Ok(sender)
}

pub struct Feed(LlmpReceiver<Page, Arena>);

impl Feed {
    /// The next input and its sender.
    pub fn next(&mut self) -> Result<Option<(ClientId, &[u8])>> {
        Ok(self.0.recv_buf()?.map(|(sender, _, input)| (sender, input)))
    }
}

/// A worker's end of the bus.
pub struct Seat {
    sender: LlmpSender<Page, Arena>,
    feed: Feed,
}

impl Seat {
    pub fn share(&mut self, input: &[u8]) -> Result<()> {
        Ok(self.sender.send_buf(INPUT, input)?)
    }

    pub fn report(&mut self, message: &[u8]) -> Result<()> {
        Ok(self.sender.send_buf(REPORT, message)?)
    }

    /// The next input from someone else.
    pub fn receive(&mut self) -> Result<Option<Vec<u8>>> {
        while let Some((sender, input)) = self.feed.next()? {
            if sender != self.sender.id() {
                return Ok(Some(input.to_vec()));
            }
        }
        Ok(None)
    }
}

#[cfg(test)]
mod tests {
    use libafl_bolts::llmp::Broker;

    use super::*;

    fn received(seat: &mut Seat) -> Vec<Vec<u8>> {
        std::iter::from_fn(|| seat.receive().unwrap()).collect()
    }

    #[test]
    fn an_input_reaches_the_others_once_and_a_report_only_the_supervisor() {
        let mut bus = Bus::new().unwrap();
        let (mut first, mut second) = (bus.seat().unwrap(), bus.seat().unwrap());
        first.share(b"find").unwrap();
        first.share(b"find").unwrap();
        first.report(b"news").unwrap();
        assert_eq!(
            bus.collect().unwrap(),
            [Delivery::Input(b"find".into()), Delivery::Report(b"news".into())]
        );
        assert_eq!(received(&mut second), [b"find"]);
        assert!(received(&mut first).is_empty());
    }

    #[test]
    fn a_newcomer_gets_all_that_a_dead_worker_sent_over_many_pages() {
        let mut bus = Bus::new().unwrap();
        let mut dead = bus.seat().unwrap();
        let inputs: Vec<_> = (0..40).map(|n| vec![n; usize::from(n) * 20_000]).collect();
        inputs.iter().for_each(|input| dead.share(input).unwrap());
        bus.unseat(dead).unwrap();
        assert!(received(&mut bus.seat().unwrap()) == inputs);
    }

    #[test]
    fn the_broker_forgets_a_worker_that_is_unseated() {
        let mut bus = Bus::new().unwrap();
        let seat = bus.seat().unwrap();
        bus.unseat(seat).unwrap();
        // With the usher gone too, nobody is left.
        bus.usher.send_exiting().unwrap();
        bus.collect().unwrap();
        assert!(!bus.broker.has_clients());
    }
}
