"""Output files are replaced whole or not at all."""

import os

import pytest

from swarm_formation import InputError
from swarm_formation.files.output import check_writable, write_atomically


def test_a_failure_leaves_the_old_file(tmp_path):
    def parts():
        yield "half"
        raise KeyboardInterrupt

    write_atomically(tmp_path / "file", "old")
    with pytest.raises(KeyboardInterrupt):
        write_atomically(tmp_path / "file", parts())
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_link_and_the_permissions_survive(tmp_path):
    file, link = tmp_path / "file", tmp_path / "link"
    file.touch(0o600)
    link.symlink_to(file)
    write_atomically(link, b"new")
    assert link.is_symlink()
    assert (file.read_text(), file.stat().st_mode & 0o777) == ("new", 0o600)


def test_a_pipe_is_written_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with os.fdopen(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        write_atomically(pipe, "through")
        assert reader.read() == "through"


def test_the_check_creates_nothing(tmp_path):
    check_writable(tmp_path / "new/folder/file")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "cause"),
    [(".", "is a folder"), ("file/below", "not a folder"), ("loop", "symbolic link")],
)
def test_the_check_names_the_obstacle(tmp_path, name, cause):
    (tmp_path / "file").touch()
    (tmp_path / "loop").symlink_to("loop")
    with pytest.raises(InputError, match=cause):
        check_writable(tmp_path / name)
