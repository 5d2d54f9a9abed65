"""Stiffness and mass of a clamped steel block in trilinear hexahedra."""
import itertools

import numpy as np
import scipy.sparse as sp

YOUNG, POISSON, DENSITY, EDGE = 210e9, 0.3, 7850.0, 0.01
CORNERS = np.array(list(itertools.product([0, 1], repeat=3)))


def element():
    """The 24 x 24 stiffness and mass of a cube, by two-point Gauss quadrature."""
    lame = YOUNG * POISSON / ((1 + POISSON) * (1 - 2 * POISSON))
    shear = YOUNG / (2 * (1 + POISSON))
    stiffness, mass = np.zeros((8, 3, 8, 3)), np.zeros((8, 8))
    for point in 0.5 + (CORNERS - 0.5) / np.sqrt(3):
        factors = np.where(CORNERS, point, 1 - point)
        shapes = factors.prod(axis=1)
        gradients = shapes[:, None] / factors * (2 * CORNERS - 1) / EDGE
        stiffness += lame * np.einsum("ai,bj->aibj", gradients, gradients)
        stiffness += shear * np.einsum("aj,bi->aibj", gradients, gradients)
        stiffness += shear * np.einsum("ak,bk,ij->aibj", gradients, gradients, np.eye(3))
        mass += DENSITY * np.outer(shapes, shapes)
    weight = EDGE**3 / 8
    return weight * stiffness.reshape(24, 24), weight * np.kron(mass, np.eye(3))


def clamped_block(cells):
    nodes = np.array(cells) + 1
    origins = np.array(list(itertools.product(*map(range, cells))))
    corners = np.ravel_multi_index((origins[:, None] + CORNERS).transpose(2, 0, 1), nodes)
    unknowns = (3 * corners[:, :, None] + np.arange(3)).reshape(-1, 24)
    places = np.repeat(unknowns, 24, axis=1).ravel(), np.tile(unknowns, 24).ravel()
    clamped = 3 * nodes[1] * nodes[2]
    return [sp.csr_matrix((np.tile(part.ravel(), len(origins)), places))[clamped:, clamped:]
            for part in element()]
