"""Small matrices in each format, and a way to see what the readers make of them."""
import gzip
import io
import json
import os
import subprocess
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse as sp

BIN = Path(os.environ.get("PLMR_BIN_DIR") or Path(__file__).parents[3] / "build/bin").resolve()
REAL = np.array([[2.5, -1, 0], [-1, 3.5, -2], [0, -2, 4.5]])
COMPLEX = REAL + np.array([[0, -0.5j, 0], [0.5j, 0, 0], [0, 0, 0]])
LOWER = "1 1 2.5\n2 1 -1\n2 2 3.5\n3 2 -2\n3 3 4.5\n"
UPPER = "1 1 2.5\n1 2 -1\n2 2 3.5\n2 3 -2\n3 3 4.5\n"
FROM_ZERO = "0 0 2.5\n1 0 -1\n1 1 3.5\n2 1 -2\n2 2 4.5\n"
COMPLEX_LOWER = "1 1 2.5 0\n2 1 -1 0.5\n2 2 3.5 0\n3 2 -2 0\n3 3 4.5 0\n"
DENSE = "2.5 -1 0\n-1 3.5 -2\n0 -2 4.5\n"
ABAQUS = "5,1, 5,1,  2.5\n5,2, 5,1, -1.\n5,2, 5,2,  3.5\n9,1, 5,2, -2.\n9,1, 9,1,  4.5\n"
PROBLEM = ('name = "chain"\ndomain = [-0.5, 40]\n\n[[term]]\nmatrix = "k.mtx"\nf = "1"\n\n'
           '[[term]]\nmatrix = "identity"\nf = "-lambda"\n')


def market(qualifiers, body):
    return f"%%MatrixMarket matrix {qualifiers}\n% a comment\n{body}"


MARKET = market("coordinate real symmetric", "3 3 5\n" + LOWER)


def boeing(kind, formats, body, sizes="3 3 5 0", counts="3 1 1 1"):
    return f"{'A chain of springs':72}CHAIN\n{counts}\n{kind}   {sizes}\n{formats}\n{body}"


BOEING = boeing("RSA", "(4I3) (5I3) (5E9.2)",
                "  1  3  5  6\n  1  2  2  3  3\n 0.25E+01-0.10E+01 0.35E+01-0.20E+01 0.45E+01\n")


def saved(write, *arguments, **options):
    buffer = io.BytesIO()
    write(buffer, *arguments, **options)
    return buffer.getvalue()


def matlab(variables, **options):
    return saved(scipy.io.savemat, variables, **options)


def petsc(matrix, index=">i4", scalar=">f8"):
    rows = sp.csr_matrix(matrix)
    indices = np.r_[1211216, rows.shape, rows.nnz, np.diff(rows.indptr), rows.indices]
    return indices.astype(index).tobytes() + rows.data.astype(scalar).tobytes()


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def tarred(files, compression):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:" + compression) as archive:
        for name, text in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(text)
            archive.addfile(member, io.BytesIO(text.encode()))
    return buffer.getvalue()


REAL_TEXT = {
    "market": MARKET,
    "market-upper": market("coordinate real symmetric", "3 3 5\n" + UPPER),
    "market-either-side": MARKET.replace("3 2 -2", "2 3 -2"),
    "market-undeclared-triangle": market("coordinate real general", "3 3 5\n" + LOWER),
    "market-general": market("coordinate real general", "3 3 7\n" + LOWER + "1 2 -1\n2 3 -2\n"),
    "market-duplicates": MARKET.replace("3 3 5", "3 3 6").replace("2.5", "2\n1 1 0.5"),
    "market-array": market("array real general", "3 3\n" + DENSE.replace(" ", "\n")),
    "market-array-symmetric": market("array real symmetric", "3 3\n2.5\n-1\n0\n3.5\n-2\n4.5\n"),
    "market-without-banner": "3 3 5\n" + LOWER,
    "boeing": BOEING,
    "boeing-touching-indices": BOEING.replace("(4I3) (5I3)", "(4I1) (5I1)").replace(
        "  1  3  5  6\n  1  2  2  3  3", "1356\n12233"),
    "boeing-blank-in-exponent": BOEING.replace("E+", "E "),
    "boeing-scale-factor": boeing("rsa", "(4I3) (5I3) (1P,5F6.1)",
                                  "1 3 5 6\n1 2 2 3 3\n  25.0 -10.0  35.0 -20.0  45.0\n"),
    "boeing-elements": boeing("RSE", "(3I3) (4I3) (6F5.1)",
                              "1 3 5\n1 2 3 2\n2.5 -1. 1.5 4.5 -2. 2.\n", sizes="3 2 4 6"),
    "ansys": boeing("RSA", "(I14) (I14) (d25.15) (d25.15)",
                    "F 1 3\n" + "1 3 5 6 1 2 2 3 3 .25D+01 -.1D+01 .35D+01 -.2D+01 .45D+01 7. 8. 9."
                    .replace(" ", "\n"), counts="17 4 5 5 3"),
    "triplets": LOWER,
    "triplets-from-zero": FROM_ZERO,
    "triplets-backwards": "".join(reversed(LOWER.splitlines(True))),
    "triplets-with-header": "row col value\n" + LOWER,
    "triplets-reordered": "value j i\n2.5 1 1\n-1 1 2\n3.5 2 2\n-2 2 3\n4.5 3 3\n",
    "triplets-pandas": ",row,col,data,note\n" + "".join(
        f"{k},{line.replace(' ', ',')},spring\n" for k, line in enumerate(FROM_ZERO.splitlines())),
    "triplets-savetxt": saved(np.savetxt, np.loadtxt(io.StringIO(LOWER))).decode(),
    "calculix": UPPER,
    "abaqus": "** stiffness\n*MATRIX INPUT, NAME=K\n" + ABAQUS,
    "abaqus-internal-node": "7,1,7,1,3.5\n7,2,7,1,-2\n7,2,7,2,4.5\n-1,1,7,1,-1\n-1,1,-1,1,2.5\n",
    "dense": DENSE,
    "dense-with-order": "3\n" + DENSE,
    "dense-with-names": "a b c\n" + DENSE,
    "dense-pandas": ",0,1,2\n0,2.5,-1,0\n1,-1,3.5,-2\n2,0,-2,4.5\n",
    "dense-pandas-no-index": "0,1,2\n" + DENSE.replace(" ", ","),
    "dense-labelled": ",x,y,z\nx,2.5,-1,0\ny,-1,3.5,-2\nz,0,-2,4.5\n",
}

COMPLEX_TEXT = {
    "market-hermitian": market("coordinate complex Hermitian", "3 3 5\n" + COMPLEX_LOWER),
    "market-array-complex": saved(scipy.io.mmwrite, COMPLEX, symmetry="general").decode(),
    "market-array-hermitian": saved(scipy.io.mmwrite, COMPLEX, symmetry="hermitian").decode(),
    "feast": "3 3 5\n" + COMPLEX_LOWER,
    "triplets-complex": COMPLEX_LOWER,
    "boeing-complex": boeing("cha", "(4I3) (5I3) (4F5.1)",
                             "1 3 5 6\n1 2 2 3 3\n2.5 0. -1. .5\n3.5 0. -2. 0.\n4.5 0.\n"),
    "dense-savetxt-complex": saved(np.savetxt, COMPLEX).decode(),
    "dense-matlab-complex": "2.5+0i,-1-0.5i,0\n-1+0.5i,3.5,-2\n0,-2,4.5\n",
}


def binary_samples(matrix):
    single, double = ("c8", "c16") if np.iscomplexobj(matrix) else ("f4", "f8")
    sparse = sp.csc_matrix(matrix)
    return {
        "npy": saved(np.save, matrix),
        "npy-fortran": saved(np.save, np.asfortranarray(matrix)),
        "npy-single-big-endian": saved(np.save, matrix.astype(">" + single)),
        "npz-dense": saved(np.savez, K=matrix),
        **{f"npz-{layout}": saved(sp.save_npz, sparse.asformat(layout))
           for layout in ("csr", "csc", "coo", "dia")},
        "npz-bsr": saved(sp.save_npz, sparse.tobsr((3, 1)), compressed=False),
        "npz-triangle": saved(sp.save_npz, sp.triu(sparse)),
        "matlab-sparse": matlab({"K": sparse, "n": 3, "title": "chain"}, do_compression=True),
        "matlab-dense": matlab({"K": matrix.astype(single), "load": np.ones(3)}),
        "matlab-4": matlab({"K": matrix}, format="4"),
        "matlab-4-sparse": matlab({"K": sparse}, format="4"),
        "matlab-collection": matlab({"Problem": {"Zeros": 0 * sparse, "A": sparse, "id": 7}}),
        "petsc": petsc(matrix, ">i4", ">" + double),
        "petsc-64": petsc(matrix, ">i8", ">" + double),
    }


RESAVED = {
    "as it is": lambda text: text,
    "Notepad": lambda text: "\ufeff" + text.replace("\n", "\r\n"),
    "old Mac": lambda text: text.replace("\n", "\r"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "capitals": str.upper,
    "no last line end": str.rstrip,
    "blank lines": lambda text: text.replace("\n", "\n \n"),
    "title": lambda text: "Tr\xe4ger 2, exported 2024-05-01\n\n".encode("cp1252") + text.encode(),
    "typographic minus": lambda text: text.replace("-", "\u2212"),
    "gzip": lambda text: gzip.compress(text.encode()),
}


def separated(text, separator, cell=lambda word: word):
    return "".join(line if line.startswith("%") else separator.join(map(cell, line.split())) + "\n"
                   for line in text.splitlines(True))


RESPELT = {
    "tabs": lambda text: separated(text, "\t"),
    "commas": lambda text: separated(text, ","),
    "commas and spaces": lambda text: separated(text, ", "),
    "no-break spaces": lambda text: separated(text, "\xa0"),
    "quotes": lambda text: separated(text, ",", '"{}"'.format),
    "quoted decimal commas": lambda text: separated(text.replace(".", ","), ",", '"{}"'.format),
    "semicolons": lambda text: "sep=;\n" + separated(text, ";").replace(".", ","),
    "tabs and decimal commas": lambda text: separated(text, "\t").replace(".", ","),
    "padding": lambda text: separated(text, ",").replace("\n", ",,\n") + ",,,\n",
    "D exponents": lambda text: text.replace("2.5", "+0.25D+01").replace("3.5", "35d-1"),
    "code fence": lambda text: f"```text\n{text}```\n",
}


def write(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def run(*sources, prefix=(), **options):
    return subprocess.run([*prefix, BIN.parent / "tests/dump_problem", *sources],
                          capture_output=True, timeout=60, **options)


def dumped(*arguments, **options):
    done = run(*arguments, **options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def read(*sources, **options):
    """The problem as the readers see it, with each term's matrix also as an array, "dense"."""
    problem = dumped(*sources, **options)
    for term in problem["terms"]:
        term["dense"] = np.eye(problem["order"], dtype=complex)
        if matrix := term.get("matrix"):
            values = np.array(matrix["real"]) + 1j * np.array(matrix["imaginary"] or 0)
            dense = term["dense"] = 0 * term["dense"]
            np.add.at(dense, (matrix["rows"], matrix["columns"]), values)
            if matrix["mirrored"]:
                dense += (dense - np.diag(dense.diagonal())).conj().T
    return problem


def matrix_of(source):
    return read(source)["terms"][0]["dense"]


def refusal(*sources, **options):
    done = run(*sources, **options)
    assert done.returncode == 2, done.stdout + done.stderr
    return done.stderr.decode()
