"""One job through many values of a parameter, with branches that follow the modes."""
import known
import numpy as np
import pytest
import scipy.sparse as sp
from harness import wait_until
from served import Code, Curves, pb, refusal, sweep_of


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_branches_pass_through_crossings_that_fall_on_points(client, threads):
    ring, t = known.flux_ring(8), np.linspace(-1, 2, 13) * np.pi
    t[0] += 0.1
    curves = client.sweep(ring.upload(client), {"lowest": 8}, {"threads": threads}, t=t)
    assert curves.check(ring.curves(t)) == 8
    assert [dict(point.parameters) for point in curves.points] == [{"t": value} for value in t]
    assert curves.story.of("progress")[-1].points == len(t)
    work = [point.outcome.statistics.factorizations for point in curves.points]
    assert curves.story.outcome.statistics.factorizations == sum(work)


def test_double_modes_split_and_those_that_enter_get_new_numbers(client):
    rotor, t = known.rotor(30), np.linspace(0, 4, 17)
    curves = client.sweep(rotor.upload(client), (0.01, 20), t=t)
    exact = [row[row < 20] for row in rotor.curves(t)]
    assert [len(pairs) for pairs in curves.pairs] == [len(row) for row in exact]
    every = np.where(rotor.curves(t) < 20, rotor.curves(t), np.nan)
    followed = {}
    for row, pairs in zip(every[1:], curves.pairs[1:]):
        for pair in pairs:
            column = np.nanargmin(np.abs(row - pair.value))
            assert row[column] == pytest.approx(pair.value, rel=1e-8)
            assert followed.setdefault(pair.branch, column) == column
    assert sorted(followed) == list(range(np.isfinite(every).any(axis=0).sum()))


def test_branches_do_not_depend_on_the_scaling_of_the_unknowns(client):
    grid, t = known.stretched_grid(7), np.linspace(-0.5, 1.5, 9)
    scale = sp.diags(np.where(np.arange(49) == 10, 1e3, 1))
    terms = [(function, scale @ (sp.eye(49) if matrix is None else matrix) @ scale)
             for function, matrix in grid.terms]
    problem = client.upload(terms, parameters={"t": 0})
    assert client.sweep(problem, {"lowest": 49}, t=t).check(grid.curves(t)) == 49


def test_a_selection_through_a_double_eigenvalue_keeps_its_branch(client):
    grid, t = known.laplacian(12), np.linspace(1, 2, 30)
    problem = client.upload([("t", grid.matrix), ("-lambda", None)], parameters={"t": 1})
    assert client.sweep(problem, {"lowest": 5}, t=t).check(np.outer(t, grid.values), 5) == 5


def test_a_point_that_falls_short_stops_no_other(client):
    grid, t = known.laplacian(6), np.array([1, 2, 0, 3, 4.0])
    problem = client.upload([("1/t", grid.matrix), ("-lambda", None)], parameters={"t": 1})
    curves = client.sweep(problem, {"lowest": 1}, t=t)
    verdicts = [point.outcome.verdict for point in curves.points]
    assert verdicts == [pb.VERDICT_SUCCEEDED if value else pb.VERDICT_BAD_INPUT for value in t]
    np.testing.assert_allclose(curves.story.values, grid.values[0] / t[t != 0], rtol=1e-8)
    assert {pair.branch for pair in curves.story.pairs} == {0}
    outcome = curves.story.outcome
    assert outcome.verdict == pb.VERDICT_SHORT and not outcome.certificate.complete
    assert "1 of 5 points" in outcome.message and "t = 0" in outcome.message


def test_vectors_come_by_point_and_the_bits_repeat(client):
    grid, t = known.stretched_grid(12), np.linspace(0.1, 3, 24)
    problem = grid.upload(client)
    job = client.submit(problem, (0.0, 1.5), spec=sweep_of(t=t), vectors=True)
    curves = Curves(client.story(job))
    for point in 0, 11, 23:
        values = [pair.value for pair in curves.pairs[point]]
        exact = np.sort(grid.curves(t)[point])
        np.testing.assert_allclose(values, exact[exact < 1.5], rtol=1e-8)
        vectors = client.vectors(job, point=point)
        matrix = grid.terms[0][1] + (1 + t[point]) * grid.terms[1][1]
        assert np.abs(matrix @ vectors - vectors * values).max() < 1e-7
    assert refusal(client.vectors, job, point=24)[0] == Code.NOT_FOUND
    assert client.sweep(problem, (0.0, 1.5), t=t).pairs == curves.pairs


def test_a_sweep_whose_points_grow_finds_more_memory(client):
    grid, t = known.laplacian(24), np.array([100, 50, 4, 2.0])
    problem = client.upload([("t", grid.matrix), ("-lambda", None)], parameters={"t": 1})
    curves = client.sweep(problem, (0.0, 6.1), t=t)
    for factor, pairs in zip(t, curves.pairs, strict=True):
        exact = factor * grid.values
        np.testing.assert_allclose([pair.value for pair in pairs], exact[exact < 6.1], rtol=1e-8)
    assert len(curves.story.of("started")) == 1


@pytest.mark.parametrize("how", ["kill", "stop"])
def test_a_sweep_resumes_with_every_point_once_and_its_branches(launch, tmp_path, how):
    served = launch("--state-dir", tmp_path / "state", "--drain-time", 0, "--threads", 2)
    client, ring = served.connect(), known.flux_ring(24)
    t = 0.5 * np.pi * np.arange(1, 600)  # every other point is all crossings
    job = client.submit(ring.upload(client), {"lowest": 24}, spec=sweep_of(t=t), vectors=True)
    for _ in range(2):
        sent = client.GetJob(id=job).progress.points
        wait_until(lambda: client.GetJob(id=job).progress.points > sent, "a point")
        getattr(served, how)()
        served.start()
        client = served.connect()
    curves = Curves(client.story(job))
    assert curves.check(ring.curves(t)) == 24
    assert [started.resumed for started in curves.story.of("started")] == [False, True, True]
    work = sum(point.outcome.statistics.factorizations for point in curves.points)
    assert curves.story.outcome.statistics.factorizations >= work
    vectors = client.vectors(job, point=len(t) - 1)
    assert np.abs(vectors.conj().T @ vectors - np.eye(24)).max() < 1e-6


def test_a_cancelled_sweep_keeps_its_whole_points(client):
    grid, t = known.stretched_grid(30), np.linspace(0.1, 1, 5000)
    job = client.submit(grid.upload(client), {"lowest": 4}, spec=sweep_of(t=t))
    client.await_eigenpairs(job)
    client.CancelJob(id=job)
    curves = Curves(client.story(job))
    assert curves.story.outcome.verdict == pb.VERDICT_CANCELLED
    assert not curves.story.outcome.certificate.complete
    exact = np.sort(grid.curves(t[:len(curves.points)]))[:, :4]
    np.testing.assert_allclose(curves.story.values, exact.ravel(), rtol=1e-8)


def test_bad_sweeps_are_refused_with_their_cause(client):
    problem = client.upload(known.laplacian(3).terms, parameters={"s": 0, "t": 0})
    twice = {"sweep": {"axes": [{"parameter": "t", "values": [1]}] * 2}}
    for cause, spec in [("from 1 to", sweep_of()), ("from 1 to", sweep_of(t=range(16385))),
                        ("same number", sweep_of(s=[1], t=[1, 2])), ("twice", twice),
                        ("no parameter", sweep_of(u=[1])), ("not finite", sweep_of(t=[np.inf]))]:
        code, message = refusal(client.submit, problem, {"lowest": 1}, spec=spec)
        assert code == Code.INVALID_ARGUMENT and cause in message, message
