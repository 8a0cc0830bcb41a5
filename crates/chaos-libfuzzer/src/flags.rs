//! libFuzzer's command line: `-name=value` flags, and paths.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use anyhow::{Result, anyhow};

/// Declares each flag once, for the struct, the parser and `-help`.
macro_rules! flags {
    ($($name:ident: $type:ty = $default:literal, $help:literal;)*) => {
        #[derive(Clone, Debug)]
        pub struct Flags { $(pub $name: $type,)* }

        const DESCRIPTIONS: &[(&str, &str, &str)] = &[$((stringify!($name), $default, $help)),*];

        impl Default for Flags {
            fn default() -> Self {
                Self { $($name: FlagValue::read($default.as_ref()).expect("defaults are valid"),)* }
            }
        }

        impl Flags {
            /// `None` if the value is not of the flag's type.
            fn set(&mut self, name: &str, value: &OsStr) -> Option<()> {
                match name {
                    $(stringify!($name) => self.$name = FlagValue::read(value)?,)*
                    _ => {}
                }
                Some(())
            }
        }
    };
}

flags! {
    help: bool = "0", "Print this text.";
    verbosity: i64 = "1", "0 prints no progress.";
    seed: i64 = "0", "The random seed. 0 picks one.";
    runs: i64 = "-1", "Stop after this many executions. -1 sets no limit.";
    max_total_time: i64 = "0", "Stop after this many seconds. 0 sets no limit.";
    stop_file: Option<PathBuf> = "", "Stop once this file has contents.";
    max_len: i64 = "0", "The size of the largest input. 0 follows the corpus, from 4096 up.";
    len_control: i64 = "100", "0 allows max_len from the start. Otherwise inputs grow as the search needs.";
    only_ascii: bool = "0", "Generate only printable ASCII and white space.";
    dict: Option<PathBuf> = "", "A file of words to insert.";
    seed_inputs: Option<PathBuf> = "", "More seed files, separated by commas, or @FILE that holds such a list.";
    reload: i64 = "1", "Look for other processes' inputs in the first folder this often, in seconds. 0 never does.";
    create_missing_dirs: bool = "0", "Create the corpus and artifact folders.";
    timeout: i64 = "1200", "An input that runs for this many seconds is a finding. 0 sets no limit.";
    report_slow_units: i64 = "10", "Save the slowest input so far, if it runs for this many seconds.";
    rss_limit_mb: i64 = "2048", "Resident memory above this is a finding. 0 sets no limit.";
    malloc_limit_mb: i64 = "0", "Under a sanitizer, one allocation this large is a finding. 0 follows rss_limit_mb.";
    purge_allocator_interval: i64 = "1", "Empty a sanitizer's caches this often, in seconds, once half of rss_limit_mb is used. -1 never does.";
    detect_leaks: bool = "1", "Under LeakSanitizer, look for leaks after each input.";
    artifact_prefix: Option<PathBuf> = "", "Goes before the name of each failing input.";
    exact_artifact_path: Option<PathBuf> = "", "The whole path of the failing input.";
    error_exitcode: i64 = "77", "The exit status after a crash or a leak. A sanitizer's report keeps its own.";
    timeout_exitcode: i64 = "70", "The exit status after a timeout.";
    print_final_stats: bool = "0", "Print statistics at the end.";
    close_fd_mask: i64 = "0", "Silence the target: 1 for standard output, 2 for standard error, 3 for both.";
    merge: bool = "0", "Copy the inputs that add coverage from the other folders into the first.";
    set_cover_merge: bool = "0", "Like merge, but without the inputs that larger ones make up for.";
    merge_control_file: Option<PathBuf> = "", "Keeps a merge's progress, so that another can resume or reuse it.";
    minimize_crash: bool = "0", "Shrink the given failing input, within runs or max_total_time.";
    cleanse_crash: bool = "0", "Blank each byte of the given input that the failure does not need.";
    fork: i64 = "0", "Fuzz in this many child processes, and replace those that die.";
    ignore_timeouts: bool = "1", "With fork, go on after a timeout.";
    ignore_ooms: bool = "1", "With fork, go on after running out of memory.";
    ignore_crashes: bool = "0", "With fork, go on after a crash.";
    jobs: i64 = "0", "Run this many fuzzers to their end, each logging to fuzz-N.log.";
    workers: i64 = "0", "How many jobs run at once. 0 uses half of the cores.";
    handle_segv: bool = "1", "Catch SIGSEGV.";
    handle_bus: bool = "1", "Catch SIGBUS.";
    handle_abrt: bool = "1", "Catch SIGABRT.";
    handle_ill: bool = "1", "Catch SIGILL.";
    handle_fpe: bool = "1", "Catch SIGFPE.";
    handle_trap: bool = "1", "Catch SIGTRAP.";
    handle_int: bool = "1", "Catch SIGINT.";
    handle_term: bool = "1", "Catch SIGTERM.";
    handle_xfsz: bool = "1", "Catch SIGXFSZ.";
    handle_usr1: bool = "1", "Stop with success on SIGUSR1.";
    handle_usr2: bool = "1", "Stop with success on SIGUSR2.";
    ignore_remaining_args: bool = "0", "Leave the arguments after this one to the harness.";
    // What a parent tells its children. With no description, they stay out of the help.
    merge_inner: bool = "0", "";
    shrink_inner: Option<PathBuf> = "", "";
    fork_inner: Option<PathBuf> = "", "";
}

/// These steer libFuzzer's own search.
const TUNING: &str = "keep_seed cross_over cross_over_uniform_dist mutate_depth reduce_depth shuffle prefer_small \
    fork_corpus_groups use_counters use_memmem use_value_profile use_cmp shrink reduce_inputs entropic \
    entropic_feature_frequency_threshold entropic_number_of_rarest_features entropic_scale_per_exec_time";

/// These promise a result that Chaos does not give.
const UNSUPPORTED: &str = "features_dir mutation_graph_file print_pcs print_funcs \
    print_corpus_stats print_coverage print_full_coverage dump_coverage use_clang_coverage trace_malloc \
    exit_on_src_pos exit_on_item focus_function analyze_dict data_flow_trace \
    collect_data_flow handle_winexcept";

trait FlagValue: Sized {
    fn read(text: &OsStr) -> Option<Self>;
}

impl FlagValue for i64 {
    /// Scripts pass an unset variable as nothing, which libFuzzer reads as zero.
    fn read(text: &OsStr) -> Option<Self> {
        if text.is_empty() { Some(0) } else { text.to_str()?.parse().ok() }
    }
}

impl FlagValue for bool {
    fn read(text: &OsStr) -> Option<Self> {
        i64::read(text).map(|number| number != 0)
    }
}

impl FlagValue for Option<PathBuf> {
    fn read(text: &OsStr) -> Option<Self> {
        Some((!text.is_empty()).then(|| text.into()))
    }
}

/// A flag's value where zero or less means "none".
pub fn positive(value: i64) -> Option<u64> {
    u64::try_from(value).ok().filter(|&value| value > 0)
}

#[derive(Clone, Debug, Default)]
pub struct CommandLine {
    pub flags: Flags,
    pub paths: Vec<PathBuf>,
    pub warnings: Vec<String>,
    pub program: OsString,
    /// The arguments that are not paths, up to `-ignore_remaining_args=1`.
    options: Vec<OsString>,
    /// That flag and what follows it.
    rest: Vec<OsString>,
}

impl CommandLine {
    pub fn parse(arguments: impl IntoIterator<Item = OsString>) -> Result<Self> {
        let mut arguments = arguments.into_iter();
        let mut line = Self { program: arguments.next().unwrap_or_default(), ..Self::default() };
        while let Some(argument) = arguments.next() {
            if !argument.as_bytes().starts_with(b"-") {
                line.paths.push(argument.into());
                continue;
            }
            line.read_option(&argument)?;
            if line.flags.ignore_remaining_args {
                line.rest = std::iter::once(argument).chain(arguments).collect();
                break;
            }
            line.options.push(argument);
        }
        Ok(line)
    }

    fn read_option(&mut self, argument: &OsStr) -> Result<()> {
        let text = argument.to_string_lossy();
        let name = text.trim_start_matches('-').split_once('=').map_or("", |(name, _)| name);
        let is_in = |names: &str| names.split(' ').any(|known| known == name);
        let is_ours = DESCRIPTIONS.iter().any(|(known, ..)| *known == name);
        if text.starts_with("--") {
            let notice = "INFO: libFuzzer ignores flags that start with '--'".to_owned();
            self.warnings.extend((!self.warnings.contains(&notice)).then_some(notice));
            self.warnings
                .extend(is_ours.then(|| format!("WARNING: did you mean '{}' (single dash)?", &text[1..])));
        } else if is_ours {
            let value = OsStr::from_bytes(&argument.as_bytes()[name.len() + 2..]);
            self.flags
                .set(name, value)
                .ok_or_else(|| anyhow!("-{name} takes a whole number, not {value:?}"))?;
        } else if is_in(UNSUPPORTED) {
            self.warnings.push(format!("WARNING: Chaos does not support '{text}', and ignores it"));
        } else if is_in(TUNING) {
            self.warnings.push(format!("WARNING: Chaos has a search of its own, and ignores '{text}'"));
        } else {
            self.warnings.push(format!("WARNING: unrecognized flag '{text}'; use -help=1 to list all flags"));
        }
        Ok(())
    }

    /// The arguments of a child process. A later flag overrides an earlier one.
    pub fn for_child(&self, overrides: &[OsString], paths: &[PathBuf]) -> Vec<OsString> {
        let paths = paths.iter().map(OsString::from);
        self.options.iter().chain(overrides).cloned().chain(paths).chain(self.rest.iter().cloned()).collect()
    }

    pub fn help(&self) -> String {
        let program = self.program.display();
        let described = DESCRIPTIONS.iter().filter(|(.., help)| !help.is_empty());
        let flags: String =
            described.map(|(name, default, help)| format!(" {name:22}\t{default}\t{help}\n")).collect();
        format!(
            "Usage:\n\n{program} [-flag=value ...] [FOLDER ...]   fuzz, and save new inputs in the first folder\n\
             {program} [-flag=value ...] FILE ...       run each file\n\n\
             This is a Chaos fuzzer with libFuzzer's command line. Flags and their defaults:\n{flags}\n\
             Flags that start with '--' are left to the harness."
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(line: &str) -> Result<CommandLine> {
        CommandLine::parse(line.split(' ').map(OsString::from))
    }

    #[test]
    fn the_last_value_of_a_flag_holds() {
        let line = parse("fuzzer -runs=1 corpus -runs=-1 -dict=a=b").unwrap();
        assert_eq!((line.flags.runs, line.flags.dict), (-1, Some("a=b".into())));
        assert_eq!(line.paths, [PathBuf::from("corpus")]);
    }

    #[test]
    fn a_number_that_is_none_is_refused() {
        assert_eq!(
            parse("fuzzer -runs=1e6").unwrap_err().to_string(),
            "-runs takes a whole number, not \"1e6\""
        );
    }

    #[test]
    fn no_flag_is_ignored_in_silence() {
        let warnings = parse("fuzzer -use_value_profile=1 -print_pcs=1 -runs -").unwrap().warnings;
        assert_eq!(warnings.len(), 4, "{warnings:?}");
        assert!(warnings[0].contains("'-use_value_profile=1'") && warnings[1].contains("'-print_pcs=1'"));
    }

    #[test]
    fn each_flag_of_the_installed_libfuzzer_is_known_by_name() {
        let directory = tempfile::tempdir().unwrap();
        let script = "echo 'int LLVMFuzzerTestOneInput() { return 0; }' | clang -fsanitize=fuzzer -xc - && ./a.out -help=1";
        let output =
            std::process::Command::new("sh").args(["-c", script]).current_dir(&directory).output().unwrap();
        let help = String::from_utf8_lossy(&output.stderr);
        let names: Vec<_> = help.lines().filter_map(|line| Some(line.split_once('\t')?.0.trim())).collect();
        assert!(names.len() > 60, "{help}");
        for name in names {
            let warnings = parse(&format!("fuzzer -{name}=1")).unwrap().warnings;
            assert!(warnings.iter().all(|it| it.contains("Chaos") && it.contains(name)), "{warnings:?}");
        }
    }

    #[test]
    fn a_child_gets_its_flags_before_those_of_the_harness() {
        let line = parse("fuzzer -jobs=2 old -ignore_remaining_args=1 -x file").unwrap();
        let child = line.for_child(&["-jobs=0".into()], &["new".into()]);
        assert_eq!(child, ["-jobs=2", "-jobs=0", "new", "-ignore_remaining_args=1", "-x", "file"]);
    }
}
