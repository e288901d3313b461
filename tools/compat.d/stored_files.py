"""Has the release make each kind of stored file, and today's program use it."""

import csv
import json
import re
import socket
from collections.abc import Callable
from pathlib import Path

from common import NEW, OLD, Program, broken, finish, scratch, wait_for

TEXT = "".join(f"LINE {number:03}\n" for number in range(100))
SECTOR = 256


def expect(what: str, found: object, wanted: object) -> None:
    if found != wanted:
        broken(f"{what}: {found!r:.200} is not {wanted!r:.200}")


def contents(folder: Path) -> dict[str, bytes]:
    files = [path for path in folder.iterdir() if not path.name.startswith(".")]
    return {path.name: path.read_bytes() for path in files}


def fetched(program: Program, words: str, folder: Path) -> dict[str, bytes]:
    with scratch() as out:
        program.output(f"{words} --all --to {out}", folder)
        return contents(out)


def images(folder: Path) -> None:
    (folder / "notes.txt").write_text(TEXT)
    (folder / "bytes").write_bytes(bytes(range(256)) * 3)
    OLD.output("pil image --line sim sim.lif", folder)
    for medium in ["cassette", "9114", "hdrive1", "hdrive16"]:
        OLD.output(f"lif new {medium}.lif --medium {medium} --label OLD", folder)
        OLD.output(f"lif put {medium}.lif notes.txt", folder)
        OLD.output(f"lif put {medium}.lif bytes --type E214", folder)
    for image in folder.glob("*.lif"):
        before = image.read_bytes()
        get = f"lif get {image.name} --as lif"
        wanted = fetched(OLD, get, folder)
        expect(f"the files of {image.name}", fetched(NEW, get, folder), wanted)
        NEW.output(f"lif check {image.name}", folder)
        expect(f"{image.name}, once read", image.read_bytes(), before)
        NEW.output(f"lif put {image.name} notes.txt --name LATER", folder)
        kept = {name: fetched(NEW, get, folder).get(name) for name in wanted}
        expect(f"the files of {image.name}, once added to", kept, wanted)


def held_port() -> int:
    """A loopback port that is kept from others, and on which the daemon can still listen."""
    holder = socket.socket()
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    holder.bind(("127.0.0.1", 0))
    port: int = holder.getsockname()[1]
    holder.detach()
    return port


def folder_drives(folder: Path) -> None:
    drive = held_port()
    controller = held_port()
    (folder / "shared").mkdir()
    (folder / "shared/DROPPED.txt").write_text(TEXT)
    (folder / "saved.txt").write_text(TEXT.lower())
    (folder / "config.toml").write_text(
        f"""
        [lines.drive]
        protocol = "pil"
        line = "ring:{drive},next=127.0.0.1:{controller}"
        pil.devices = [{{ kind = "folder", path = "shared" }}]
        [lines.loop]
        protocol = "pil"
        line = "ring:{controller},next=127.0.0.1:{drive}"
        """
    )
    get = "pil get --line @loop --as lif"
    with OLD.running("serve config.toml", folder, "ready"):
        OLD.output("pil put --line @loop saved.txt", folder)
        wanted = fetched(OLD, get, folder)
        wait_for("the saved file", lambda: len(contents(folder / "shared")) == 2)
    before = contents(folder / "shared")
    with NEW.running("serve config.toml", folder, "ready"):
        expect("a folder drive's files", fetched(NEW, get, folder), wanted)
    expect("a folder drive's folder", contents(folder / "shared"), before)


def rescue_maps(folder: Path) -> None:
    OLD.output("pil image --line sim disc.lif", folder)
    image = folder / "disc.lif"
    whole = image.read_bytes()
    # The first sector is bad, and the second untried.
    image.write_bytes(bytes(2 * SECTOR) + whole[2 * SECTOR :])
    rescue_map = folder / "disc.lif.map"
    runs = f"0x0 0x100 -\n0x100 0x100 ?\n0x200 {len(whole) - 2 * SECTOR:#x} +\n"
    rescue_map.write_text(re.sub(r"0x.*\n$", runs, rescue_map.read_text()))
    NEW.output("pil image --line sim --resume disc.lif", folder)
    expect("a resumed image", image.read_bytes(), whole)


def logs(folder: Path) -> None:
    watch = "x328 watch --line sim dryer:20/setpoint --count 1 --output"
    for name in ["log.csv", "log.jsonl"]:
        OLD.output(f"{watch} {name}", folder)
        before = (folder / name).read_text()
        NEW.output(f"{watch} {name}", folder)
        after = (folder / name).read_text()
        expect(f"the old rows of {name}", after[: len(before)], before)
        lines = after.splitlines()
        rows = list(csv.DictReader(lines) if "csv" in name else map(json.loads, lines))
        expect(f"the number of rows of {name}", len(rows), 2)
        for key in rows[0].keys() - {"time"}:
            expect(f"`{key}` in {name}", rows[-1].get(key), rows[0][key])
        expect(f"the unnamed columns of {name}", rows[-1].get(None), None)


def captures(folder: Path) -> None:
    def traffic(program: Program) -> list[tuple[str, str, str]]:
        listing = program.output("decode --all --json line.pcapng", folder)
        rows = map(json.loads, listing.splitlines())
        return [(row["time"], row["direction"], row["bytes"]) for row in rows]

    poll = "x328 poll --station dryer:20 --command setpoint"
    for words in ["pil scan", "mode4 write --station 7A HI", "bsc receive", poll]:
        (folder / "line.pcapng").unlink(missing_ok=True)
        answer = OLD.output(f"{words} --line sim --capture line.pcapng", folder)
        expect(f"a capture of `{words}`", traffic(NEW), traffic(OLD))
    replayed = NEW.output(f"{poll} --line replay:line.pcapng", folder)
    expect("a replayed value", replayed, answer)


KINDS: list[Callable[[Path], None]] = [
    images,
    folder_drives,
    rescue_maps,
    logs,
    captures,
]
for kind in KINDS:
    with scratch() as place:
        kind(place)
finish(len(KINDS), "kinds of stored file")
