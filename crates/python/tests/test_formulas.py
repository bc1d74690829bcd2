import subprocess
import sys

import pytest
import slotq
import sympy
from IPython.core.formatters import DisplayFormatter


def bernoulli(rate, prob="mu", **more):
    service = {"kind": "geometric", "prob": prob}
    return {"arrivals": {"kind": "bernoulli", "rate": rate}, "service": service, **more}


@pytest.mark.parametrize("name", ["lam", "N", "beta", "E", "I", "µ", "lambda", "exit"])
def test_a_formula_becomes_the_textbooks(name):
    queue = slotq.derive(bernoulli(name)).queues[0]
    rate, mu = sympy.Symbol("lambda_" if name == "lambda" else name), sympy.Symbol("mu")
    assert sympy.cancel(queue.mean_delay.sympy() - (1 - rate) / (mu - rate)) == 0
    assert sympy.sympify(queue.stability) == (rate < mu)
    assert sympy.cancel(mu * queue.decay) == sympy.cancel(rate * (1 - mu) / (1 - rate))


def test_each_examples_formulas_are_what_sympy_reads():
    compared = 0
    for name in ("onoff", "voq", "gaps", "geo-d-1-k", "onoff-buffer"):
        queue = slotq.derive(slotq.Model.example(name), symbolic=True).queues[0]
        for formula in filter(None, (queue.gap_pgf, queue.decay, queue.loss, queue.mean_queue)):
            ours = formula.sympy()
            theirs = sympy.sympify(str(formula), {own.name: own for own in ours.free_symbols})
            point = {own: sympy.Rational(1, 3 + k) for k, own in enumerate(ours.free_symbols)}
            assert abs((ours - theirs).subs(point).n(30, chop=True)) < 1e-25
            compared += 1
    assert compared == 15


def test_a_formula_of_over_4300_digits_converts():
    exact = slotq.solve(bernoulli("1/7", "1 - 1e-9", buffer={"capacity": 600}), exact=True, terms=0)
    loss = exact.queues[0].exact.loss.sympy()
    assert loss.q > 10**4300
    assert float(sympy.log(loss.n(20), 10)) == pytest.approx(exact.queues[0].log10_loss)


@pytest.mark.parametrize("text", ["", "1 +", "(a", "a b", "f(x)", "1.5", "__import__('os')"])
def test_other_text_is_refused(text):
    with pytest.raises(slotq.InvalidError, match="not a formula"):
        slotq.Formula(text).sympy()


def test_a_notebook_shows_mathematics():
    derived, shown = slotq.derive(bernoulli("a")), DisplayFormatter().format
    assert r"\frac{1 - a}{- a + \mu}" in shown(derived.queues[0].mean_delay)[0]["text/latex"]
    assert r"$$D(z) = 1 - \mu + \mu z$$" in shown(derived)[0]["text/markdown"]


def test_sympy_and_pandas_are_optional():
    script = """
import sys
sys.modules["sympy"] = sys.modules["pandas"] = sys.modules["scipy"] = None
import slotq
model = slotq.Model.example("onoff")
delay = slotq.derive(model).queues[0].mean_delay
print(delay, delay._repr_latex_())
for call in (delay.sympy, slotq.sweep(model, {"B": [2]}).to_pandas):
    try:
        call()
    except ImportError as error:
        print(error)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).splitlines() == [
        "2 None",
        "this needs sympy: run `pip install sympy`",
        "this needs pandas: run `pip install pandas`",
    ]


def test_a_formula_takes_the_users_own_symbols():
    a, b = sympy.symbols("a b", positive=True)
    model = {
        "arrivals": {"kind": "bernoulli", "rate": a},
        "service": {"kind": "geometric", "prob": b},
    }
    delay = slotq.derive(model).queues[0].mean_delay
    assert sympy.cancel(delay.sympy(a, b) - (1 - a) / (b - a)) == 0
    assert sympy.latex(delay) == sympy.latex(delay.sympy())
    with pytest.raises(slotq.InvalidError, match="irrational"):
        slotq.derive(model | {"arrivals": {"kind": "bernoulli", "rate": a * sympy.pi}})


def test_a_formula_without_symbols_is_a_float():
    assert float(slotq.Formula("4/9")) == 4 / 9
    assert float(slotq.Formula("sqrt(2)/2")) == pytest.approx(0.5**0.5)
