"""Adds the compiled protocol to wheels and source archives. pyproject.toml has the rest."""
import runpy
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py
from setuptools.command.sdist import sdist


def write_protocol(root: str) -> None:
    # Run by its path: importing the package would need its dependencies.
    descriptors = runpy.run_path(str(Path(__file__).parent / "plmr" / "_descriptors.py"))
    target = Path(root, "plmr", descriptors["COMPILED"].name)
    target.parent.mkdir(parents=True, exist_ok=True)
    content = descriptors["load"]()
    target.unlink(missing_ok=True)  # it may be a hard link to the source
    target.write_bytes(content)


class BuildWithProtocol(build_py):
    def run(self) -> None:
        super().run()
        write_protocol(self.build_lib)


class ArchiveWithProtocol(sdist):
    def make_release_tree(self, base_dir: str, files: list[str]) -> None:
        super().make_release_tree(base_dir, files)
        write_protocol(base_dir)


setup(cmdclass={"build_py": BuildWithProtocol, "sdist": ArchiveWithProtocol})
