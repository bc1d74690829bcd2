"""Kendall's notation and units."""

import pytest
import slotq


def test_kendalls_notation_is_a_model():
    model = slotq.Model.example("M/M/3").set(lam=2, mu=1)
    assert slotq.solve(model).queues[0].wait_prob == pytest.approx(4 / 9)
    assert str(slotq.derive("m/m/1").queues[0].mean_delay) == "1/(mu - lam)"
    with pytest.raises(slotq.Error, match="Kendall"):
        slotq.solve("G/G/1")


def test_arguments_take_units():
    model = slotq.Model(
        {
            "packet": "1250B",
            "arrivals": {"kind": "poisson", "rate": "5Mbit/s"},
            "service": {"kind": "exponential", "rate": "10Mbit/s"},
        }
    )
    queue = slotq.solve(model, above=["2ms"]).queues[0]
    assert (queue.mean_delay, queue.delay_above[0]) == pytest.approx((0.002, 0.36787944117))
    assert slotq.size(model, mean_delay="1ms", find="service.rate").value == pytest.approx(1500)
