"""Users' own schemes."""

from pathlib import Path

import numpy as np
import pytest

import ofdmrelay as rl
from ofdmrelay.study.columns import Columns
from ofdmrelay.study.record import read_record
from ofdmrelay.study.spec.names import LATER_KEYS, LATER_METRICS


def fixed(power_1=1.0, power_2=0.0, relay=0.0, relayed=True, size=4):
    ones = np.ones(size)
    return lambda *_: rl.Allocation(
        np.arange(size), [relayed] * size, power_1 * ones, power_2 * ones, relay * ones
    )


def run(spec, out, function, **keys):
    scheme = {"name": "mine", "version": "1", "function": function} | keys
    return rl.run_study(spec | {"scheme": [], "sweep": {"snr_db": 0}}, out, schemes=[scheme])[0]


@pytest.mark.parametrize("batch", [False, True])
def test_a_function_is_scored_as_the_method_that_it_copies(batch, spec, tmp_path):
    shapes = set()

    def copy(channel, budget):
        shapes.add(channel.shape)
        return rl.allocate(channel, budget, method="waterfill").allocation

    expected = rl.allocate(rl.rayleigh(4, 60, 0.4, 3), rl.SumPower(4), method="waterfill").rate.mean()
    assert run(spec, tmp_path, copy, batch=batch)["rate"] == pytest.approx(expected)
    assert shapes == {(60, 4) if batch else (4,)}


def test_stored_results_are_known_by_name_and_version(spec, tmp_path):
    first = run(spec, tmp_path, fixed(0.5, relay=0.5))
    assert run(spec, tmp_path, fixed(0.1)) == first
    for change in ({"version": "2"}, {"name": "other"}):
        (tmp_path / "results.csv").unlink()
        (tmp_path / "study.json").unlink()
        assert run(spec, tmp_path, fixed(0.1), **change)["rate"] < first["rate"]


@pytest.mark.parametrize(
    ("function", "keys", "message"),
    [
        (
            fixed(1.001),
            {},
            "'mine' at SNR 0 dB: draw 0 spends 4.004, more than the budget of 4",
        ),
        (fixed(0.5, relay=0.5), {"budget": "individual"}, "spends 2, more than the relay's budget of 1"),
        (fixed(1), {"budget": "individual"}, "spends 4, more than the source's budget of 3"),
        (fixed(0.5, 0.5), {}, "enhanced protocol does not allow"),
        (fixed(0.5, 0.5, relayed=False), {"protocol": "selective"}, "selective protocol does not allow"),
        (fixed(size=3), {}, r"has shape \(3,\)"),
        (lambda *given: rl.allocate(*given), {}, "not Solution; return its .allocation"),
        (fixed(), {"version": None}, "needs a name and a version"),
    ],
)
def test_a_wrong_scheme_is_refused(function, keys, message, spec, tmp_path):
    with pytest.raises(rl.InputError, match=message):
        run(spec, tmp_path, function, **keys)
    assert not (tmp_path / "results.csv").exists()


def test_beamforming_may_send_with_the_relay(spec, tmp_path):
    assert run(spec, tmp_path, fixed(0.5, 0.25, 0.25), protocol="beamforming")["rate"] > 0


def test_an_error_in_the_function_reaches_its_author(spec, tmp_path):
    with pytest.raises(ZeroDivisionError):
        run(spec, tmp_path, lambda channel, budget: 1 / 0)


class Strongest(rl.Scheme):
    """Feeds back the strongest direct subcarrier among the first 2^bits, and names a rate that it learnt."""

    percent = 20
    phases = "both"

    def learn(self, training):
        carried = rl.stream_rates(self.allocation(self.feedback(training)), training)
        self.named = np.percentile(carried.max(axis=1), self.percent)

    def feedback(self, channel):
        return channel.sd[:, : 2**self.bits].argmax(axis=1)

    def allocation(self, index):
        power, silent = np.eye(4)[index] * self.budget.total / 2, np.zeros((len(index), 4))
        pairing = np.tile(np.arange(4), (len(index), 1))
        return rl.Allocation(pairing, silent > 0, power, power * (self.phases == "both"), silent)

    def named_rates(self, index):
        return np.tile(np.eye(4)[index], 2) * self.named


def test_a_class_learns_states_its_bits_and_has_its_parameters_swept(spec, tmp_path):
    spec["sweep"] = {"snr_db": 0, "bits": [1, 2], "percent": [5, 50], "index_error_rate": [0, 0.3]}
    spec["scheme"] = [{"method": Strongest, "version": "1", "phases": "first"}, {"method": "uniform"}]
    *rows, uniform = rl.run_study(spec, tmp_path)
    assert [(row["percent"], row["feedback_bits"]) for row in rows[::2]] == [(5, 1), (5, 2), (50, 1), (50, 2)]
    assert (rows[0]["scheme"], rows[0]["phases"], uniform["percent"]) == (
        "Strongest, phases = first",
        "first",
        None,
    )
    training, test = (
        np.log2(1 + 2 * rl.rayleigh(4, n, seed=s).sd.max(axis=1)) / 2 for n, s in ((80, 3 + 2**32), (60, 3))
    )
    clean, noisy = rows[-2:]
    assert clean["rate"] == pytest.approx(test.mean())
    assert clean["outage"] == pytest.approx((test < np.median(training)).mean())
    assert clean["goodput"] == pytest.approx(np.median(training) * (1 - clean["outage"]))
    assert noisy["goodput"] < clean["goodput"]


@pytest.mark.parametrize(
    ("keys", "sweep", "message"),
    [
        ({"percnt": 1}, {}, "scheme 1: unknown key 'percnt'; did you mean 'percent'"),
        ({}, {"percnt": [1]}, "did you mean 'percent'"),
        ({"percent": 1}, {"percent": [2]}, "percent is swept, but each scheme has its own"),
        ({"percent": [1, 2]}, {}, r"goes in \[sweep\]"),
        ({}, {"percent": [float("nan")]}, "percent must be a finite number, text"),
        ({"learn": 1}, {}, "learn cannot be set"),
        ({"version": None}, {}, "a class needs a version"),
        ({"method": None, "function": Strongest}, {}, 'goes under "method"'),
    ],
)
def test_a_wrong_use_of_a_class_is_refused(keys, sweep, message, spec, tmp_path):
    scheme = {key: value for key, value in ({"method": Strongest, "version": "1"} | keys).items() if value}
    with pytest.raises(rl.InputError, match=message):
        rl.run_study(spec | {"scheme": [scheme], "sweep": spec["sweep"] | sweep}, tmp_path)


def test_a_users_names_win_over_keys_and_metrics_that_came_later(tmp_path):
    class Mine(rl.Scheme):
        margin_db, weights = 0.0, 1.0

        def allocation(self, feedback):
            return rl.Allocation([0], [False], [self.weights * 10 ** (self.margin_db / 10)], [0], [0])

    spec = {"channel": rl.Channel(*np.ones((3, 2, 1))), "sweep": {"power": 9, "margin_db": [-10, 0]}}
    metric = {"name": "jain_index", "function": lambda sent, _: sent.source_power_1[:, 0], "version": "1"}
    with pytest.warns(rl.InputWarning, match="do not change"):
        rows = rl.run_study(
            spec, tmp_path, schemes=[{"method": Mine, "version": "1", "weights": 3}], metrics=[metric]
        )
    found = [(row["margin_db"], row["weights"], row["jain_index"]) for row in rows]
    assert np.array(found) == pytest.approx(np.array([(-10, 3, 0.3), (0, 3, 3)]))
    assert read_record(tmp_path).rows[0]["scheme"] == "Mine, weights = 3"


def test_every_column_since_release_0_2_yields_to_a_users_name():
    header = (Path(__file__).parents[1] / "data/study_format_2/results.csv").read_text().splitlines()[0]
    later = {
        name.removesuffix("_low").removesuffix("_high") for name in {*Columns().names} - {*header.split(",")}
    }
    assert later <= {*LATER_KEYS, *LATER_METRICS}
