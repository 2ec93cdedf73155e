import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ofdmrelay as rl
from ofdmrelay.model.network_allocation import NetworkAllocation, user_rates


def gains(*batch, relays=2, users=3, size=4):
    rng = np.random.default_rng(0)
    return [rng.random((*batch, *nodes, size)) for nodes in ([users], [relays], [relays, users])]


def test_a_link_has_the_gains_labels_and_units_of_its_relay_and_user():
    sd, sr, rd = gains(3)
    network = rl.Network(sd, sr, rd, subcarrier_numbers=[1, 2, 4, 5], subcarrier_spacing=15e3, per_watt=True)
    link = pickle.loads(pickle.dumps(network)).link(relay=[1, 0, 1], user=2)
    assert_array_equal(
        [link.sd, link.sr[[0, 2, 1]], link.rd],
        [sd[:, 2], [*sr[::2, 1], sr[1, 0]], rd[range(3), [1, 0, 1], 2]],
    )
    assert (list(link.subcarrier_numbers), link.subcarrier_spacing, link.per_watt) == (
        [1, 2, 4, 5],
        15e3,
        True,
    )
    assert_array_equal(network[1].link(1, 0).rd, rd[1, 1, 0])
    assert (network[1].shape, network[1:].shape, network[1][:].shape) == ((4,), (2, 4), (1, 4))
    assert network[1].per_watt and not network.rd.flags.writeable


@pytest.mark.parametrize(
    ("work", "message"),
    [
        (lambda: rl.Network([1, 2], [1, 2], [1, 2]), r"sd of shape \(users, N\)"),
        (lambda: rl.Network(*gains()[:2], gains()[2].swapaxes(0, 1)), r"rd has shape \(3, 2, 4\)"),
        (lambda: rl.Network([[1]], [[1], [1]], [[[1]], [[-3]]]), "rd at relay 1, user 0, subcarrier 0 is -3"),
        (lambda: rl.Network([[np.nan]], [[1]], [[[1]]]), "sd at user 0, subcarrier 0 is nan"),
        (lambda: rl.Network([[1]], [[1j]], [[[1]]]), "sr is complex"),
        (lambda: rl.Network(*gains(relays=65)), "65 relays, but must have from 1 to 64"),
        (lambda: rl.Network(*gains(users=0)), "0 users"),
        (lambda: rl.Network(*(np.broadcast_to(g, (2**25, *g.shape)) for g in gains())), "in parts"),
        (lambda: rl.Network(*gains(2)).link([0, -1]), "relay at snapshot 1 is -1"),
        (
            lambda: rl.Network(*gains()).link(user=3),
            "user is 3, but the network's users are numbered from 0 to 2",
        ),
        (lambda: rl.Network(*gains(2)).link([0, 1, 1]), "one for each snapshot"),
        (lambda: rl.capacity_bound(rl.Network(*gains()), rl.SumPower(1)), r"network\.link"),
    ],
)
def test_bad_input_is_refused_with_its_place(work, message):
    with pytest.raises(rl.InputError, match=message):
        work()


@pytest.mark.parametrize(("forwarding", "pairing"), [("pair", [1, 0]), ("block", [0, 1])])
def test_rates_worked_by_hand(forwarding, pairing):
    """Relay 1 takes subcarrier 0 to user 1 on subcarrier 1. User 0 has the other two directly."""
    network = rl.Network(sd=[[15, 3], [1, 9]], sr=[[9, 9], [63, 9]], rd=[[[9, 9], [9, 9]], [[9, 9], [9, 7]]])
    arrays = pairing, [True, False], [1.0, 1.0], [1.0, 0.0], [0.0, 1.0], [1, 0], [0, 1], [1, -1], [-1, 1]
    allocation = NetworkAllocation(*map(np.array, arrays), forwarding)
    relayed = {"pair": np.log2(1 + 1 + 7), "block": np.log2(1 + 1) + np.log2(1 + 7)}[forwarding]
    assert_allclose(user_rates(allocation, network), [(2 + 4) / 2, relayed / 2])
