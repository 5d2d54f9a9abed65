"""usage: write_seeds.py FOLDER

Writes the tests' samples as seeds for the fuzzer, each after the byte that chooses its reader.
"""
import io
import sys
import zipfile
from pathlib import Path

import numpy as np

from export_samples import EXPORTED_BINARY, EXPORTED_TEXT, ansys_full
from format_samples import (COMPLEX, COMPLEX_TEXT, MARKET, PROBLEM, REAL_TEXT, binary_samples,
                            saved, write)
from mesh_samples import ASSEMBLY, MESHES, SYSTEMS
from test_dof_files import DOF_TEXT, FIXED_TEXT
from test_exports import OBEYED
from test_problem_files import SWEPT, TABLE


def unzipped(content):
    archive = zipfile.ZipFile(io.BytesIO(content))
    return b"".join(b"@%s@%s" % (member.encode(), archive.read(member).replace(b"@", b"?"))
                    for member in archive.namelist())


SEEDS = {
    "A": [*REAL_TEXT.values(), *COMPLEX_TEXT.values(), PROBLEM, SWEPT, MARKET.encode("utf-16"),
          *(unzipped(content) if name.startswith("npz") else content
            for name, content in binary_samples(COMPLEX).items()),
          *(sample[0] for sample in [*EXPORTED_TEXT.values(), *EXPORTED_BINARY.values(), *OBEYED])],
    "K": [ansys_full()],
    "G": [ASSEMBLY, SYSTEMS, *(content for content, _ in MESHES.values())],
    "D": DOF_TEXT.values(),
    "F": FIXED_TEXT.values(),
    "T": [TABLE],
    "V": [saved(np.save, COMPLEX), REAL_TEXT["market-array"], REAL_TEXT["dense"]],
}

if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    for reader, samples in SEEDS.items():
        for k, sample in enumerate(samples):
            content = sample.encode() if isinstance(sample, str) else sample
            write(folder / f"{reader}{k}", reader.encode() + content)
