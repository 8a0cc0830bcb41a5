//! A ledger as a typed input. A record counts for as many bytes as it has in the binary format.

use chaos::Chaos;

use crate::binary::size;
use crate::record::{Audit, Record, filler};
use crate::{Format, Padding};

#[derive(Clone, Debug, Chaos)]
pub struct Typed<T> {
    before: Vec<Record>,
    attachment: T,
    after: Vec<Record>,
}

impl<T: Clone> Format for Typed<T> {
    type Input = Self;
    type Attachment = T;

    const FILE: &str = "ledger.ron";

    fn open(input: &Self, padding: Padding) -> Option<T> {
        let mut audit = Audit::new(padding);
        check(&input.before, &mut audit)?;
        audit.attach(&input.attachment)?;
        check(&input.after, &mut audit)?;
        audit.close().cloned()
    }

    /// The attachment is given in RON.
    fn seed(attachment: &str, padding: Padding) -> Vec<u8> {
        let [before, after] =
            filler(padding, size).map(|records| records.iter().map(encode).collect::<String>());
        format!("(\nbefore: [\n{before}],\nattachment: {attachment},\nafter: [\n{after}],\n)\n").into_bytes()
    }
}

fn check<T>(records: &[Record], audit: &mut Audit<T>) -> Option<()> {
    records.iter().try_for_each(|it| audit.record(it.id, it.kind, it.name.as_bytes(), it.value, size(it)))
}

fn encode(Record { id, kind, name, value }: &Record) -> String {
    format!("(id: {id}, kind: {kind:?}, name: {name:?}, value: {value}),\n")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::SMALL;

    #[test]
    fn a_ledger_opens_only_with_all_its_records_in_order() {
        let [before, after] = filler(SMALL, size);
        let whole = Typed { before, attachment: 7, after };
        assert_eq!(Typed::open(&whole, SMALL), Some(7));
        let damages: [fn(&mut Typed<i32>); 3] =
            [|it| drop(it.before.pop()), |it| drop(it.after.pop()), |it| it.before.swap(3, 4)];
        for damage in damages {
            let mut damaged = whole.clone();
            damage(&mut damaged);
            assert_eq!(Typed::open(&damaged, SMALL), None);
        }
    }
}
