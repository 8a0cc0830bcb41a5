#!/usr/bin/env python3
"""Shows that the check fails on each way of writing a circle, and on nothing else."""

import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

CHECK = Path(__file__).with_name("check.py")
WORKSPACE = '[workspace]\nresolver = "2"\nmembers = ["one", "two"]\n'


def manifest(name: str, rest: str = "") -> str:
    return f'[package]\nname = "{name}"\nversion = "0.1.0"\nedition = "2021"\n{rest}'


class Circles(unittest.TestCase):
    def expect(self, files: dict[str, str], *circles: str) -> None:
        empty = {f"{name}/Cargo.toml": manifest(name) for name in ("one", "two")}
        empty |= {"Cargo.toml": WORKSPACE, "one/src/lib.rs": "", "two/src/lib.rs": ""}
        with tempfile.TemporaryDirectory() as folder:
            for name, text in (empty | files).items():
                Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
                Path(folder, name).write_text(text)
            command = [sys.executable, str(CHECK), f"{folder}/Cargo.toml"]
            run = subprocess.run(command, capture_output=True, text=True, check=False)
        found = [line for line in run.stdout.splitlines() if line.startswith("import circle: ")]
        self.assertEqual(found, [f"import circle: {circle}" for circle in circles], run.stderr)
        self.assertEqual(run.returncode, 1 if circles else 0, run.stderr)

    def siblings(self, root: str, b: str) -> dict[str, str]:
        a = "use crate::b::B; pub struct A; pub fn make() {} #[macro_export] macro_rules! shout { () => {} }"
        return {"one/src/lib.rs": f"mod a; mod b; {root}", "one/src/a.rs": a, "one/src/b/mod.rs": b}

    def test_each_way_of_naming_a_sibling_closes_a_circle(self) -> None:
        for root, b in [
            ("", "use crate::a::A;"),
            ("", "use super::a;"),
            ("", "fn f() { crate::a::make() }"),
            ("", "use crate::{c::{self, C}, a::{A as Other},};"),
            ("", "mod deep { mod deeper { use super::super::super::a::*; } }"),
            ("", "#[cfg(test)] mod tests { use crate::a::A; }"),
            ("", "macro_rules! m { () => { $crate::a::make() } }"),
            ("", "fn f() { crate::shout!() }"),
            ("", "fn f<'a>(_: &'a u8) { ('\"', '{', r#\"\"\"#); super::a::make::<u8>() }"),
            ("pub use a::A;", "use crate::A;"),
            ("pub use self::a::A as Renamed;", "fn f(_: super::Renamed) {}"),
            ("pub use a::*;", "use crate::make;"),
            ("use a::A;", "use super::*; fn f(_: A) {}"),
            ("", "use crate as root; fn f() { root::a::make() }"),
        ]:
            with self.subTest(root=root, b=b):
                self.expect(self.siblings(root, b), "one::a, one::b")

    def test_one_way_imports_pass(self) -> None:
        for root, b in [
            ("pub use a::A;", "pub struct B;"),
            ("", "// crate::a::A\n/* /* */ crate::a::A */ const S: &str = \"crate::a::A\";"),
            ("pub use a::A; pub struct Own;", "use super::*; fn f(_: Own) {}"),
            ("", "mod a { pub struct A; } use a::A; use ::other::a::B;"),
            ("fn a() {}", "fn f() { super::a() }"),
        ]:
            with self.subTest(root=root, b=b):
                self.expect(self.siblings(root, b))

    def test_a_long_circle_deep_in_a_crate_is_found(self) -> None:
        files = {
            "one/src/lib.rs": "mod outer;",
            "one/src/outer.rs": "mod x; mod y; mod z; mod free {} pub use x::X;",
            "one/src/outer/x.rs": "use super::{free, y::Y}; pub struct X;",
            "one/src/outer/y.rs": "use crate::outer::z::Z; pub struct Y;",
            "one/src/outer/z.rs": "use super::X; pub struct Z;",
        }
        self.expect(files, "one::outer::x, one::outer::y, one::outer::z")

    def test_crates_close_a_circle_through_tests_or_the_linker(self) -> None:
        down = {"one/Cargo.toml": manifest("one", '[dependencies]\ntwo.path = "../two"')}
        self.expect(down)
        tests = {"two/Cargo.toml": manifest("two", '[dev-dependencies]\none.path = "../one"')}
        self.expect(down | tests, "one, two")
        linked = {
            "one/src/lib.rs": '#[unsafe(no_mangle)] pub extern "C" fn hook() {}',
            "two/src/lib.rs": 'unsafe extern "C" { fn other(); fn hook(); }',
        }
        self.expect(down | linked, "one, two")


if __name__ == "__main__":
    unittest.main()
