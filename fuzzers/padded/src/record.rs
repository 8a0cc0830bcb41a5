//! The records of a ledger, and the rules that they keep in every format.

use chaos::Chaos;

use crate::Padding;

#[derive(Clone, Copy, Debug, Chaos)]
pub enum Kind {
    Amount,
    Date,
    Port,
    Mode,
}

impl Kind {
    pub const ALL: [Self; 4] = [Self::Amount, Self::Date, Self::Port, Self::Mode];

    fn allows(self, value: i64) -> bool {
        match self {
            Self::Amount => (-10_000_000..=10_000_000).contains(&value),
            Self::Date => {
                matches!((value / 10_000, value / 100 % 100, value % 100), (1970..2100, 1..=12, 1..=31))
            }
            Self::Port => (1..=65_535).contains(&value),
            Self::Mode => value & !0o777 == 0,
        }
    }
}

#[derive(Clone, Debug, Chaos)]
pub struct Record {
    pub id: u32,
    pub kind: Kind,
    pub name: String,
    pub value: i64,
}

impl Record {
    /// The record at a place in the seed.
    fn ordinary(place: u32) -> Self {
        const NAMES: [&str; 7] =
            ["rent", "office/keys", "backup.daily", "mail", "travel-north", "db_main", "tax"];
        let noise = i64::from(place.wrapping_mul(0x9e37_79b1) >> 8);
        let kind = Kind::ALL[(noise / 7 % 4) as usize];
        let value = match kind {
            Kind::Amount => noise % 900_000 - 300_000,
            Kind::Date => (1990 + noise % 35) * 10_000 + (1 + noise % 12) * 100 + 1 + noise % 28,
            Kind::Port => 1024 + noise % 60_000,
            Kind::Mode => 0o400 | noise & 0o277,
        };
        Self {
            id: 10 * place,
            kind,
            name: format!("{}{}", NAMES[noise as usize % NAMES.len()], noise % 97),
            value,
        }
    }
}

/// The records before the attachment and those after it: as few as fill the padding, when each takes `size` bytes.
pub fn filler(padding: Padding, size: impl Fn(&Record) -> usize) -> [Vec<Record>; 2] {
    let mut place = 0;
    [padding.before, padding.after].map(|mut lacking| {
        let mut records = Vec::new();
        while lacking > 0 {
            place += 1;
            let record = Record::ordinary(place);
            lacking = lacking.saturating_sub(size(&record));
            records.push(record);
        }
        records
    })
}

/// Checks a ledger as it is read. Each method gives `None` where a rule is broken.
pub struct Audit<T> {
    /// What each side still needs.
    lacking: Padding,
    last_id: u32,
    attachment: Option<T>,
}

impl<T> Audit<T> {
    pub fn new(padding: Padding) -> Self {
        Self { lacking: padding, last_id: 0, attachment: None }
    }

    /// Takes a record that filled `size` bytes.
    pub fn record(&mut self, id: u32, kind: Kind, name: &[u8], value: i64, size: usize) -> Option<()> {
        let is_name = (1..=64).contains(&name.len())
            && name.iter().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'_' | b'-' | b'.' | b'/'));
        (id > self.last_id && is_name && kind.allows(value)).then_some(())?;
        self.last_id = id;
        let side = if self.attachment.is_none() { &mut self.lacking.before } else { &mut self.lacking.after };
        *side = side.saturating_sub(size);
        Some(())
    }

    pub fn attach(&mut self, attachment: T) -> Option<()> {
        (self.lacking.before == 0 && self.attachment.replace(attachment).is_none()).then_some(())
    }

    pub fn close(self) -> Option<T> {
        self.attachment.filter(|_| self.lacking.after == 0)
    }
}
