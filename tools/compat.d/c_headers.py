"""Has the compiler compare each released header with the present one.

The released header is included under other names, beside the present one, and a static assertion
is made of each constant, field and function.
"""

import re
import subprocess
from collections.abc import Iterator

from common import NEW_TREE, OLD_TREE, broken, cannot, finish

HEADERS = ["userspace/capi/include/oldwire.h", "kmod/include/uapi/linux/oldwire.h"]
# The headers say that later releases add to these.
GROWING = {"OLDWIRE_ABI_MINOR", "oldwire_outcome"}


def renamed(text: str) -> str:
    return text.replace("oldwire_", "released_").replace("OLDWIRE_", "RELEASED_")


def claims(header: str) -> Iterator[tuple[str, str]]:
    """Each thing that `header` offers, and C that compiles only if it is unchanged."""

    def same(name: str, expression: str) -> str:
        relation = ">=" if name in GROWING else "=="
        return f'_Static_assert(({expression}) {relation} ({renamed(expression)}), "");'

    for name in re.findall(r"^#define (\w*OLDWIRE_\w+)[ \t]+\S", header, re.MULTILINE):
        yield name, same(name, name)
    for name, body in re.findall(r"^struct (\w+) \{(.*?)^\};", header, re.M | re.S):
        yield f"the size of {name}", same(name, f"sizeof(struct {name})")
        yield f"the alignment of {name}", same("", f"_Alignof(struct {name})")
        for declaration, field in re.findall(r"([^;]*?(\w+)(?:\[\w+\])?);", body):
            if field.startswith("reserved"):
                continue
            member = f"((struct {name} *)0)->{field}"
            claim = same("", f"offsetof(struct {name}, {field})")
            claim += same("", f"sizeof({member})")
            if "struct" not in declaration:
                types = f"__typeof__({member}), __typeof__({renamed(member)})"
                claim += f'_Static_assert(__builtin_types_compatible_p({types}), "");'
            yield f"{name}.{field}", claim
    for prototype, name in re.findall(r"^(\w[^;(#{]*?(\w+)\([^;]*\);)", header, re.M):
        used = f'_Static_assert(sizeof(&{name}), "");'
        yield f"{name}()", used + " ".join(prototype.split())


def compare(path: str) -> int:
    header = re.sub(r"/\*.*?\*/", "", (OLD_TREE / path).read_text(), flags=re.DOTALL)
    listed = list(claims(header))
    source = f'#include <stddef.h>\n#include "{NEW_TREE / path}"\n{renamed(header)}\n'
    source += '#line 1 "claim"\n' + "\n".join(claim for _, claim in listed)
    result = subprocess.run(
        ["gcc", "-fsyntax-only", "-ftrack-macro-expansion=0", "-xc", "-"],
        input=source,
        capture_output=True,
        text=True,
        check=False,
    )
    lines = re.findall(r"^claim:(\d+):\d+: ", result.stderr, re.MULTILINE)
    for line in lines:
        broken(f"{path}: {listed[int(line) - 1][0]} has changed or gone")
    if result.returncode != 0 and not lines:
        cannot(f"{path} does not compile:\n{result.stderr}")
    return len(listed)


finish(sum(map(compare, HEADERS)), "constants, fields and functions of the headers")
