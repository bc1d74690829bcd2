import inspect
import pickle
from xml.etree import ElementTree

import pytest
import slotq
import sympy
from slotq._errors import KEYWORDS

ON_OFF = slotq.Model.example("onoff")
M_M_1 = {
    "arrivals": {"kind": "poisson", "rate": "lam"},
    "service": {"kind": "exponential", "rate": "mu"},
}


def test_check_takes_files_and_sympy(command_json):
    paths = ["docs/papers/onoff.toml", "docs/papers/bernoulli.toml"]
    checked = slotq.check(*paths)
    assert checked.to_dict() == command_json("check " + " ".join(paths))
    assert not checked
    lam, mu = sympy.symbols("lam mu")
    assert slotq.check(M_M_1, claims=[{"measure": "mean_delay", "formula": 1 / (mu - lam)}])
    wrong = {"measure": "mean_queue", "value": "0.50", "at": {"lam": 1, "mu": 2}}
    claim = slotq.check(M_M_1, claims=[wrong]).claims[0]
    assert (claim.counterexample.actual, claim.matches) == (1, "mean_waiting")


def test_a_formulas_names_are_written_out():
    lam, mu = sympy.symbols("lam mu", positive=True)
    held = slotq.derive(M_M_1).queues[0].sympy("mean_queue", lam, mu)
    assert sympy.simplify(held - lam / (mu - lam)) == 0


def test_a_stale_page_raises_with_its_difference(tmp_path, command):
    saved = tmp_path / "page.md"
    saved.write_text(command("page docs/examples/onoff.toml").stdout, "utf-8")
    assert "$$" in slotq.page(ON_OFF, check=saved)._repr_markdown_()
    with pytest.raises(slotq.StaleError, match=r"\n\+With mu = 0\.95"):
        slotq.page(ON_OFF.set(mu=0.95), check=saved)


def test_each_table_is_a_frame_and_html():
    classes = slotq.Model.example("priority")
    for result, column, values in [
        (slotq.solve(classes), "load", [0.175, 0.525]),
        (slotq.solve(ON_OFF), "delay_0.99", [7]),
        (slotq.size(ON_OFF.set(B=32), loss=1e-9), "value", [74]),
        (slotq.simulate(ON_OFF, length=1e6), "arrival_rate_estimate", [0.5]),
        (slotq.describe(classes), "rate", [0.175, 0.525]),
        (slotq.chain([[0.9, 0.1], [0.4, 0.6]]), "stationary", [0.8, 0.2]),
        (slotq.check("docs/papers/preceded.toml"), "queue", [1, 1]),
    ]:
        assert list(result.to_pandas()[column]) == pytest.approx(values, rel=0.02)
        assert column in ElementTree.fromstring(result._repr_html_()).itertext()


def test_a_users_text_stays_text():
    label = "<b>$x$</b> & co"
    report = slotq.chain([[0.9, 0.1], [0.4, 0.6]], labels=[label, "on"])
    assert label in ElementTree.fromstring(report._repr_html_()).itertext()
    plot = slotq.solve(ON_OFF).plot(title="--" + label)
    assert "--" + label in "".join(ElementTree.fromstring(plot._repr_svg_()).itertext())


def test_a_plot_is_the_commands(tmp_path, command):
    drawn, saved = tmp_path / "drawn.svg", tmp_path / "saved.svg"
    grid = "--vary B=2,8 --vary lam=0.1:0.6:6 --measure mean_queue --y-range 0:3"
    command(f"sweep docs/examples/onoff.toml {grid} --plot {drawn}")
    swept = pickle.loads(pickle.dumps(slotq.sweep(ON_OFF, {"B": [2, 8], "lam": "0.1:0.6:6"})))
    swept.plot(measure="mean_queue", y_range=(0, 3)).save(saved)
    assert saved.read_bytes() == drawn.read_bytes()
    with pytest.raises(slotq.InvalidError, match=r"`measure`.*mean_delay"):
        swept.plot(measure="delya")


def test_refusals_name_keyword_arguments():
    for refused, remedy in [
        (lambda: slotq.solve(M_M_1), r"Model\.set\(lam=…\)"),
        (lambda: slotq.chain([[-1, 1], [1, -1]]), "`continuous=True`"),
        (lambda: slotq.size(ON_OFF, mean_delay=0.5), "`find`"),
    ]:
        with pytest.raises(slotq.Error, match=remedy):
            refused()
    functions = [own for own in vars(slotq).values() if inspect.isfunction(own)]
    taken = {name for own in functions for name in inspect.signature(own).parameters}
    taken |= {*inspect.signature(slotq.results.Sweep.plot).parameters, "measure"}
    assert {own.removesuffix("=True") for own in KEYWORDS.values()} <= taken
