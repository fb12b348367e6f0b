#!/usr/bin/env python3
"""Switches off each of the verifier's checks in turn, and fails unless some test then fails.

cargo-mutants deletes no single statement, so this covers what it cannot. It works on a scratch clone
of the last commit, in which one build holds a switch for every check.

usage: evidence/delete_checks.py [FOLDER]
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

SWITCHES = """
pub(crate) fn off(site: usize) -> bool {
    static OFF: std::sync::LazyLock<usize> =
        std::sync::LazyLock::new(|| std::env::var("OFF").unwrap().parse().unwrap());
    *OFF == site
}

pub(crate) struct Site(pub usize);

impl std::ops::BitOr<proof::Check> for Site {
    type Output = proof::Check;

    fn bitor(self, check: proof::Check) -> proof::Check {
        if off(self.0) { proof::Check::Deleted } else { check }
    }
}
"""

# What lets an equation be dropped: (file, text, its replacement).
PREPARATIONS = [
    ("proof/rejection.rs", "pub enum Check {", "pub enum Check { Deleted,"),
    ("proof/rejection.rs", "Self::Keys =>", "Self::Deleted | Self::Keys =>"),
    ("proof/channel.rs", "None => self.zeros", "None if check == Check::Deleted => {} None => self.zeros"),
]

# Every equation is recorded by one of these calls.
EQUATION = re.compile(r"\.require(_products|_nonzero)?\(\s*")

# The rejections that come at once: (file, text, its replacement with a switch).
REJECTIONS = [
    ("proof/channel.rs", "if pool <", "if OFF || pool <"),
    ("proof/channel.rs", "if puzzle.", "if OFF || puzzle."),
    ("proof/opening.rs", "if sent == root", "if OFF || sent == root"),
    ("proof/opening.rs", "if commitment.", "if OFF || commitment."),
    ("proof/opening.rs", "if combine_columns(", "if !OFF && combine_columns("),
    ("proof/opening.rs", "if !revealed.", "if !OFF && !revealed."),
    ("proof/opening.rs", "revealed.failed.", "revealed.failed.filter(|_| !OFF)."),
    ("proof/tape.rs", "0..=MAX_PROOF_BYTES", "0..=MAX_PROOF_BYTES << usize::from(OFF)"),
    ("proof/tape.rs", "if input.0.len() <", "if !OFF && input.0.len() <"),
    ("proof/tape.rs", "Reader(self.input.0).", "Reader(if OFF { &[] } else { self.input.0 })."),
    ("field.rs", "word < Base::ORDER_U64", "OFF || word < Base::ORDER_U64"),
    ("market/statement.rs", ".map_err(|_| FormatError::Seal)",
     ".or_else(|_| OFF.then_some(()).ok_or(FormatError::Seal))"),
    ("market/terms.rs", "Ok(self.code.validate()?)", "if OFF { Ok(()) } else { Ok(self.code.validate()?) }"),
]  # fmt: skip


def replace_once(path: Path, old: str, new: str) -> int:
    """Returns the line that was changed."""
    text = path.read_text()
    if text.count(old) != 1:
        sys.exit(f"{path} no longer holds {old!r} exactly once: update this script")
    path.write_text(text.replace(old, new))
    return text.count("\n", 0, text.index(old)) + 1


def add_switches(source: Path) -> list[str]:
    """Returns the place of each switch. Switch 0 is that of no check."""
    sites = ["nothing"]
    for path in sorted((source / "proof").glob("*.rs")):

        def switch(call: re.Match[str], name: str = path.name) -> str:
            line = call.string.count("\n", 0, call.start()) + 1
            sites.append(f"proof/{name}:{line}")
            return f"{call[0]}crate::Site({len(sites) - 1}) | "

        path.write_text(EQUATION.sub(switch, path.read_text()))
    for file, old, new in REJECTIONS:
        line = replace_once(source / file, old, new.replace("OFF", f"crate::off({len(sites)})"))
        sites.append(f"{file}:{line}")
    for file, old, new in PREPARATIONS:
        replace_once(source / file, old, new)
    with (source / "lib.rs").open("a") as lib:
        lib.write(SWITCHES)
    return sites


def first_failure(scratch: Path, site: int) -> str | None:
    """The first test to fail with this check off."""
    command = ["cargo", "test", "-p", "zkv-evidence", "--no-default-features", "--test=evidence", "--"]
    command += ["-Zunstable-options", "--fail-fast", "--skip=hiding"]
    # The second variable lets the test harness stop at its first failure.
    variables = os.environ | {"OFF": str(site), "RUSTC_BOOTSTRAP": "1"}
    run = subprocess.run(command, cwd=scratch, env=variables, capture_output=True, text=True, check=False)
    failed = re.search(r"^test (\S+) \.\.\. FAILED$", run.stdout, re.MULTILINE)
    if run.returncode != 0 and not failed:
        sys.exit(run.stderr)
    return failed[1] if failed else None


def main() -> None:
    scratch = Path(sys.argv[1] if len(sys.argv) > 1 else tempfile.mkdtemp())
    subprocess.run(["git", "clone", "--quiet", Path(__file__).resolve().parent.parent, scratch], check=True)
    sites = add_switches(scratch / "protocol-core/src")
    if failure := first_failure(scratch, 0):
        sys.exit(f"{failure} fails with every check on")
    missed = 0
    for site in range(1, len(sites)):
        failure = first_failure(scratch, site)
        print(f"{sites[site]:32} {failure or 'MISSED'}", flush=True)
        missed += failure is None
    print(f"{len(sites) - 1} checks, {missed} missed")
    sys.exit(missed > 0)


if __name__ == "__main__":
    main()
