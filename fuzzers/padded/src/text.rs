//! A ledger as lines such as `port 120 mail7 = 8080`, with the attachment as a here-document.

use crate::record::{Audit, Kind, Record, filler};
use crate::{Format, Padding};

const HEADER: &str = "ledger version 1\n";
const OPENING: &str = "attachment <<END\n";
const CLOSING: &str = "\nEND\n";
const FOOTER: &str = "end of ledger\n";

pub struct Text;

impl Format for Text {
    type Input = String;
    type Attachment = String;

    const FILE: &str = "ledger.txt";

    fn open(input: &String, padding: Padding) -> Option<String> {
        let (mut rest, mut audit) = (input.strip_prefix(HEADER)?, Audit::new(padding));
        while rest != FOOTER {
            if let Some(tail) = rest.strip_prefix(OPENING) {
                let (attachment, tail) = tail.split_once(CLOSING)?;
                audit.attach(attachment)?;
                rest = tail;
            } else {
                let (line, tail) = rest.split_once('\n')?;
                let mut words = line.splitn(5, ' ');
                let (word, id, name) = (words.next()?, words.next()?, words.next()?);
                let value = words.next().filter(|&sign| sign == "=").and(words.next())?;
                let kind = Kind::ALL.into_iter().find(|&kind| word_of(kind) == word)?;
                audit.record(id.parse().ok()?, kind, name.as_bytes(), value.parse().ok()?, line.len() + 1)?;
                rest = tail;
            }
        }
        audit.close().map(str::to_owned)
    }

    fn seed(attachment: &str, padding: Padding) -> Vec<u8> {
        let sides = filler(padding, |record| encode(record).len());
        let [before, after] = sides.map(|records| records.iter().map(encode).collect::<String>());
        [HEADER, &before, OPENING, attachment, CLOSING, &after, FOOTER].concat().into_bytes()
    }
}

fn word_of(kind: Kind) -> &'static str {
    match kind {
        Kind::Amount => "amount",
        Kind::Date => "date",
        Kind::Port => "port",
        Kind::Mode => "mode",
    }
}

fn encode(Record { id, kind, name, value }: &Record) -> String {
    format!("{} {id} {name} = {value}\n", word_of(*kind))
}
