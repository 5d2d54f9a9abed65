"""Copies the shared libraries that programs need, and finds the oldest glibc that serves."""
import os
import platform
import re
import shutil
import subprocess
from collections.abc import Iterable
from pathlib import Path

GLIBC = re.compile(r"(ld-linux.*|ld64|linux-vdso|lib(c|m|mvec|dl|rt|pthread|resolv|util|anl))\.so")
OLDEST_GLIBC = 17
# Features of the loader that have a name in place of a number.
GLIBC_FEATURES = {"ABI_DT_RELR": 36}


def needed_by(program: Path, on_demand: Iterable[str]) -> dict[str, Path]:
    """The file for each library's name, as the loader itself finds them."""
    settings = {"LD_TRACE_LOADED_OBJECTS": "1", "LD_PRELOAD": " ".join(on_demand)}
    listing = subprocess.run([program], env=os.environ | settings, check=True, text=True,
                             capture_output=True)
    if listing.stderr or "not found" in listing.stdout:
        raise RuntimeError(f"{program} lacks a library:\n{listing.stderr}{listing.stdout}")
    return {name: Path(path).resolve()
            for name, path in re.findall(r"^\s*(\S+) => (.+) \(0x", listing.stdout, re.MULTILINE)
            if not GLIBC.match(Path(name).name)}


def copy_with_search_path(source: Path, target: Path, search_path: str) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(source, target)
    target.chmod(0o755)
    # Unlike RUNPATH, RPATH wins over LD_LIBRARY_PATH, which may hold other versions.
    subprocess.run(["patchelf", "--force-rpath", "--set-rpath", search_path, target], check=True)


def platform_tag(files: Iterable[Path]) -> str:
    minor = OLDEST_GLIBC
    for file in files:
        headers = subprocess.check_output([os.environ.get("OBJDUMP", "objdump"), "-p", file],
                                          text=True, env=os.environ | {"LC_ALL": "C"})
        for version in re.findall(r"\bGLIBC_(\S+)", headers.partition("Version References")[2]):
            if version not in GLIBC_FEATURES and not version.startswith("2."):
                raise RuntimeError(f"{file.name} needs GLIBC_{version}, which no tag stands for")
            minor = max(minor, GLIBC_FEATURES.get(version) or int(version.split(".")[1]))
    return f"manylinux_2_{minor}_{platform.machine()}"
