//! `cargo chaos run`: the supervisor.
//!
//! It is one thread that wakes every few milliseconds, or when a child ends. It is the LLMP broker, it
//! watches the workers, and it alone writes files and prints.

mod crew;
mod examiner;
mod files;
mod findings;
mod launch;
mod line;
mod scout;
mod status;
mod worker;

use std::os::unix::process::ExitStatusExt;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail};
use chaos_libafl::{SearchOptions, dictionary};
use chaos_protocol::{Request, RunOptions, Snapshot, Summary, status as exit};

use self::crew::Crew;
use self::files::Files;
use self::findings::Findings;
use self::line::Report;
use self::status::Status;
use crate::detect::Death;
use crate::isolate::{self, Interrupted, TICK};
use crate::job::Job;
use crate::os::{self, signals};
use crate::share::{Bus, Delivery, Network};
use crate::{Kind, console, words};

/// How long loading and shrinking may go on past `--time`.
const OVERTIME: Duration = Duration::from_secs(1);
/// Beyond this many, the files that do not load are only counted.
const NAMED_ERRORS: usize = 20;

pub fn run(job: &Job, options: &RunOptions) -> Result<u8> {
    if options.dashboard {
        os::process::stop_with_parent();
    }
    if let Some(time) = options.time {
        signals::stop_at(time.saturating_add(job.start + OVERTIME));
    }
    let mut campaign = Campaign::new(job, options)?;
    let loaded = campaign.load_corpus();
    console::say(format_args!(
        "fuzzing {} with {}, seed {}, corpus {}",
        job.target.name,
        words::plural(options.workers as u64, "worker"),
        options.seed,
        campaign.bus.input_count(),
    ));
    match loaded {
        Err(error) if error.is::<Interrupted>() => return campaign.conclude(Ok(())),
        other => other?,
    }
    let berths =
        (0..options.workers).map(|_| campaign.crew.berth(&mut campaign.bus)).collect::<Result<Vec<_>>>()?;
    launch::launch(
        (campaign, berths),
        options.workers,
        |(campaign, berths), index| campaign.crew.work(index, berths.swap_remove(index)),
        |(mut campaign, berths)| {
            let searched = campaign.crew.adopt(berths).and_then(|()| campaign.search());
            campaign.conclude(searched)
        },
    )
}

/// Makes a shell command run where the user typed it, and not in the package's folder.
fn as_typed(job: &Job, command: &str) -> String {
    let Request { working_dir, package_dir, .. } = &job.request;
    match working_dir.to_str().map(shlex::try_quote) {
        Some(Ok(folder)) if working_dir != package_dir => format!("cd {folder} && {command}"),
        _ => command.to_owned(),
    }
}

fn search_options(job: &Job, options: &RunOptions) -> Result<SearchOptions> {
    let mut search = SearchOptions {
        solver: options.solver.as_deref().map(|it| as_typed(job, it)),
        ..SearchOptions::default()
    };
    search.stages = job.stages;
    search.max_size = options.max_size.unwrap_or(search.max_size);
    for path in &options.dictionaries {
        search.dictionary.extend(dictionary::read(path).map_err(|error| anyhow!(error))?);
    }
    Ok(search)
}

struct Campaign<'a> {
    job: &'a Job,
    options: &'a RunOptions,
    crew: Crew<'a>,
    bus: Bus,
    network: Network,
    files: Files<'a>,
    findings: Findings<'a>,
    status: Status,
    last_find: Option<f64>,
    /// What has been said once, as every life of every worker would say it again.
    notes: Vec<String>,
}

impl<'a> Campaign<'a> {
    fn new(job: &'a Job, options: &'a RunOptions) -> Result<Self> {
        let identity = format!("{} {:016x}", job.target.name, job.schema.fingerprint());
        let statistics = job.request.work_dir.join("stats").join(format!("{}.jsonl", job.store.name()));
        Ok(Self {
            job,
            options,
            crew: Crew::new(job, options, search_options(job, options)?),
            bus: Bus::new().context("cannot map shared memory")?,
            network: Network::new(identity, options.port, &options.connect)?,
            files: Files::new(job),
            findings: Findings::new(job, options),
            status: Status::new(statistics, options.dashboard),
            last_find: None,
            notes: Vec::new(),
        })
    }

    fn load_corpus(&mut self) -> Result<()> {
        let loaded = self.job.load(&[self.job.store.corpus_dir()], false)?;
        loaded.notes.iter().for_each(console::note);
        loaded
            .errors
            .iter()
            .take(NAMED_ERRORS)
            .for_each(|error| console::note(format_args!("skipped {error}")));
        if let Some(others @ 1..) = loaded.errors.len().checked_sub(NAMED_ERRORS) {
            console::note(format_args!(
                "skipped {others} more; `cargo chaos replay` on the folder names them all"
            ));
        }
        loaded.inputs.iter().try_for_each(|(input, _)| self.bus.publish(input).map(drop))
    }

    fn search(&mut self) -> Result<()> {
        loop {
            let deaths = self.crew.look(&mut self.bus)?;
            self.take_stock(deaths)?;
            self.exchange()?;
            if self.findings.is_enough() || self.crew.is_finished() || self.is_out_of_time() {
                return Ok(());
            }
            self.findings.advance(&mut self.files)?;
            // A hang that is being confirmed may end the run, and should not be met again meanwhile.
            if self.options.keep_going || !self.findings.is_busy() {
                self.crew.revive(&mut self.bus, self.findings.has_hang())?;
            }
            if self.status.is_due(self.job.seconds()) {
                self.status.update(&self.snapshot());
            }
            if signals::take_pause_request() {
                self.crew.pause();
            }
            signals::sleep(TICK);
        }
    }

    fn is_out_of_time(&self) -> bool {
        signals::stop_requested() || self.options.time.is_some_and(|time| os::now() - self.job.start >= time)
    }

    /// Acts on all that the workers have sent, and on their deaths. An error in one loses none of the others.
    fn take_stock(&mut self, deaths: Vec<Death>) -> Result<()> {
        let mut outcome = Ok(());
        for delivery in self.bus.collect()? {
            outcome = outcome.and(self.take_delivery(delivery));
        }
        for death in deaths {
            outcome = outcome.and(self.take_death(death));
        }
        outcome
    }

    fn take_delivery(&mut self, delivery: Delivery) -> Result<()> {
        let report = match delivery {
            Delivery::Input(input) => {
                self.files.save_entry(&self.job.decode(&input)?);
                self.last_find = Some(self.job.seconds());
                return Ok(());
            }
            Delivery::Report(report) => {
                postcard::from_bytes(&report).map_err(|_| anyhow!("a worker sent nonsense"))?
            }
        };
        match report {
            Report::Failed { input, fault, time } => {
                self.findings.add(&mut self.files, self.job.decode(&input)?, fault, time, true);
            }
            Report::FailedAgain { cause, times } => _ = self.findings.count_again(&cause, times),
            Report::Note(note) => self.note_once(note),
            Report::Error(error) => bail!(error),
        }
        Ok(())
    }

    fn take_death(&mut self, death: Death) -> Result<()> {
        let is_from_outside =
            !death.witnessed && death.status.signal().is_some() && death.fault.kind != Kind::OutOfMemory;
        match &death.input {
            Some(input) => {
                let value =
                    self.job.decode(input).context("the target overwrote its own input as it failed")?;
                self.findings.add(&mut self.files, value, death.fault, death.time, death.witnessed);
            }
            None if is_from_outside => {
                self.note_once(format!("a worker was lost, and is restarted: {}", death.fault.message))
            }
            None => return Err(isolate::outside_the_target(&death)),
        }
        Ok(())
    }

    /// Trades inputs with other campaigns.
    fn exchange(&mut self) -> Result<()> {
        for input in self.network.turn(&self.bus)? {
            match self.job.decode(&input) {
                Ok(value) if self.bus.publish(&input)? => self.files.save_entry(&value),
                Ok(_) => {}
                Err(_) => {
                    self.note_once("a peer sent an input that is not valid, which was dropped".to_owned())
                }
            }
        }
        Ok(())
    }

    fn note_once(&mut self, note: String) {
        if !self.notes.contains(&note) {
            console::note(&note);
            self.notes.push(note);
        }
    }

    fn snapshot(&self) -> Snapshot {
        let crew = self.crew.snapshot();
        Snapshot {
            seconds: self.job.seconds(),
            // Seeds are in the workers' corpora and not on the bus.
            corpus: crew.corpus.max(self.bus.input_count() as u64),
            findings: self.findings.len() as u64,
            last_find: self.last_find,
            ..crew
        }
    }

    /// Ends the workers, reports the findings and prints the summary, even after an error.
    fn conclude(mut self, searched: Result<()>) -> Result<u8> {
        let dismissed = self.crew.dismiss(&mut self.bus).and_then(|deaths| self.take_stock(deaths));
        let mut last = self.snapshot();
        let _ = self.exchange();
        self.network.close();
        let examined = self.examine_the_rest();
        let errors = [searched, dismissed, examined].into_iter().find_map(Result::err);

        let findings = self.findings.finish();
        last.findings = findings.len() as u64;
        self.status.finish(&last);
        errors.iter().for_each(console::error);
        let status = match findings.len() {
            1.. => exit::FINDING,
            0 if errors.is_some() || self.files.has_failed() => exit::ERROR,
            0 => exit::CLEAN,
        };
        if self.options.json {
            let Snapshot { execs, seconds, edges, corpus, .. } = last;
            let (target, seed, mean_size) =
                (self.job.target.name.to_owned(), self.options.seed, self.crew.mean_size());
            console::json(&Summary { target, seed, execs, seconds, edges, corpus, mean_size, findings })?;
        }
        Ok(status)
    }

    fn examine_the_rest(&mut self) -> Result<()> {
        loop {
            self.findings.advance(&mut self.files)?;
            if !self.findings.is_busy() {
                return Ok(());
            }
            if signals::take_pause_request() {
                signals::pause();
            }
            signals::sleep(TICK);
        }
    }
}
