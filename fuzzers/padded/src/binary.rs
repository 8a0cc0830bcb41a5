//! A ledger as chunks, each of which has a tag, a 32-bit length and a body.

use crate::record::{Audit, Kind, Record, filler};
use crate::{Format, Padding};

const MAGIC: &[u8] = b"LEDGER\x01\n";
const ATTACHMENT: &[u8; 4] = b"ATCH";
const END: &[u8; 4] = b"END ";

pub struct Binary;

impl Format for Binary {
    type Input = Vec<u8>;
    type Attachment = Vec<u8>;

    const FILE: &str = "ledger.bin";

    fn open(input: &Vec<u8>, padding: Padding) -> Option<Vec<u8>> {
        let (mut rest, mut audit) = (input.strip_prefix(MAGIC)?, Audit::new(padding));
        loop {
            let (tag, tail) = rest.split_first_chunk()?;
            let (length, tail) = tail.split_first_chunk()?;
            let (body, tail) = tail.split_at_checked(u32::from_le_bytes(*length) as usize)?;
            match tag {
                END => {
                    return audit.close().filter(|_| body.is_empty() && tail.is_empty()).map(<[u8]>::to_vec);
                }
                ATTACHMENT => audit.attach(body)?,
                _ => {
                    let kind = Kind::ALL.into_iter().find(|&kind| tag_of(kind) == tag)?;
                    let (id, body) = body.split_first_chunk()?;
                    let (value, name) = body.split_first_chunk()?;
                    let size = rest.len() - tail.len();
                    audit.record(u32::from_le_bytes(*id), kind, name, i64::from_le_bytes(*value), size)?;
                }
            }
            rest = tail;
        }
    }

    fn seed(attachment: &str, padding: Padding) -> Vec<u8> {
        let [before, after] = filler(padding, size).map(|records| records.iter().flat_map(encode).collect());
        [MAGIC.to_vec(), before, chunk(ATTACHMENT, attachment.as_bytes()), after, chunk(END, &[])].concat()
    }
}

fn tag_of(kind: Kind) -> &'static [u8; 4] {
    match kind {
        Kind::Amount => b"AMNT",
        Kind::Date => b"DATE",
        Kind::Port => b"PORT",
        Kind::Mode => b"MODE",
    }
}

fn chunk(tag: &[u8; 4], body: &[u8]) -> Vec<u8> {
    [tag, &(body.len() as u32).to_le_bytes(), body].concat()
}

fn encode(record: &Record) -> Vec<u8> {
    let body = [&record.id.to_le_bytes()[..], &record.value.to_le_bytes(), record.name.as_bytes()].concat();
    chunk(tag_of(record.kind), &body)
}

/// The bytes of a record's chunk: the tag, the length, the id, the value and the name.
pub fn size(record: &Record) -> usize {
    4 + 4 + 4 + 8 + record.name.len()
}
