//! Tests of proptest, quickcheck and bolero run unchanged.
