import io
import json
import math
import pydoc
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import slotq
import sympy
from slotq._record import Record, _fields

ONOFF = "docs/examples/onoff.toml"
LINK = "docs/examples/geo-d-1-k.toml"


def mm1(rate, **more):
    arrivals = {"kind": "poisson", "rate": rate}
    return {"arrivals": arrivals, "service": {"kind": "exponential", "rate": 1}, **more}


def assert_typed(value, written):
    """Every field of the JSON is a field of the class, and can be read."""
    if isinstance(value, Record):
        for name in written.keys() - getattr(value, "settings", {}).keys():
            assert name in _fields(type(value)) or hasattr(type(value), name), name
            assert_typed(getattr(value, name), written[name])
    elif isinstance(value, list):
        for entry, own in zip(value, written, strict=True):
            assert_typed(entry, own)
    else:
        assert (value is None) == (written is None)


@pytest.mark.filterwarnings("ignore::slotq.ResultWarning")
@pytest.mark.parametrize(
    ("line", "call"),
    [
        (f"solve {ONOFF} --exact --terms 3", lambda: slotq.solve(ONOFF, exact=True, terms=3)),
        (
            f"solve {LINK} --exact --quantile 1/3",
            lambda: slotq.solve(LINK, exact=True, quantiles=Fraction(1, 3)),
        ),
        (
            f"solve {ONOFF} --exact --set service.nodes=2",
            lambda: slotq.solve(slotq.Model(ONOFF).set({"service.nodes": 2}), exact=True),
        ),
        (
            "solve docs/examples/voq-shared.toml --exact",
            lambda: slotq.solve(slotq.Model.example("voq-shared"), exact=True),
        ),
        (f"derive {ONOFF} --symbolic", lambda: slotq.derive(ONOFF, symbolic=True)),
        (
            "derive docs/examples/voq-shared.toml",
            lambda: slotq.derive("docs/examples/voq-shared.toml"),
        ),
        (
            f"describe {ONOFF} --exact --matrices --lags 2",
            lambda: slotq.describe(ONOFF, exact=True, matrices=True, lags=2),
        ),
        (f"describe {ONOFF} --symbolic", lambda: slotq.describe(ONOFF, symbolic=True)),
        (f"size {LINK} --loss 1e-6", lambda: slotq.size(LINK, loss=1e-6)),
        (
            f"size {ONOFF} --delay 9 --quantile 0.99 --find mu",
            lambda: slotq.size(ONOFF, delay=9, quantile=0.99, find="mu"),
        ),
        (
            f"simulate {ONOFF} --length 1e5 --seed 7",
            lambda: slotq.simulate(ONOFF, length=1e5, seed=7, threads=1),
        ),
        (f"simulate {LINK} --length 1e5", lambda: slotq.simulate(LINK, length=1e5)),
        (
            f"sweep {ONOFF} --vary B=2,8 --vary lam=0.4:0.8:3 --simulate --length 1e4",
            lambda: slotq.sweep(
                ONOFF,
                {"B": np.array([2, 8]), "lam": "0.4:0.8:3"},
                terms=10,
                simulate=True,
                length=1e4,
            ),
        ),
        (
            "chain docs/examples/weather.csv --from 1 --to snow --exact",
            lambda: slotq.chain("docs/examples/weather.csv", start=1, to="snow", exact=True),
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_function_gives_its_commands_result(command_json, line, call):
    result, written = call(), command_json(line)
    assert result.to_dict() == written
    assert_typed(result, written)


def test_distributions_are_arrays():
    queue = slotq.solve(mm1(0.8), terms=50, quantiles=np.array([0.5, 0.99])).queues[0]
    np.testing.assert_allclose(queue.pmf, 0.2 * 0.8 ** np.arange(50), rtol=1e-13)
    assert queue.delay_quantiles == pytest.approx({0.5: 5 * math.log(2), 0.99: 5 * math.log(100)})
    with pytest.raises(AttributeError, match="no field 'mean_dealy'"):
        _ = queue.mean_dealy


@pytest.mark.parametrize(
    "rate",
    [
        0.1,
        "1/10",
        Fraction(1, 10),
        Decimal("0.1"),
        np.float32(0.1),
        np.float64(0.1),
        np.array(0.1),
        np.array([0.1], np.float32),
        (0.1,),
        pd.Series([0.1]),
        sympy.Rational(1, 10),
        slotq.Formula("1/10"),
    ],
    ids=repr,
)
def test_any_kind_of_number_is_read_exactly(rate):
    for model in (mm1(rate), slotq.Model(mm1(1)).set({"arrivals.rate": rate})):
        assert str(slotq.describe(model, exact=True).exact.classes[0].rate) == "1/10"


@pytest.mark.parametrize(
    "form", [list, np.array, scipy.sparse.csr_array, sympy.Matrix, pd.DataFrame]
)
def test_any_kind_of_matrix_is_read(form):
    source = {"kind": "mmpp", "generator": form([[-1, 1], [3, -3]]), "rates": range(4, 9, 4)}
    empty = slotq.Model({"arrivals": {"kind": "sum", "sources": []}})
    for model in ({"arrivals": source}, empty.set({"arrivals.sources": [source]})):
        assert slotq.describe(model).classes[0].rate == 5


def test_a_model_keeps_its_file_and_does_not_change(tmp_path):
    path = tmp_path / "model.toml"
    path.write_text(slotq.Model.example("onoff").text, encoding="utf-16")
    model = slotq.Model(path)
    path.unlink()
    assert slotq.solve(model.set(B=2).set(B=4)).queues[0].mean_delay == 1.5
    assert slotq.solve(model).queues[0].mean_delay == 2
    assert model.set(B=2).set(B=4) == model.set(B=4) != model


def test_a_number_beyond_a_double_is_not_lost_silently():
    queue = slotq.solve(mm1(0.1, buffer={"capacity": 500})).queues[0]
    with pytest.warns(slotq.ResultWarning, match=r"loss: a double rounds 9\.0+e-501 to 0"):
        assert queue.loss == 0
    assert queue.to_dict()["loss"] == Decimal("9e-501")
    assert queue.log10_loss == pytest.approx(math.log10(9) - 501)
    assert "loss=9e-501" in repr(queue)


def test_a_short_simulation_warns():
    with pytest.warns(slotq.ResultWarning, match="too short") as caught:
        slotq.simulate(mm1(0.99), length=1000)
    assert caught[0].filename == __file__


@pytest.mark.filterwarnings("ignore::slotq.ResultWarning")
@pytest.mark.parametrize(("path", "key"), [(LINK, "p"), ("docs/examples/priority.toml", "urgent")])
def test_a_frame_has_the_columns_of_the_csv(command, path, key):
    asked = {"terms": 2, "above": [f"20*{key}", 1], "simulate": True, "length": 1e4}
    frame = slotq.sweep(path, {key: [2, 0.1, 0.3]}, **asked).to_pandas()
    line = f"sweep {path} --vary {key}=2,0.1,0.3 --terms 2 --simulate --length 1e4 --format csv"
    line += f" --above 20*{key},1"
    written = pd.read_csv(io.StringIO(command(line).stdout), dtype={"queue": "Int64"})
    assert list(frame) == list(written)
    numbers = [own.drop(columns="error") for own in (frame, written)]
    pd.testing.assert_frame_equal(*numbers, check_dtype=False)
    assert written.error[0] in frame.error[0]
    assert frame.error[1:].isna().all()


def test_the_wait_and_its_tail():
    model = mm1("lam", parameters={"lam": 0.5})
    solution = slotq.solve(model, above=[0, "4*lam"])
    queue = solution.queues[0]
    assert list(solution.above) == [0, 2]
    np.testing.assert_allclose(queue.wait_above, [0.5, 0.5 / math.e], rtol=1e-12)
    assert (queue.mean_wait, queue.var_queue, queue.var_delay) == pytest.approx((1, 2, 4))
    assert slotq.solve(model, wait_and_variances=False).queues[0].var_delay is None
    assert slotq.size(model, mean_wait=3, find="lam").value == pytest.approx(0.75)


@pytest.mark.filterwarnings("ignore::slotq.ResultWarning")
def test_classes_in_a_finite_buffer(command):
    model = slotq.Model(mm1([0.5, 0.5], buffer={"capacity": 4, "thresholds": [4, 2]}))
    for result in (
        slotq.solve(model, above=1, exact=True),
        slotq.simulate(model, length=1e4, above=1),
    ):
        assert_typed(result, result.to_dict())
    # Class 1 loses 1/31, 1/23, 1/15 and 1/9 with the thresholds 0 to 3 of class 2.
    assert slotq.size(model, loss=0.1, find="buffer.thresholds.2", only_class=1).value == 2
    frame = slotq.sweep(model, {"buffer.thresholds.2": [1, 2]}, terms=2).to_pandas()
    line = "sweep - --vary buffer.thresholds.2=1,2 --terms 2 --format csv"
    assert list(frame) == command(line, model.text).stdout.splitlines()[0].split(",")
    assert list(frame.all_classes_pmf_0) == pytest.approx([8 / 23] * 2 + [4 / 15] * 2)


def test_a_varied_name_does_not_hide_a_measure():
    frame = slotq.sweep(mm1("load / 2"), {"load": [1, 1.5]}).to_pandas()
    assert frame[["parameters.load", "load"]].values.tolist() == [[1, 0.5], [1.5, 0.75]]


@pytest.mark.parametrize(
    ("setting", "kind"),
    [
        ("lam=0.95", slotq.InvalidError),
        ("mu=0.5", slotq.UnstableError),
        ("service.nodes=1e10", slotq.LimitError),
        ("service.prob=2", ValueError),
    ],
)
def test_an_exception_has_the_commands_message(command, setting, kind):
    with pytest.raises(kind) as caught:
        slotq.solve(slotq.Model(ONOFF).set(dict([setting.split("=")])))
    error, said = caught.value, command(f"solve {ONOFF} --set {setting}")
    assert said.returncode == 1
    assert said.stderr.splitlines()[0].endswith(f"{error.key}: {error.message}")
    assert error.remedy is None or said.stderr.rstrip().endswith(f"help: {error.remedy}")
    assert error.place is None or "line {}, column {}".format(*error.place) in said.stderr


def endless():
    source = {"kind": "sum"}
    source["sources"] = [source]
    return {"arrivals": source}


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: slotq.solve(mm1(-1)), "^arrivals.rate: a rate is at least 0"),
        (lambda: slotq.solve(mm1([1, math.nan])), "^arrivals.rate.2: expected a finite number"),
        (lambda: slotq.solve(mm1(np.array([np.inf]))), "^arrivals.rate.1: expected a finite"),
        (lambda: slotq.solve(mm1(sympy.oo)), "^arrivals.rate: expected a finite number"),
        (lambda: slotq.solve(mm1({0.5})), "^arrivals.rate: expected a finite number"),
        (lambda: slotq.solve(mm1(10**10_001)), "^a number has 10002 digits"),
        (lambda: slotq.solve(endless()), "nested too deeply"),
        (lambda: slotq.solve("missing.toml"), "missing.toml cannot be opened"),
        (lambda: slotq.solve("[arrivals]\n"), "use `Model.parse`"),
        (lambda: slotq.solve(ONOFF, terms=-1), "^terms: expected a whole number"),
        (lambda: slotq.solve(ONOFF, quantiles=[99]), "99 is not the level of a quantile"),
        (lambda: slotq.Model.parse("a = b"), "^line 1, column 5: this is not TOML"),
        (lambda: slotq.Model.example("on-off"), "the examples are bernoulli, "),
        (lambda: slotq.Model(ONOFF).set(nu=1), "did you mean `mu`"),
        (lambda: slotq.size(ONOFF, loss=0.1, mean_delay=2), "exactly one target"),
        (lambda: slotq.size(ONOFF, wait=1), "exactly one target"),
        (lambda: slotq.size(ONOFF, mean_wait=1, find="mu"), "this queue has no wait"),
        (lambda: slotq.size(ONOFF, loss=0.1, only_class=2), "has no queue 2"),
        (lambda: slotq.solve(ONOFF, above="nu"), "^above: the time nu has no value"),
        (lambda: slotq.simulate(ONOFF, above=-1), "^above: every delay is above -1"),
        (lambda: slotq.simulate(ONOFF, threads=0), "give 1 to 1024"),
        (lambda: slotq.sweep(ONOFF, {"B": []}), "is given no values"),
        (lambda: slotq.sweep(ONOFF, {"B": [2]}, length=1e4), "add simulate=True"),
    ],
)
def test_bad_input_is_refused_with_its_place(call, words):
    with pytest.raises(slotq.Error, match=words):
        call()


def test_the_labels_of_pandas_are_followed_or_refused():
    frame = pd.DataFrame([[0.9, 0.1], [0.4, 0.6]], index=["off", "on"], columns=["off", "on"])
    source = {"kind": "modulated", "matrix": frame[["on", "off"]], "emits": pd.Series([0, 1])}
    assert slotq.describe({"arrivals": source}).classes[0].rate == 0.2
    shares = pd.Series([3, 3, 3, 1]).value_counts(normalize=True)
    with pytest.raises(slotq.InvalidError, match=r"arrivals\.pmf: .* has labels"):
        slotq.describe({"arrivals": {"kind": "renewal", "pmf": shares}})
    with pytest.raises(slotq.InvalidError, match="masked"):
        slotq.sweep(slotq.Model.example("onoff"), {"lam": np.ma.array([0.1, 0.2], mask=[0, 1])})


def test_a_changed_model_is_saved_with_its_changes():
    model = slotq.Model.example("onoff-buffer").set({"buffer.capacity": np.inf}, p=0.5, q=0.5)
    saved = slotq.Model.parse(model.set(service={"kind": "geometric", "prob": 0.75}).text)
    # Bernoulli arrivals wait (1 - 0.5) / (0.75 - 0.5) slots.
    assert slotq.solve(saved).queues[0].mean_delay == 2


def test_json_keeps_a_number_beyond_a_doubles_range():
    model = {"arrivals": {"kind": "bernoulli", "rate": 0.1}, "service": {"kind": "link", "size": 5}}
    solution = slotq.solve(model | {"buffer": {"capacity": 5001}})
    reread = json.loads(solution.to_json(), parse_float=Decimal)["queues"][0]["loss"]
    assert reread == solution.to_dict()["queues"][0]["loss"] > 0


def test_help_lists_the_fields():
    assert "mean_delay: float | None" in pydoc.render_doc(slotq.results.QueueSolution)
