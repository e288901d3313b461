"""Runs cargo-semver-checks on each released library crate."""

import re
import subprocess
import sys
from pathlib import Path

from common import broken, cannot, finish
from crates import BUILDS, document

OLD_TARGET = Path(sys.argv[3])
NEW_TARGET = Path(sys.argv[4])
PROGRAM = sys.argv[5]


def compare(build: str, crate: str) -> int:
    current = document(NEW_TARGET, build, crate)
    if not current.exists():
        broken(f"the crate {crate} has gone")
        return 1
    baseline = document(OLD_TARGET, build, crate)
    if baseline.is_symlink() and current.is_symlink():
        # It has no features, so this would only repeat the comparison.
        return 0
    # Left to judge by version numbers, it would allow 0.2 any break, and run no check at all.
    command = [PROGRAM, "semver-checks", "--release-type=minor", "--color=never"]
    command += [f"--baseline-rustdoc={baseline}"]
    command += [f"--current-rustdoc={current}"]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    ran = re.search(r"\b([1-9]\d*) checks:", result.stderr)
    if not ran:
        cannot(f"cargo-semver-checks ran no check on {crate}:\n{result.stderr}")
    if result.returncode != 0:
        broken(f"{crate}, with {build} features:\n{result.stdout}")
    return int(ran[1])


total = sum(
    compare(build, path.stem)
    for build in BUILDS
    for path in sorted((OLD_TARGET / "compat" / build).glob("*.json"))
)
finish(total, "rules of cargo-semver-checks, over all the crates")
