"""The licences of whatever went into the programs, from the package manager that installed it."""
import json
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

DEBIAN_TEXTS = Path("/usr/share/common-licenses")


class Package(NamedTuple):
    name: str
    version: str
    origin: str
    texts: tuple[Path, ...]


def compiled_in(build: Path, programs: Iterable[str], source: Path) -> set[Path]:
    """The headers and static libraries from outside the project."""
    def ninja(*words: str) -> str:
        return subprocess.check_output(["ninja", "-C", build, "-t", *words], text=True)

    commands = ninja("commands", *programs)
    headers = ninja("deps", *re.findall(r" -o (\S+\.o) ", commands))
    paths = set(re.findall(r"^    (/.+)$", headers, re.MULTILINE))
    paths.update(re.findall(r"(?<=\s)/\S+\.a\b", commands))
    compiler = os.environ.get("CXX", "c++")
    for archive in set(re.findall(r"-l:(lib[^\s,]+\.a)", commands)):
        paths.add(subprocess.check_output([compiler, f"-print-file-name={archive}"],
                                          text=True).strip())
    own = source, build
    return {file for file in (Path(path).resolve() for path in paths)
            if not any(file.is_relative_to(folder) for folder in own) or _conda_prefix(file)}


def write_licences(files: set[Path], folder: Path) -> None:
    """A folder of texts for each package that owns any of the files, and an index."""
    unowned = set(files)
    packages = sorted({*_conda_packages(unowned), *_debian_packages(unowned)})
    for package in packages:
        (folder / package.name).mkdir(parents=True, exist_ok=True)
        for text in package.texts:
            if text.is_dir():
                shutil.copytree(text, folder / package.name / text.name)
            else:
                shutil.copyfile(text, folder / package.name / text.name)
    lines = [f"{package.name} {package.version}: {package.origin}" for package in packages]
    missing = [package.name for package in packages if not package.texts]
    missing += sorted({str(file.parent) for file in unowned})
    if missing:
        lines.append(f"No licence text was found for: {', '.join(missing)}")
        print(f"warning: {lines[-1]}", file=sys.stderr)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "INDEX").write_text("\n".join(lines) + "\n")


def _conda_prefix(file: Path) -> Path | None:
    return next((folder for folder in file.parents if (folder / "conda-meta").is_dir()), None)


def _conda_packages(unowned: set[Path]) -> Iterator[Package]:
    for prefix in {prefix for file in unowned if (prefix := _conda_prefix(file))}:
        for record in map(json.loads, map(Path.read_bytes, prefix.glob("conda-meta/*.json"))):
            if owned := unowned.intersection(prefix / name for name in record["files"]):
                unowned -= owned
                unpacked = Path(record.get("extracted_package_dir") or "/nonexistent")
                yield Package(record["name"], record["version"],
                              f"{record.get('license')}; conda package, build {record['build']}",
                              tuple(unpacked.glob("info/licenses/*")))


def _debian_packages(unowned: set[Path]) -> Iterator[Package]:
    if not unowned or not shutil.which("dpkg-query"):
        return
    # Some packages list under /lib what lies under /usr/lib.
    files = {name: file for file in unowned for name in (str(file), str(file).removeprefix("/usr"))}
    names = set()
    for listing in Path("/var/lib/dpkg/info").glob("*.list"):
        if owned := files.keys() & listing.read_text().splitlines():
            unowned -= {files[name] for name in owned}
            names.add(listing.stem)
    for name in names:
        version, origin = subprocess.check_output(
            ["dpkg-query", "--show", "--showformat=${Version} ${source:Package}", name],
            text=True).split()
        name = name.partition(":")[0]
        notice = Path("/usr/share/doc", name, "copyright")
        cited = re.findall(r"common-licenses/([\w.+-]*\w)",
                           notice.read_text(errors="replace")) if notice.exists() else []
        texts = {notice, *(DEBIAN_TEXTS / licence for licence in cited)}
        yield Package(name, version, f"Debian's source package {origin}",
                      tuple(sorted(filter(Path.is_file, texts))))
