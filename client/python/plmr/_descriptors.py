"""The service's .proto files, compiled to descriptors.

Unlike generated modules, descriptors suit every version of the protobuf runtime.
"""
import shutil
import subprocess
import tempfile
from pathlib import Path

COMPILED = Path(__file__).resolve().with_name("protocol.binpb")


def load() -> bytes:
    """A FileDescriptorSet: the one that was built into the package, or else the checkout's."""
    if COMPILED.exists():
        return COMPILED.read_bytes()
    sources = (COMPILED.parent / "../../../proto").resolve()
    if not sources.is_dir():
        raise ImportError(f"{sources} is missing: build the plmr package from a whole checkout")
    protoc = shutil.which("protoc")
    if protoc is None:
        raise ImportError("building the plmr package, or running it from a checkout, needs "
                          "protoc 3.15 or later (Debian's protobuf-compiler)")
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, COMPILED.name)
        subprocess.run([protoc, "--include_imports", "-o", output, "plmr/v1/eigensolver.proto"],
                       cwd=sources, check=True)
        return output.read_bytes()
