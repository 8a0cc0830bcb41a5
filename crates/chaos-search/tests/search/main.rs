//! The search against targets that are functions from an input to its comparisons.

mod large;
mod routes;
mod slow;
mod solver;
mod support;
