"""Problem files as people type and save them."""
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from format_samples import (LOWER, MARKET, PROBLEM, REAL, RESAVED, RESPELT, market, matlab,
                            read, refusal, write)


@pytest.fixture
def folder(tmp_path):
    write(tmp_path / "k.mtx", MARKET)
    write(tmp_path / "all #1 \u2212 \xe9.mat", matlab({"K": REAL, "M": np.eye(3)}))
    return tmp_path


SAME = {
    "clean": PROBLEM,
    "notepad": "\ufeff" + PROBLEM.replace("\n", "\r\n"),
    "old-mac": PROBLEM.replace("\n", "\r"),
    "utf-16": PROBLEM.encode("utf-16"),
    "capitals": PROBLEM.upper(),
    "mixed-case": PROBLEM.replace("[[term]]", "[[Term]]", 1),
    "title": "A chain of springs\n\n" + PROBLEM,
    "code-fence": f"```toml\n{PROBLEM}```\n",
    "legacy-comment": "# Tr\xe4ger\n".encode("cp1252") + PROBLEM.encode(),
    "word-processor": PROBLEM.replace('= "', "=\xa0\u201c").replace('"', "\u201d"),
    "typographic-minus": PROBLEM.replace("-", "\u2212"),
    "d-exponents": PROBLEM.replace("[-0.5, 40]", "[-.5, 4D1]").replace('"1"', "1d0"),
    "decimal-commas": PROBLEM.replace("[-0.5, 40]", "[-0,5; 40,0]"),
    "bare-number": PROBLEM.replace('"1"', "1  # the stiffness"),
    "backslash": PROBLEM.replace('"k.mtx"', "'.\\k.mtx'"),
    "variable": PROBLEM.replace("k.mtx", "all #1 \u2212 \xe9.mat:K"),
    "inline-tables": 'name = "chain"\ndomain = [\n-0.5,\n40]\n'
                     'term = [{matrix = "k.mtx", f = 1}, {matrix = "identity", f = "-lambda"}]',
}


@pytest.mark.parametrize("how", SAME)
def test_same_problem(folder, how):
    problem = read(write(folder / "problem.txt", SAME[how]))
    assert problem["name"].lower() == "chain"
    assert problem["domain"] == [-0.5, 40]
    assert [term["f"].lower() for term in problem["terms"]] == ["1", "-lambda"]
    assert_array_equal([term["dense"] for term in problem["terms"]], [REAL, np.eye(3)])


def test_terms_know_where_they_come_from(folder):
    terms = read(write(folder / "p.toml", PROBLEM))["terms"]
    assert [term["label"] for term in terms] == [f"{folder}/k.mtx", "identity"]
    assert [term["origin"] for term in terms] == [f"{folder}/p.toml:6", f"{folder}/p.toml:10"]


def test_matrix_files_are_a_linear_problem(folder):
    for count, second in (1, np.eye(3)), (2, REAL):
        terms = read(*[folder / "k.mtx"] * count)["terms"]
        assert [term["f"] for term in terms] == ["1", "-lambda"]
        assert_array_equal([term["dense"] for term in terms], [REAL, second])


SWEPT = ('lambda_is = "omega"\n[parameters]\nspin = 2.5\nk = -1\n[tables]\ng = "g.csv"\n'
         '[[term]]\nmatrix = "k.mtx"\nf = "1"\nplus_adjoint = true\n')
TABLE = "lambda modulus\n0 2.5\n0.5 3.5\n2 -1\n"


def test_parameters_and_tables(folder):
    write(folder / "g.csv", TABLE)
    for text in SWEPT, SWEPT.replace("2.5", "2,5").replace("true", "True"):
        problem = read(write(folder / "p.toml", text))
        assert (problem["parameters"], problem["lambda_is"]) == ({"spin": 2.5, "k": -1}, 1)
        assert problem["terms"][0]["plus_adjoint"]
    ways = {**RESAVED, **RESPELT, "backwards": lambda _: "2 -1\n.5 3.5\n0 2.5",
            "swapped": lambda _: "g,lambda\n2.5,0\n3.5,0.5\n-1,2"}
    for how, resave in ways.items():
        write(folder / "g.csv", resave(TABLE))
        assert read(folder / "p.toml")["tables"] == {"g": [[0, 0.5, 2], [2.5, 3.5, -1]]}, how
    for table, cause in [(TABLE + "1 1\n", "g.csv:5: 1 follows 2"), ("0 1 2\n", ":1: expected"),
                         ("0 1\n", "at least two rows")]:
        write(folder / "g.csv", table)
        assert cause in refusal(folder / "p.toml")


@pytest.mark.parametrize("qualifiers, body, plus_adjoint, expected", [
    ("coordinate real skew-symmetric", "2 2 1\n2 1 3\n", False, [[0, -3], [3, 0]]),
    ("array real skew-symmetric", "2 2\n3\n", False, [[0, -3], [3, 0]]),
    ("coordinate complex symmetric", "2 2 1\n2 1 0 3\n", True, [[0, 3j], [3j, 0]]),
    ("coordinate real general", "3 3 5\n" + LOWER, True, np.tril(REAL)),
    ("coordinate real general", "3 3 5\n" + LOWER, False, REAL),
    ("coordinate real symmetric", "3 3 5\n" + LOWER, True, REAL),
])
def test_terms_need_not_be_hermitian(tmp_path, qualifiers, body, plus_adjoint, expected):
    write(tmp_path / "a.mtx", market(qualifiers, body))
    text = f'[[term]]\nmatrix = "a.mtx"\nf = "i"\nplus_adjoint = {plus_adjoint}\n'
    assert_array_equal(read(write(tmp_path / "p.toml", text))["terms"][0]["dense"], expected)


BROKEN = [
    (SWEPT.replace('"omega"', '"hertz"'), 1, 'must be "omega" or "omega^2"'),
    (SWEPT.replace("2.5", '"fast"'), 3, "'spin' must be a finite number"),
    (SWEPT.replace("2.5", "2,500"), 3, "without thousands separators"),
    (SWEPT.replace("k = -1", "domain = [0, 1]"), 4, "belongs above"),
    (SWEPT.replace("true", "1"), 10, "true or false"),
    (SWEPT, 6, "'g.csv' is missing"),
    (PROBLEM.replace("domain", "domian"), 2, "did you mean 'domain'?"),
    (PROBLEM.replace("matrix", "matirx", 1), 5, "did you mean 'matrix'?"),
    (PROBLEM.replace("f =", "function =", 1), 6, "did you mean 'f'?"),
    (PROBLEM.replace("[[term]]", "[[terms]]"), 4, "did you mean 'term'?"),
    (PROBLEM + "domain = [0, 1]\n", 11, "belongs above the first [[term]]"),
    (PROBLEM + "tolerance = 1\n", 11, "the keys here are 'matrix', 'f'"),
    (PROBLEM + 'F = "2"\n', 10, "given twice"),
    (PROBLEM.replace("domain =", "domain"), 2, "as TOML"),
    (PROBLEM.replace("-0.5, 40", "40, -0.5"), 2, "lower end first"),
    (PROBLEM.replace("-0.5, 40", "0,5, 40"), 2, "two numbers"),
    (PROBLEM.replace('f = "1"\n', ""), 4, "no 'f'"),
    (PROBLEM.replace('"-lambda"', "-lambda"), 10, "needs quotes"),
    (PROBLEM.replace("k.mtx", "data\\k.mtx"), 5, "with / in place of \\"),
    (PROBLEM.replace("k.mtx", "gone.mtx"), 5, "'gone.mtx' is neither"),
    (PROBLEM.replace("chain", "Tr\xe4ger").encode("cp1252"), 1, "save the file as UTF-8"),
    ('[term]\nmatrix = "k.mtx"\nf = "1"\n', 1, "double brackets"),
    (PROBLEM.replace("k.mtx", "identity"), None, "order is unknown"),
    (PROBLEM.replace("k.mtx", "p.toml"), None, "where a matrix is expected"),
    ('name = "chain"\n', None, "no [[term]]"),
    ("", None, "empty"),
]


@pytest.mark.parametrize("content, line, cause", BROKEN, ids=[case[2] for case in BROKEN])
def test_refusal_names_place_and_cause(folder, content, line, cause):
    path = write(folder / "p.toml", content)
    message = refusal(path)
    assert message.startswith(f"{path}:{line}: " if line else f"{path}: ")
    assert cause in message
