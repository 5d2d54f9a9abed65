"""Parameters and results in section 6 of the paper. None stands for no convergence."""

# shift, drop tolerance, tolerance; iterations of PLMR(2) and PLHR(2)
HARMONIC = {
    "wiresaw": (800, 0.8, 1e-10, 14, 14),
    "genhyper": (-300, 0, 1e-10, 6, 8),
    "sleeper": (-9.1, 0.005, 1e-10, 19, 19),
    "string": (4.9e7, 0.06, 1e-12, 22, 22),
    "artificial": (0.2, 0.01, 1e-10, 20, None),
    "pdde": (0, 0.001, 1e-10, 14, None),
}

# shift, drop tolerance, tolerance; successes of 20 and mean applications for PLMR(2), and for
# PLMR(2) and PLMR(4) without refinement
REFINEMENT = {
    "wiresaw": (1000, 1e-3, 1e-10, [(20, 12.3), (3, 95.0), (19, 30.7)]),
    "genhyper": (-200, 0, 1e-10, [(20, 11.1), (6, 26.7), (10, 15.2)]),
    "sleeper": (-2, 1e-3, 1e-10, [(20, 11.3), (5, 41.6), (19, 58.9)]),
    "string": (1e5, 1e-3, 5e-12, [(20, 6.0), (16, 19.3), (20, 8.0)]),
    "artificial": (0.5, 1e-4, 1e-10, [(20, 11.4), (5, 12.4), (17, 14.6)]),
    "pdde": (-1, 1e-4, 1e-10, [(18, 9.2), (9, 30.7), (19, 17.8)]),
}

# shift, drop tolerance, error of the start, first depth; the order for each growth of the depth
ORDER = {
    "wiresaw": (800, 0.8, 0.42, 2, {1: 0.96, 2: 2.06, 3: 2.43}),
    "sleeper": (-9.1, 0.01, 0.15, 2, {1: 0.98, 2: 1.72, 3: 2.51}),
    "string": (4.9e7, 0.06, 0.1, 3, {1: 0.97, 2: 1.76, 3: 2.31}),
    "artificial": (0.2, 0.01, 0.2, 3, {1: 1.01, 2: 2.45, 4: 3.91}),
    "pdde": (0, 0.001, 0.25, 3, {1: 0.98, 2: 1.78, 3: 2.26}),
}

# shift, tolerance, error of the start; from the strongest preconditioner to the weakest, the best
# depth and the applications of PLMR, and the same of basic JD-GMRES
BASIC_JD = {
    "wiresaw": (800, 1e-12, 0.25, [(2, 12, 2, 18), (4, 24, 6, 28), (7, 28, 8, 36)]),
    "genhyper": (-300, 1e-12, 0.04, [(2, 12, 3, 20)]),
    "sleeper": (-9.1, 1e-12, 0.1, [(4, 16, 4, 20), (13, 39, 13, 42), (22, 66, 17, 72)]),
    "string": (4.9e7, 1e-14, 0.1, [(2, 8, 2, 15), (3, 36, 7, 56), (9, 72, 13, 70)]),
    "artificial": (0.2, 1e-12, 0.1, [(4, 28, 4, 45), (9, 54, 7, 56), (49, 343, 54, 385)]),
    "pdde": (0, 1e-12, 0.1, [(8, 24, 5, 30), (10, 30, 12, 39), (11, 44, 17, 54)]),
}

# With REFINEMENT's parameters, applications for 10 eigenvalues: PLMR(5), and JD-GMRES(5) by the
# dimension of its search space
SUBSPACE_JD = {
    "wiresaw": (255, {5: 1375, 10: 484, 20: 248}),
    "genhyper": (628, {5: 1581, 10: 636, 20: 344}),
    "sleeper": (265, {5: 2281, 10: 775, 20: 396}),
    "string": (273, {5: 812, 10: 371, 20: 191}),
    "artificial": (181, {5: 325, 10: 174, 20: 110}),
    "pdde": (172, {5: 495, 10: 165, 20: 148}),
}

# shift, drop tolerance, tolerance; applications of PLMR(2) and BPLMR(2) for 5 eigenvalues
BLOCK = {
    "wiresaw": (800, 1e-3, 1e-10, 344, 150),
    "genhyper": (-300, 0, 1e-10, 310, 178),
    "sleeper": (-9.1, 1e-3, 1e-10, 234, 150),
    "string": (4.9e7, 1e-3, 1e-12, 230, 138),
    "artificial": (0.2, 1e-4, 1e-10, None, 50),
    "pdde": (0, 1e-4, 1e-10, 72, 76),
}

# end, eigenvalues, group, block, window, tolerance; applications of LOBPCG and the moving window
WINDOW = {
    "wiresaw": ("lowest", 500, 10, 12, 4, 1e-10, 6010, 7916),
    "genhyper": ("highest", 500, 10, 12, 4, 1e-10, 8657, 9028),
    "sleeper": ("lowest", 501, 10, 12, 4, 1e-10, 5239, 5804),
    "string": ("lowest", 400, 10, 12, 4, 1e-12, 5095, 5843),
    "artificial": ("highest", 500, 10, 12, 3, 1e-10, 5337, 7317),
    "pdde": ("highest", 400, 5, 8, 4, 1e-10, 4973, 6457),
}
