"""Builds the wheel that holds the programs: for pip (PEP 517), and for deploy/build-wheel."""
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import libraries
import licences

ROOT = Path(__file__).resolve().parents[2]
PROGRAMS = {"plmr": "plmr_programs:client", "plmr-server": "plmr_programs:server"}


class UnsupportedOperation(Exception):
    """Tells a front end to build the wheel from the checkout."""


def build_sdist(sdist_directory: str, config_settings: Any = None) -> str:
    raise UnsupportedOperation("plmr's source is its git repository")


def build_wheel(wheel_directory: str, config_settings: Any = None,
                metadata_directory: str | None = None) -> str:
    for tool in "cmake", "ninja", "patchelf", "protoc":
        if not shutil.which(tool):
            raise RuntimeError(f"building plmr needs {tool}, a C++ compiler and some libraries: "
                               "see docs/deploy.md")
    build = _build_programs()
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        tree = _unpacked_client(work)
        _add_programs(build, work / "installed", tree)
        _run(sys.executable, "-m", "wheel", "pack", tree, "--dest-dir", work)
        (wheel,) = work.glob("*.whl")
        Path(wheel_directory).mkdir(parents=True, exist_ok=True)
        shutil.copyfile(wheel, Path(wheel_directory, wheel.name))
    return wheel.name


def _run(*command: str | Path, folder: Path | None = None, **settings: str) -> None:
    subprocess.run(command, check=True, cwd=folder, env=os.environ | settings, stdout=sys.stderr)


def _build_programs() -> Path:
    build = Path(os.environ.get("PLMR_BUILD_DIR") or ROOT / "build-wheel").resolve()
    # Another compiler's new warnings are no reason to fail an installation.
    options = [] if (build / "build.ninja").exists() else [
        "-DPLMR_BUILD_TESTS=OFF", "-DPLMR_UNITY=ON", "-DPLMR_WERROR=OFF"]
    _run(ROOT / "deploy/build", *options, PLMR_BUILD_DIR=str(build))
    return build


def _unpacked_client(work: Path) -> Path:
    # A copy, since setuptools leaves its files beside the source.
    for part in "proto", "client/python":
        shutil.copytree(ROOT / part, work / "source" / part,
                        ignore=shutil.ignore_patterns("build", "__pycache__", "*.egg-info"))
    _run(sys.executable, "-c", "from setuptools import build_meta; build_meta.build_wheel('dist')",
         folder=work / "source/client/python")
    (wheel,) = work.glob("source/client/python/dist/*.whl")
    _run(sys.executable, "-m", "wheel", "unpack", wheel, "--dest", work / "tree")
    (tree,) = (work / "tree").iterdir()
    return tree


def _add_programs(build: Path, installed: Path, tree: Path) -> None:
    _run("cmake", "--install", build, "--component", "programs", "--strip", "--prefix", installed)
    package, metadata = tree / "plmr_programs", tree / f"{tree.name}.dist-info"
    on_demand = (build / "loaded-on-demand.txt").read_text().split()
    needed: dict[str, Path] = {}
    for name in PROGRAMS:
        needed |= libraries.needed_by(build / "bin" / name, on_demand if name == "plmr" else [])
        libraries.copy_with_search_path(installed / "bin" / name, package / "bin" / name,
                                        "$ORIGIN/../lib")
    for name, file in needed.items():
        libraries.copy_with_search_path(file, package / "lib" / name, "$ORIGIN")
    tag = libraries.platform_tag(package.glob("*/*"))
    shutil.copyfile(Path(__file__).with_name("launcher.py"), package / "__init__.py")
    shutil.copytree(installed / "share/plmr", tree / f"{tree.name}.data/data/share/plmr")
    licences.write_licences({*needed.values(), *licences.compiled_in(build, PROGRAMS, ROOT)},
                            metadata / "licenses")
    (metadata / "entry_points.txt").write_text(
        "[console_scripts]\n" + "".join(f"{name} = {call}\n" for name, call in PROGRAMS.items()))
    fields = (metadata / "WHEEL").read_text().replace("Purelib: true", "Purelib: false")
    (metadata / "WHEEL").write_text(re.sub("Tag: .*", f"Tag: py3-none-{tag}", fields))


if __name__ == "__main__":
    print(Path(sys.argv[1], build_wheel(sys.argv[1])))
