//! Operations on a pair of Roaring bitmaps.

use std::hint::black_box;

use roaring::{MultiOps, RoaringBitmap};

inputs! {
    pub enum BitmapOp {
        Insert(u32),
        Remove(u32),
        InsertRange(u32, u16),
        RemoveRange(u32, u16),
        Extend(Vec<u32>),
        Stripe { start: u32, step: u8, count: u16 },
        RemoveSmallest(u16),
        RemoveBiggest(u16),
        Optimize,
        Decompress,
        Swap,
        Combine(SetOp, Operands),
        Compare,
        Query(u32, u16),
        Walk(Vec<Stride>),
        RoundTrip,
    }
    pub enum SetOp { Union, Intersection, Difference, SymmetricDifference }
    pub enum Operands { Borrowed, InPlace, Owned, Many }
    pub enum Stride { Next, Back, Skip(u16), SkipBack(u16), AdvanceTo(u32), AdvanceBackTo(u32), Range, RangeBack }
}

pub fn bitmaps(ops: &Vec<BitmapOp>) {
    let (mut left, mut right) = (RoaringBitmap::new(), RoaringBitmap::new());
    for op in ops {
        apply(op, &mut left, &mut right);
    }
}

fn apply(op: &BitmapOp, left: &mut RoaringBitmap, right: &mut RoaringBitmap) {
    let range = |start: u32, length: u16| start..=start.saturating_add(length.into());
    match *op {
        BitmapOp::Insert(value) => _ = left.insert(value),
        BitmapOp::Remove(value) => _ = left.remove(value),
        BitmapOp::InsertRange(start, length) => _ = left.insert_range(range(start, length)),
        BitmapOp::RemoveRange(start, length) => _ = left.remove_range(range(start, length)),
        BitmapOp::Extend(ref values) => left.extend(values),
        // A little over the 4,096 values at which a container becomes a bitset.
        BitmapOp::Stripe { start, step, count } => {
            left.extend((start..=u32::MAX).step_by(usize::from(step) + 1).take(usize::from(count) % 5000));
        }
        BitmapOp::RemoveSmallest(count) => left.remove_smallest(count.into()),
        BitmapOp::RemoveBiggest(count) => left.remove_biggest(count.into()),
        BitmapOp::Optimize => _ = left.optimize(),
        BitmapOp::Decompress => _ = left.remove_run_compression(),
        BitmapOp::Swap => std::mem::swap(left, right),
        BitmapOp::Combine(ref op, ref operands) => combine(op, operands, left, right),
        BitmapOp::Compare => {
            black_box((left == right, left.is_subset(right), left.is_disjoint(right), left.union_len(right)));
        }
        BitmapOp::Query(value, length) => {
            black_box((
                left.contains(value),
                left.rank(value),
                left.select(length.into()),
                left.min(),
                left.max(),
            ));
            black_box((
                left.contains_range(range(value, length)),
                left.range_cardinality(range(value, length)),
            ));
        }
        BitmapOp::Walk(ref strides) => walk(left, strides),
        BitmapOp::RoundTrip => {
            let mut bytes = Vec::new();
            left.serialize_into(&mut bytes).expect("a vector takes any bytes");
            black_box(RoaringBitmap::deserialize_from(&bytes[..]).is_ok());
        }
    }
}

fn combine(op: &SetOp, operands: &Operands, left: &mut RoaringBitmap, right: &RoaringBitmap) {
    macro_rules! with {
        ($binary:tt, $assign:tt, $many:ident) => {
            match operands {
                Operands::Borrowed => *left = &*left $binary right,
                Operands::InPlace => *left $assign right,
                Operands::Owned => *left $assign right.clone(),
                Operands::Many => *left = [&*left, right].$many(),
            }
        };
    }
    match op {
        SetOp::Union => with!(|, |=, union),
        SetOp::Intersection => with!(&, &=, intersection),
        SetOp::Difference => with!(-, -=, difference),
        SetOp::SymmetricDifference => with!(^, ^=, symmetric_difference),
    }
}

fn walk(bitmap: &RoaringBitmap, strides: &[Stride]) {
    let mut values = bitmap.iter();
    for stride in strides {
        match *stride {
            Stride::Next => _ = black_box(values.next()),
            Stride::Back => _ = black_box(values.next_back()),
            Stride::Skip(count) => _ = black_box(values.nth(count.into())),
            Stride::SkipBack(count) => _ = black_box(values.nth_back(count.into())),
            Stride::AdvanceTo(value) => values.advance_to(value),
            Stride::AdvanceBackTo(value) => values.advance_back_to(value),
            Stride::Range => _ = black_box(values.next_range()),
            Stride::RangeBack => _ = black_box(values.next_range_back()),
        }
    }
}
