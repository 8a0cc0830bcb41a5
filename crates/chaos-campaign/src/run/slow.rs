//! The inputs that took long and ended. They are no findings.

use chaos_protocol::SlowInput;

use super::files::Files;
use crate::detect::Slow;
use crate::job::Job;
use crate::{console, words};

/// Beyond this many, one is kept only if it is slower than all before.
const MOST_KEPT: usize = 10;

#[derive(Default)]
pub struct SlowInputs(Vec<SlowInput>);

impl SlowInputs {
    pub fn add(&mut self, job: &Job, files: &mut Files<'_>, slow: Slow) {
        let seconds = slow.time.as_secs_f64();
        if self.0.len() < MOST_KEPT || self.0.iter().all(|known| known.seconds < seconds) {
            let file = slow.input.and_then(|input| files.save_slow(&job.decode(&input).ok()?));
            let file = file.map(|file| job.in_package(&file).to_string_lossy().into_owned());
            self.0.retain(|known| known.file != file);
            self.0.push(SlowInput { seconds, file });
        }
    }

    /// Prints them, and gives them as they go into JSON.
    pub fn finish(mut self, job: &Job) -> Vec<SlowInput> {
        self.0.sort_by(|a, b| b.seconds.total_cmp(&a.seconds));
        for SlowInput { seconds, file } in &self.0 {
            let file = file
                .as_ref()
                .map(|file| job.as_typed(&job.request.package_dir.join(file)).display().to_string());
            console::say(format_args!(
                "slow: {} took {}",
                file.as_deref().unwrap_or("an input"),
                words::seconds(*seconds)
            ));
        }
        self.0
    }
}
