"""Writing a folder is all or nothing, and never costs the user a file."""

import errno
import itertools
import os
import shutil

import pytest

from clsc_dsl.errors import ClscError
from clsc_dsl.plan import write_files
from clsc_dsl.plan.folder import opened

OLD = {"a.csv": b"old a", "stale/b.csv": b"old b", "summary.json": b"old summary"}
NEW = {"a.csv": b"new a", "c.csv": b"new c", "summary.json": b"new summary"}


def contents(folder):
    files = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*") if path.is_file()}
    return {name: path.read_bytes() for name, path in files.items() if not name.startswith(".")}


def test_stale_files_go_and_the_users_stay(tmp_path):
    write_files(tmp_path, OLD)
    (tmp_path / "notes.txt").write_bytes(b"mine")
    write_files(tmp_path, NEW)
    assert contents(tmp_path) == NEW | {"notes.txt": b"mine"}
    assert not (tmp_path / "stale").exists()


def test_keep_adds_to_what_is_there(tmp_path):
    write_files(tmp_path, OLD)
    write_files(tmp_path, NEW, keep=True)
    assert contents(tmp_path) == OLD | NEW
    write_files(tmp_path, {})
    assert not any(tmp_path.iterdir())


def test_a_users_file_stops_the_whole_change(tmp_path):
    write_files(tmp_path, OLD)
    (tmp_path / "c.csv").write_bytes(b"mine")
    with pytest.raises(ClscError, match="c.csv, which clsc did not write"):
        write_files(tmp_path, NEW)
    assert contents(tmp_path) == OLD | {"c.csv": b"mine"}


@pytest.mark.filterwarnings("ignore:.*had been edited")
def test_edits_to_our_files_are_kept(tmp_path):
    write_files(tmp_path, NEW)
    for edit in (b"first", b"second"):
        (tmp_path / "a.csv").write_bytes(edit)
        write_files(tmp_path, NEW)
    assert contents(tmp_path) == NEW | {"a.edited.csv": b"first", "a.edited-2.csv": b"second"}


def test_nothing_outside_the_folder_is_touched(tmp_path):
    (tmp_path / "outside.txt").write_bytes(b"mine")
    folder = tmp_path / "results"
    with pytest.raises(ClscError, match="inside that folder"):
        write_files(folder, {"../outside.txt": b"ours"})
    (folder / ".clsc-files.json").write_text('{"files": {"../outside.txt": ""}}')
    write_files(folder, NEW)
    assert (tmp_path / "outside.txt").read_bytes() == b"mine"


@pytest.mark.parametrize("step", ["replace", "fsync"])
def test_a_failure_at_any_step_leaves_the_earlier_files(tmp_path, monkeypatch, step):
    write_files(tmp_path, OLD)
    real = getattr(os, step)
    for failing in itertools.count():
        calls = itertools.count()

        def flaky(*arguments, calls=calls, failing=failing):
            if next(calls) == failing:
                raise OSError(errno.ENOSPC, "No space left on device")
            return real(*arguments)

        monkeypatch.setattr(os, step, flaky)
        try:
            write_files(tmp_path, NEW)
            break
        except ClscError as error:
            assert "No space left" in str(error)
            assert contents(tmp_path) == OLD
    assert failing > 3
    assert contents(tmp_path) == NEW


def test_a_kill_at_any_step_is_undone_by_the_next_reader(tmp_path, monkeypatch):
    """A copy of the folder taken after each rename is what a kill at that moment would leave."""
    folder, copies, real = tmp_path / "results", [], os.replace
    write_files(folder, OLD)

    def rename_and_copy(source, target):
        real(source, target)
        copies.append(shutil.copytree(folder, tmp_path / f"killed{len(copies)}"))

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", rename_and_copy)
        write_files(folder, NEW)
    assert len(copies) > 6
    for copy in copies:
        assert "summary.json" not in contents(copy) or contents(copy) in (OLD, NEW)  # for readers other than clsc
        with opened(copy):
            assert contents(copy) == OLD
        write_files(copy, NEW)
        assert contents(copy) == NEW
