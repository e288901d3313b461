"""The library crates of a tree, and where rustdoc's JSON for them is kept."""

import json
import subprocess
from pathlib import Path

# Each crate that has features is compared under each of these, since any can be depended on.
BUILDS = {"all": ["--all-features"], "default": [], "none": ["--no-default-features"]}


def libraries(tree: Path) -> dict[str, set[str]]:
    """Each crate that a Rust program can use, with its features."""
    command = ["cargo", "metadata", "--no-deps", "--format-version=1"]
    packages = json.loads(subprocess.check_output(command, cwd=tree))["packages"]
    return {
        package["name"]: set(package["features"])
        for package in packages
        if Path(package["manifest_path"]).parents[1].name == "userspace"
        and any({"lib", "rlib"} & set(target["kind"]) for target in package["targets"])
    }


def document(target: Path, build: str, crate: str) -> Path:
    return target / "compat" / build / f"{crate}.json"
