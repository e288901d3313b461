"""Runs each command that has `--json` on both sides, and compares statuses, fields and types.

The released commands are run on today's daemon too, which tries the socket's packets.
"""

import json
import shutil
from collections.abc import Iterator
from pathlib import Path

from common import NEW, OLD, OLD_TREE, Program
from common import broken, cannot, finish, scratch, wait_for
from helps import released_commands

CONFIG = "".join(
    f'[lines.{name}]\nprotocol = "{name}"\nline = "sim"\n'
    for name in ["pil", "mode4", "x328", "dcs1c"]
)
# Run in this order, on a daemon with those lines.
COMMANDS = [
    "pil watch --line @pil --count 1",
    "pil scan --line @pil",
    "pil status --line @pil",
    "pil ls --line @pil",
    "mode4 scan --line @mode4 --first 7A --last 7A",
    "mode4 status --line @mode4 --station 7A",
    "mode4 status --line @mode4 --station 7A --device 62",
    "mode4 config --line @mode4 --station 7A",
    "mode4 poll --line @mode4 --station 7A --count 1",
    "mode4 test --line @mode4 --station 7A --count 2",
    "x328 scan --line @x328 --types dryer --addresses 20",
    "x328 poll --line @x328 --station dryer:20 --command setpoint",
    "x328 poll --line @x328 --station dryer:20 --command process-status",
    "x328 watch --line @x328 --station dryer:20 --count 1",
    "x328 watch --line @x328 dryer:33/setpoint --count 1",
    "dcs run --line sim selftest.dcs",
    "x328 names",
    "x328 names dryer",
    "lif ls disc.lif",
    "lif check disc.lif",
    "decode capture.pcapng",
    "status",
    "check config.toml",
    "adapters --root root",
    "setup /dev/ttyS0 --protocol pil --root root --dry-run",
    "doctor config.toml --root root",
]
MONITOR = "monitor --line @x328"

Shape = set[tuple[str, str]]
Results = dict[str, tuple[int, Shape]]


def fields(value: object, path: str) -> Iterator[tuple[str, str]]:
    """The path and the type of everything in `value`."""
    yield path, type(value).__name__
    if isinstance(value, list):
        for item in value:
            yield from fields(item, f"{path}[]")
    elif isinstance(value, dict):
        for key, item in value.items():
            yield from fields(item, f"{path}.{key}")


def shape(text: str) -> Shape:
    """The fields of one JSON document, or of one on each line."""
    try:
        return set(fields(json.loads(text), ""))
    except ValueError:
        pass
    try:
        rows = [json.loads(line) for line in text.splitlines()]
    except ValueError:
        return set()
    return {field for row in rows for field in fields(row, "")}


def furnish(folder: Path) -> None:
    (folder / "config.toml").write_text(CONFIG)
    shutil.copy(OLD_TREE / "examples/selftest.dcs", folder)
    capture = OLD_TREE / "tests/captures/x328-retry-v1.pcapng"
    shutil.copy(capture, folder / "capture.pcapng")
    OLD.output("pil image --line sim disc.lif", folder)
    # A machine with one serial port.
    port = folder / "root/sys/devices/pnp0/00:01"
    tty = port / "tty/ttyS0"
    tty.mkdir(parents=True)
    (tty / "dev").write_text("4:64\n")
    (tty / "type").write_text("4\n")
    (tty / "device").symlink_to(port)
    (folder / "root/sys/class/tty").mkdir(parents=True)
    (folder / "root/sys/class/tty/ttyS0").symlink_to(tty)
    (folder / "root/dev").mkdir()
    (folder / "root/dev/ttyS0").touch()


def run_all(client: Program, daemon: Program) -> Results:
    results: Results = {}
    with scratch() as folder:
        furnish(folder)
        with daemon.running("serve config.toml", folder, "ready"):
            # The multimeter then requests service.
            client.output("pil control --line @pil -d instrument trigger", folder)
            with client.running(f"{MONITOR} --json", folder, "monitoring") as output:
                for words in COMMANDS:
                    result = client.run(f"{words} --json", folder)
                    results[words] = result.returncode, shape(result.stdout)
                wait_for("traffic", lambda: "\n" in output.read_text())
                results[MONITOR] = 0, shape(output.read_text().splitlines()[0])
    return results


def compare(before: Results, after: Results, how: str) -> None:
    for words, (status, expected) in before.items():
        status_now, found = after[words]
        if status_now != status:
            broken(f"`oldwire {words} --json`{how} exits {status_now}, not {status}")
        paths = {path for path, _ in found}
        for path, kind in sorted(expected - found):
            # A field that had no value may have gained one.
            if kind != "NoneType" or path not in paths:
                broken(f"`oldwire {words} --json`{how} has no {kind} at `{path}`")


released = run_all(OLD, OLD)
for command, (_, its_fields) in released.items():
    if len(its_fields) < 2:
        cannot(f"the released `oldwire {command} --json` printed no fields")
with scratch() as place:
    for name, text in released_commands(place):
        is_tried = any(f"{words} ".startswith(f"{name} ") for words in released)
        if "--json" in text and not is_tried:
            cannot(f"there is no run of `oldwire {name} --json`")
compare(released, run_all(NEW, NEW), "")
compare(released, run_all(OLD, NEW), ", as released, on today's daemon,")
finish(sum(len(found) for _, found in released.values()), "JSON fields")
