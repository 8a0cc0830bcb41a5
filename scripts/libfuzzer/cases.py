"""The command lines that compare.py runs."""

from dataclasses import dataclass, field
from signal import SIGINT, SIGTERM, SIGUSR1

ASAN = "fuzzer,address,undefined"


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
    sanitizers: str = "fuzzer"
    exact: bool = False
    """Whether files that the run wrote must have the same bytes under both engines."""
    log_lines: tuple[str, ...] = ()
    """More patterns to compare."""
    ignore: str = ""
    """Files and log lines that depend on the path of the search."""
    signal: int = 0
    """Sent once fuzzing has begun."""


def seeded(name: str, keyword: bytes, flags: str, status: int, sanitizers: str = "fuzzer") -> Case:
    """A corpus whose one file makes the subject fail."""
    files = {"corpus/seed": keyword, "out/": b""}
    return Case(name, f"-runs=0 {flags} corpus", status, files, "keywords", sanitizers, True, (r"^(Base64: .*)$",))


RUN_COUNT = (r"^(Done \d+ runs)", r"^(stat::number_of_executed_units: \d+)$", r"^(INFO: Seed: \d+)$")
NEW_UNIT = (r"^#\d+\t(NEW) +cov: \d+ ft: \d+ corp: \d+/\d+b.* exec/s: \d+ rss: \d+Mb L: \d+/\d+ ",)
LETTERS = {"new/a": b"a", "new/a-longer": b"aaaa", "new/nested/b": b"b", "old/c": b"c", "new/c": b"cc"}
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
    seeded("trap", b"trap", "", 77),
    seeded("exit", b"exit", "", 77),
    seeded("null pointer", b"null", "", 1),
    seeded("stack overflow", b"recurse", "", 1),
    seeded("overwritten input", b"overwrite", "", 77),
    seeded("error_exitcode", b"abort", "-error_exitcode=9", 9),
    seeded("artifact_prefix", b"abort", "-artifact_prefix=out/my-", 77),
    seeded("exact_artifact_path", b"abort", "-artifact_prefix=out/ -exact_artifact_path=out/it", 77),
    seeded("a crash with closed output", b"abort", "-close_fd_mask=3", 77),
    seeded("timeout", b"hang", "-timeout=1", 70),
    seeded("timeout_exitcode", b"hang", "-timeout=1 -timeout_exitcode=5", 5),
    seeded("rss_limit_mb", b"grow", "-rss_limit_mb=200", 71),
    seeded("malloc_limit_mb", b"huge", "-malloc_limit_mb=100", 71, ASAN),
    seeded("rss_limit_mb limits one allocation", b"huge", "-rss_limit_mb=250", 71, ASAN),
    seeded("one byte past the input", b"overread", "-print_final_stats=1", 1, ASAN),
    seeded("a report with closed output", b"overread", "-close_fd_mask=2", 1, ASAN),
    seeded("undefined behaviour", b"shift", "", 1, ASAN),
    seeded("leak", b"leak", "", 77, ASAN),
    seeded("detect_leaks=0 leaves the leak to the exit", b"leak", "-detect_leaks=0", 1, ASAN),
    Case("a clean run under sanitizers", "-runs=2000 -seed=1", 0, sanitizers=ASAN),
    Case("merge", "-merge=1 old new", 0, LETTERS, exact=True, ignore="max_len"),
    Case("merge survives a crash", "-merge=1 old new", 0, {**LETTERS, "new/bad": b"abort"}, "keywords", exact=True,
         ignore="max_len"),
    Case("merge needs two folders", "-merge=1 old", 0, LETTERS),
    Case("minimize_crash", "-minimize_crash=1 -runs=20000 -seed=1 -exact_artifact_path=small crash", 0, CRASH, "any-X",
         exact=True, ignore="^(ERROR|SUMMARY|artifact_prefix|INFO|Seed|Loaded|Running)"),
    Case("minimize_crash without a crash", "-minimize_crash=1 -runs=100 crash", 1, CRASH),
    Case("cleanse_crash", "-cleanse_crash=1 -exact_artifact_path=clean crash", 0, {"crash": b"abXc"}, "any-X", exact=True),
    Case("jobs", "-jobs=3 -workers=2 -runs=5000 corpus", 0, {"corpus/a": b"a"}, ignore="files"),
    Case("jobs that crash", "-jobs=2 -workers=2 corpus", 1, {"corpus/bad": b"abort"}, "keywords"),
    Case("fork", "-fork=2 -max_total_time=1 corpus", 0, {"corpus/a": b"a"}),
    Case("fork stops at a crash", "-fork=1 -max_total_time=60", 77, subject="any-X", ignore="INFO: (?!-fork)|INITED"),
    Case("interrupt", "-print_final_stats=1", 72, signal=SIGINT),
    Case("terminate", "", 72, signal=SIGTERM),
    Case("graceful exit", "", 0, signal=SIGUSR1),
]
