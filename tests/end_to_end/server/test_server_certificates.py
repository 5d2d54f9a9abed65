"""The calls that count, verify, forecast and merge, and what certificates are tied to."""
import known
import numpy as np
import pytest
import scipy.sparse as sp
from served import Code, pb, refusal

GRID = known.laplacian(20)


def test_selections_step_over_an_eigenvalue_and_need_no_lower_end(client):
    values = np.r_[-2, -1, np.zeros(5), np.arange(1, 30.0)]
    problem = client.upload([("1", sp.diags(values)), ("-lambda", None)])
    client.solve(problem, {"above": {"bound": 0, "count": 3}}).check([1, 2, 3])
    client.solve(problem, {"below": {"bound": 0, "count": 1}}).check([-1])
    client.solve(problem, (-np.inf, 2.5)).check(values[:9])


def test_fixed_rows_are_held_at_zero_also_after_a_restart(launch, tmp_path):
    served, line = launch("--state-dir", tmp_path / "state"), known.laplacian(30, 1)
    problem = served.connect().upload(line.terms, fixed=[29, 0, 1])
    served.kill()
    served.start()
    client = served.connect()
    job = client.submit(problem, {"lowest": 3}, vectors=True)
    client.story(job).check(known.laplacian(27, 1).values[:3])
    vectors = client.vectors(job)
    assert vectors.shape == (30, 3) and not vectors[[0, 1, 29]].any() and vectors[2].all()
    for wrong in -1, 30:
        assert refusal(client.upload, line.terms, fixed=[wrong])[0] == Code.INVALID_ARGUMENT


@pytest.mark.parametrize("columns, whole", [([5, 0, 3, 1, 2, 4], True), ([0, 1, 3, 4, 5, 6], False),
                                            ([0, 1, 1, 3, 4, 5], False)])
def test_anyones_vectors_can_be_verified(client, columns, whole):
    vectors = client.upload_vectors(GRID.lowest_vectors(7)[:, columns] * np.arange(1, 7))
    spec = {"verify": {"selection": {"lowest": 6}, "vectors_id": vectors}}
    story = client.solve(client.upload(GRID.terms), spec=spec)
    if whole:
        story.check(GRID.values[:6])
        given = [GRID.values[columns[pair.column]] for pair in story.pairs]
        np.testing.assert_allclose(story.values, given, rtol=1e-8)
    else:
        assert story.outcome.verdict == pb.VERDICT_SHORT and story.outcome.certificate.shortfalls


def test_bins_hold_each_eigenvalue_once(client):
    problem = client.upload(GRID.terms)
    equal = client.CountBins(problem_id=problem, interval={"low": 0.1, "high": 7.2}, bins=9)
    assert equal.counts == np.histogram(GRID.values, 9, (0.1, 7.2))[0].tolist()
    assert equal.certificate.complete and equal.statistics.factorizations > 0
    edges = [0, 0.3, 1.1, 9]
    unequal = client.CountBins(problem_id=problem, edges=edges)
    assert unequal.counts == np.histogram(GRID.values, edges)[0].tolist()
    for wrong in ({}, {"edges": [1]}, {"edges": [1, 1]}, {"edges": [0, np.nan]},
                  {"interval": {"low": 0, "high": 1}, "bins": 16385}):
        assert refusal(client.CountBins, problem_id=problem, **wrong)[0] == Code.INVALID_ARGUMENT


def test_a_plan_is_tied_to_its_problem(client):
    (low, high), values = GRID.interval(30, 100)
    plan = client.MakePlan(problem_id=client.upload(GRID.terms), slices=2,
                           selection={"interval": {"low": low, "high": high}}).plan
    client.solve(client.upload(GRID.terms), spec={"plan": plan}).check(values)
    scaled = client.upload([("1", 0.8 * GRID.matrix), ("-lambda", None)])
    outcome = client.solve(scaled, spec={"plan": plan}).outcome
    assert outcome.verdict == pb.VERDICT_BAD_INPUT and "another problem" in outcome.message
    plan.fingerprint = 0  # as from release 0.1
    outcome = client.solve(scaled, spec={"plan": plan}).outcome
    assert outcome.verdict != pb.VERDICT_SUCCEEDED and not outcome.certificate.complete


def test_only_all_the_parts_certify_a_plan(client):
    problem = client.upload(GRID.terms)
    plan = client.MakePlan(problem_id=problem, selection={"lowest": 60}, slices=3).plan
    parts = []
    for piece in plan.slices:
        part = pb.Plan.FromString(plan.SerializeToString())
        del part.slices[:]
        part.slices.append(piece)
        parts.append(client.solve(problem, spec={"plan": part}).outcome.certificate)
    whole = client.MergeCertificates(plan=plan, parts=parts)
    assert whole.complete and whole.found == 60 and whole.evidence == pb.EVIDENCE_COUNTS
    assert not client.MergeCertificates(plan=plan, parts=parts[1:]).complete
    lost = plan.slices[0].take
    assert client.MergeCertificates(plan=plan, parts=parts[1:], found_before=lost).complete
    assert refusal(client.MergeCertificates, plan=plan, found_before=-1)[0] == Code.INVALID_ARGUMENT


def test_a_forecast_solves_nothing_and_says_what_would_not_fit(launch):
    client, cube = launch("--memory", "12M").connect(), known.laplacian(24, 3)
    spec = {"problem_id": client.upload(cube.terms), "selection": {"lowest": 4},
            "options": {"factor": pb.FACTOR_STORAGE_MEMORY}}
    forecast = client.Forecast(**spec)
    assert forecast.route and forecast.bytes > forecast.allowed_bytes > 0
    assert cube.matrix.nnz < forecast.factor_entries < 24**5
    assert not client.ListJobs().jobs
    swept = client.Forecast(problem_id=client.upload(GRID.terms, parameters={"t": 0}),
                            selection={"lowest": 4},
                            sweep={"axes": [{"parameter": "t", "values": range(10)}]})
    single = client.Forecast(problem_id=client.upload(GRID.terms), selection={"lowest": 4})
    assert swept.solves == 10 * single.solves > 0


def test_a_job_tells_its_stage(client):
    story = client.solve(client.upload(known.laplacian(20, 3).terms), {"lowest": 4})
    assert story.events[0].HasField("started") and len(story.of("started")) == 1
    assert {report.stage for report in story.of("progress")} - {pb.STAGE_UNSPECIFIED}
    assert all(0 <= report.stage_fraction <= 1 for report in story.of("progress"))
