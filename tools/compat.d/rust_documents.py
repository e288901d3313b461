"""Writes rustdoc's JSON for each library crate of both trees."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from common import NEW_TREE, OLD_TREE, cannot
from crates import BUILDS, document, libraries

RUSTDOC = NEW_TREE / "tools/compat.d/rustdoc-json"
# The C library's crate has the program's name.
FILES = {"oldwire-capi": "oldwire"}


def write(tree: Path, target: Path, build: str, crates: list[str]) -> None:
    names = {crate: FILES.get(crate, crate.replace("-", "_")) for crate in crates}
    for name in names.values():
        # Cargo looks for the HTML, and would take it to mean that there is nothing to do.
        shutil.rmtree(target / "doc" / name, ignore_errors=True)
        (target / f"doc/{name}.json").unlink(missing_ok=True)
    env = {**os.environ, "RUSTDOC": str(RUSTDOC), "RUSTDOCFLAGS": ""}
    command = ["cargo", "doc", "--quiet", "--locked", "--no-deps", "--lib"]
    command += [f"--target-dir={target}", *BUILDS[build]]
    command += [f"--package={crate}" for crate in crates]
    if subprocess.run(command, cwd=tree, env=env, check=False).returncode != 0:
        cannot(f"rustdoc fails in {tree}")
    for crate, name in names.items():
        shutil.copy(target / f"doc/{name}.json", document(target, build, crate))


def write_all(tree: Path, target: Path) -> None:
    shutil.rmtree(target / "compat", ignore_errors=True)
    for build in BUILDS:
        (target / "compat" / build).mkdir(parents=True)
    crates = libraries(tree)
    write(tree, target, "all", list(crates))
    for crate in crates:
        # One at a time, lest one crate turn on another's features.
        for build in ["default", "none"]:
            if crates[crate]:
                write(tree, target, build, [crate])
            else:
                whole = document(target, "all", crate)
                document(target, build, crate).symlink_to(whole)


# The release's never change, but both sides must come from one rustdoc.
version = subprocess.check_output(["rustdoc", "--version"], text=True)
stamp = Path(sys.argv[3], "compat/rustdoc")
if not stamp.exists() or stamp.read_text() != version:
    write_all(OLD_TREE, Path(sys.argv[3]))
    stamp.write_text(version)
write_all(NEW_TREE, Path(sys.argv[4]))
