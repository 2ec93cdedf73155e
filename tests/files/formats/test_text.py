from pathlib import Path

import pytest

import ofdmrelay as rl


@pytest.mark.filterwarnings("ignore:.*read as Windows-1252")
@pytest.mark.parametrize(
    ("read", "text"),
    [
        (rl.read_channel, '{"note": "表示", "sd": [1], "sr": [2], "rd": [3]}'),
        (rl.Codebook.load, '{"note": "表示"}'),
        (lambda path: rl.run_study(path, "out"), 'title = "性能"\n'),
    ],
)
def test_shift_jis_is_not_blamed_on_a_backslash(read, text):
    content = text.encode("shift_jis")
    assert b"\\" in content
    Path("f").write_bytes(content)
    with pytest.raises(rl.InputError, match="not UTF-8; save it as UTF-8"):
        read("f")
