"""Small meshes in each format, written from the formats' own definitions of node order."""
import numpy as np

CUBE = [(0, 0, 0), (2, 0, 0), (2, 2, 0), (0, 2, 0), (0, 0, 2), (2, 0, 2), (2, 2, 2), (0, 2, 2)]
CORNERS = {
    "line": CUBE[:2], "triangle": [CUBE[k] for k in (0, 1, 3)], "quad": CUBE[:4],
    "tetra": [CUBE[k] for k in (0, 1, 3, 4)], "pyramid": CUBE[:4] + [(1, 1, 2)],
    "wedge": [CUBE[k] for k in (0, 1, 3, 4, 5, 7)], "hexahedron": CUBE,
}

# By VTK's cell type: the corners whose mean each further node is.
HEXAHEDRON_EDGES = "01 12 23 30 45 56 67 74 04 15 26 37"
WEDGE_EDGES = "01 12 20 34 45 53 03 14 25"
VTK_BETWEEN = {
    21: "01", 22: "01 12 20", 23: "01 12 23 30", 28: "01 12 23 30 0123", 24: "01 12 20 03 13 23",
    27: "01 12 23 30 04 14 24 34", 26: WEDGE_EDGES, 32: WEDGE_EDGES + " 0143 1254 2035",
    25: HEXAHEDRON_EDGES, 29: HEXAHEDRON_EDGES + " 0374 1265 0154 3267 0123 4567 01234567",
}

# The solver's name, the corners, the further nodes in its order, and VTK's type.
ABAQUS_ELEMENTS = [
    ("B31", "line", "0 1", 3), ("T3D2", "line", "0 1", 3), ("B32R", "line", "0 01 1", 21),
    ("S3", "triangle", "0 1 2", 5), ("STRI65", "triangle", "0 1 2 01 12 20", 22),
    ("CPS4R", "quad", "0 1 2 3", 9), ("S8R", "quad", "0 1 2 3 01 12 23 30", 23),
    ("S9R5", "quad", "0 1 2 3 01 12 23 30 0123", 28), ("C3D4", "tetra", "0 1 2 3", 10),
    ("C3D10HS", "tetra", "0 1 2 3 01 12 20 03 13 23", 24), ("C3D5", "pyramid", "0 1 2 3 4", 14),
    ("SC6R", "wedge", "0 1 2 3 4 5", 13), ("C3D15", "wedge", "0 1 2 3 4 5 " + WEDGE_EDGES, 26),
    ("C3D8I", "hexahedron", "0 1 2 3 4 5 6 7", 12),
    ("C3D20R", "hexahedron", "0 1 2 3 4 5 6 7 " + HEXAHEDRON_EDGES, 25),
    ("C3D27", "hexahedron",
     f"0 1 2 3 4 5 6 7 {HEXAHEDRON_EDGES} 01234567 0123 4567 0154 1265 2376 3047", 29),
]
NASTRAN_ELEMENTS = [
    ("CBAR", "line", "0 1", 3), ("CBEAM3", "line", "0 1 01", 21),
    ("CTRIA3", "triangle", "0 1 2", 5), ("CTRIA6", "triangle", "0 1 2 01 12 20", 22),
    ("CQUAD4", "quad", "0 1 2 3", 9), ("CQUAD8", "quad", "0 1 2 3 01 12 23 30", 23),
    ("CTETRA", "tetra", "0 1 2 3", 10), ("CTETRA", "tetra", "0 1 2 3 01 12 20 03 13 23", 24),
    ("CPYRAM", "pyramid", "0 1 2 3 4 01 12 23 30 04 14 24 34", 27),
    ("CPENTA", "wedge", "0 1 2 3 4 5", 13),
    ("CPENTA", "wedge", "0 1 2 3 4 5 01 12 20 03 14 25 34 45 53", 26),
    ("CHEXA", "hexahedron", "0 1 2 3 4 5 6 7", 12),
    ("CHEXA", "hexahedron", "0 1 2 3 4 5 6 7 01 12 23 30 04 15 26 37 45 56 67 74", 25),
]
GMSH_HEXAHEDRON = "0 1 2 3 4 5 6 7 01 03 04 12 15 23 26 37 45 47 56 67"
GMSH_WEDGE = "0 1 2 3 4 5 01 02 03 12 14 25 34 35 45"
GMSH_PYRAMID = "0 1 2 3 4 01 03 04 12 14 23 24 34"
GMSH_ELEMENTS = [
    (1, "line", "0 1", 3), (8, "line", "0 1 01", 21), (2, "triangle", "0 1 2", 5),
    (10, "quad", "0 1 2 3 01 12 23 30 0123", 28), (4, "tetra", "0 1 2 3", 10),
    (11, "tetra", "0 1 2 3 01 12 20 30 32 31", 24), (19, "pyramid", GMSH_PYRAMID, 27),
    (14, "pyramid", GMSH_PYRAMID + " 0123", 27), (18, "wedge", GMSH_WEDGE, 26),
    (13, "wedge", GMSH_WEDGE + " 0143 0253 1254", 32), (17, "hexahedron", GMSH_HEXAHEDRON, 25),
    (12, "hexahedron", GMSH_HEXAHEDRON + " 0123 0154 0374 1265 2376 4567 01234567", 29),
]


def means(corners, groups):
    return [np.mean([corners[int(k)] for k in group], axis=0) for group in groups.split()]


def model(elements):
    """Nodes by their numbers, which have gaps, and each element's name and nodes."""
    numbers = {}
    cells = [(name, [numbers.setdefault(tuple(point), 900 - 7 * len(numbers))
                     for point in means(CORNERS[shape], groups)])
             for name, shape, groups, _ in elements]
    return {number: [float(x) for x in point] for point, number in numbers.items()}, cells


def abaqus_deck():
    nodes, cells = model(ABAQUS_ELEMENTS)
    text = "*Heading\nA box, 2 m\n*Node, nset=all\n"
    text += "".join(f"{number}, {x}, {y}, {z}\n" for number, (x, y, z) in nodes.items())
    for number, (name, used) in enumerate(cells, 1):
        words = [str(word) for word in [number, *used]]
        text += f"** a comment\n*Element, type={name}\n"
        text += ",\n".join(", ".join(words[k:k + 16]) for k in range(0, len(words), 16)) + "\n"
    return text + "*Step\n*Node Print, nset=all\nU\n*End Step\n"


def card(name, fields, style="small"):
    """A bulk data entry with small, large or free fields."""
    count = 4 if style == "large" else 8
    lines = []
    for start in range(0, len(fields), count):
        some = [str(field) for field in fields[start:start + count]]
        if style == "free":
            lines.append(",".join([name if start == 0 else "", *some]))
        elif style == "large":
            lines.append(f"{name * (start == 0) + '*':8}" + "".join(f"{f:>16}" for f in some))
        else:
            head = name if start == 0 else f"+E{start}"
            mark = f"+E{start + count}" if start + count < len(fields) else ""
            lines.append(f"{head:8}{''.join(f'{field:<8}' for field in some):64}{mark}")
    return "\n".join(lines) + "\n"


def bulk_data(style):
    nodes, cells = model(NASTRAN_ELEMENTS)
    return ("SOL 103\nCEND\n  SET 1 = 1,2,\n  3\nBEGIN BULK\n$ the elements come first\n"
            + "".join(card(name, [k, 1, *used], style) for k, (name, used) in enumerate(cells, 1))
            + card("MAT1", [1, "2.1+5", "", ".3", "", "", "", "", "1.", "2."], style)
            + "".join(card("GRID", [number, "", *point], style) for number, point in nodes.items())
            + "ENDDATA\nGRID,5,,1.,1.,1.\n")


def gmsh_file(version, binary):
    nodes, cells = model(GMSH_ELEMENTS)

    def row(*groups):
        if binary:
            return b"".join(np.array(numbers, kind).tobytes() for kind, numbers in groups)
        return " ".join(str(x) for _, numbers in groups for x in numbers).encode() + b"\n"

    if version == "2.2":
        node_rows = [b"%d\n" % len(nodes)] + [row(("i4", [n]), ("f8", p)) for n, p in nodes.items()]
        cell_rows = [b"%d\n" % len(cells)] + [
            row(("i4", [*([kind, 1, 2, k] if binary else [k, kind, 2]), 0, 1, *used]))
            for k, (kind, used) in enumerate(cells, 1)]
    else:
        node_rows = [row(("u8", [1, len(nodes), min(nodes), max(nodes)])),
                     row(("i4", [2, 1, 1]), ("u8", [len(nodes)])), row(("u8", list(nodes)))]
        node_rows += [row(("f8", [*point, 0.25, 0.75])) for point in nodes.values()]
        cell_rows = [row(("u8", [len(cells), len(cells), 1, len(cells)]))] + [
            row(("i4", [3, 1, kind]), ("u8", [1])) + row(("u8", [k, *used]))
            for k, (kind, used) in enumerate(cells, 1)]
    head = [f"{version} {int(binary)} 8\n".encode(), row(("i4", [1])) * binary]
    sections = [(b"MeshFormat", head), (b"PhysicalNames", [b'1\n3 1 "box"']),
                (b"Nodes", node_rows), (b"Elements", cell_rows)]
    return b"".join(b"$%s\n%s\n$End%s\n" % (name, b"".join(rows), name) for name, rows in sections)


MESHES = {
    "abaqus": (abaqus_deck(), ABAQUS_ELEMENTS),
    **{f"nastran-{style}": (bulk_data(style), NASTRAN_ELEMENTS)
       for style in ("small", "large", "free")},
    **{f"gmsh-{version}": (gmsh_file(version, False).decode(), GMSH_ELEMENTS)
       for version in ("2.2", "4.1")},
    **{f"gmsh-{version}-binary": (gmsh_file(version, True), GMSH_ELEMENTS)
       for version in ("2.2", "4.1")},
}

ASSEMBLY = """*Part, name=Rod
*Node
1, 0., 0., 0.
2, 1., 0., 0.
*Element, type=T3D2
1, 1, 2
*Nset, nset=Tip, generate
2, 2, 1
*End Part
*Assembly, name=Assembly
*Instance, name=Rod-1, part=Rod
1., 0., 0.
0., 0., 0., 0., 0., 5., 90.
*End Instance
*Nset, nset="_T-Datum csys-1", internal
Rod-1.Tip,
*Transform, nset="_T-Datum csys-1",
 type=C
0., 0., 0., 0., 0., 1.
*End Assembly
"""

# System 2 is cylindrical about the global x axis, at (1, 0, 0), with its angle from y.
SYSTEMS = """GRID,1,2,3.,90.,4.,2
GRID,2,3,2.,90.,90.,3
GRID,3,,1.+1,-.5-1,,0
GRID,4,0,0.,0.,0.,0
GRID,5,0,0.,1.,0.,0
GRID,6,0,0.,0.,1.,0
GRDSET,,4
CORD2C,2,1,0.,0.,0.,1.,0.,0.,+A
+A,0.,1.,0.
CORD2R,1,,1.,0.,0.,1.,0.,1.
,2.,0.,0.
CORD2S,3,,0.,0.,0.,0.,0.,1.
,1.,0.,0.
CORD1R,4,4,5,6
"""
