"""The matrices of format_samples, as finite element programs and Octave export them."""
import numpy as np

from format_samples import COMPLEX, COMPLEX_LOWER, FROM_ZERO, LOWER, REAL
from mesh_samples import card

LABELS = [(5, 1), (5, 2), (9, 0)]


def dmig(name, matrix, style, form=6, polar=False):
    is_complex = np.iscomplexobj(matrix)
    text = card("DMIG", [name, 0, form, 4 if is_complex else 2, 0, int(polar), "", 3])
    for j in reversed(range(3)):
        fields = [name, *LABELS[j], ""]
        for i in np.flatnonzero(matrix[:j + 1 if form == 6 else 3, j]):
            value = complex(matrix[i, j])
            parts = (abs(value), np.angle(value, True)) if polar else (value.real, value.imag)
            words = [f"{part:.9E}".replace("E", "D") if style == "large" else f"{10 * part:.1f}-1"
                     for part in parts]
            fields += [*LABELS[i], words[0], words[1] * is_complex]
        text += card("DMIG", fields, style)
    return text


def op4_records(name, matrix, layout, words_per_part):
    """The header, then each column's three numbers with its runs of (head, parts)."""
    is_complex = np.iscomplexobj(matrix)
    rows, columns = matrix.shape
    header = [columns, -rows if layout == "bigmat" else rows, 1, 2 * is_complex + words_per_part]
    records = []
    for j in range(columns):
        used = np.flatnonzero(matrix[:, j])
        runs = []
        for run in [range(used[0], used[-1] + 1)] if layout == "dense" else [used[:1], used[1:]]:
            parts = np.ascontiguousarray(matrix[list(run), j]).view(float)
            length = len(parts) * words_per_part + 1
            if len(run) > 0:
                heads = {"bigmat": [length, run[0] + 1], "sparse": [run[0] + 1 + 65536 * length]}
                runs.append((heads.get(layout, []), parts))
        words = sum(len(head) + len(parts) * words_per_part for head, parts in runs)
        records.append(([j + 1, used[0] + 1 if layout == "dense" else 0, words], runs))
    return header, f"{name:8}", records + [([columns + 1, 1, words_per_part], [([], [1.0])])]


def op4_text(name, matrix, layout):
    def line(numbers):
        return "".join(f"{number:8}" for number in numbers) + "\n" * bool(numbers)

    header, name, records = op4_records(name, matrix, layout, 2)
    text = f"{line(header)[:-1]}{name}1P,3E23.16\n"
    for (column, row, words), runs in records:
        text += line([column, row, words // 2 if row else words])
        for head, parts in runs:
            text += line(head) + "".join("".join(f"{x:23.16E}" for x in parts[k:k + 3]) + "\n"
                                         for k in range(0, len(parts), 3))
    return text


def op4_binary(name, matrix, layout, word="<i4", real="<f8"):
    def record(data):
        return (marker := np.array(len(data), word[0] + "i4").tobytes()) + data + marker

    size = np.dtype(word).itemsize
    header, name, records = op4_records(name, matrix, layout, np.dtype(real).itemsize // size)
    return record(np.array(header, word).tobytes() + name.ljust(2 * size).encode()) + b"".join(
        record(np.array(start, word).tobytes() + b"".join(
            np.array(head, word).tobytes() + np.array(parts, real).tobytes()
            for head, parts in runs)) for start, runs in records)


def ansys_full(items=()):
    """K is REAL and M twice that, in equations of another order, of which the third is fixed."""
    def record(*arrays, flags=None):
        data = b"".join(np.array(a, "<f8" if isinstance(a[0], float) else "<i4").tobytes()
                        for a in arrays)
        flags = (0 if isinstance(arrays[0][0], float) else 0x80) if flags is None else flags
        return np.array([len(data) // 4, flags << 24], "<u4").tobytes() + data + np.array(
            len(data) // 4, "<i4").tobytes()

    def triangle(s):
        return (record([4, 1]) + record([-2. * s, 4.5 * s])
                + record([2, 1, 0, 2], [4, 2], flags=0x90)
                + record([2, 2, 0, 1], [-1. * s], [1], [2.5 * s], flags=0x10)
                + record([3, 4]) + record([2, 1], [1.], flags=0x08)
                + record([4]) + record([1, 1, 0, -1], [3.5 * s], flags=0x10))

    body = [record([1, 2, 3]), record([9, 5]), record([1, 3]) + record([1, 1, -3, 2]),
            triangle(1), triangle(2)]
    starts = 206 + np.cumsum([len(part) // 4 for part in body])
    header = {0: -4, 1: 4, 2: 3, 32: 2, 35: starts[1], 18: starts[2], 26: starts[3], **dict(items)}
    return record([4] + [0] * 99) + record([header.get(k, 0) for k in range(100)]) + b"".join(body)


def octave(name, kind, body, sizes="# rows: 3\n# columns: 3\n"):
    return f"# name: {name}\n# type: {kind}\n{sizes}{body}\n\n"


PAIRS = "1 1 (2.5,0)\n2 1 (-1,0.5)\n1 2 (-1,-0.5)\n2 2 3.5\n3 2 -2\n2 3 -2\n3 3 4.5\n"
WHOLE = LOWER + "1 2 -1\n2 3 -2\n"
OCTAVE = octave("K", "sparse matrix", WHOLE, "# nnz: 7\n# rows: 3\n# columns: 3\n")
MORSE = "# Sparse Matrix (Morse)  0x55d\n# first line: n m (is symmetic) nnz\n"
PETSC = "Mat Object: 1 MPI process\n  type: seqaij\n"
PETSC_ROWS = (PETSC + "row 0: (0, 2.5)  (1, -1.) \nrow 1: (0, -1.)  (1, 3.5)  (2, -2.) \n"
              "row 2: (1, -2.)  (2, 4.5) \n")
PETSC_SCRIPT = ("%Mat Object: A 2 MPI processes\n%  type: mpiaij\n% Size = 3 3 \n% Nonzeros = 7 \n"
                f"zzz = zeros(7,3);\nzzz = [\n{WHOLE}];\n A = spconvert(zzz);\n")

EXPORTED_TEXT = {
    **{f"dmig-{style}": (dmig("KAAX", REAL, style) + card("DMIG", ["VAX", 0, 9, 2]), REAL)
       for style in ("small", "large", "free")},
    "dmig-complex": (dmig("K", COMPLEX, "large", form=1), COMPLEX),
    **{f"op4-{layout}-{matrix.dtype}": (op4_text("KXX", matrix, layout), matrix)
       for layout in ("dense", "sparse", "bigmat") for matrix in (REAL, COMPLEX)},
    "octave": ("# Created by Octave\n" + octave("n", "scalar", "3", "") + OCTAVE, REAL),
    "octave-complex": (OCTAVE.replace(WHOLE, PAIRS).replace("sparse", "sparse complex"), COMPLEX),
    "octave-full": (octave("A", "complex matrix", "2.5 (-1,-0.5) 0\n(-1,0.5) 3.5 -2\n0 -2 4.5"),
                    COMPLEX),
    "freefem-half": (MORSE + "3 3 1  5\n" + LOWER, REAL),
    "freefem-complex": (MORSE + "3 3 0  7\n" + PAIRS, COMPLEX),
    "freefem-hash": ("#  HashMatrix Matrix (COO) 0x2d\n#  n m nnz half fortran state\n"
                     "3 3 5 1 0 0 0\n" + FROM_ZERO, REAL),
    "petsc-rows": (PETSC_ROWS + "Vec Object: 1 MPI process\n  type: seq\n1.\n2.\n3.\n", REAL),
    "petsc-complex": (PETSC_ROWS.replace("(1, -1.)", "(1, -1. - 0.5 i)")
                      .replace("(0, -1.)", "(0, -1. + 0.5 i)"), COMPLEX),
    "petsc-half": (PETSC_ROWS.replace("seqaij", "seqsbaij").replace("(0, -1.)", "")
                   .replace("(1, -2.)", ""), REAL),
    "petsc-dense": (PETSC.replace("aij", "dense") + "2.5 -1. 0.\n-1. 3.5 -2.\n0. -2. 4.5\n", REAL),
    "petsc-script": (PETSC_SCRIPT, REAL),
    "petsc-script-complex": (PETSC_SCRIPT.replace(WHOLE, COMPLEX_LOWER).replace("= 7", "= 5"),
                             COMPLEX),
}

EXPORTED_BINARY = {
    f"{layout}-{matrix.dtype}{word}{real}": (op4_binary("K", matrix, layout, word, real), matrix)
    for layout in ("dense", "sparse", "bigmat") for matrix in (REAL, COMPLEX)
    for word, real in [("<i4", "<f8"), (">i4", ">f4"), ("<i8", "<f8")]}
