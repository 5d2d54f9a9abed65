"""The paper's experiments. Each yields one problem's rows, with published figures in brackets."""
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

import published
from baselines import Outcome, basic_jd, plhr, subspace_jd
from reference import Neighbourhood, are_extreme
from subject import Run, Subject

Rows = Iterator[list[object]]

# The paper's limit on the iterations for one eigenvalue.
ITERATION_LIMIT = 100

# Where the shared preconditioner is exact, in mean spacings from the shift, strongest first.
# The paper's preconditioner for genhyper is always the exact one at the shift.
OFFSETS = (0.5, 1, 2)


def beside(ours: object, theirs: object) -> str:
    return f"{ours} [{'fails' if theirs is None else theirs}]"


def fault(outcome: Outcome, around: Neighbourhood, count: int = 1) -> str | None:
    """Why the outcome is not the `count` eigenvalues nearest the shift, found within the limit."""
    if outcome.iterations > count * ITERATION_LIMIT:
        return "fails"
    if len(outcome.values) < count:
        return "out of time" if isinstance(outcome, Run) and outcome.timed_out else "fails"
    return None if around.has_nearest(outcome.values, count) else "not nearest"


def mean_cost(outcomes: Sequence[Outcome], around: Neighbourhood, count: int = 1) -> str:
    """Successes over runs, and the mean applications of the successes."""
    faults = [fault(outcome, around, count) for outcome in outcomes]
    costs = [outcome.applications for outcome, why in zip(outcomes, faults) if why is None]
    text = f"{len(costs)}/{len(outcomes)}" + (f", {np.mean(costs):.1f}" if costs else "")
    astray = [run.applications for run, why in zip(outcomes, faults) if why == "not nearest"]
    if astray:
        text += f"; {len(astray)} not nearest, {np.mean(astray):.1f}"
    late = faults.count("out of time")
    return text + (f"; {late} out of time" if late else "")


def harmonic(subject: Subject, _: Namespace) -> Rows:
    shift, drop, tolerance, their_plmr, their_plhr = published.HARMONIC[subject.name]
    around, start = subject.around(shift), subject.problem.random_vector(1)
    flags, solve = subject.shared(shift, OFFSETS[1] if drop else 0)
    outcomes = [subject.solve_near(shift, tolerance, *subject.incomplete(drop), start=start),
                subject.solve_near(shift, tolerance, *flags, start=start),
                plhr(subject.problem, solve, shift, start, 2, tolerance, ITERATION_LIMIT)]
    own, shared, baseline = (fault(outcome, around) or outcome.iterations for outcome in outcomes)
    yield [f"{around.values[0]:.9g}", beside(own, their_plmr), shared, beside(baseline, their_plhr)]


def refinement(subject: Subject, arguments: Namespace) -> Rows:
    shift, drop, tolerance, results = published.REFINEMENT[subject.name]
    variants = [(2, "--refine"), (2, "--no-refine"), (4, "--no-refine")]
    row: list[object] = []
    for (depth, switch), (successes, cost) in zip(variants, results):
        runs = [subject.solve_near(shift, tolerance, *subject.incomplete(drop), "--depth", depth,
                                   switch, start=subject.problem.random_vector(1 + repeat))
                for repeat in range(arguments.repeats or 20)]
        row.append(beside(mean_cost(runs, subject.around(shift)), f"{successes}/20, {cost}"))
    yield row


def fitted_order(residuals: Sequence[float]) -> float:
    """The slope of log r(k + 1) against log r(k)."""
    logs = np.log(residuals)
    return float(np.polyfit(logs[:-1], logs[1:], 1)[0])


def order(subject: Subject, _: Namespace) -> Rows:
    if subject.name not in published.ORDER:
        return
    shift, drop, error, depth, orders = published.ORDER[subject.name]
    tolerance = published.BASIC_JD[subject.name][1]
    row: list[object] = []
    for (growth, theirs), steps in zip(orders.items(), (20, 3, 2)):
        run = subject.solve_near(shift, tolerance, *subject.incomplete(drop), "--depth", depth,
                                 "--depth-growth", growth,
                                 start=subject.perturbed_eigenvector(shift, error))
        why = fault(run, subject.around(shift)) or ("too few steps" if run.iterations < 2 else None)
        row.append(beside(why or f"{fitted_order(run.residuals[:steps + 1]):.2f}", theirs))
    yield row


def jacobi_davidson(subject: Subject, _: Namespace) -> Rows:
    shift, tolerance, error, results = published.BASIC_JD[subject.name]
    around, start = subject.around(shift), subject.perturbed_eigenvector(shift, error)
    offsets = OFFSETS if len(results) > 1 else (0,)
    for offset, (depth, their_plmr, jd_depth, their_jd) in zip(offsets, results):
        flags, solve = subject.shared(shift, offset)
        ours = subject.solve_near(shift, tolerance, *flags, "--depth", depth, start=start)
        baseline = basic_jd(subject.problem, solve, start, jd_depth, tolerance, ITERATION_LIMIT)
        yield [offset, f"{depth}, {jd_depth}",
               beside(fault(ours, around) or ours.applications, their_plmr),
               beside(fault(baseline, around) or baseline.applications, their_jd)]


def jacobi_davidson_subspace(subject: Subject, arguments: Namespace) -> Rows:
    depth, count = 5, 10
    shift, _, tolerance, _ = published.REFINEMENT[subject.name]
    their_plmr, their_jd = published.SUBSPACE_JD[subject.name]
    around = subject.around(shift)
    flags, solve = subject.shared(shift, 0)
    starts = [subject.problem.random_vector(1 + k) for k in range(arguments.repeats or 10)]
    runs = [subject.solve_near(shift, tolerance, *flags, "--depth", depth, count=count, start=start)
            for start in starts]
    row: list[object] = [beside(mean_cost(runs, around, count), their_plmr)]
    for dimension, theirs in their_jd.items():
        outcomes = [subspace_jd(subject.problem, solve, shift, start, depth, dimension, count,
                                tolerance, count * ITERATION_LIMIT) for start in starts]
        row.append(beside(mean_cost(outcomes, around, count), theirs))
    yield row


def block(subject: Subject, _: Namespace) -> Rows:
    count = 5
    shift, drop, tolerance, *costs = published.BLOCK[subject.name]
    row: list[object] = []
    for method, theirs in zip(("plmr", "bplmr"), costs):
        run = subject.solve_near(shift, tolerance, *subject.incomplete(drop), count=count,
                                 method=method)
        row.append(beside(fault(run, subject.around(shift), count) or run.applications, theirs))
    yield row


def window(subject: Subject, arguments: Namespace) -> Rows:
    end, all_wanted, group, width, groups, tolerance, *costs = published.WINDOW[subject.name]
    methods = [("lobpcg", arguments.lobpcg_eigenvalues, []),
               ("bplmr", arguments.eigenvalues, ["--window", groups])]
    for (method, most, flags), theirs in zip(methods, costs):
        count = min(most or all_wanted, all_wanted)
        run = subject.solve(f"--{end}", count, "--method", method, "--group", group,
                            "--block", width, "--tol", tolerance, *flags)
        if len(run.values) < count:
            check = "out of time" if run.timed_out else f"only {len(run.values)}"
        else:
            right = are_extreme(subject.problem, run.values, end == "lowest")
            check = "right" if right else "WRONG"
        ratio = (run.applications / count) / (theirs / all_wanted)
        yield [method, beside(f"{count} {end}", all_wanted), beside(run.applications, theirs),
               f"{ratio:.2f}", f"{run.seconds:.1f}", check]


@dataclass
class Table:
    title: str
    columns: list[str]
    rows: Callable[[Subject, Namespace], Rows]


TABLES = {
    "plhr": Table("PLMR(2) against PLHR(2): iterations",
                  ["eigenvalue", "PLMR, incomplete", "PLMR, shared", "PLHR, shared"], harmonic),
    "refinement": Table("Refinement: successes, and their mean applications",
                        ["PLMR(2)", "PLMR(2), unrefined", "PLMR(4), unrefined"], refinement),
    "order": Table("Order of convergence",
                   ["fixed depth", "doubled", "tripled (artificial: quadrupled)"], order),
    "jd": Table("PLMR against basic JD-GMRES, shared preconditioner: applications",
                ["offset", "depths", "PLMR", "JD-GMRES"], jacobi_davidson),
    "jd-subspace": Table("PLMR(5) against JD-GMRES(5) with Rayleigh-Ritz, shared preconditioner: "
                         "successes, and their mean applications for 10 eigenvalues",
                         ["PLMR", "JD, 5 vectors", "JD, 10", "JD, 20"], jacobi_davidson_subspace),
    "block": Table("PLMR(2) against BPLMR(2): applications for 5 eigenvalues",
                   ["PLMR", "BPLMR"], block),
    "window": Table("LOBPCG against the moving window",
                    ["method", "eigenvalues", "applications", "ratio per eigenvalue", "seconds",
                     "check"], window),
}
