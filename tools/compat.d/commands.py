"""Gives today's parser each released command, option and value.

A command line that ends in `-h` is parsed up to there, and does nothing else.
"""

import re
from pathlib import Path

from common import NEW, OLD, broken, cannot, finish, scratch
from helps import Option, options, released_commands

# For an option whose help lists no values. The first that the release takes is used.
SAMPLES = ["sim", "1", "1s", "7A", "20-21", "C1C1", "62=x", "1=sim", "1,1"]
# What the release takes, but leaves out of its help.
UNLISTED = [
    "lif put --force",
    "pil put --force",
    "x328 watch --interval 1s",
    "x328 watch --format json",
    "bsc receive --as cards",
    "bsc receive --as listing",
]


def uses(path: str, option: Option, text: str, folder: Path) -> list[str]:
    """Command lines that between them have each of the option's names and known values."""
    first = f"{path} {option.names[0]}"
    if not option.takes_value:
        return [f"{path} {name}" for name in option.names]

    def is_taken(value: str) -> bool:
        return OLD.run(f"{first} {value} -h", folder).returncode == 0

    values = option.values
    if not values and not is_taken("zzzz"):
        # Its values are named in its help, or in the complaint about a wrong one.
        complaint = OLD.run(f"{first} zzzz -h", folder).stderr.split("\n\n")[0]
        entry = text.split(f"{option.names[0]} <")[-1].split("\n")[0]
        words = re.findall(r"\w[\w:=-]*", f"{complaint} {entry}")
        values = list(filter(is_taken, dict.fromkeys(words)))
    values = values or [value for value in SAMPLES if is_taken(value)][:1]
    if not values:
        cannot(f"no value is known for `{first}`")
    by_name = [f"{path} {name} {values[0]}" for name in option.names]
    return by_name + [f"{first} {value}" for value in values[1:]]


def demands(text: str) -> tuple[set[str], int, float]:
    """From a usage line: the options that must be given, and the least and most arguments."""
    usage = re.search(r"Usage: (.*)", text)
    assert usage, text
    # A choice of options can only grow, and each of them is tried anyway.
    line = re.sub(r"<--.*>(?=\s|$)|\[OPTIONS\]", "", usage[1])
    required = set(re.findall(r"--[\w-]+", line))
    arguments = re.findall(r"[<\[]\S+", re.sub(r"--[\w-]+ <\S+>", "", line))
    least = sum(word.startswith("<") for word in arguments)
    is_open = any(word.endswith("...") for word in arguments)
    return required, least, float("inf") if is_open else len(arguments)


def compare(path: str, text: str, folder: Path) -> int:
    now = NEW.run(f"{path} -h", folder)
    if now.returncode != 0:
        broken(f"the command `oldwire {path}` has gone")
        return 1
    required, least, most = demands(text)
    required_now, least_now, most_now = demands(now.stdout)
    if required_now - required or least_now > least or most_now < most:
        broken(f"`oldwire {path}` needs more arguments, or takes fewer")
    lines = [line for line in UNLISTED if line.startswith(f"{path} -")]
    for option in options(text):
        lines += uses(path, option, text, folder)
        if option.variable and f"[env: {option.variable}" not in now.stdout:
            broken(f"`oldwire {path}` no longer reads {option.variable}")
    for line in lines:
        result = NEW.run(f"{line} -h", folder)
        if result.returncode != 0:
            broken(f"`oldwire {line}`: {result.stderr.splitlines()[0]}")
    return 1 + len(lines)


with scratch() as place:
    if NEW.run("pil scan --line sim --addressing zzzz -h", place).returncode == 0:
        cannot("-h now hides the faults of a command line")
    total = sum(compare(path, text, place) for path, text in released_commands(place))
    finish(total, "commands, options and values")
