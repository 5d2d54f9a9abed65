"""The problems that most users bring, as lists of (expression, matrix) terms."""
import itertools

import numpy as np
import scipy.sparse as sp


def hermitian(rows, columns, values, n):
    """These entries plus their mirror images."""
    half = sp.csr_matrix((np.ravel(values), (np.ravel(rows), np.ravel(columns))), shape=(n, n))
    return half + half.conj().T


def elasticity(filled, bend=lambda points: points):
    """Stiffness, scalar consistent mass and nodes of distorted bricks in the filled cells."""
    corners = np.array(list(itertools.product((0, 1), repeat=3)))
    grid, bricks = np.unique(
        (np.argwhere(filled)[:, None] + corners).reshape(-1, 3), axis=0, return_inverse=True
    )
    bricks, signs = bricks.reshape(-1, 8), 2 * corners - 1
    points = bend(grid + np.random.RandomState(0).uniform(-0.1, 0.1, grid.shape))
    factors = (1 + signs[:, None] * signs / np.sqrt(3)) / 2  # Gauss point, corner, axis
    shapes = factors.prod(2)
    slopes = shapes[..., None] / factors * signs / 2
    jacobians = points[bricks].transpose(0, 2, 1)[:, None] @ slopes
    weights, gradients = np.linalg.det(jacobians), (slopes @ np.linalg.inv(jacobians)).reshape(
        -1, 8, 24
    )
    pairs = (gradients.transpose(0, 2, 1) @ (weights[..., None] * gradients)).reshape(
        -1, 8, 3, 8, 3
    )
    traces = np.einsum("eakbk->eab", pairs)[:, :, None, :, None] * np.eye(3)[:, None]
    stiffness = (1.5 * pairs + pairs.transpose(0, 1, 4, 3, 2) + traces) / 2.6  # E = 1, nu = 0.3
    mass = np.einsum("eg,ga,gb->eab", weights, shapes, shapes)

    def add(at, blocks):
        places = np.broadcast_arrays(at[..., None], at[:, None])
        return hermitian(*places, blocks / 2, at.max() + 1)

    return (
        add((3 * bricks[..., None] + np.arange(3)).reshape(-1, 24), stiffness),
        add(bricks, mass),
        grid,
    )


def cells(*counts):
    """Centres of the cells of a box, scaled to the unit cube."""
    return np.meshgrid(*[(np.arange(c) + 0.5) / c for c in counts], indexing="ij")


def housing(*counts):
    """A block with a step, two crossing bores and a pocket, clamped at the ends of its base."""
    x, y, z = cells(*counts)
    cut = (
        (x > 0.7) & (z > 0.6)
        | (np.hypot(1.5 * (x - 0.35), z - 0.55) < 0.22)
        | (np.hypot(y - 0.45, z - 0.3) < 0.13)
        | (x < 0.2) & (y > 0.6) & (z > 0.4)
    )
    stiffness, mass, grid = elasticity(~cut)
    free = (grid[:, 2] > 0) | (abs(grid[:, 0] / counts[0] - 0.5) < 0.35)
    return stiffness[free.repeat(3)][:, free.repeat(3)], mass[free][:, free]


def modal(stiffness, mass):
    return [("1", stiffness), ("-lambda", sp.kron(mass, sp.identity(3), "csr"))]


def standard(matrix):
    return [("1", matrix), ("-lambda", None)]


def plate():
    """A free curved panel with two holes, one brick thick: six unknowns a point, as in a shell."""

    def bend(points):
        angle, radius = points[:, 0] / 300, 300 + points[:, 2]
        return np.c_[radius * np.sin(angle), points[:, 1], radius * np.cos(angle)]

    x, y, _ = cells(250, 175, 1)
    cut = (np.hypot(1.4 * (x - 0.3), y - 0.4) < 0.13) | (abs(x - 0.72) < 0.06) & (
        abs(y - 0.6) < 0.12
    )
    return modal(*elasticity(~cut, bend)[:2])


def rotor():
    """The housing spinning about z, with Coriolis forces."""
    stiffness, mass = housing(40, 20, 17)
    turn = 2j * 0.012 * sp.csr_matrix([[0, -1, 0], [1, 0, 0], [0, 0, 0]])
    return [
        ("1", stiffness),
        ("lambda", sp.kron(mass, turn, "csr")),
        ("-lambda^2", sp.kron(mass, sp.identity(3), "csr")),
    ]


def spins(sites=22):
    """The Heisenberg ring with Sz = 0; a state is the bit mask of its up spins."""
    every = np.arange(1 << sites)
    states = every[sum(every >> i & 1 for i in range(sites)) == sites // 2]
    n, result = len(states), 0
    for i in range(sites):
        bond = 1 << i | 1 << (i + 1) % sites
        flips = np.flatnonzero(states & bond == 1 << i)
        result += hermitian(
            flips, np.searchsorted(states, states[flips] ^ bond), np.full(len(flips), 0.5), n
        )
    return standard(result + sp.diags(sites / 4 - np.asarray(result.sum(1)).ravel()))


def network(n=100_000, groups=50, edges=800_000):
    """Communities with power-law degrees; a tenth of the edges leave, and a path joins all."""
    random = np.random.RandomState(0)
    weight = np.cumsum(np.minimum(random.pareto(1.5, n) + 1, 1000))
    bounds = weight[-1] * (np.arange(groups + 1) / groups) ** 1.5
    start = weight[-1] * random.rand(edges)
    group = np.searchsorted(bounds, start) - 1
    end = np.where(
        random.rand(edges) < 0.1,
        weight[-1] * random.rand(edges),
        random.uniform(bounds[group], bounds[group + 1]),
    )
    a, b = np.r_[np.searchsorted(weight, start), : n - 1], np.r_[np.searchsorted(weight, end), 1:n]
    links = hermitian(a[a != b], b[a != b], np.ones(np.sum(a != b)), n).sign()
    scale = sp.diags(np.asarray(links.sum(1)).ravel() ** -0.5)
    return standard(sp.identity(n) - scale @ links @ scale)


def poisson():
    a, b, c = (sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(n, n)) for n in (84, 79, 75))
    return standard(sp.kronsum(sp.kronsum(a, b), c))


def anderson(side=40):
    """Periodic, at the critical disorder of 16.5."""
    site = np.arange(side**3).reshape(side, side, side)
    hops = hermitian(
        [site] * 3, [np.roll(site, 1, axis) for axis in range(3)], np.ones(3 * site.size), site.size
    )
    return standard(hops + sp.diags(16.5 * np.random.RandomState(0).uniform(-0.5, 0.5, site.size)))


def graphene(width=480, length=834):
    """A weakly disordered flake, drawn as a brick wall, with 2e-4 flux quanta a hexagon (16 T)."""
    site, (row, column) = np.arange(width * length).reshape(width, length), np.indices(
        (width, length)
    )
    rungs = ((row + column) % 2 == 0)[:-1]
    hops = hermitian(
        site[:, :-1], site[:, 1:], np.exp(2e-4j * np.pi * row[:, 1:]), site.size
    ) + hermitian(site[:-1][rungs], site[1:][rungs], np.ones(rungs.sum()), site.size)
    return standard(sp.diags(0.2 * np.random.RandomState(0).uniform(-0.5, 0.5, site.size)) - hops)
