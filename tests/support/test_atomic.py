import errno

import pytest

from ofdmrelay import InputError
from ofdmrelay.support.atomic import atomic_write, check_writable, write_text


@pytest.mark.parametrize(
    ("fault", "raised"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "No space left"), InputError)],
)
def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, fault, raised):
    path = tmp_path / "result.txt"
    write_text(path, "old")
    with pytest.raises(raised), atomic_write(path) as stream:
        stream.write(b"new")
        raise fault
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_a_link_is_written_through(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "target")
    write_text(tmp_path / "link", "µ")
    assert (tmp_path / "target").read_bytes() == "µ".encode()


@pytest.mark.parametrize(
    ("name", "cause"), [(".", "it is a folder"), ("absent/a.csv", "does not exist"), ("a" * 300, "too long")]
)
def test_a_path_that_cannot_be_a_file_is_refused(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        check_writable(tmp_path / name)
