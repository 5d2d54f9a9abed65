"""The page of --report, as a browser shows it. Each test leaves report.png in its folder."""
import numpy as np

from oracle import check_values, laplacian, laplacian_modes, pencil
from scripted_server import JOB, story, telling


def test_report_shows_the_answer(plmr, write_problem, browser):
    problem = write_problem(pencil(laplacian(30, 2)), name="membrane")
    answer = plmr.json("solve", problem, "--lowest", 60, "--report", "report.html")
    browser.show(plmr.folder / "report.html")
    assert browser.texts("h1") == ["membrane"]
    assert browser.texts("#certificate.proved p") == [answer["certificate"]["statement"]]
    expected = laplacian_modes(30, 2)[:60]
    check_values(np.array(browser.texts("#eigenvalues td:nth-child(2)"), dtype=float), expected)

    # Each distinct eigenvalue has its step, where it belongs and as high as its multiplicity.
    x, y = np.array(browser.evaluate(
        "[...document.querySelector('.stairs').points].map(p => [p.x, p.y])")).T
    distinct, multiplicity = np.unique(expected.round(9), return_counts=True)
    steps = np.unique(x[1:-1])
    np.testing.assert_allclose((steps - steps[0]) / np.ptp(steps),
                               (distinct - distinct[0]) / np.ptp(distinct), atol=1e-3)
    np.testing.assert_allclose([np.ptp(y[x == step]) / np.ptp(y) * 60 for step in steps],
                               multiplicity, atol=0.1)
    for selector in ".shifts", ".curve", "#times div":
        assert browser.evaluate(f"[...document.querySelectorAll('{selector}')]"
                                ".some(e => e.getBoundingClientRect().height > 0)")


def test_hostile_text_stays_text_and_a_shortfall_shows(scripted, browser):
    name = "</title><script>document.title = 1</script><img src=x> &amp; " + "long" * 100
    events = story([0, 2], "SHORT", reasons=["<b>stalled</b>"], notes=["<i>note</i>"],
                   shortfalls=[{"interval": {"low": 1.5, "high": 2.5}, "expected": 1}])
    job = JOB | {"problem": {"order": 3, "header": {"name": name}}}
    client = scripted(GetJob=lambda *_: job, WatchJob=telling(events))
    client.run("watch", "job-1", "--report", "report.html", status=3)
    browser.show(client.folder / "report.html")
    assert browser.texts("h1") == [name]
    assert browser.evaluate("document.title").startswith(name)
    assert browser.texts("script, img, b, i") == []
    assert browser.texts("#certificate.open strong") == ["Not certified"]
    assert "<b>stalled</b>" in browser.texts("#certificate li")
    assert len(browser.texts(".shortfall")) == 1


def test_ten_thousand_eigenvalues_stay_readable(scripted, browser):
    values = laplacian_modes(50, 3)[:10000].tolist()
    events = story(range(10000), expected=10000)
    for event, value in zip(events[2:], values):
        event["eigenpair"]["value"] = value
    for step, shift in enumerate(values[::20]):
        residuals = [{"iteration": 5 * step + age, "ritz_value": shift, "backward_error": 500**-age}
                     for age in range(5)]
        events[-1:-1] = [{"shift": {"shift": shift}}, {"residuals": {"residuals": residuals}}]
    events = [event | {"sequence": number} for number, event in enumerate(events, 1)]
    client = scripted(WatchJob=telling(events))
    client.run("watch", "job-1", "--report", "report.html")
    browser.show(client.folder / "report.html")
    assert browser.texts("#eigenvalues td:first-child") == [str(index) for index in range(10000)]
    assert len(browser.texts(".curve")) <= 200
    assert (client.folder / "report.html").stat().st_size < 1_000_000
