"""What the parts of tools/compat share. Each is given the released tree, then the present one."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NoReturn

OLD_TREE = Path(sys.argv[1])
NEW_TREE = Path(sys.argv[2])
# In seconds. Nothing here is about speed.
PATIENCE = 90

Result = subprocess.CompletedProcess[str]
_breaks: list[str] = []


def broken(what: str) -> None:
    """Reports a break, and goes on to find the others."""
    if what not in _breaks:
        _breaks.append(what)
        print(f"BROKEN: {what}", file=sys.stderr)


def cannot(what: str) -> NoReturn:
    """Fails, because a comparison that was not made has shown nothing."""
    sys.exit(f"CANNOT CHECK: {what}")


def finish(count: int, things: str) -> NoReturn:
    if count == 0:
        cannot(f"the release seems to have no {things}")
    print(f"compared {count} {things}; {len(_breaks)} broken", file=sys.stderr)
    sys.exit(1 if _breaks else 0)


def wait_for(what: str, condition: Callable[[], bool]) -> None:
    deadline = time.monotonic() + PATIENCE
    while not condition():
        if time.monotonic() > deadline:
            cannot(f"gave up waiting for {what}")
        time.sleep(0.02)


@contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="oldwire-") as name:
        yield Path(name)


def environment(folder: Path) -> dict[str, str]:
    """The caller's environment, with sockets in `folder` and none of the user's own settings."""
    kept = {key: value for key, value in os.environ.items() if "OLDWIRE" not in key}
    return {**kept, "OLDWIRE_DIR": str(folder), "NO_COLOR": "1"}


class Program:
    """One side's `oldwire`, which the environment variable names."""

    def __init__(self, variable: str) -> None:
        self.variable = variable

    def command(self, words: str | list[str]) -> list[str]:
        path = os.path.abspath(os.environ[self.variable])
        return [path, *(words.split() if isinstance(words, str) else words)]

    def run(self, words: str | list[str], folder: Path) -> Result:
        return subprocess.run(
            self.command(words),
            cwd=folder,
            env=environment(folder),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="surrogateescape",
            timeout=PATIENCE,
            check=False,
        )

    def output(self, words: str | list[str], folder: Path) -> str:
        """Runs a command that must succeed."""
        result = self.run(words, folder)
        if result.returncode != 0:
            report = broken if self is NEW else cannot
            report(f"`oldwire {words}` fails: {result.stderr.strip()}")
        return result.stdout

    @contextmanager
    def running(self, words: str, folder: Path, ready: str) -> Iterator[Path]:
        """Runs a command from when it has said `ready`, and gives the file of its output."""
        with scratch() as own:
            said = own / "said"
            with (own / "out").open("wb") as out, said.open("wb") as errors:
                process = subprocess.Popen(
                    self.command(words),
                    cwd=folder,
                    env=environment(folder),
                    stdin=subprocess.DEVNULL,
                    stdout=out,
                    stderr=errors,
                )
            try:
                wait_for(
                    f"`oldwire {words}`",
                    lambda: ready in said.read_text() or process.poll() is not None,
                )
                if process.poll() is not None:
                    cannot(f"`oldwire {words}` ended: {said.read_text().strip()}")
                yield own / "out"
            finally:
                process.terminate()
                process.wait(PATIENCE)


OLD = Program("OLDWIRE_RELEASED")
NEW = Program("OLDWIRE")
