"""Writes K.mtx, G.mtx and M.mtx of a steel shaft on two bearings, with two discs. SI units.

Each node has a deflection and a slope in each of two planes. G is for a speed of 1 rad/s.
"""
import numpy as np
import scipy.io
import scipy.sparse as sp

ELEMENTS, LENGTH, RADIUS, YOUNG, DENSITY = 24, 1.2, 0.025, 211e9, 7810
BEARING_NODES, BEARING_STIFFNESS = (0, 18), 2e7
DISCS = {8: (30.0, 0.45), 24: (14.0, 0.16)}  # node: mass, polar moment of inertia


def main() -> None:
    h = LENGTH / ELEMENTS
    lever = np.outer([1, h, 1, h], [1, h, 1, h])
    bending = YOUNG * np.pi * RADIUS**4 / 4 / h**3 * lever * np.array(
        [[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
    inertia = DENSITY * np.pi * RADIUS**2 * h / 420 * lever * np.array(
        [[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]])
    stiffness, polar, mass = np.zeros((3, 2 * ELEMENTS + 2, 2 * ELEMENTS + 2))
    for first in range(0, 2 * ELEMENTS, 2):
        stiffness[first:first + 4, first:first + 4] += bending
        mass[first:first + 4, first:first + 4] += inertia
    for node in BEARING_NODES:
        stiffness[2 * node, 2 * node] += BEARING_STIFFNESS
    for node, (disc_mass, moment) in DISCS.items():
        mass[2 * node, 2 * node] += disc_mass
        mass[2 * node + 1, 2 * node + 1] += moment / 2
        polar[2 * node + 1, 2 * node + 1] += moment
    for name, planes, matrix in (("K", np.eye(2), stiffness), ("M", np.eye(2), mass),
                                 ("G", [[0, 1], [-1, 0]], polar)):
        scipy.io.mmwrite(f"{name}.mtx", sp.coo_matrix(np.kron(planes, matrix)), precision=17)


if __name__ == "__main__":
    main()
