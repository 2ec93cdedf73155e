import json
from pathlib import Path

import numpy as np
import pytest

import ofdmrelay as rl
from tests.feedback.naive import same_words

DATA = Path(__file__).parents[1] / "data"
PLAIN, SUBBANDS = DATA / "codebook_v1.json", DATA / "codebook_v1_subbands.json"


def test_version_1_opens():
    book = rl.Codebook.load(PLAIN)
    assert (book.bits, book.subbands, book.budget, book.protocol) == (1, 1, rl.SumPower(4), "enhanced")
    assert book.training.distortion == (0.5, 0.25)
    channel = rl.Channel(sd=[[1.5, 0], [0, 0]], sr=[[0, 0], [0, 7]], rd=[[0, 0], [5, 0]])
    assert book.select(channel).tolist() == [0, 1]
    np.testing.assert_allclose(book.rate(channel), [2, 1.5])


def test_version_3_with_a_target_opens():
    book = rl.Codebook.load(DATA / "codebook_v3_outage.json")
    assert (book.objective, book.target_rate, book.forwarding) == ("outage", 0.5, "none")
    assert book.select(rl.Channel([1, 5], [0, 0], [0, 0])) == 1


def test_version_1_with_subbands_opens():
    book = rl.Codebook.load(SUBBANDS)
    assert (book.feedback_bits, book.budget, book.training) == (2, rl.IndividualPower(2, 2), None)
    channel = rl.Channel(sd=[3, 0], sr=[0, 7], rd=[0, 15])
    assert book.select(channel).tolist() == [0, 1]
    assert book.rate(channel) == pytest.approx(2.5)


@pytest.mark.parametrize("options", [{"method": "lloyd", "scoring": "paper"}, {"subbands": np.int64(2)}])
def test_nothing_is_lost_in_a_file(options, tmp_path):
    book = rl.train_codebook(rl.rayleigh(5, 50), rl.IndividualPower(3, 0.7), np.int64(2), **options)
    book.save(tmp_path / "book.json")
    copy = rl.Codebook.load(tmp_path / "book.json")
    assert same_words(book, copy)
    assert (repr(copy), copy.training, copy.scoring) == (repr(book), book.training, book.scoring)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_a_file_saved_again_by_an_editor(encoding, tmp_path):
    (tmp_path / "book.json").write_bytes(PLAIN.read_text().replace("\n", "\r\n").encode(encoding))
    assert same_words(rl.Codebook.load(tmp_path / "book.json"), rl.Codebook.load(PLAIN))


@pytest.mark.parametrize(
    ("path", "old", "new", "cause"),
    [
        (PLAIN, '"version": 1', '"version": 4', "version is 4.*upgrade"),
        (PLAIN, "ofdmrelay codebook", "other", "not a codebook"),
        (PLAIN, '"bits": 1', '"bits": 2', "bits is 2, but there are 2 codewords"),
        (PLAIN, '"bits": 1', '"bits": 1, "bits": 1', "appears twice"),
        (PLAIN, '"bits": 1,', '"bits": 1', "breaks at line 7.*Expecting ','"),
        (PLAIN, "[0.75, 0.25]", "[75, 25]", "usage must be at most 1"),
        (PLAIN, "[1.5, 1.75]", "[-1.5, 1.75]", "rate must not be negative"),
        (PLAIN, '"subcarriers": 2', '"subcarriers": 3', "codeword 0 has shape"),
        (PLAIN, '"pairing": [1, 0]', '"pairing": [1, 1]', "codeword 1: pairing must hold each"),
        (
            PLAIN,
            '"relay_power": [3.0',
            '"relay_power": [NaN',
            "codeword 1: relay_power at subcarrier 0 is nan",
        ),
        (
            PLAIN,
            '"relay_power": [3.0',
            '"relay_power": [3.1',
            "codeword 1 spends 4.1, more than the budget of 4",
        ),
        (PLAIN, '"relay_power": [3.0', '"relay": [3.0', 'codeword 1 has no "relay_power"'),
        (PLAIN, '"enhanced"', '"selective"', "codeword 0 has source power in phase 2"),
        (PLAIN, '"enhanced"', '"beamforming"', "phases"),
        (PLAIN, '"total"', '"sum"', "the budget must hold"),
        (PLAIN, "[0.75, 0.25]", "[1.0]", "usage has 1 entries for 2 codewords.*leave"),
        (SUBBANDS, '"subband_of": [0, 1]', '"subband_of": [0, 2]', "without gaps"),
        (SUBBANDS, '"subband_of": [0, 1],', "", "subbands is 2"),
        (SUBBANDS, '"pairing": [0, 1]', '"pairing": [1, 0]', "another subband"),
        (SUBBANDS, '"relay": 2.0', '"relay": 1.5', "can spend 2, more than the relay's budget"),
    ],
)
def test_damage_is_named(path, old, new, cause, tmp_path):
    assert old in path.read_text()
    (tmp_path / "book.json").write_text(path.read_text().replace(old, new))
    with pytest.raises(rl.InputError, match=rf"book\.json: .*{cause}"):
        rl.Codebook.load(tmp_path / "book.json")


@pytest.mark.parametrize("content", [b"", b"\xff\x00\x81", b"[" * 100_000, b"[]", b"sd,sr,rd\n1,2,3\n", None])
def test_what_is_no_codebook(content, tmp_path):
    if content is not None:
        (tmp_path / "book.json").write_bytes(content)
    with pytest.raises(rl.InputError, match=r"book\.json: (the file is empty|not a codebook|cannot read)"):
        rl.Codebook.load(tmp_path / "book.json")


def test_whole_numbers_may_have_a_decimal_point(tmp_path):
    (tmp_path / "book.json").write_text(json.dumps(json.loads(SUBBANDS.read_text(), parse_int=float)))
    assert repr(rl.Codebook.load(tmp_path / "book.json")) == repr(rl.Codebook.load(SUBBANDS))


def _places(node):
    for key in node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ():
        yield node, key
        yield from _places(node[key])


@pytest.mark.parametrize("path", [PLAIN, SUBBANDS])
def test_any_wrong_value_gives_a_working_codebook_or_a_message(path, tmp_path):
    document, refused = json.loads(path.read_text()), 0
    for node, key in list(_places(document)):
        right = node[key]
        for node[key] in (None, "1", -1, 0.5, 10**400, [], [[0, 1]], {}, True):
            (tmp_path / "book.json").write_text(json.dumps(document))
            try:
                assert rl.Codebook.load(tmp_path / "book.json").rate(rl.rayleigh(2)[0]) >= 0
            except rl.InputError:
                refused += 1
        node[key] = right
    assert refused > 300


def test_mcs_entries_may_have_a_decimal_point(tmp_path):
    words = rl.Allocation([0], [False], [1], [0], [0])
    book = rl.Codebook(words, rl.SumPower(1), mcs="nr1", mcs_index=[[3, -1]], thresholds=[[4, -1]])
    book.save(path := tmp_path / "book.json")
    path.write_text(json.dumps(json.loads(path.read_text(), parse_int=float)))
    book = rl.Codebook.load(path)
    assert (book.mcs_index.tolist(), book.thresholds.tolist()) == ([[3, -1]], [[4, -1]])
