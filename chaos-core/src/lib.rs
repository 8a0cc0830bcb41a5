//! Typed values for the Chaos fuzzer.
