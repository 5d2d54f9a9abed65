"""Parameters, tables and complex functions, and the call that solves in one step."""
import known
import numpy as np
import pytest
import scipy.optimize
import scipy.sparse as sp
from served import Code, pb, refusal, upload_messages

GRID = known.laplacian(10)
RANDOM = np.random.default_rng(0)
SQUARE, OTHER = RANDOM.standard_normal((2, 12, 12))
COMPLEX = SQUARE + 1j * OTHER
ADJOINT = {"plus_adjoint": True}


def both(matrix):
    return matrix + matrix.conj().T


@pytest.mark.parametrize("term, matrix", [
    (("i*p", SQUARE - SQUARE.T), 0.7j * (SQUARE - SQUARE.T)),
    (("exp(0.3*i)*p", np.exp(-0.3j) * both(COMPLEX)), 0.7 * both(COMPLEX)),
    (("exp(i*p)", SQUARE, ADJOINT), both(np.exp(0.7j) * SQUARE)),
    (("(2 + i*p)^2", COMPLEX, ADJOINT), both((2 + 0.7j)**2 * COMPLEX)),
    (("p", SQUARE, ADJOINT), both(0.7 * SQUARE)),
    (("i*p", SQUARE, ADJOINT), both(0.7j * SQUARE)),
    (("exp(i*p)", None, ADJOINT), 2 * np.cos(0.7) * np.eye(12))])
def test_a_term_need_only_be_hermitian_as_a_whole(client, term, matrix):
    problem = client.upload([("1", both(OTHER)), term, ("-lambda", None)], parameters={"p": 0})
    story = client.solve(problem, {"lowest": 12}, spec={"parameters": {"p": 0.7}})
    story.check(np.linalg.eigvalsh(both(OTHER) + matrix))


def test_terms_that_are_not_hermitian_are_refused_in_plain_words(client):
    for cause, absent, term in [
            ("Damping", "plus_adjoint", ("i*lambda", both(SQUARE))),
            ("Damping", "plus_adjoint", ("i*lambda", None)),
            ("Damping", "plus_adjoint", ("1 + 0.02*i", both(SQUARE))),
            ("Damping", "plus_adjoint", ("1 + p*i", both(SQUARE))),
            ("plus_adjoint", "Damping", ("exp(i*p)", SQUARE)),
            ("needs a factor i", "Damping", ("lambda", SQUARE - SQUARE.T)),
            ("not Hermitian: entry", "Damping", ("i", SQUARE))]:
        code, message = refusal(client.upload, [("1", both(OTHER)), term], parameters={"p": 0})
        assert code == Code.INVALID_ARGUMENT and cause in message, message
        assert absent not in message


def test_every_call_takes_the_parameters(client):
    terms = [("b", GRID.matrix), ("a - lambda", None)]
    problem = client.upload(terms, parameters={"a": 1, "b": 2}, request_id="r")
    assert client.upload(terms, parameters={"b": 2, "a": 1}, request_id="r") == problem
    described = client.GetProblem(id=problem)
    assert described.is_linear and described.degree == 1 and not described.is_complex
    client.solve(problem, {"lowest": 3}).check(2 * GRID.values[:3] + 1)

    given, values = {"parameters": {"b": 5}}, 5 * GRID.values + 1
    plan = client.MakePlan(problem_id=problem, selection={"interval": {"low": 0, "high": 9}},
                           slices=1, **given).plan
    client.solve(problem, spec={"plan": plan, **given}).check(values[values < 9])
    (cut,) = client.FindCuts(problem_id=problem, slice=plan.slices[0], shifts=[5], **given).cuts
    assert cut.negatives == np.sum(values < cut.shift)
    spec = {"preconditioner_id": client.precondition(problem, shift=1, **given).id, **given}
    client.solve(problem, {"lowest": 3}, spec=spec).check(values[:3])

    for cause, wrong in ("it has a, b", {"c": 1}), ("not finite", {"a": np.nan}):
        assert cause in refusal(client.submit, problem, (0, 1), spec={"parameters": wrong})[1]


def test_a_table_is_a_function_and_a_fit_is_noted(client):
    x, y = [0, 0.5, 1.2, 4], [1, 1.1, 1.5, 2.2]
    terms = [("1", GRID.matrix), ("-lambda*g(lambda)", None)]
    problem = client.upload(terms, tables=[{"name": "g", "x": x, "y": y}])
    assert not client.GetProblem(id=problem).HasField("degree")
    values = np.array([scipy.optimize.brentq(lambda t, mu=mu: t * np.interp(t, x, y) - mu, 0, 4)
                       for mu in GRID.values])
    client.solve(problem, (0.1, 1.5)).check(values[values < 1.5])

    line = {"name": "g", "x": [0, 4], "pieces": [{"coefficients": [2, 2]}], "fit_error": 1e-13}
    story = client.solve(client.upload(terms, tables=[line]), (0.1, 1))
    story.check(np.sqrt(GRID.values[GRID.values < 1]))
    assert sum("speak of the fit g" in note for note in story.outcome.certificate.notes) == 1

    for cause, header in [("twice", {"tables": [line, line]}),
                          ("twice", {"tables": [line], "parameters": {"g": 1}}),
                          ('"g"', {"tables": [{"name": "g", "x": [1, 0], "y": [0, 0]}]}),
                          ("32768", {"tables": [{"name": "g", "x": range(40000)}]}),
                          ("lambda_is", {"tables": [line], "lambda_is": "hertz"})]:
        assert cause in refusal(client.upload, terms, **header)[1]


@pytest.mark.parametrize("problem", [GRID, known.ring(50)], ids=["real", "complex"])
def test_one_call_solves_and_keeps_nothing(launch, tmp_path, problem):
    client = launch("--state-dir", tmp_path / "state").connect()
    answer = client.Solve(upload=upload_messages(problem.terms),
                          spec={"selection": {"lowest": 6}, "options": {"vectors": True}})
    assert answer.outcome.verdict == pb.VERDICT_SUCCEEDED and answer.outcome.certificate.complete
    values = np.array([pair.value for pair in answer.eigenpairs])
    np.testing.assert_allclose(values, problem.values[:6], rtol=1e-8)
    vectors = np.frombuffer(answer.vectors, problem.matrix.dtype).reshape(6, -1).T
    assert np.abs(problem.matrix @ vectors - vectors * values).max() < 1e-7
    assert not client.ListProblems().problems and not client.ListJobs().jobs
    assert client.GetServerInfo().memory_used_bytes == 0
    assert not any((tmp_path / "state" / "files").iterdir())


def test_one_call_has_its_limits(client):
    def solve(terms, **spec):
        return client.Solve(upload=upload_messages(terms), spec=spec)

    long = [("1", sp.diags(np.arange(1.0, 60_001))), ("-lambda", None)]
    code, message = refusal(solve, long, selection={"lowest": 9}, options={"vectors": True})
    assert code == Code.RESOURCE_EXHAUSTED and "submit a job" in message
    assert solve(GRID.terms, selection={"lowest": 101}).outcome.verdict == pb.VERDICT_BAD_INPUT
    slow = solve(known.laplacian(120).terms, selection={"lowest": 5000}, time_limit_seconds=0.05)
    assert slow.outcome.verdict == pb.VERDICT_TIMED_OUT and not slow.outcome.certificate.complete
    for spec in {}, {"selection": {"lowest": 1}, "start_job_id": "job-0"}:
        assert refusal(solve, GRID.terms, **spec)[0] == Code.INVALID_ARGUMENT
    assert "header" in refusal(client.Solve, spec={"selection": {"lowest": 1}})[1]
