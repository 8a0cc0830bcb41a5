//! Harnesses whose input is an `Arbitrary` type get the typed search.
