"""The command lines that compare.py runs."""

from dataclasses import dataclass, field
from signal import SIGABRT, SIGINT, SIGTERM, SIGUSR1

# A build is a source file and its flags.
PLAIN = "subject.c -fsanitize=fuzzer"
ASAN = "subject.c -fsanitize=fuzzer,address,undefined"
MSAN = "subject.c -fsanitize=fuzzer,memory"
PROFILED = "subject.c -fsanitize=fuzzer -fprofile-instr-generate"
RECORDS = "records.c -fsanitize=fuzzer,memory"
PLUGIN = "plugin.c -fsanitize=fuzzer-no-link -shared -fPIC"


@dataclass(frozen=True)
class Case:
    name: str
    arguments: str
    status: int
    """What both engines must exit with, so that a case which stopped provoking its failure is noticed."""
    files: dict[str, bytes] = field(default_factory=dict)
    """What the working folder starts with. A name that ends in a slash is an empty folder."""
    subject: str = ""
    """The behaviour of subject.c."""
    build: str = PLAIN
    exact: bool = False
    """Whether files that the run wrote must have the same bytes under both engines."""
    log_lines: tuple[str, ...] = ()
    """More patterns to compare. Each must be found."""
    ignore: str = ""
    """Files and log lines that depend on the path of the search."""
    preloads: bool = False
    """Whether plugin.c is in LD_PRELOAD, as ClusterFuzz's mutator plugins are."""
    signal: int = 0
    signal_after: bytes = b"INITED"
    """The text in the log at which the signal is sent."""
    then: str = ""
    """The arguments of a second run in the same folder."""
    then_status: int = 0
    has_reference: bool = True
    """False where libFuzzer itself fails in some releases of clang, so that only the status is checked."""


def seeded(name: str, keyword: bytes, flags: str, status: int, build: str = PLAIN) -> Case:
    """A corpus whose one file makes the subject fail."""
    files = {"corpus/seed": keyword, "out/": b""}
    return Case(name, f"-runs=0 {flags} corpus", status, files, "keywords", build, True, (r"^(Base64: .*)$",))


RUN_COUNT = (r"^(Done \d+ runs)", r"^(stat::number_of_executed_units: \d+)$", r"^(INFO: Seed: \d+)$")
NEW_UNIT = (r"^#\d+\t(NEW) +cov: \d+ ft: \d+ corp: \d+/\d+b.* exec/s: \d+ rss: \d+Mb L: \d+/\d+ ",)
LETTERS = {"new/a": b"a", "new/a-longer": b"aaaa", "new/nested/b": b"b", "old/c": b"c", "new/c": b"cc"}
MERGE = "-merge=1 -merge_control_file=control.log"
# When it resumes, libFuzzer forgets what the first folder covers, and may lose a file of the second.
RESUMED = "max_len|MERGE|holding b'c'"
MINIMIZE = "-minimize_crash=1 -runs=3000 -seed=1 -exact_artifact_path=small crash"
SEARCH_LOG = "^(ERROR|SUMMARY|artifact_prefix|INFO|Seed|Loaded|Running|crash state)"
CRASH = {"crash": b"a long input with one X in it"}
DICTIONARY = {"words": b'# a comment\n\nkey="pass\\"\\xffkey"\n"other"\n'}

CASES = [
    Case("help", "-help=1", 0),
    Case("runs, seed and final stats", "-runs=1000 -seed=7 -print_final_stats=1", 0, log_lines=RUN_COUNT),
    Case("new inputs join the first folder", "-runs=20000 -seed=1 one two", 0, {"one/": b"", "two/a": b"a"},
         log_lines=NEW_UNIT),
    Case("max_total_time", "-max_total_time=1", 0),
    Case("max_len bounds inputs and cuts seeds", "-max_len=8 -runs=20000 -seed=1 corpus", 0,
         {"corpus/long": b"a" * 100}, "at-most-8"),
    Case("max_len is reached", "-max_len=9 -len_control=0 -runs=500000 -seed=1", 77, subject="at-most-8"),
    Case("max_len follows the largest seed", "-runs=0 corpus", 0, {"corpus/large": b"a" * 5000}),
    Case("seed_inputs", "-runs=0 -seed_inputs=a,bad", 77, {"a": b"a", "bad": b"abort"}, "keywords", exact=True),
    Case("stop_file", "-stop_file=stop", 0, {"stop": b"now"}),
    Case("dict", "-dict=words -runs=500000 -seed=1 -use_cmp=0", 77, DICTIONARY, "hashed"),
    Case("malformed dict", "-dict=words -runs=0", 1, {"words": b"no quotes\n"}),
    Case("missing dict", "-dict=words -runs=0", 1),
    Case("unknown flags", "-no_such_flag=1 --runs=5 -runs=0", 0),
    Case("ignore_remaining_args", "-runs=0 -ignore_remaining_args=1 -no_such_flag=1 missing", 0),
    Case("initialize edits the arguments", "-runs=0 missing", 0, subject="drop-last-argument"),
    Case("missing corpus folder", "-runs=0 missing", 1),
    Case("missing artifact folder", "-runs=0 -artifact_prefix=missing/", 1),
    Case("create_missing_dirs", "-runs=5000 -seed=1 -create_missing_dirs=1 made/here", 0),
    Case("verbosity", "-runs=10 -verbosity=0", 0),
    *[Case(f"close_fd_mask={mask}", f"-runs=3 -close_fd_mask={mask}", 0, subject="chatty") for mask in range(4)],
    Case("single files", "-runs=2 -print_final_stats=1 a empty", 0, {"a": b"a", "empty": b""}),
    Case("a single file that crashes", "a bad", 77, {"a": b"a", "bad": b"abort"}, "keywords"),
    Case("a single file that hangs", "-timeout=1 bad", 70, {"bad": b"hang"}, "keywords"),
    Case("a single file that leaks", "bad", 77, {"bad": b"leak"}, "keywords", ASAN),
    Case("a crash that the search finds", "-seed=1 -runs=500000", 77, subject="any-X"),
    seeded("abort", b"abort", "-print_final_stats=1", 77),
    seeded("assert", b"assert", "", 77),
    seeded("trap", b"trap", "", 77),
    seeded("exit", b"exit", "", 77),
    seeded("null pointer", b"null", "", 1),
    seeded("stack overflow", b"recurse", "", 1),
    seeded("overwritten input", b"overwrite", "", 77),
    Case("handle_abrt=0", "-handle_abrt=0 bad", -SIGABRT, {"bad": b"abort"}, "keywords"),
    seeded("error_exitcode", b"abort", "-error_exitcode=9", 9),
    seeded("artifact_prefix", b"abort", "-artifact_prefix=out/my-", 77),
    seeded("exact_artifact_path", b"abort", "-artifact_prefix=out/ -exact_artifact_path=out/it", 77),
    seeded("a crash with closed output", b"abort", "-close_fd_mask=3", 77),
    seeded("timeout", b"hang", "-timeout=1", 70),
    seeded("timeout_exitcode", b"hang", "-timeout=1 -timeout_exitcode=5", 5),
    seeded("rss_limit_mb", b"grow", "-rss_limit_mb=200", 71),
    seeded("rss_limit_mb shows what holds the memory", b"grow", "-rss_limit_mb=200", 71, ASAN),
    seeded("malloc_limit_mb", b"huge", "-malloc_limit_mb=100", 71, ASAN),
    seeded("rss_limit_mb limits one allocation", b"huge", "-rss_limit_mb=250", 71, ASAN),
    seeded("one byte past the input", b"overread", "-print_final_stats=1", 1, ASAN),
    seeded("a report with closed output", b"overread", "-close_fd_mask=2", 1, ASAN),
    seeded("undefined behaviour", b"shift", "", 1, ASAN),
    seeded("leak", b"leak", "", 77, ASAN),
    seeded("detect_leaks=0 leaves the leak to the exit", b"leak", "-detect_leaks=0", 1, ASAN),
    Case("a clean run under sanitizers", "-runs=2000 -seed=1", 0, build=ASAN),
    Case("strncmp reads no further than the first difference", "-runs=5000 -seed=1", 0, subject="line", build=ASAN),
    Case("a clean run under MemorySanitizer", "-runs=5000 -seed=1 corpus", 0, {"corpus/a": b"a"}, "line", MSAN),
    seeded("uninitialised memory", b"uninitialised", "", 1, MSAN),
    seeded("abort under MemorySanitizer", b"abort", "", 77, MSAN),
    Case("a library that is opened late", "-runs=3000000 -seed=1", 77, subject="plugin", has_reference=False),
    Case("extra counters", "-runs=5000000 -seed=1 -max_len=6 -len_control=0", 1, subject="extra-counters"),
    Case("a handler of SIGALRM stays", "-runs=20", 0, subject="alarm"),
    Case("only_ascii", "-only_ascii=1 -runs=5000 -seed=1", 0, subject="ascii"),
    Case("without only_ascii", "-runs=5000 -seed=1", 77, subject="ascii"),
    Case("report_slow_units", "-runs=0 -report_slow_units=1 corpus", 0, {"corpus/seed": b"slow"}, "keywords",
         exact=True, log_lines=(r"^(Slowest unit): \d+ s:$",)),
    Case("a custom mutator without a seed", "-runs=5000 -seed=1 -max_len=4096", 0, build=RECORDS),
    Case("a custom mutator with a seed", "-runs=5000 -seed=1 corpus", 0, {"corpus/seed": b"REC!" + bytes(596)},
         build=RECORDS),
    Case("a custom mutator that is preloaded", "-runs=1000 -seed=1", 77, subject="hashed", preloads=True,
         has_reference=False),
    Case("a harness can tell that it is in a fuzzer", "-runs=0", 77, subject="present", ignore="corpus"),
    Case("merge", "-merge=1 old new", 0, LETTERS, exact=True, ignore="max_len"),
    Case("merge survives a crash", "-merge=1 old new", 0, {**LETTERS, "new/bad": b"abort"}, "keywords", exact=True,
         ignore="max_len"),
    Case("merge writes a profile", "-merge=1 old new", 0, LETTERS, "keywords", PROFILED, ignore="max_len|^old/"),
    Case("merge in two steps", f"{MERGE} old new/nested", 0, LETTERS, exact=True, ignore=RESUMED,
         then=f"{MERGE} old new"),
    Case("merge stops and resumes", f"{MERGE} old new", 0, {**LETTERS, "new/slow": b"slow"}, "keywords", exact=True,
         ignore=f"{RESUMED}|aaaa", signal=SIGUSR1, signal_after=b"a slow input", then=f"{MERGE} old new"),
    Case("set_cover_merge", "-set_cover_merge=1 old new", 0, {"old/c": b"c", "new/a": b"a", "new/c": b"cc"}, exact=True,
         ignore="max_len"),
    Case("merge needs two folders", "-merge=1 old", 0, LETTERS),
    Case("minimize_crash", MINIMIZE, 0, CRASH, "any-X", exact=True, ignore=SEARCH_LOG),
    Case("minimize_crash with a thread", MINIMIZE, 0, {"crash": b"abXc"}, "thread", exact=True, ignore=SEARCH_LOG,
         then="small", then_status=77),
    Case("minimize_crash with a malloc limit", f"-malloc_limit_mb=32 {MINIMIZE}", 0, {"crash": b"aX"}, "huge-X", ASAN,
         exact=True, ignore=SEARCH_LOG, then="-malloc_limit_mb=32 small", then_status=71),
    Case("minimize_crash without a crash", "-minimize_crash=1 -runs=100 crash", 1, CRASH),
    Case("cleanse_crash", "-cleanse_crash=1 -exact_artifact_path=clean crash", 0, {"crash": b"abXc"}, "any-X", exact=True),
    Case("jobs", "-jobs=3 -workers=2 -runs=5000 corpus", 0, {"corpus/a": b"a"}, ignore="files"),
    Case("jobs that crash", "-jobs=2 -workers=2 corpus", 1, {"corpus/bad": b"abort"}, "keywords"),
    Case("fork", "-fork=2 -max_total_time=1 corpus", 0, {"corpus/a": b"a"}),
    Case("fork stops at a crash", "-fork=1 -max_total_time=60", 77, subject="any-X", ignore="INFO: (?!-fork)|INITED"),
    Case("fork names no ignored timeout", "-fork=1 -timeout=1 -max_total_time=100", 77, subject="hang-once",
         ignore="INFO: (?!-fork)|INITED"),
    Case("fork stops gracefully", "-fork=1", 0, signal=SIGUSR1, signal_after=b"job: 1"),
    Case("interrupt", "-print_final_stats=1", 72, signal=SIGINT),
    Case("terminate", "", 72, signal=SIGTERM),
    Case("graceful exit", "", 0, signal=SIGUSR1),
]
