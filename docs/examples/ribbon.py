"""Writes cell.mtx and hop.mtx of a graphene ribbon with zigzag edges, in eV.

A cell is a line of atoms across the ribbon. hop.mtx holds the bonds to the next cell.
"""
import numpy as np
import scipy.io
import scipy.sparse as sp

CHAINS, BOND = 12, -2.7


def main() -> None:
    atoms = 2 * CHAINS
    cell = sp.diags([BOND, BOND], [-1, 1], shape=(atoms, atoms))
    first = np.arange(0, atoms, 2)
    zig = first % 4 // 2  # the chains lean left and right by turns
    hop = sp.coo_matrix((np.full(CHAINS, BOND), (first + zig, first + 1 - zig)), cell.shape)
    scipy.io.mmwrite("cell.mtx", cell, precision=17)
    scipy.io.mmwrite("hop.mtx", hop, precision=17)


if __name__ == "__main__":
    main()
