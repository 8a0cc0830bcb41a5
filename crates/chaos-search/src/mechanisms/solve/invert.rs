//! Inversion: find the setting of one leaf that makes two operands equal, by running the target.
//!
//! Nothing is known of the function between the leaf and the operands. Each method assumes a family
//! of functions, and the run that tests its answer shows whether it was right.

use crate::operands::Sides;
use chaos_core::schema::{Class, Number};

/// Settings up to this many are simply all tried.
const FEW: u128 = 24;

pub struct Inversion<'a> {
    pub domain: Number,
    /// The bits that the comparison has.
    pub mask: u64,
    pub start: u128,
    pub sides: Sides,
    /// Runs the target with the leaf at a setting. `None` if the comparison was not reached.
    pub measure: &'a mut dyn FnMut(u128) -> Option<Sides>,
}

struct Remainder {
    slope: i128,
    modulus: i128,
}

/// `Err` carries the solution, so that `?` ends the search as soon as any run finds it.
type Search<T> = Result<T, u128>;

impl Inversion<'_> {
    /// `thorough` allows the methods that take a run for each bit.
    pub fn solve(mut self, thorough: bool) -> Option<u128> {
        self.search(thorough).err()
    }

    /// Also allows the methods for remainders and for functions that have a lowest point.
    pub fn solve_patiently(mut self) -> Option<u128> {
        self.search(false)
            .and_then(|()| self.modular())
            .and_then(|()| self.search(true))
            .and_then(|()| self.descend())
            .err()
    }

    /// After how many steps the left side repeats, if it is a remainder.
    pub fn period(mut self) -> Option<u128> {
        let Remainder { slope, modulus } = self.remainder().ok()??;
        Some((modulus / bezout(slope, modulus).0) as u128)
    }

    fn search(&mut self, thorough: bool) -> Search<()> {
        if self.domain.max - self.domain.min < FEW {
            return self.enumerate();
        }
        if self.domain.class != Class::Float {
            self.affine()?;
            self.at(self.start ^ u128::from(self.sides.left ^ self.sides.right))?;
        }
        if thorough {
            self.bisect()?;
            self.eliminate()?;
            self.lift()?;
            if self.domain.max - self.domain.min < 256 {
                self.enumerate()?;
            }
        }
        Ok(())
    }

    fn at(&mut self, setting: u128) -> Search<Option<Sides>> {
        let setting = setting & self.domain.mask();
        if setting == self.start {
            return Ok(Some(self.sides));
        }
        match self.domain.allows(setting).then(|| (self.measure)(setting)).flatten() {
            Some(sides) if sides.are_equal() => Err(setting),
            sides => Ok(sides),
        }
    }

    /// How much must be added to the left side.
    fn gap(&self, sides: Sides) -> u64 {
        sides.right.wrapping_sub(sides.left) & self.mask
    }

    fn signed(&self, number: u64) -> i128 {
        let spare = self.mask.leading_zeros();
        ((number << spare) as i64 >> spare).into()
    }

    fn enumerate(&mut self) -> Search<()> {
        (self.domain.min..=self.domain.max).try_for_each(|rank| self.at(self.domain.at_rank(rank)).map(drop))
    }

    /// `a * x + b`, with or without wrapping.
    fn affine(&mut self) -> Search<()> {
        let gap = self.gap(self.sides);
        let slope = match self.at(self.start.wrapping_add(1))? {
            Some(above) => gap.wrapping_sub(self.gap(above)),
            None => self.at(self.start.wrapping_sub(1))?.map_or(1, |below| self.gap(below).wrapping_sub(gap)),
        } & self.mask;
        if slope == 0 {
            return Ok(());
        }
        let unwrapped = i128::from(self.sides.right) - i128::from(self.sides.left);
        let mut steps = vec![self.signed(gap) / self.signed(slope), unwrapped / self.signed(slope)];
        let twos = slope.trailing_zeros();
        if gap.trailing_zeros() >= twos {
            steps.push(((gap >> twos).wrapping_mul(inverse(slope >> twos)) & self.mask >> twos).into());
        }
        let mut settings: Vec<_> =
            steps.iter().map(|&step| self.start.wrapping_add_signed(step) & self.domain.mask()).collect();
        settings.dedup();
        settings.into_iter().try_for_each(|setting| self.at(setting).map(drop))
    }

    /// The left side as `(a * x + b) % m`, if it is that. Wherever it falls short of a line, it does so by a multiple of `m`.
    fn remainder(&mut self) -> Search<Option<Remainder>> {
        if self.domain.class == Class::Float {
            return Ok(None);
        }
        let (origin, first) = (self.domain.rank(self.start), self.signed(self.sides.left));
        // A signed remainder changes its rule at zero, so the way that leads from it comes first.
        let outward = if self.domain.extend(self.start) < 0 { -1 } else { 1 };
        for direction in [outward, -outward] {
            let mut rise = |steps: i128| {
                let rank =
                    origin.checked_add_signed(direction * steps).filter(|&rank| rank <= self.domain.max);
                let sides = rank.map_or(Ok(None), |rank| self.at(self.domain.at_rank(rank)))?;
                Ok::<_, u128>(sides.map(|sides| self.signed(sides.left) - first))
            };
            let Some(slope) = rise(1)?.filter(|&slope| slope != 0) else { continue };
            let (mut modulus, mut shortfalls) = (0, 0);
            for steps in (3..62).step_by(3).map(|power| (1i128 << power) * 5 / 7 + power) {
                let Some(shortfall) = rise(steps)?.map(|rise| slope * steps - rise) else { break };
                (modulus, shortfalls) =
                    (bezout(modulus, shortfall).0, shortfalls + usize::from(shortfall != 0));
                if modulus == 1 || shortfalls == 6 {
                    break;
                }
            }
            if modulus > slope.abs() && modulus < 1 << 62 {
                return Ok(Some(Remainder { slope: direction * slope, modulus }));
            }
        }
        Ok(None)
    }

    fn modular(&mut self) -> Search<()> {
        let Some(Remainder { slope, modulus }) = self.remainder()? else { return Ok(()) };
        let (common, factor) = bezout(slope, modulus);
        let gap = (self.signed(self.sides.right) - self.signed(self.sides.left)) % modulus;
        let (steps, period) = ((gap / common * factor).rem_euclid(modulus / common), modulus / common);
        [steps, steps - period]
            .into_iter()
            .try_for_each(|steps| self.at(self.start.wrapping_add_signed(steps)).map(drop))
    }

    /// Any function whose gap falls to a lowest point and then rises without changing its sign, as that of
    /// `(x - goal).abs() < epsilon` does.
    fn descend(&mut self) -> Search<()> {
        let origin = self.domain.rank(self.start);
        let distance = |this: &Self, sides: Sides| this.signed(sides.left).abs_diff(this.signed(sides.right));
        let first = distance(self, self.sides);
        for end in self.ends() {
            let mut gap = |steps: u128| -> Search<u128> {
                let sides =
                    self.at(self.domain.at_rank(if end > origin { origin + steps } else { origin - steps }))?;
                Ok(sides.map_or(u128::MAX, |sides| distance(self, sides)))
            };
            let (mut near, mut far) = (0, origin.abs_diff(end).min(1));
            while far < origin.abs_diff(end) && gap(far)? <= first {
                far = far.saturating_mul(8).min(origin.abs_diff(end));
            }
            while let Some(narrower) = around_lowest(near, far, &mut gap)? {
                (near, far) = narrower;
            }
        }
        Ok(())
    }

    /// Any function that rises or falls between here and the solution: division, roots, scaled floats.
    fn bisect(&mut self) -> Search<()> {
        let origin = self.domain.rank(self.start);
        let orders: [fn(&Self, u64) -> i128; 2] = [Self::signed, |_, number| number.into()];
        let has_high_bit = (self.sides.left | self.sides.right) > self.mask >> 1;
        for order in orders.into_iter().take(1 + usize::from(has_high_bit)) {
            for end in self.ends() {
                self.bisect_towards(origin, end, order)?;
            }
        }
        Ok(())
    }

    /// The highest and lowest rank. Beyond the infinities lie NaNs, which are in no order.
    fn ends(&self) -> [u128; 2] {
        let Number { class, min, max, .. } = self.domain;
        let rank = |float| self.domain.rank(self.domain.bits_of_f64(float)).clamp(min, max);
        if class == Class::Float { [f64::INFINITY, f64::NEG_INFINITY].map(rank) } else { [max, min] }
    }

    fn bisect_towards(&mut self, origin: u128, end: u128, order: fn(&Self, u64) -> i128) -> Search<()> {
        let shortfall = |this: &Self, sides: Sides| order(this, sides.right) - order(this, sides.left);
        let first = shortfall(self, self.sides);
        let rank_at = |distance: u128| if end > origin { origin + distance } else { origin - distance };
        // Short of the solution while the gap keeps its sign and has not grown.
        let is_short = |this: &mut Self, distance: u128| -> Search<bool> {
            let now = this.at(this.domain.at_rank(rank_at(distance)))?.map(|sides| shortfall(this, sides));
            Ok(now.is_some_and(|now| now.signum() == first.signum() && now.abs() <= first.abs()))
        };
        let (mut near, mut far) = (0, origin.abs_diff(end).min(1));
        while far > near && is_short(self, far)? {
            (near, far) = (far, far.saturating_mul(8).min(origin.abs_diff(end)));
        }
        narrow(near, far, |distance| is_short(self, distance))
    }

    /// Any function that is linear over bits: rotations, byte swaps, shifts with xor, CRCs.
    fn eliminate(&mut self) -> Search<()> {
        let difference = |sides: Sides| sides.left ^ sides.right;
        // For each leading bit, an effect on the operands and the bits of the leaf that cause it.
        let mut basis = [(0u64, 0u128); 64];
        let reduce = |basis: &[(u64, u128); 64], (mut effect, mut cause): (u64, u128)| {
            while let Some(known) =
                effect.checked_ilog2().map(|bit| basis[bit as usize]).filter(|known| known.0 != 0)
            {
                (effect, cause) = (effect ^ known.0, cause ^ known.1);
            }
            (effect, cause)
        };
        for bit in (0..self.domain.width).map(|bit| 1 << bit) {
            if let Some(sides) = self.at(self.start ^ bit)? {
                let (effect, cause) = reduce(&basis, (difference(sides) ^ difference(self.sides), bit));
                if effect != 0 {
                    basis[effect.ilog2() as usize] = (effect, cause);
                }
            }
        }
        self.at(self.start ^ reduce(&basis, (difference(self.sides), 0)).1).map(drop)
    }

    /// Any mix of addition, multiplication and xor. There no bit depends on a higher one, so they
    /// can be settled from the lowest up.
    fn lift(&mut self) -> Search<()> {
        let matching = |sides: Sides| (sides.left ^ sides.right).trailing_zeros();
        let (mut setting, mut best) = (self.start, matching(self.sides));
        for bit in (0..self.domain.width).map(|bit| 1 << bit) {
            if let Some(better) = self.at(setting ^ bit)?.map(matching).filter(|&now| now > best) {
                (setting, best) = (setting ^ bit, better);
            }
        }
        Ok(())
    }
}

fn narrow(mut near: u128, mut far: u128, mut is_short: impl FnMut(u128) -> Search<bool>) -> Search<()> {
    while far - near > 1 {
        let middle = near + (far - near) / 2;
        *(if is_short(middle)? { &mut near } else { &mut far }) = middle;
    }
    Ok(())
}

/// Samples `near..=far`, and gives the part of it around the lowest sample, unless there is no more to learn.
fn around_lowest(
    near: u128,
    far: u128,
    gap: &mut impl FnMut(u128) -> Search<u128>,
) -> Search<Option<(u128, u128)>> {
    const PARTS: usize = 8;
    let stride = (far - near).div_ceil(PARTS as u128);
    let place = |index: usize| far.min(near.saturating_add(stride.saturating_mul(index as u128)));
    let gaps = (0..=PARTS).map(|index| gap(place(index))).collect::<Search<Vec<_>>>()?;
    let is_lowest = |index: &usize| gaps.iter().all(|&other| gaps[*index] <= other);
    // A dip may hide at the edge of level ground.
    let lowest = if is_lowest(&0) { (0..=PARTS).rfind(is_lowest) } else { (0..=PARTS).find(is_lowest) };
    let is_level = gaps.iter().all(|&other| other == gaps[0]);
    Ok(lowest.filter(|_| stride > 1 && !is_level).map(|it| (place(it.saturating_sub(1)), place(it + 1))))
}

/// The greatest common divisor `g` of two numbers, and an `x` for which `a * x - g` is a multiple of `b`.
fn bezout(a: i128, b: i128) -> (i128, i128) {
    let (mut old, mut new) = ((a, 1i128), (b, 0));
    while new.0 != 0 {
        let times = old.0 / new.0;
        (old, new) = (new, (old.0 - times * new.0, old.1.wrapping_sub(times.wrapping_mul(new.1))));
    }
    (old.0.abs(), old.1.wrapping_mul(old.0.signum()))
}

/// The inverse of an odd number in wrapping arithmetic, by Newton's method.
fn inverse(odd: u64) -> u64 {
    (0..5).fold(odd, |guess, _| guess.wrapping_mul(2u64.wrapping_sub(odd.wrapping_mul(guess))))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether the solver finds some `x` with `function(x) == function(secret)`.
    fn inverts(domain: Number, secret: u128, function: fn(u128) -> u32) -> bool {
        let sides = |x| Sides { left: function(x).into(), right: function(secret).into() };
        let measure = &mut |x| Some(sides(x));
        let found =
            Inversion { domain, mask: u32::MAX.into(), start: 0, sides: sides(0), measure }.solve(true);
        found.is_some_and(|x| function(x) == function(secret))
    }

    #[test]
    fn integer_functions_of_each_family_are_inverted() {
        let functions: [fn(u128) -> u32; 9] = [
            |x| (x as u32).wrapping_mul(0x9e37_79b1).wrapping_sub(17),
            |x| (x as u32).wrapping_mul(12).wrapping_add(5),
            |x| x as u32 ^ 0x5a5a_1234,
            |x| (x as u32).rotate_left(11).swap_bytes(),
            |x| x as u32 ^ (x as u32) >> 7 ^ (x as u32) << 9,
            |x| (x as u32 ^ 0x00c0_ffee).wrapping_mul(0x0101_0101).wrapping_add(99) ^ 0x7777,
            |x| x as u32 / 1000,
            |x| f64::from(x as u32).sqrt() as u32,
            |x| 4_000_000_000 - x as u32 / 3,
        ];
        let mut rng = chaos_core::Rng::new(3);
        for (index, function) in functions.into_iter().enumerate() {
            for secret in (0..50).map(|_| rng.next_u64() as u32) {
                assert!(
                    inverts(Number::new(Class::Unsigned, 32), secret.into(), function),
                    "{index} at {secret}"
                );
            }
        }
    }

    #[test]
    fn remainders_and_lowest_points_need_patience() {
        type Function = fn(u128) -> u64;
        let functions: [(Function, u64); 3] = [
            (|x| ((x * 7919 + 12) % 1_000_003) as u64, 654_321),
            (|x| (x * 600 % 86_400) as u64, 43_200),
            (|x| (x as i128 * 3 - 3_000_000_123).unsigned_abs() as u64 / 5 * 5 + 40, 40),
        ];
        for (function, wanted) in functions {
            let sides = |x| Sides { left: function(x), right: wanted };
            let (domain, measure) = (Number::new(Class::Unsigned, 64), &mut |x| Some(sides(x)));
            let found =
                Inversion { domain, mask: u64::MAX, start: 5, sides: sides(5), measure }.solve_patiently();
            assert_eq!(found.map(function), Some(wanted));
        }
    }

    #[test]
    fn a_dip_is_found_between_a_pole_and_level_ground() {
        // In the order of floats, as a breakpoint gives them, and with all that is near enough counted as equal.
        let error = |bits| (1.0 / f64::from_bits(bits as u64).sqrt() - 37.5).abs().max(1e-9);
        let sides = |bits| Sides { left: error(bits).to_bits(), right: 1e-9f64.to_bits() };
        let (domain, measure) = (Number::new(Class::Float, 64), &mut |bits| Some(sides(bits)));
        let found =
            Inversion { domain, mask: u64::MAX, start: 0, sides: sides(0), measure }.solve_patiently();
        assert_eq!(found.map(error), Some(1e-9));
    }

    #[test]
    fn a_float_behind_a_cast_is_found() {
        for secret in [1234.56f64, -98.76] {
            let cents = |bits| (f64::from_bits(bits as u64) * 100.0) as i32 as u32;
            assert!(inverts(Number::new(Class::Float, 64), secret.to_bits().into(), cents));
        }
    }
}
