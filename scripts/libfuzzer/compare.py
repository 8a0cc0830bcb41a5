#!/usr/bin/env python3
"""Runs the same command lines against clang's libFuzzer and against Chaos, and compares the results.

For each case in cases.py it compares the exit status, the names and contents of the files left
behind, the log lines that ClusterFuzz parses, and the frames that it files a bug under.
Exits with 1 on a difference.
"""

import argparse
import hashlib
import os
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

sys.dont_write_bytecode = True
from cases import CASES, PLUGIN, Case  # noqa: E402

# The frames that ClusterFuzz passes over, as far as they occur here.
IGNORED_FRAME = re.compile(
    r"fuzzer::|__(asan|assert|GI|interceptor|libc|msan|pthread_kill|run_exit|sanitizer|ubsan)|_start|main|malloc"
    r"|LLVMFuzzerTestOneInput|SignalAction|(abort|exit|gsignal|pthread_kill|raise)$"
)

MISSING = "no line matches "

# The text that a pattern captures must be the same under both engines.
LOG_LINES = [
    r"^INFO: (Seed): \d+$",
    r"^INFO: (Loaded) \d+ (modules|PC tables) +\(\d+ .*\)",
    r"^(INFO: +\d+ files found in .*)$",
    r"^(INFO: seed corpus: files: \d+ min: \d+b max: \d+b total: \d+b) rss: \d+Mb$",
    r"^(INFO: -max_len is not provided; libFuzzer will not generate inputs larger than \d+ bytes)$",
    r"^(INFO: A corpus is not provided)",
    r"^(INFO: -fork=\d+: fuzzing in separate process)",
    r"^(INFO: libFuzzer ignores flags that start with '--')$",
    r"^(Dictionary: \d+ entries)$",
    r"^#\d+\t(INITED|DONE  )(?: cov: \d+ ft: \d+ corp: \d+/\d+K?b)?.* exec/s: \d+ rss: \d+Mb$",
    r"^(Done) \d+ runs in \d+ second\(s\)$",
    r"^(stat::\w+): +\d+$",
    r"^==\d+== ?(ERROR: \w+: [a-zA-Z-]+(?: signal| target \w+| after| \(malloc\(\d+\)\)| \(used)?)",
    r"^(SUMMARY: \w+: [\w-]+)",
    r"^(Live Heap Allocations): \d+ bytes",
    r"(runtime error: shift exponent)",
    r"^ +#\d+ 0x[0-9a-f]+ in (fail_on_keyword) .*subject\.c:\d+",
    r"^(artifact_prefix='.*'; Test unit written to \S+?)(?:[0-9a-f]{40})?$",
    r"^(Running: .*)$",
    r"^(Executed \S+ in) \d+ ms$",
    r"^(\*\*\* NOTE: fuzzing was not performed)",
    r"^(MERGE-OUTER: \d+ new files with) \d+ new features added; \d+ new coverage edges$",
    r"^(CRASH_MIN: failed to minimize beyond) \S+ (\(\d+ bytes\))",
    r"^(=+ Job \d+ exited with exit code) \d+ =+$",
    r"^(WARNING: (?:unrecognized flag|did you mean) '.*?')",
    r"^(ERROR: The required directory .* does not exist|ERROR: the input \S+ did not crash)$",
    r"^(Usage:|to stdout|to stderr)$",
    r"(libFuzzer: run interrupted; exiting)$",
]


@dataclass(frozen=True)
class Outcome:
    statuses: list[int]
    files: frozenset[str]
    log: frozenset[str]


def build(compiler: str, clang: str, line: str, binary: Path) -> None:
    source, *flags = line.split()
    command = [compiler, "-g", "-O0", *flags, "-fno-sanitize-recover=all", str(Path(__file__).with_name(source))]
    subprocess.run([*command, "-o", str(binary)], check=True, env={**os.environ, "CHAOS_CLANG": clang})


def describe_profile(path: Path, clang: str) -> str:
    """How often the harness was called."""
    tool = subprocess.check_output([clang, "-print-prog-name=llvm-profdata"], text=True).strip()
    text = subprocess.check_output([tool, "show", "--function=LLVMFuzzerTestOneInput", str(path)], text=True)
    return f"a profile with {re.findall(r'Function count: .*', text)}"


def describe_file(path: Path, folder: Path, case: Case, clang: str) -> str:
    """What must match: the name and contents, or only the naming rule where the search chose the bytes."""
    name, contents = str(path.relative_to(folder)), path.read_bytes()
    digest = hashlib.sha1(contents).hexdigest()
    if name.endswith(".log"):
        return name
    if name.endswith(".profraw"):
        return describe_profile(path, clang)
    if case.exact or contents in case.files.values():
        return f"{name} holding {contents[:40]!r}"
    return name.replace(digest, "<its SHA-1>")


def crash_state(log: str) -> list[str]:
    """The first three frames that count, of the first stack. A hang or a recursion may be stopped anywhere."""
    stack = re.search(r"(?:^ +#\d+ .*\n)+", log, re.MULTILINE)
    if not stack or re.search(r"timeout after|out-of-memory \(used|stack-overflow", log):
        return []
    functions = re.findall(r"#\d+ \S+ in ([^ (]+)", stack[0])
    return [name for name in functions if not IGNORED_FRAME.match(name)][:3]


def describe_log(log: str, case: Case) -> frozenset[str]:
    patterns = [*LOG_LINES, *case.log_lines]
    found = {" ".join(match.groups()) for line in patterns for match in re.finditer(line, log, re.MULTILINE)}
    found.add(f"crash state: {crash_state(log)}")
    found.update(f"{MISSING}{line}" for line in case.log_lines if not re.search(line, log, re.MULTILINE))
    return frozenset(line for line in found if not (case.ignore and re.search(case.ignore, line)))


def run(binaries: dict[str, Path], case: Case, folder: Path, clang: str) -> Outcome:
    folder.mkdir()
    for name, contents in case.files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).mkdir() if name.endswith("/") else (folder / name).write_bytes(contents)
    environment = {
        "PATH": os.environ["PATH"],
        "TMPDIR": str(folder),
        "LLVM_PROFILE_FILE": "%1m.profraw",
        "SUBJECT": case.subject,
        "PLUGIN": str(binaries[PLUGIN]),
        "LD_PRELOAD": str(binaries[PLUGIN]) if case.preloads else "",
    }
    statuses, log = [], b""
    for arguments in [case.arguments, *filter(None, [case.then])]:
        command = [str(binaries[case.build]), *arguments.split()]
        with subprocess.Popen(
            command, cwd=folder, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, bufsize=0
        ) as process:
            try:
                log += send_signal(process, case) if case.signal and not statuses else b""
                log += process.communicate(timeout=120)[0]
            finally:
                process.kill()
        statuses.append(process.returncode)
    files = {describe_file(path, folder, case, clang) for path in folder.rglob("*") if path.is_file()}
    kept = frozenset(name for name in files if not (case.ignore and re.search(case.ignore, name)))
    return Outcome(statuses, kept, describe_log(log.decode(errors="replace"), case))


def send_signal(process: "subprocess.Popen[bytes]", case: Case) -> bytes:
    assert process.stdout
    log = b""
    while case.signal_after not in log and (line := process.stdout.readline()):
        log += line
    process.send_signal(case.signal)
    return log


def differences(case: Case, theirs: Outcome, ours: Outcome) -> list[str]:
    found = [line for line in ours.log if line.startswith(MISSING)]
    expected = [case.status, case.then_status] if case.then else [case.status]
    if not case.has_reference:
        return found + ([] if ours.statuses == expected else [f"status: expected {expected}, Chaos {ours.statuses}"])
    if [theirs.statuses, ours.statuses] != [expected, expected]:
        found.append(f"status: expected {expected}, libFuzzer {theirs.statuses}, Chaos {ours.statuses}")
    for what, left, right in [("file", theirs.files, ours.files), ("log", theirs.log, ours.log)]:
        found += [f"{what} only under libFuzzer: {item}" for item in sorted(left - right)]
        found += [f"{what} only under Chaos: {item}" for item in sorted(right - left)]
    return found


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--chaos-cc", default="chaos-cc", help="the wrapper to test")
    parser.add_argument("--clang", default="clang", help="the clang that both engines are built with")
    parser.add_argument("--only", default="", metavar="REGEX", help="run the cases whose name matches")
    options = parser.parse_args()
    cases = [case for case in CASES if re.search(options.only, case.name)]
    compilers = {"libfuzzer": options.clang, "chaos": options.chaos_cc}

    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(4) as pool:
        root = Path(scratch)
        lines = {PLUGIN, *(case.build for case in cases)}
        binaries = {
            engine: {line: root / f"{engine}-build{n}" for n, line in enumerate(lines)} for engine in compilers
        }
        builds = [
            pool.submit(build, compiler, options.clang, line, binaries[engine][line])
            for line in lines
            for engine, compiler in compilers.items()
        ]
        for job in builds:
            job.result()
        runs = [
            [pool.submit(run, binaries[engine], case, root / f"{engine}{n}", options.clang) for engine in compilers]
            for n, case in enumerate(cases)
        ]
        failures = 0
        for case, (theirs, ours) in zip(cases, runs):
            found = differences(case, theirs.result(), ours.result())
            print("DIFFERENT" if found else "same     ", case.name, *(f"\n    {line}" for line in found), flush=True)
            failures += bool(found)
    print(f"{len(cases) - failures} of {len(cases)} command lines behave the same")
    return 1 if failures or not cases else 0


if __name__ == "__main__":
    sys.exit(main())
