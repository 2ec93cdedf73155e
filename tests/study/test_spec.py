"""A wrong spec is refused before any work, with its place."""

import json
import sys
from contextlib import suppress
from copy import deepcopy
from datetime import date
from inspect import signature
from itertools import product

import numpy as np
import pytest

import ofdmrelay as rl
from ofdmrelay.study.spec.parse import read_spec
from ofdmrelay.study.spec.plan import make_plan
from ofdmrelay.study.spec.tables import TABLES

SPEC = """\
title = "Übung"
draws = 50
[channel]
model = "rayleigh"
subcarriers = 4
[sweep]
snr_db = [0, 10]
[[scheme]]
method = "optimal"
[[scheme]]
method = "lloyd"
bits = 2
"""


def keys(spec):
    return [case.settings.key for case in make_plan(*read_spec(spec)).cases]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("draws", "draes", "line 2: unknown key 'draes'; did you mean 'draws'"),
        ("draws = 50", "draws = 1", "line 2: draws must be at least 2"),
        ("draws = 50", "draws = 50.5", "line 2: draws must be a whole number"),
        ("draws = 50", "draws = 200000000", "line 2: .* past the limit"),
        ("draws = 50", "training_draws = 3", "line 10, scheme 2: too few training draws"),
        ("draws = 50", "format = 2", "line 2: format 2 is from a later release"),
        ("draws = 50", "draws = ", r"not valid TOML: .*line 2"),
        ("[sweep]", "[sweeps]", "line 6: unknown key 'sweeps'; did you mean 'sweep'"),
        ("snr_db", "snr", r"line 7, \[sweep\]: unknown key 'snr'; did you mean 'snr_db'"),
        ("snr_db = [0, 10]", "", "line 6: give the power as one of snr_db, power, .*found none"),
        ("snr_db", "source_peak", "line 7, .*source_peak with relay_peak; found source_peak"),
        ("snr_db = [0, 10]", 'power = "23dBm"', "line 7, .*not per watt. Generate it with path_loss_db"),
        ("snr_db = [0, 10]", 'power = "23dB"', "line 7, .*dB is a ratio"),
        ("[0, 10]", "0\nrician_k = [1, -1]", r"line 8, \[sweep\]: rician_k must not be negative"),
        ("[0, 10]", "0\nrician = [1]", "line 8, .*did you mean 'rician_k'"),
        ("[0, 10]", "0\nrician_k.ds = [1]", "unknown key 'rician_k_ds'"),
        ("[0, 10]", "0\ndoppler = [1]", 'line 8, .*doppler needs model = "tdl"'),
        ("draws = 50", "overhead = 0.1", "line 2: overhead is for Mbit/s"),
        ("draws = 50", "target_rate = 0", "line 2: target_rate must be above 0"),
        ('"optimal"', '"optimal"\ntrainings = 2', "line 10, .*only for a scheme that learns"),
        ('"optimal"', '"optimal"\ncolour = "blau"', "line 10, .*Matplotlib knows"),
        ('"optimal"', '"optimal"\nprotocl = "selective"', "line 10, .*did you mean 'protocol'"),
        ('"optimal"', '"capacity-bound"\ndelay = 1', "line 10, .*holds whatever the senders do"),
        ('"optimal"', '"waterfill"\nforwarding = "block"', "scheme 1: .*for pair forwarding only"),
        ('"optimal"', '"optimal"\nforwarding = "block"\n[link]', "scheme 1: .*no uncoded symbols"),
        ("bits = 2", 'bits = 2\nmcs = "nr1"\nobjective = "rate"', "scheme 2: an MCS table needs"),
        ("bits = 2", 'bits = 2\nmcs = "absent.csv"', "scheme 2: .*absent.csv"),
        ("bits = 2", 'bits = 2\nscoring = "paper"\nestimation_error_db = 0', "no real link"),
        ('"optimal"', '"optimal"\nprotocol = "beamforming"\nestimation_error_db = 0', "exact phases"),
        ('"optimal"', '"subgradient"\nbudget = "peak"', "scheme 1: .*no limit for each phase"),
        ("bits = 2", 'bits = 2\nname = "$x_{$"\n[plot]\nmaths = true', "line 15, .*cannot set"),
        ("[0, 10]", "[]", "line 7, .*at least one value"),
        ("[0, 10]", "[0, 0.0]", "line 7, .*twice"),
        ("[0, 10]", "[0, nan]", "line 7, .*finite"),
        ("[0, 10]", '"10 dB"', "line 7, .*must be a number"),
        ("[0, 10]", "0\nbits = [1, 2]", "line 8, .*bits is swept, but"),
        ("[0, 10]", "0\nsubcarriers = [2, 4]", r"line 8, .*in \[channel\] too"),
        ("[0, 10]", "0\nrelay_position = [0.5, 1]", "line 8, .*between the source"),
        ("[0, 10]", "0\ndelay_spread = 1e-7", 'line 8, .*needs model = "tdl"'),
        ("[0, 10]", "0\ndelay = [0, 1]", "scheme 1: delay needs a time series"),
        ('"rayleigh"', '"raleigh"', "line 4, .*did you mean 'rayleigh'"),
        ('"rayleigh"', '"tdl"', "line 4, .*needs a profile"),
        ('"rayleigh"', '"tdl"\nprofile = "TDLC"', "line 5, .*did you mean 'TDL-C'"),
        ('"rayleigh"', '"rayleigh"\nrician = 2', "line 5, .*did you mean 'rician_k'"),
        ('"rayleigh"', '"rayleigh"\nrician_k = -1', "line 5, .*rician_k must not be negative"),
        ('"rayleigh"', '"rayleigh"\nseed = 1', "line 5, .*seed does not belong here, but at the top"),
        ('"rayleigh"', '"rayleigh"\nfile = "a.csv"', "either model"),
        ("model =", "modle =", "line 4, .*did you mean 'model'"),
        ('model = "rayleigh"\nsubcarriers = 4', 'file = "absent.csv"', "absent.csv"),
        ("subcarriers = 4", "", "subcarriers is missing"),
        ("subcarriers = 4", "subcarriers = [2, 4]", r"line 5, .*goes in \[sweep\]"),
        ('"lloyd"', '"loyd"', "line 11, scheme 2: .*did you mean 'lloyd'"),
        ('"optimal"', '"optimal"\nbits = 2', "line 10, scheme 1: bits is only for"),
        ('"optimal"', '"optimal"\nsource_share = 0.5', 'line 10, .*only for budget = "individual"'),
        ('"optimal"', '"optimal"\nname = "lloyd, 2 bits"', "scheme 2: name .* is taken by scheme 1"),
        ('"optimal"', '"optimal"\nname = "a\\nb"', "line 10, .*one line"),
        ("bits = 2", "", "line 11, scheme 2: method lloyd needs bits"),
        ("bits = 2", "bits = 13", "line 12, scheme 2: bits is 13, past the limit"),
        ("bits = 2", "bits = 2\nsubbands = 5", "line 13, scheme 2: subbands is 5"),
        ("bits = 2", 'bits = 2\nprotocol = "beamforming"', "scheme 2: beamforming needs"),
        ("bits = 2", "bits = 2\nsnr_db = 3", r"line 13, .*does not belong here, but in \[sweep\]"),
        ("bits = 2", 'bits = 2\n[link]\nmodulation = "qspk"', "line 14, .*did you mean 'qpsk'"),
        ("bits = 2", 'bits = 2\n[plot]\ny = "ber"', r"line 14, .*with a \[link\] table"),
        ("bits = 2", 'bits = 2\n[plot]\ny = "share_repaired"', "line 14, .*only for the method subgradient"),
        ("bits = 2", 'bits = 2\n[plot]\nx = "delay_spread"', "line 14, .*does not have"),
    ],
)
def test_a_wrong_spec_names_its_place(old, new, message, tmp_path):
    (tmp_path / "s.toml").write_text(SPEC.replace(old, new, 1), encoding="utf-8")
    with pytest.raises(rl.InputError, match=rf"s\.toml.*{message}"):
        rl.run_study(tmp_path / "s.toml", tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("key", ["function", "method"])
def test_a_spec_file_cannot_name_code(key, tmp_path, monkeypatch):
    (tmp_path / "my_scheme.py").write_text("def run(channel, budget): pass")
    monkeypatch.syspath_prepend(tmp_path)
    scheme = f'[[scheme]]\nname = "x"\nversion = "1"\n{key} = "my_scheme.run"'
    (tmp_path / "s.toml").write_text(SPEC + scheme, encoding="utf-8")
    with pytest.raises(rl.InputError, match=f"line 16, scheme 3: {key} must be"):
        rl.run_study(tmp_path / "s.toml", tmp_path / "out")
    assert "my_scheme" not in sys.modules


@pytest.mark.parametrize(("encoding", "end"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-8", "\r")])
def test_a_spec_reads_the_same_however_it_was_saved(encoding, end, tmp_path):
    (tmp_path / "clean.toml").write_bytes(SPEC.encode())
    (tmp_path / "saved.toml").write_bytes(SPEC.replace("\n", end).encode(encoding))
    assert read_spec(tmp_path / "saved.toml")[0] == read_spec(tmp_path / "clean.toml")[0]


def test_the_hash_follows_the_settings_and_not_their_spelling(spec):
    same = spec | {
        "title": "Other words",
        "channel": {"model": "rayleigh", "path_loss_exponent": np.float32(2.5), "rician_k": 0},
        "sweep": {
            "snr_db": np.array([-0.0, 10]),
            "bits": range(1, 3),
            "subcarriers": 4,
            "relay_position": 0.4,
        },
        "scheme": [scheme | {"name": scheme["method"].upper()} for scheme in spec["scheme"]],
    }
    assert keys(same) == keys(spec)
    for change in ({"seed": 4}, {"draws": 61}, {"channel": spec["channel"] | {"rician_k": 1}}, {"link": {}}):
        assert not set(keys(spec | change)) & set(keys(spec))
    assert len(set(keys(spec | {"training_draws": 81})) & set(keys(spec))) == 4  # the rows with no training


def test_a_huge_sweep_is_refused_at_once(spec):
    sweep = {"snr_db": np.linspace(0, 1, 400), "relay_position": np.linspace(0.1, 0.9, 400), "bits": 1}
    with pytest.raises(rl.InputError, match="480000 rows, past the limit"):
        keys(spec | {"sweep": sweep})


@pytest.mark.parametrize("values", [np.linspace(0, 1, 120_000), [0.5] * 120_000, range(10**30)])
@pytest.mark.parametrize("key", ["snr_db", "rician_k"])
def test_too_many_values_are_refused_before_any_is_looked_at(key, values, spec):
    spec["sweep"][key] = values
    with pytest.raises(rl.InputError, match=f"{key} has more values than the limit of 100000"):
        keys(spec)


def test_a_long_sweep_is_refused_before_the_generator_is_tried(spec, monkeypatch):
    monkeypatch.delattr("ofdmrelay.study.spec.channels.generate")
    spec["sweep"]["relay_position"] = np.linspace(0.1, 0.9, 60_000)
    with pytest.raises(rl.InputError, match="480000 rows, past the limit"):
        keys(spec)


@pytest.mark.parametrize(
    "channel", [{"model": "tdl", "profile": "EPA", "subcarriers": 2}, {"file": "gains.csv"}]
)
@pytest.mark.filterwarnings("ignore::ofdmrelay.InputWarning")
def test_any_value_in_any_place_gives_a_plan_or_an_input_error(channel, spec, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rl.write_channel("gains.csv", rl.rayleigh(2, 140))
    spec |= {"channel": channel, "link": {}, "plot": {}}
    odd = [
        True,
        -1,
        10**30,
        float("nan"),
        "",
        "x\0",
        [],
        [[1]],
        {},
        {"sd": "x"},
        [{}],
        date(2020, 1, 1),
        None,
    ]
    passed_on = signature(rl.tdl if "model" in channel else rl.read_channel).parameters
    planned = 0
    for name, table in TABLES.items():
        for key, value in product([*table.model_fields, *(["file", *passed_on] * (name == "channel"))], odd):
            changed = deepcopy(spec)
            (changed["scheme"][1] if name == "scheme" else changed.get(name, changed))[key] = value
            with suppress(rl.InputError):
                json.dumps(make_plan(*read_spec(changed)).spec.as_json(), allow_nan=False)
                planned += 1
    assert planned > 0


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (
            {"scheme": [{"method": "lloyd"}, {"method": "subgradient", "protocol": "beamforming"}]},
            "scheme 2: .*selective and enhanced",
        ),
        (
            {"channel": {"model": "tdl", "profile": "EPA", "subcarriers": 4, "delay_spread": 1e-6}},
            "delay_spread cannot be set",
        ),
    ],
)
def test_settings_that_do_not_go_together_are_refused_before_any_work(change, cause, spec, tmp_path):
    with pytest.raises(rl.InputError, match=cause):
        rl.run_study(spec | change, tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(("doppler", "periods"), [(50, 3), ({"sd": 400, "sr": 0, "rd": 400}, 0)])
def test_a_series_with_few_fades_gets_a_warning(doppler, periods, spec, tmp_path):
    spec["channel"] |= {"model": "tdl", "profile": "TDL-C", "doppler": doppler, "snapshot_interval": 1e-3}
    with pytest.warns(rl.InputWarning, match=f"span {periods} Doppler periods"):
        rl.run_study(spec, tmp_path)
