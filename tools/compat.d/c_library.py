"""Builds the released C examples with the released header, and runs them on today's library."""

import re
import subprocess
import sys
from pathlib import Path

from common import NEW, OLD_TREE, PATIENCE, broken, environment, finish, scratch

LIBRARY = Path(sys.argv[3])
SONAME = "liboldwire.so.0"
INCLUDE = OLD_TREE / "userspace/capi/include"


def succeeds(what: str, command: list[str | Path], folder: Path) -> None:
    result = subprocess.run(
        command,
        env={**environment(folder), "LD_LIBRARY_PATH": str(folder)},
        capture_output=True,
        text=True,
        timeout=PATIENCE,
        check=False,
    )
    if result.returncode != 0:
        broken(f"{what}: {result.stderr.strip()}")


def main(folder: Path) -> int:
    dynamic = subprocess.check_output(["readelf", "-d", "-W", "--dyn-syms", LIBRARY])
    if f"[{SONAME}]" not in dynamic.decode():
        broken(f"the library's soname is no longer {SONAME}")
    header = (INCLUDE / "oldwire.h").read_text()
    functions = re.findall(r"^\w.*\b(oldwire_\w+)\(", header, re.MULTILINE)
    for name in functions:
        if not re.search(rf" \d+ {name}$", dynamic.decode(), re.MULTILINE):
            broken(f"the library no longer exports {name}")
    (folder / SONAME).symlink_to(LIBRARY)
    (folder / "config.toml").write_text(
        (OLD_TREE / "examples/oldwire.toml").read_text()
    )
    examples = sorted(OLD_TREE.glob("examples/c/*.c"))
    with NEW.running("serve config.toml", folder, "ready"):
        for source in examples:
            program = folder / f"{source.stem}.out"
            build: list[str | Path] = ["gcc", "-I", INCLUDE, source, LIBRARY]
            succeeds(f"{source.name} does not link", [*build, "-o", program], folder)
            if program.exists():
                succeeds(f"{source.name} fails", [program], folder)
    return len(functions) + len(examples)


with scratch() as place:
    finish(main(place), "functions and C programs")
