"""Prints the CalculiX mesh of a steel stand: four legs, a table, and a motor off its centre.

The units are mm, t and s. The feet are clamped.
"""
import itertools

EDGE = 20
CORNERS = [(0, 0, 0), (2, 0, 0), (2, 2, 0), (0, 2, 0), (0, 0, 2), (2, 0, 2), (2, 2, 2), (0, 2, 2)]
MIDDLES = [(1, 0, 0), (2, 1, 0), (1, 2, 0), (0, 1, 0), (1, 0, 2), (2, 1, 2), (1, 2, 2), (0, 1, 2),
           (0, 0, 1), (2, 0, 1), (2, 2, 1), (0, 2, 1)]


def is_steel(i: int, j: int, k: int) -> bool:
    if k < 10:
        return i in (1, 14) and j in (1, 8)
    return k == 10 or (9 <= i <= 12 and 3 <= j <= 5)


def main() -> None:
    nodes: dict[tuple[int, int, int], int] = {}
    bricks = [[nodes.setdefault((2 * i + a, 2 * j + b, 2 * k + c), len(nodes) + 1)
               for a, b, c in CORNERS + MIDDLES]
              for i, j, k in itertools.product(range(16), range(10), range(14))
              if is_steel(i, j, k)]
    print("*NODE")
    for point, node in nodes.items():
        print(node, *(EDGE / 2 * step for step in point), sep=",")
    print("*ELEMENT,TYPE=C3D20,ELSET=STAND")
    for element, brick in enumerate(bricks, 1):
        print(element, *brick[:15], "", sep=",")
        print(*brick[15:], sep=",")
    print("*MATERIAL,NAME=STEEL\n*ELASTIC\n210000,0.3\n*DENSITY\n7.85e-9")
    print("*SOLID SECTION,ELSET=STAND,MATERIAL=STEEL\n*BOUNDARY")
    for point, node in nodes.items():
        if point[2] == 0:
            print(f"{node},1,3")


if __name__ == "__main__":
    main()
