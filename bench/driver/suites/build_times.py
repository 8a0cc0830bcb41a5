"""From a command to the first execution, for a small crate with one target: cold, after an edit, and unchanged."""

import tempfile
import time
from itertools import product
from pathlib import Path

from .. import chaos, peers
from ..markdown import figure, paragraphs, table
from ..results import Results, Run
from ..session import Session
from ..shell import BENCH, BUILD, ROOT, Word, run, write_if_changed

PROJECT = BUILD / "build-times"
STEPS = ["cold", "after an edit", "unchanged"]

PACKAGE = '[package]\nname = "{name}"\nversion = "0.0.0"\nedition = "2024"\n'
ORDER = """\
#[derive(Clone, Debug, {derive})]
struct Order {{ id: u32, quantity: u16, discount: Option<u8>, note: String }}

fn check(orders: &[Order]) {{
    for Order {{ id, quantity, discount, note }} in orders {{
        std::hint::black_box(subject::total(*id, *quantity, *discount, note) ^ {edit});
    }}
}}
"""
LIBRARY = """\
pub fn total(id: u32, quantity: u16, discount: Option<u8>, note: &str) -> u64 {
    if note == "free" { 0 } else { u64::from(id) * u64::from(quantity) / u64::from(discount.unwrap_or(1).max(1)) }
}
"""


def write_projects(edit: int) -> None:
    """The same crate twice, with its target as each tool's documentation has it."""
    subject = PACKAGE.format(name="subject") + "[workspace]\n"
    files = {
        "chaos/Cargo.toml": f'{subject}[dev-dependencies]\nchaos-fuzz.path = "{ROOT}/crates/chaos-fuzz"\n',
        "chaos/src/lib.rs": LIBRARY,
        "chaos/tests/orders.rs": ORDER.format(derive="chaos::Chaos", edit=edit)
        + "#[chaos::fuzz]\nfn orders(orders: &[Order]) { check(orders) }\n",
        "cargo-fuzz/Cargo.toml": subject,
        "cargo-fuzz/src/lib.rs": LIBRARY,
        "cargo-fuzz/fuzz/Cargo.toml": PACKAGE.format(name="subject-fuzz")
        + 'metadata.cargo-fuzz = true\n[workspace]\n[[bin]]\nname = "orders"\npath = "orders.rs"\n[dependencies]\n'
        + 'subject.path = ".."\nlibfuzzer-sys = "0.4"\narbitrary = { version = "1", features = ["derive"] }\n',
        "cargo-fuzz/fuzz/orders.rs": "#![no_main]\n"
        + ORDER.format(derive="arbitrary::Arbitrary", edit=edit)
        + "libfuzzer_sys::fuzz_target!(|orders: Vec<Order>| check(&orders));\n",
    }
    for name, text in files.items():
        write_if_changed(PROJECT / name, text)
    for lock in (PROJECT / "chaos" / "Cargo.lock", PROJECT / "cargo-fuzz" / "fuzz" / "Cargo.lock"):
        if not lock.exists():
            lock.write_text((BENCH / "targets" / "Cargo.lock").read_text())


def start_fuzzing(engine: str, target_dir: Path) -> float:
    command: list[Word] = (
        [chaos.cargo_chaos(), "run", "orders", "--runs=1"]
        if engine == chaos.NAME
        else [peers.cargo_fuzz(), "run", *peers.CARGO_FUZZ_FLAGS, "orders", "--", "-runs=1"]
    )
    start = time.monotonic()
    run(command, cwd=PROJECT / engine, env={"CARGO_TARGET_DIR": target_dir})
    return time.monotonic() - start


def measure(session: Session, results: Results) -> None:
    warm_dirs = {chaos.NAME: chaos.TARGET_DIR, "cargo-fuzz": peers.LIBFUZZER_DIR}
    engines = [it.name for it in session.engines if it.name in warm_dirs]
    write_projects(edit=0)
    for engine in engines:
        # This also downloads the crates, which a cold build should not be charged for.
        start_fuzzing(engine, warm_dirs[engine])
    if session.build_only:
        return
    for seed in range(1, session.seeds + 1):
        write_projects(edit=seed)
        # The engines take turns, so that a slow spell of the machine falls on both.
        for engine, step in product(engines, STEPS[1:]):
            results.add(Run(step, engine, seed, seconds=start_fuzzing(engine, warm_dirs[engine])))
    if not session.quick:
        for engine in engines:
            with tempfile.TemporaryDirectory(dir=BUILD) as empty:
                results.add(Run(STEPS[0], engine, 1, seconds=start_fuzzing(engine, Path(empty))))
    results.save()


def report(results: Results) -> str:
    rows = [
        [
            engine,
            *(figure(results.median(step, engine, lambda run: run.seconds), ".2f", " s") for step in STEPS),
        ]
        for engine in results.engines()
    ]
    legend = "From the command to the end of its first execution, for a small crate with one target."
    return paragraphs(legend, table(["Engine", *(step.capitalize() for step in STEPS)], rows))
