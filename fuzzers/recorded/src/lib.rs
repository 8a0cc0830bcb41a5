//! A licence checker with no fuzz harness: the calls that its unit tests make are the seeds.
//!
//! Only the digest of the vendor's key is here, so no search can get past the first check by itself. The
//! tests know the key, and one small change to a call of theirs divides by zero.

/// What a customer has bought.
#[derive(Clone, Debug)]
#[cfg_attr(test, derive(chaos::Chaos))]
pub struct Licence {
    pub key: String,
    pub seats: u32,
    pub cents: u32,
}

#[derive(Debug, PartialEq)]
pub enum Refusal {
    UnknownKey,
    TooManyUsers,
}

const KEY_DIGEST: [u64; 2] = [0x91e4_e7d1_5bc3_e04a, 0x6761_2eaf_fc04_4db0];

impl Licence {
    /// What each user pays, when some of the seats are kept for administrators.
    #[cfg_attr(test, chaos::fuzz(record))]
    pub fn cost_per_user(&self, administrators: u32) -> Result<u32, Refusal> {
        if digest(&self.key) != KEY_DIGEST {
            return Err(Refusal::UnknownKey);
        }
        let users = self.seats.checked_sub(administrators).ok_or(Refusal::TooManyUsers)?;
        Ok(self.cents / users)
    }
}

fn digest(key: &str) -> [u64; 2] {
    key.bytes().fold([1, 2], |[left, right], byte| {
        let mixed = (left ^ u64::from(byte)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        [right.wrapping_add(mixed.rotate_left(29)), mixed ^ (right >> 31)]
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Built while the test runs, so that it is not among the constants that Chaos reads from the binary.
    fn vendor_key() -> String {
        (1..=6_u32).map(|group| format!("{:04X}", group.pow(5) * 7919 % 0xfff1)).collect::<Vec<_>>().join("-")
    }

    #[test]
    fn users_share_the_cost() {
        assert_eq!(Licence { key: vendor_key(), seats: 12, cents: 5000 }.cost_per_user(2), Ok(500));
    }

    #[test]
    fn another_key_is_refused() {
        let licence = Licence { key: "guess".into(), seats: 1, cents: 1 };
        assert_eq!(licence.cost_per_user(0), Err(Refusal::UnknownKey));
    }
}
