"""Copies of the course: complete, safe for work in them, without answers if asked."""

import errno
import io
from pathlib import Path

import nbformat
import pytest
from notebooks import LESSONS, NOTEBOOKS, contents, links, tagged

from distnn_lit.toolbox import exercises
from distnn_lit.toolbox._copies.records import RECORDS_FILE
from distnn_lit.toolbox.course import write_course


def test_a_copy_has_every_notebook_with_its_code_and_outputs_and_every_link_works(
    tmp_path,
):
    copy = write_course(tmp_path / "autumn term" / "statistiques à deux")
    assert {*copy.written, copy.folder / RECORDS_FILE} == set(contents(tmp_path))
    assert not copy.kept
    for name, original in NOTEBOOKS.items():
        notebook = nbformat.read(copy.folder / name, 4)
        nbformat.validate(notebook)
        assert len(notebook.cells) == len(original.cells)
        assert all(
            a == b
            for a, b in zip(notebook.cells, original.cells, strict=True)
            if a.cell_type == "code"
        )
    targets = [
        link
        for path in copy.written
        if path.suffix in (".md", ".ipynb")
        for link in links(path)
    ]
    assert targets
    assert not [link for link in targets if link.resolve() not in copy.written]


@pytest.mark.parametrize("student", [False, True])
def test_a_second_copy_keeps_the_work_and_restores_only_what_is_missing(
    tmp_path, student
):
    first = write_course(tmp_path, student)
    worked, lost = (tmp_path / name for name in LESSONS[:2])
    worked.write_text("my work")
    (tmp_path / "notes.txt").write_text("my notes")
    before = contents(tmp_path)
    lost.unlink()
    second = write_course(tmp_path, student)
    assert contents(tmp_path) == before
    assert (second.written, second.changed) == ((lost,), (worked,))
    assert set(second.kept) == set(first.written) - {lost}
    assert "Wrote 1 file " in repr(second)
    assert worked.name in repr(second)


def test_a_student_copy_on_top_of_a_full_one_says_that_it_is_not_fresh(tmp_path):
    write_course(tmp_path)
    copy = write_course(tmp_path, student=True)
    assert tmp_path / LESSONS[0] in copy.changed
    assert "still have their solutions" in repr(copy)


def test_a_link_in_place_of_a_lesson_is_not_followed(tmp_path):
    (tmp_path / LESSONS[0]).symlink_to(tmp_path / "elsewhere")
    assert write_course(tmp_path).kept == (tmp_path / LESSONS[0],)
    assert not (tmp_path / "elsewhere").exists()


@pytest.mark.parametrize("obstacle", ["course", "course/toolbox"])
def test_a_file_in_place_of_a_folder_is_refused_before_anything_is_written(
    tmp_path, obstacle
):
    (tmp_path / obstacle).parent.mkdir(exist_ok=True)
    (tmp_path / obstacle).write_text("mine")
    with pytest.raises(NotADirectoryError, match="is not a folder"):
        write_course(tmp_path / "course")
    assert contents(tmp_path) == {tmp_path / obstacle: b"mine"}


def test_a_full_disk_leaves_no_half_written_lesson(tmp_path, monkeypatch):
    class Full(io.FileIO):
        def write(self, content):
            super().write(content[:10])
            raise OSError(errno.ENOSPC, "No space left on device")

    real = Path.open
    monkeypatch.setattr(
        Path,
        "open",
        lambda p, mode="r", **k: Full(p, mode) if "x" in mode else real(p, mode, **k),
    )
    with pytest.raises(OSError, match="No space"):
        write_course(tmp_path)
    assert not list(tmp_path.rglob("*.ipynb"))


def test_a_student_copy_has_no_solutions_and_seals_the_same_checks(
    tmp_path, monkeypatch
):
    write_course(tmp_path, student=True)
    ran = []
    monkeypatch.setattr(
        exercises,
        "compile",
        lambda source, *_: ran.append(source.decode()) or "",
        raising=False,
    )
    for name in LESSONS:
        original, copy = NOTEBOOKS[name], nbformat.read(tmp_path / name, 4)
        nbformat.validate(copy)
        solutions = tagged(original, "solution")
        assert [c.id for c in copy.cells] == [
            c.id for c in original.cells if c not in solutions
        ]
        assert not any("<summary>Solution" in cell.source for cell in copy.cells)
        assert tagged(copy, "exercise") == tagged(original, "exercise")
        for sealed, check in zip(
            tagged(copy, "check"), tagged(original, "check"), strict=True
        ):
            assert "Exercise(" not in sealed.source
            assert sealed.metadata.jupyter.source_hidden
            exec(sealed.source, {})
            assert ran.pop() == check.source
