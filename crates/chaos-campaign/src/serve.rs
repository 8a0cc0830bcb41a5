//! The twin's side of an [`AnyRunner`](crate::twin::AnyRunner).

use anyhow::Result;
use chaos_core::wire;
use chaos_protocol::status;

use crate::job::Job;
use crate::twin::{Answer, Errand, Wire};

pub fn serve(job: &Job) -> Result<u8> {
    let (mut plain, mut runner) = (Wire::of_standard_input()?, job.any_runner(job.limits));
    while !plain.is_closed() {
        plain.sleep();
        if let Some((errand, input)) = plain.receive::<(Errand, Vec<u8>)>()? {
            let done = job.decode(&input).and_then(|value| runner.carry_out(errand, &value));
            let done = done.map(|(fault, fixed_up)| (fault, fixed_up.as_ref().map(wire::encode)));
            plain.send::<Answer>(&done.map_err(|error| format!("{error:#}")));
        }
    }
    Ok(status::CLEAN)
}
