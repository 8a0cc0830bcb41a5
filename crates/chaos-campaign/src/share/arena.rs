//! LLMP's pages, cut from nameless memory that is mapped before the fork.
//!
//! LibAFL's own providers name their segments: any local process can find them, and a killed campaign
//! leaves them behind. Here a page's id is its address, which is the same in every process of the campaign.

#![allow(unsafe_code)]

use std::cell::Cell;
use std::ops::{Deref, DerefMut};
use std::rc::Rc;
use std::{io, slice};

use libafl_bolts::Error;
use libafl_bolts::shmem::{ShMem, ShMemId, ShMemProvider};

use crate::os::memory::Mapping;

/// Address space, not memory. It bounds the encoded size of all the inputs that one sender passes on.
const CAPACITY: usize = 16 << 30;

/// The pages of one sender. It must outlive every receiver's use of them.
#[derive(Clone, Debug, Default)]
pub struct Arena(Option<Rc<Space>>);

#[derive(Debug)]
struct Space {
    mapping: Mapping,
    used: Cell<usize>,
    first_page: Cell<Option<Page>>,
}

#[derive(Clone, Copy, Debug)]
pub struct Page {
    start: *mut u8,
    len: usize,
}

impl Arena {
    pub fn reserve() -> io::Result<Self> {
        let space =
            Space { mapping: Mapping::up_to(CAPACITY)?, used: Cell::new(0), first_page: Cell::new(None) };
        Ok(Self(Some(Rc::new(space))))
    }

    /// Where a receiver starts to read.
    pub fn first_page(&self) -> Result<Page, Error> {
        self.0.as_ref().and_then(|space| space.first_page.get()).ok_or_else(|| Error::empty("no page yet"))
    }
}

impl ShMemProvider for Arena {
    type ShMem = Page;

    /// One that opens pages and makes none.
    fn new() -> Result<Self, Error> {
        Ok(Self(None))
    }

    fn new_shmem(&mut self, len: usize) -> Result<Page, Error> {
        let space = self.0.as_ref().filter(|space| len <= space.mapping.size() - space.used.get());
        let space = space.ok_or_else(|| Error::illegal_state("the corpus has outgrown the shared memory"))?;
        let page = Page { start: space.mapping.start().wrapping_add(space.used.get()), len };
        space.used.set(space.used.get() + len);
        space.first_page.set(space.first_page.get().or(Some(page)));
        Ok(page)
    }

    fn shmem_from_id_and_size(&mut self, id: ShMemId, len: usize) -> Result<Page, Error> {
        Ok(Page { start: std::ptr::with_exposed_provenance_mut(id.as_str().parse()?), len })
    }
}

// SAFETY: a page's memory stays in place when the page is moved.
unsafe impl ShMem for Page {
    fn id(&self) -> ShMemId {
        ShMemId::from_string(&self.start.expose_provenance().to_string())
    }
}

impl Deref for Page {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        // SAFETY: ids come only from this campaign's arenas, which the broker keeps while their pages are read.
        unsafe { slice::from_raw_parts(self.start, self.len) }
    }
}

impl DerefMut for Page {
    fn deref_mut(&mut self) -> &mut [u8] {
        // SAFETY: as in `deref`. LLMP orders the accesses of the sender and the receivers.
        unsafe { slice::from_raw_parts_mut(self.start, self.len) }
    }
}
