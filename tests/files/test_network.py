"""Networks and their solutions in files."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat

import ofdmrelay as rl

DATA = Path(__file__).parents[1] / "data"
SD, SR = np.arange(1.0, 13).reshape(2, 3, 2), np.arange(21.0, 29).reshape(2, 2, 2)
RD = np.arange(31.0, 55).reshape(2, 2, 3, 2)
BATCH = rl.Network(SD, SR, RD, subcarrier_numbers=[-1, 4], subcarrier_spacing=30e3, per_watt=True)
ROWS = [
    *("relay,user,subcarrier,sd,sr,rd", "0,0,0,1,3,5", "0,1,0,2,3,6", "1,0,0,1,4,7", "1,1,0,2,4,8"),
    *("0,0,1,1,3,5", "0,1,1,2,3,6", "1,0,1,1,4,7", "1,1,1,2,4,9"),
]


def same(found, wanted):
    assert (found.shape, found.rd.shape) == (wanted.shape, wanted.rd.shape)
    for link in "sd", "sr", "rd":
        assert_allclose(getattr(found, link), getattr(wanted, link), rtol=1e-12)


def table(folder, rows):
    (path := folder / "net.csv").write_text("\n".join(rows))
    return path


@pytest.mark.parametrize("suffix", ["csv", "npz", "json", "mat"])
def test_what_is_written_is_read_back(tmp_path, suffix):
    thin = rl.Network(SD[:1, :1, :1], SR[:1, :, :1], RD[:1, :, :1, :1])
    for network in BATCH, BATCH[0], thin, rl.Network([[1, 2]], [[3, 4]], [[[5, 6]]]):
        rl.write_channel(path := tmp_path / f"net.{suffix}", network)
        same(found := rl.read_network(path), network)
        assert (found.per_watt, found.subcarrier_spacing) == (network.per_watt, network.subcarrier_spacing)
        assert_array_equal(found.subcarrier_numbers, network.subcarrier_numbers)


@pytest.mark.parametrize("name", ["network_v2.json", "network_v2.csv"])
def test_stored_files_open(name):
    same(rl.read_network(DATA / name), BATCH)
    with pytest.raises(rl.InputError, match=r"holds a network.*\.link\(relay, user\)"):
        rl.read_channel(DATA / name)


def test_a_table_with_a_row_for_each_gain_and_names_of_its_own(tmp_path):
    relays, rows = ["R2", "R10"], []
    for (t, k, u, n), rd in np.ndenumerate(RD):
        gains = {f"sd,,{u + 1}": SD[t, u, n], f"sr,{relays[k]},": SR[t, k, n], f"rd,{relays[k]},{u + 1}": rd}
        rows += [f"{t},{link},{n},{10 * np.log10(gain)}" for link, gain in gains.items()]
    path = table(tmp_path, ["snapshot,link,relay,UE,subcarrier,gain_db", *sorted(set(rows))[::-1]])
    same(rl.read_network(path, read_as="UE=user", noise=2), rl.Network(SD / 2, SR / 2, RD / 2))


def test_arrays_are_a_network_only_where_that_is_stated(tmp_path):
    np.savez(
        path := tmp_path / "own.npz", sd=np.sqrt(SD[0]) * 1j, sr=np.sqrt(SR[0]) * 1j, rd=np.sqrt(RD[0]) * 1j
    )
    same(rl.read_network(path), BATCH[0])
    with pytest.raises(rl.InputError, match="--network"):
        rl.read_channel(path)
    np.savez(path, sd=SD, sr=SR, rd=RD.swapaxes(1, 2))
    with pytest.raises(rl.InputError, match="the users of sd are 0, 1, 2, but those of rd are 0, 1"):
        rl.read_network(path)
    np.savez(path, sd=SD, sr=SR, rd=np.where(RD == 42, -1, RD))
    with pytest.raises(rl.InputError, match="rd at snapshot 0, relay 1, user 2, subcarrier 1 is -1"):
        rl.read_network(path)


def test_a_link_that_only_notes_its_relay_and_user_stays_a_channel(tmp_path):
    rows = [f"{t},{t},7,{n},1,2,3" for t in range(2) for n in range(2)]
    assert rl.read_channel(table(tmp_path, ["snapshot," + ROWS[0], *rows])).shape == (2, 2)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (ROWS[:-1], "row for relay 1, user 1, subcarrier 1 is missing"),
        ([row for row in ROWS if not row.startswith("1,0")], "rows for relay 1, user 0 are missing"),
        ([*ROWS, ROWS[2]], "row for relay 0, user 1, subcarrier 0 stands twice, on lines 3 and 10"),
        ([*ROWS[:-1], "1,1,1,2.5,4,9"], "line 9: sd does not depend on the relay"),
        ([*ROWS[:-1], ",1,1,2,4,9"], "line 9: relay is empty"),
        ([ROWS[0], *(f"{k},0,0,1,1,1" for k in range(65))], "65 relays"),
    ],
)
def test_a_faulty_table_is_refused_with_the_place(tmp_path, rows, message):
    with pytest.raises(rl.InputError, match=message):
        rl.read_network(table(tmp_path, rows))


def test_a_saved_solution_names_users_and_relays(tmp_path):
    solution = rl.allocate(BATCH, rl.SumPower(1), weights=[3, 2, 1])
    for name in "s.csv", "s.json", "s.mat":
        rl.write_solution(tmp_path / name, solution, BATCH)
    rows = np.genfromtxt(tmp_path / "s.csv", delimiter=",", names=True)
    record, stored = (
        json.loads(path.read_text()) for path in (tmp_path / "s.json", DATA / "network_solution_v2.json")
    )
    assert record.keys() >= stored.keys() and record["format"] == stored["format"]
    for name in "user_1", "user_2", "relay_1", "relay_2", "relay_power":
        for found in rows[name].reshape(2, 2), record[name], loadmat(tmp_path / "s.mat")[name]:
            assert_array_equal(found, getattr(solution.allocation, name))
    assert_allclose(rows["mbit_per_s_user_1"][::2], 0.03 * np.array(record["user_rates"])[:, 1])
    assert_array_equal(record["user_rates"], solution.user_rates)
    with pytest.raises(rl.InputError, match="one is a network's"):
        rl.write_solution(tmp_path / "s.csv", solution, BATCH.link())
