"""Runs clang-tidy on the folders of the given C++ files, from the project's root.

Most of the time goes into library headers, so the sources of a folder are checked as one unit. A
unit that passes is remembered under a hash of everything that it reads.
"""
import hashlib
import json
import os
import shlex
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

ROOT = Path.cwd()
BUILD = ROOT / "build"
PASSED = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "plmr" / "tidy"
COMMON_FLAGS = ["-std=c++20", f"-I{ROOT}"]


@dataclass
class Unit:
    sources: list[Path] = field(default_factory=list)
    flags: dict[tuple[str, ...], None] = field(default_factory=dict)  # an ordered set


def preprocessor_flags() -> dict[Path, list[tuple[str, ...]]]:
    """The include paths and definitions of each file that the build compiles."""
    flags: dict[Path, list[tuple[str, ...]]] = {}
    for entry in json.loads((BUILD / "compile_commands.json").read_text()):
        words = shlex.split(entry["command"])
        found = flags.setdefault(Path(entry["file"]).resolve(), [])
        for word, following in zip(words, words[1:]):
            if word == "-isystem":
                found.append((word, following))
            elif word.startswith(("-I", "-D")):
                found.append((word,))
    return flags


def gather_units(files: list[Path]) -> dict[str, Unit]:
    flags = preprocessor_flags()
    units: dict[str, Unit] = {}
    for source in sorted(file for file in files if file.suffix == ".cc"):
        text = source.read_text()
        # Highway's files include themselves, and a program has one entry point.
        alone = any(mark in text for mark in ("HWY_TARGET_INCLUDE", "LLVMFuzzerTestOneInput",
                                              "\nint main(", "BENCHMARK_MAIN"))
        unit = units.setdefault(str(source if alone else source.parent), Unit())
        unit.sources.append(ROOT / source)
        unit.flags.update(dict.fromkeys(flags.get(ROOT / source, [])))
    return units


def fingerprint(path: Path, flags: list[str]) -> str:
    """A hash of the checks, the flags and every file included, wherever the checkout lies."""
    rule = subprocess.run(["c++", "-M", "-MG", *flags, str(path)], capture_output=True, text=True)
    version = subprocess.check_output(["clang-tidy", "--version"], text=True).splitlines()[0]
    digest = hashlib.sha256(" ".join([version, *flags]).replace(str(ROOT), "").encode())
    included = shlex.split(rule.stdout.replace("\\\n", " "))[2:]
    if rule.returncode != 0 or not all(map(os.path.exists, included)):
        return ""
    for name in [".clang-tidy", *included]:
        digest.update(hashlib.sha256(Path(name).read_bytes()).digest())
    return digest.hexdigest()


def check(name: str, unit: Unit) -> bool:
    path = BUILD / "tidy" / (name.replace("/", "-") + ".cc")
    path.parent.mkdir(exist_ok=True)
    path.write_text("".join(f'#include "{source}"\n' for source in unit.sources))
    flags = COMMON_FLAGS + [word for flag in unit.flags for word in flag]
    key = fingerprint(path, flags)
    if key and (PASSED / key).exists():
        print(f"{name}: unchanged", flush=True)
        return True
    start = time.monotonic()
    done = subprocess.run(
        ["clang-tidy", "--quiet", "--config-file=.clang-tidy", str(path), "--", *flags],
        stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    if done.returncode != 0:
        print(f"{done.stdout}{name}: FAILED", flush=True)
        return False
    print(f"{name}: passed in {time.monotonic() - start:.0f} s", flush=True)
    if key:
        PASSED.mkdir(parents=True, exist_ok=True)
        (PASSED / key).touch()
    return True


def main() -> int:
    units = gather_units([Path(argument) for argument in sys.argv[1:]])
    # The largest first, so that no long unit is left to run by itself at the end.
    names = sorted(units, key=lambda name: -sum(s.stat().st_size for s in units[name].sources))
    jobs = int(os.environ.get("PLMR_LINT_JOBS") or len(os.sched_getaffinity(0)))
    with ThreadPoolExecutor(jobs) as pool:
        passed = list(pool.map(lambda name: check(name, units[name]), names))
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
