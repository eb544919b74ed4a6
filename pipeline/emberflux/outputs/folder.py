"""The output folder: one run at a time, and earlier outputs whole until the new ones all exist.

A run writes into a staging folder. Renaming that to `.finished` is the one step that decides
whether the run happened. The files then move into place; if the run is killed among those moves,
whoever next opens the folder completes them.
"""

import errno
import json
import os
import re
import shutil
import tempfile
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from filelock import FileLock, Timeout

from emberflux.core.errors import InputError
from emberflux.core.files import replacing

RECORD_NAME = "run.json"
_STAGING, _FINISHED, _LOCK = ".staging", ".finished", ".lock"
_SET_ASIDE = ".damaged"
# What ends a path that is taken for a URI, and the bytes of a name that is not UTF-8.
_AWKWARD = re.compile("[!#?;\udc80-\udcff]")


@contextmanager
def claimed(folder: Path, on_wait: Callable[[], None] = lambda: None) -> Iterator[None]:
    """Hold the folder for the block, after waiting for any other run that holds it."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file, but the output must be a folder. Choose another.")
    lock = FileLock(folder / _LOCK)
    with write_errors(folder):
        folder.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(timeout=0)
        except Timeout:
            on_wait()
            lock.acquire()
    try:
        _move_into_place(folder)
        yield
    finally:
        lock.release()


@contextmanager
def staging(folder: Path, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """Yield a scratch folder. If the block succeeds, its files replace the claimed folder's."""
    scratch = folder / _STAGING
    shutil.rmtree(scratch, ignore_errors=True)
    try:
        with write_errors(folder):
            scratch.mkdir()
            with _plainly_spelled(scratch) as plain:
                yield plain
            _refuse_collisions(folder, files_in(scratch), inputs)
            scratch.rename(folder / _FINISHED)
        _move_into_place(folder)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def _plainly_spelled(folder: Path) -> Iterator[Path]:
    """Yield the folder, or a link to it if GDAL or netCDF would misread or refuse its path."""
    if not _AWKWARD.search(str(folder.absolute())):
        yield folder
        return
    with tempfile.TemporaryDirectory() as beside:
        link = Path(beside) / "outputs"
        link.symlink_to(folder.absolute(), target_is_directory=True)
        yield link


@contextmanager
def write_errors(folder: Path) -> Iterator[None]:
    """Explain a full disk or a refused write."""
    try:
        yield
    except OSError as error:
        cause = error if isinstance(error, FileExistsError | NotADirectoryError) else error.strerror
        raise InputError(
            f"{folder}: the outputs cannot be written ({cause or error})"
            ". Free some disk space, or choose another folder. Earlier outputs are unchanged."
        ) from error


def files_in(folder: Path) -> list[str]:
    return sorted(
        path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()
    )


def _listed(folder: Path) -> set[str] | None:
    """Return the files that the folder's run.json lists, or None if it is absent or damaged."""
    try:
        record = json.loads((folder / RECORD_NAME).read_text(encoding="utf-8"))
        return set(map(str, [*record["files"], *record["files_of_earlier_runs"]]))
    except (OSError, ValueError, KeyError, TypeError):
        return None


def recorded_files(folder: Path, but: Collection[str] = ()) -> list[str]:
    """Return the files that run.json says Emberflux wrote, and that are still there."""
    inside, resolve = folder.resolve(), _resolver()
    return sorted(
        name
        for name in _listed(folder) or ()
        if name not in but
        and (path := folder / name).is_file()
        and resolve(path).is_relative_to(inside)
    )


def _resolver() -> Callable[[Path], Path]:
    """Return `Path.resolve` for many files in a few folders."""
    of_folder = cache(Path.resolve)
    return lambda path: path.resolve() if path.is_symlink() else of_folder(path.parent) / path.name


def left_over(folder: Path, new_files: list[str]) -> list[str]:
    """Return the files of earlier runs, in formats that the new run does not write. They stay."""
    return _not_replaced(recorded_files(folder), new_files)


def _not_replaced(old_files: list[str], new_files: list[str]) -> list[str]:
    replaced = {name.split("/")[0] for name in new_files}
    return [name for name in old_files if name.split("/")[0] not in replaced]


def _refuse_collisions(folder: Path, names: list[str], inputs: Iterable[Path]) -> None:
    protected, recorded = {path.resolve() for path in inputs}, recorded_files(folder)
    resolve = _resolver()

    @cache
    def is_blocked(parent: Path) -> bool:
        return any(os.path.lexists(up) and not up.is_dir() for up in (parent, *parent.parents))

    for name in {*names, *recorded} - set(_not_replaced(recorded, names)):
        target = folder / name
        if resolve(target) in protected:
            raise InputError(
                f"{target}: is an input, and this run would replace it. Write elsewhere."
            )
        if target.is_dir() or is_blocked(target.parent):
            raise InputError(
                f"{target}: something else is in its way. Move that, or write elsewhere."
            )


def _move_into_place(folder: Path) -> None:
    """Move finished files in, run.json last. Of the old, only files that we wrote are removed."""
    finished = folder / _FINISHED
    if not finished.is_dir():
        return
    has_record, listed = (finished / RECORD_NAME).exists(), _listed(finished)
    try:
        if has_record and listed is None:  # as a power cut leaves it: no file there can be trusted
            shutil.rmtree(folder / _SET_ASIDE, ignore_errors=True)
            finished.rename(folder / _SET_ASIDE)
            return
        for name in recorded_files(folder, but=listed) if listed else ():
            (folder / name).unlink()
            with suppress(OSError):
                (folder / name).parent.rmdir()
        for name in sorted(files_in(finished), key=lambda name: name == RECORD_NAME):
            _move(finished / name, folder / name)
        shutil.rmtree(finished)
    except (OSError, InputError) as error:
        raise InputError(
            f"{folder}: a finished run's files could not all be moved into place ({error}). The "
            f"rest wait in {_FINISHED}. Mend that, and the next command on this folder moves them."
        ) from error


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        source.replace(target)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        with replacing(target) as beside:  # a subfolder that links to another disk
            shutil.copyfile(source, beside)
        source.unlink()
