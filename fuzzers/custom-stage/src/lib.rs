//! A bank that acts only on signed transfers.
//!
//! No stock stage gets past the signature: it is not compared with anything that the target computes,
//! and the function that checks it cannot be inverted by probing. The user has the key, and says so
//! in a stage.

#[derive(Clone, Debug)]
#[cfg_attr(test, derive(chaos::Chaos))]
pub struct Signed {
    pub amounts: Vec<u32>,
    pub signature: u64,
}

// A toy scheme in the manner of RSA. It protects nothing.
const MODULUS: u64 = 1_981_044_071_005_606_667;
const PUBLIC_KEY: u64 = 17;

fn power(base: u64, exponent: u64) -> u64 {
    let times = |a: u64, b: u64| (u128::from(a) * u128::from(b) % u128::from(MODULUS)) as u64;
    (0..61)
        .rev()
        .fold(1, |result, bit| times(times(result, result), if exponent >> bit & 1 == 1 { base } else { 1 }))
}

fn digest(amounts: &[u32]) -> u64 {
    amounts.iter().fold(MODULUS / 3, |digest, &amount| power(digest + u64::from(amount) + 1, 65_537))
}

pub fn total(transfer: &Signed) -> Option<u32> {
    let is_genuine = power(transfer.signature, PUBLIC_KEY) == digest(&transfer.amounts);
    // The bug: the sum can overflow.
    is_genuine.then(|| transfer.amounts.iter().sum())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[cfg(chaos_engine)]
    fn add_signing(stages: &mut chaos::engine::Stages) {
        const PRIVATE_KEY: u64 = 932_256_033_414_403_137;
        stages.add_fn("sign", |lab| {
            let mut transfer: Signed = lab.entry()?;
            lab.mutate(&mut transfer.amounts);
            transfer.signature = power(digest(&transfer.amounts), PRIVATE_KEY);
            lab.run(&transfer).map(drop)
        });
    }

    #[chaos::fuzz(stages = add_signing)]
    fn with_signing(transfer: &Signed) {
        total(transfer);
    }

    #[chaos::fuzz]
    fn with_stock_stages(transfer: &Signed) {
        total(transfer);
    }
}
