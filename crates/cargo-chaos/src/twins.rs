//! Builds the twins that check memory, while the plain binaries are already fuzzing.
//!
//! A twin has the same code as its binary, under AddressSanitizer. The builder is this executable, in a process of its
//! own, since the command itself may become the fuzzer.

use std::fs::{self, File};
use std::io::{self, Read, Seek, Write};
use std::path::PathBuf;
use std::process::Command;
use std::rc::Rc;
use std::time::Duration;
use std::{env, thread};

use anyhow::{Context, Result};
use chaos_process::{Child, Group, unix_signals};
use chaos_protocol::{Launch, Launches, Sanitizer, status};
use serde::{Deserialize, Serialize};

use crate::args::BuildArgs;
use crate::build::{Binary, Hazards, Part, Purpose, Recipe};
use crate::targets::{Target, TwinFile};
use crate::{executable, stamp};

const SWITCH: &str = "--build-twins";
/// The builder yields to the workers, and leaves them about nine tenths of a core that they share.
const NICENESS: i32 = 10;
/// How often it looks whether the command has ended.
const WATCH_INTERVAL: Duration = Duration::from_millis(20);
/// How many lines of cargo's output explain a failed build, from its first error on.
const SHOWN_LINES: usize = 12;

#[derive(Serialize, Deserialize)]
struct Order {
    plain: PathBuf,
    recipe: Recipe,
    part: Part,
    runner: Vec<String>,
    /// Keeps how to start the twin, for as long as neither binary changes. That spares later commands cargo's check.
    memo: PathBuf,
}

impl Order {
    fn stamp(&self, launch: &Launch) -> u64 {
        let twin = PathBuf::from(launch.words.last().cloned().unwrap_or_default());
        stamp::of((stamp::of_files([&self.plain, &twin]), &self.runner))
    }

    fn recall(&self) -> Option<Launch> {
        let (stamp, launch) = serde_json::from_slice::<(u64, Launch)>(&fs::read(&self.memo).ok()?).ok()?;
        (stamp == self.stamp(&launch)).then_some(launch)
    }

    fn launch(&self, twin: Binary) -> Launch {
        let is_cargos =
            |(name, value): &(_, _)| env::var_os(name).as_ref() != Some(value) && name != "ASAN_OPTIONS";
        let text = |(name, value): (std::ffi::OsString, std::ffi::OsString)| {
            name.into_string().ok().zip(value.into_string().ok())
        };
        let variables = twin.environment.into_iter().filter(is_cargos).filter_map(text).collect();
        let words = self.runner.iter().cloned().chain([twin.path.to_string_lossy().into_owned()]).collect();
        let launch = Launch { words, variables };
        // Without it the next command is slower, and no less right.
        let _ =
            fs::write(&self.memo, serde_json::to_vec(&(self.stamp(&launch), &launch)).unwrap_or_default());
        launch
    }
}

/// Gives a twin to each of the targets whose memory is to be checked, and starts to build those that are out of date.
pub fn provide<'a>(targets: impl IntoIterator<Item = &'a mut Target>) -> Result<()> {
    let mut hazards = Hazards::default();
    let needs_one = |it: &&mut Target| {
        it.build_args().sanitizers.iter().all(|&it| it == Sanitizer::Undefined) && hazards.are_in(&it.binary)
    };
    let targets: Vec<_> = targets.into_iter().filter(needs_one).collect();
    let mut orders: Vec<_> = targets.iter().map(|it| order_for(it)).collect();
    orders.sort_by(|a, b| a.plain.cmp(&b.plain));
    orders.dedup_by(|a, b| a.plain == b.plain);
    if orders.is_empty() {
        return Ok(());
    }
    let mut file = tempfile::tempfile().context("cannot make a temporary file")?;
    let recalled = orders.iter().map(|it| Some((key(it), Ok(it.recall()?)))).collect::<Option<Launches>>();
    let builder = match recalled {
        Some(launches) => file.write_all(&serde_json::to_vec(&launches)?).map(|()| None)?,
        None => Some(start_builder(&orders, &file)?),
    };
    let shared = Rc::new(TwinFile { file, _builder: builder });
    targets.into_iter().for_each(|target| target.twin = Some(shared.clone()));
    Ok(())
}

fn key(order: &Order) -> String {
    order.plain.to_string_lossy().into_owned()
}

fn order_for(target: &Target) -> Order {
    let (Binary { path, part, recipe, .. }, args) = (&target.binary, target.build_args());
    let sanitizers = args.sanitizers.iter().copied().chain([Sanitizer::Address]).collect();
    Order {
        plain: path.clone(),
        recipe: recipe.configured_as(&BuildArgs { sanitizers, ..args.clone() }),
        part: part.clone(),
        runner: target.runner.iter().map(|word| word.to_string_lossy().into_owned()).collect(),
        memo: path.with_added_extension("twin"),
    }
}

fn start_builder(orders: &[Order], launches: &File) -> Result<Child> {
    let mut input = tempfile::tempfile()?;
    input.write_all(&serde_json::to_vec(orders)?).and_then(|()| input.rewind())?;
    // Only the builder keeps this description of the file open, so the lock ends when it does.
    let output = File::options()
        .write(true)
        .open(format!("/proc/self/fd/{}", std::os::fd::AsRawFd::as_raw_fd(launches)))?;
    output.lock().context("cannot lock a temporary file")?;
    let mut builder = Command::new(executable::while_running());
    builder
        .arg(SWITCH)
        .stdin(input)
        .stdout(output)
        .stderr(tempfile::tempfile()?)
        .env("CARGO_TERM_COLOR", "never");
    Child::spawn(&mut builder, Group::Own).context("cannot start the build that checks memory")
}

/// Builds the twins, if this process was started as the builder.
pub fn build_if_asked() -> Option<Result<u8>> {
    env::args_os().nth(1).filter(|first| first == SWITCH).map(|_| build())
}

fn build() -> Result<u8> {
    unix_signals::count_stop_requests();
    unix_signals::stop_with_parent()?;
    thread::spawn(|| {
        while unix_signals::stop_requests() == 0 {
            thread::sleep(WATCH_INTERVAL);
        }
        unix_signals::kill_own_group();
    });
    chaos_process::be_nice(NICENESS);
    let mut text = Vec::new();
    io::stdin().read_to_end(&mut text)?;
    let (mut orders, mut launches) = (serde_json::from_slice::<Vec<Order>>(&text)?, Launches::new());
    while let Some((recipe, is_harness)) = orders.first().map(|it| (it.recipe.clone(), it.part.is_harness)) {
        let group: Vec<_> =
            orders.extract_if(.., |it| it.recipe == recipe && it.part.is_harness == is_harness).collect();
        let built = recipe.build(&group.iter().map(|it| &it.part).collect::<Vec<_>>(), Purpose::Fuzzing);
        let built: Vec<_> = match built {
            Ok(built) => built.into_iter().map(|it| it.map_err(|error| explain(&error))).collect(),
            Err(error) => vec![Err(explain(&error)); group.len()],
        };
        launches.extend(
            group.iter().zip(built).map(|(order, twin)| (key(order), twin.map(|it| order.launch(it)))),
        );
    }
    io::stdout().write_all(&serde_json::to_vec(&launches)?).and_then(|()| io::stdout().flush())?;
    Ok(status::CLEAN)
}

fn explain(error: &anyhow::Error) -> String {
    let log = String::from_utf8_lossy(&fs::read("/proc/self/fd/2").unwrap_or_default()).into_owned();
    let lines = log.lines().skip_while(|line| !line.starts_with("error")).take(SHOWN_LINES);
    format!(
        "under AddressSanitizer, {error:#}{}",
        lines.map(|line| format!("\n  | {line:.300}")).collect::<String>()
    )
}
