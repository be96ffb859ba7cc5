"""Upgrading a copy of the course loses nothing, and leaves lessons that run."""

import ast
import json
import lzma
import os
import random
import re
import shutil

import nbformat
import pytest
from hypothesis import given
from hypothesis import strategies as st
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from notebooks import LESSONS, ROOT, contents, tagged
from run_notebooks import Client

from distnn_lit.toolbox._copies import fresh
from distnn_lit.toolbox._copies.merge import (
    CHANGED_NOTE,
    MAY_FAIL,
    NEW_BLANK_NOTE,
    REMOVED_NOTE,
    merge,
)
from distnn_lit.toolbox._copies.notebooks import read_notebook, source_of
from distnn_lit.toolbox._copies.records import METADATA_KEY, record_of_cells
from distnn_lit.toolbox._copies.repair import SWITCHED_OFF
from distnn_lit.toolbox.course import upgrade_course, write_course

RELEASED = json.loads(
    lzma.decompress((ROOT / "tests/released/copies.json.xz").read_bytes())
)
LESSON = "01_quantiles.ipynb"
PAGE = "docs/notation.md"

# ---------------------------------------------------- copies that the release wrote


def released_copy(folder, kind, names=None):
    for name in names or RELEASED[kind]:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(RELEASED[kind][name].encode())
    return folder


def in_use(folder):
    """The content of each file by its name, without backups and records."""
    named = {p.relative_to(folder).as_posix(): c for p, c in contents(folder).items()}
    skipped = ("before-upgrade/", ".distnn-lit")
    return {name: c for name, c in named.items() if not name.startswith(skipped)}


def sources(content):
    return [source_of(cell) for cell in read_notebook(content)["cells"]]


def package_imports(source):
    """The statements of a cell that import from the package."""
    statements = map(ast.unparse, ast.parse(source).body)
    return [text for text in statements if re.match("(from|import) distnn_lit", text)]


@pytest.mark.parametrize("name", [n for n in RELEASED["full"] if n.endswith(".ipynb")])
def test_a_released_notebook_imports_all_it_needs_or_names_the_upgrade_at_once(name):
    cells = nbformat.reads(RELEASED["full"][name], 4).cells
    code = [c.source for c in cells if c.cell_type == "code"]
    first, *later = [source for source in code if ast.parse(source).body]
    try:
        exec("\n".join(package_imports(first)), {})
    except ImportError as error:
        assert "distnn-lit course DIR --upgrade" in str(error)
        return
    assert name not in LESSONS
    for source in later:
        exec("\n".join(package_imports(source)), {})


@pytest.mark.parametrize("kind", RELEASED)
def test_an_untouched_released_copy_becomes_a_fresh_one(tmp_path, kind):
    before = in_use(released_copy(tmp_path, kind))
    report = upgrade_course(tmp_path)
    wanted = fresh.fresh_files(student=kind == "student")
    found = in_use(tmp_path)
    assert found.keys() == wanted.keys()
    for name, content in wanted.items():
        assert found[name] == content or sources(found[name]) == sources(content)
    assert report.notes == {}
    assert not (tmp_path / "appendix").exists()
    saved = in_use(report.backup)
    assert saved == {name: c for name, c in before.items() if found.get(name) != c}


def test_a_released_lesson_keeps_a_students_work_and_then_runs(tmp_path):
    name = "06_dist_nn.ipynb"
    path = released_copy(tmp_path, "student", [name]) / name
    lesson = nbformat.read(path, 4)
    solutions = tagged(nbformat.reads(RELEASED["full"][name], 4), "solution")
    answers = [re.search("(?s)```python\n(.*?)\n```", c.source)[1] for c in solutions]
    for cell, answer in zip(tagged(lesson, "exercise"), answers, strict=False):
        cell.source = answer
    imports = next(c for c in lesson.cells if "_require_matrix" in c.source)
    imports.source += "\nimport fractions"
    mine = new_code_cell("_require_matrix(Y)\nprint(fractions.Fraction(1, 3))")
    verdicts = new_code_cell("print(exercise_1.last, exercise_2.last)")
    lesson.cells += [mine, verdicts]
    nbformat.write(lesson, path)

    report = upgrade_course(tmp_path)
    assert "kept 5 cells of yours" in report.notes[path]
    lesson = nbformat.read(path, 4)
    assert [cell.source for cell in tagged(lesson, "exercise")] == answers[:2]
    assert tagged(lesson, "solution") == []
    Client(
        lesson, timeout=300, kernel_name="python3", force_raise_errors=True
    ).execute()
    printed = [cell.outputs[0].text for cell in lesson.cells[-2:]]
    assert printed == ["1/3\n", "Right. Right.\n"]


# ------------------------------------------------ a small course, corrected mid-term


def cell_of(cell_id, source):
    """A cell whose id says what it is, such as "text-1" or "check"."""
    kind = cell_id.split("-")[0]
    new = new_markdown_cell if kind in ("text", "solution") else new_code_cell
    tags = {"tags": [kind]} if kind in ("check", "exercise", "solution") else {}
    return new(source, id=cell_id, metadata=tags)


FIRST_EDITION = {
    "text-1": "# Lesson",
    "code-1": "import math\nsize = 2",
    "text-2": "A mistake.",
    "code-2": "area = size * 3",
    "check": "# The check\nwanted = 4",
    "exercise": "answer = ...  # ex.check(answer)",
    "solution": "<summary>Solution</summary> 4",
}
CORRECTIONS = {"text-2": "Put right.", "code-2": "area = size**2"}


class Term:
    """A lecturer's course, and one student's copy of it."""

    def __init__(self, root, monkeypatch):
        self.source = root / "source"
        self.folder = root / "my lessons"
        self.path = self.folder / LESSON
        (self.source / "nbs").mkdir(parents=True)
        (self.source / "docs").mkdir()
        (self.source / PAGE).write_text("First page.\n")
        self.publish()
        monkeypatch.setattr(fresh, "originals", self.originals)
        write_course(self.folder, student=True)

    def originals(self):
        return {p.relative_to(self.source).as_posix(): p for p in contents(self.source)}

    def publish(self, changes=None, name=LESSON):
        edition = {**FIRST_EDITION, **(changes or {})}
        cells = [cell_of(key, text) for key, text in edition.items() if text]
        nbformat.write(new_notebook(cells=cells), self.source / "nbs" / name)

    def read(self):
        lesson = nbformat.read(self.path, 4)
        nbformat.validate(lesson)
        return lesson

    def change(self, cell_id, source, insert=False):
        """Edit a cell, delete it if `source` is None, or insert one after it."""
        lesson = self.read()
        position = [cell.id for cell in lesson.cells].index(cell_id)
        if insert:
            lesson.cells.insert(position + 1, new_code_cell(source))
            position += 1
        cell = lesson.cells[position]
        cell.source = source
        if source is None:
            lesson.cells.remove(cell)
        elif cell.cell_type == "code":
            cell.outputs = [new_output("stream", text="my output")]
        nbformat.write(lesson, self.path)

    def sources(self):
        return [cell.source for cell in self.read().cells]

    def run(self):
        names = {}
        for cell in self.read().cells:
            if cell.cell_type == "code":
                exec(cell.source, names)
        return names


@pytest.fixture
def term(tmp_path, monkeypatch):
    return Term(tmp_path, monkeypatch)


def test_a_correction_arrives_and_the_work_stays_with_its_outputs(term):
    term.change("exercise", "answer = 4")
    term.change("code-1", "print(size)", insert=True)
    term.change("text-1", "# My lesson")
    (term.folder / "notes.txt").write_text("mine")
    before = term.path.read_bytes()
    term.publish(CORRECTIONS)
    report = upgrade_course(term.folder)

    cells = term.read().cells
    assert term.sources()[:5] == [
        "# My lesson",
        FIRST_EDITION["code-1"],
        "print(size)",
        *CORRECTIONS.values(),
    ]
    assert cells[-1].source == "answer = 4"
    assert cells[2].outputs[0].text == cells[-1].outputs[0].text == "my output"
    assert (term.folder / "notes.txt").read_text() == "mine"
    assert contents(report.backup) == {report.backup / LESSON: before}
    assert f"{LESSON}: kept 3 cells of yours." in repr(report)

    after = contents(term.folder)
    assert "is up to date" in repr(upgrade_course(term.folder))
    assert contents(term.folder) == after


def test_when_both_changed_a_cell_both_survive_through_later_upgrades(term):
    term.change("code-2", "area = 7\nmine = 1")
    term.change("text-2", "My remark.")
    term.change("exercise", "answer = 4")
    changes = {**CORRECTIONS, "text-2": None, "exercise": "answer = ...  # in metres"}
    term.publish(changes)
    upgrade_course(term.folder)
    found = term.sources()
    assert found[2:7] == [
        REMOVED_NOTE,
        "My remark.",
        CHANGED_NOTE,
        "area = 7\nmine = 1",
        CORRECTIONS["code-2"],
    ]
    assert found[-2].startswith(NEW_BLANK_NOTE)
    assert "in metres" in found[-2]
    assert term.read().cells[5].metadata.tags == [MAY_FAIL]
    names = term.run()
    assert (names["area"], names["mine"], names["answer"]) == (4, 1, 4)

    term.publish({**changes, "text-1": "# New title"})
    assert upgrade_course(term.folder).backup.name == "2"
    assert term.sources() == ["# New title", *found[1:]]


def test_deleted_prose_stays_deleted_and_deleted_code_returns(term):
    for cell_id in ("text-1", "text-2", "code-1"):
        term.change(cell_id, None)
    assert upgrade_course(term.folder).updated == ()
    term.publish(CORRECTIONS)
    upgrade_course(term.folder)
    assert term.sources()[:3] == [FIRST_EDITION["code-1"], *CORRECTIONS.values()]


def test_a_students_cell_gets_the_definitions_that_the_lesson_dropped(term):
    term.change("exercise", "%time 1\nanswer = math.floor(area)")
    term.publish({"code-1": "side = 2", "code-2": "square = side**2"})
    upgrade_course(term.folder)
    assert term.sources()[-1] == "%time 1\nanswer = math.floor(area)"
    term.change("exercise", "answer = math.floor(area)")
    assert term.run()["answer"] == 6


def test_what_cannot_run_is_switched_off_and_the_rest_of_its_cell_still_runs(term):
    mine = [
        "from distnn_lit._checks import as_vector",
        "from distnn_lit.matrix import DistMatrix, _require_matrix",
        "def twice(x):\n    return 2 * as_vector(x)",
        "kept = DistMatrix.__name__",
    ]
    term.change("code-1", "\n".join(mine), insert=True)
    term.change("exercise", "answer = 4\ntwice(answer)")
    term.publish(CORRECTIONS)
    assert "switched off 4 statements" in upgrade_course(term.folder).notes[term.path]
    names = term.run()
    assert (names["kept"], names["answer"]) == ("DistMatrix", 4)
    text = "\n".join(term.sources())
    assert all(line in text for line in "\n".join(mine).splitlines())


def test_an_old_definition_does_not_replace_the_lessons_own(term):
    term.change("code-2", "def area():\n    return 0")
    term.publish({"code-1": "def area():\n    return 4", "code-2": None})
    upgrade_course(term.folder)
    assert term.run()["area"]() == 4
    assert SWITCHED_OFF in "".join(term.sources())


def test_a_replaced_cell_leaves_alone_what_the_new_lesson_uses(term):
    mine = "size = 9\nsides.append(9)\ndrawn = rng.random()\nkept = 1"
    term.change("code-2", mine)
    start = "import random\nsize = 2\nsides = [1]\nrng = random.Random(0)"
    term.publish({"code-1": start, "code-2": "area = size, sides, rng.random()"})
    upgrade_course(term.folder)
    names = term.run()
    assert names["area"] == (2, [1], random.Random(0).random())
    assert names["kept"] == 1


def as_colab(lesson):
    lesson["metadata"] = {"colab": {}}
    lesson["nbformat_minor"] = 0
    for cell in lesson["cells"]:
        cell["metadata"]["id"] = cell.pop("id")


def without_ids_or_metadata(lesson):
    lesson["metadata"] = {}
    for cell in lesson["cells"]:
        del cell["id"]
        cell["metadata"] = {}


def with_new_ids(lesson):
    for number, cell in enumerate(lesson["cells"]):
        cell["id"] = f"new-{number}"


def with_windows_line_ends(lesson):
    for cell in lesson["cells"]:
        cell["source"] = "".join(cell["source"]).replace("\n", "\r\n")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig"])
@pytest.mark.parametrize(
    "editor", [as_colab, without_ids_or_metadata, with_new_ids, with_windows_line_ends]
)
def test_an_editors_way_of_saving_is_no_edit(term, editor, encoding):
    term.change("exercise", "answer = 4  # ex.check(answer)")
    term.change("check", "print('é')", insert=True)
    lesson = json.loads(term.path.read_bytes())
    editor(lesson)
    term.path.write_text(json.dumps(lesson, indent=2), encoding, newline="\r\n")
    term.publish(CORRECTIONS)
    assert upgrade_course(term.folder).student
    found = term.sources()
    assert found[2:4] == list(CORRECTIONS.values())
    assert found[5:] == ["print('é')", "answer = 4  # ex.check(answer)"]
    assert tagged(term.read(), "exercise") == term.read().cells[-1:]


def test_a_notebook_carries_its_record_into_another_folder(term, tmp_path):
    term.change("exercise", "answer = 4")
    (tmp_path / "laptop").mkdir()
    term.path = shutil.copy(term.path, tmp_path / "laptop")
    term.publish(CORRECTIONS)
    upgrade_course(tmp_path / "laptop")
    assert len(term.sources()) == len(FIRST_EDITION) - 1
    assert term.run()["area"] == term.run()["answer"] == 4


@pytest.mark.parametrize(
    "content",
    [b"", b'{"cells": [', b"[]", b'{"cells": [3]}', b"\xff\xfe\x00", b'{"cells": []}'],
)
def test_a_file_that_cannot_be_merged_is_kept_beside_a_new_one(term, content):
    term.path.write_bytes(content)
    report = upgrade_course(term.folder)
    assert (term.folder / "01_quantiles.yours-1.ipynb").read_bytes() == content
    assert "01_quantiles.yours-1.ipynb" in report.notes[term.path]
    assert report.student  # nothing shows that it was a full copy
    assert term.run()["wanted"] == 4


def test_an_edited_page_is_left_until_the_course_changes_it_too(term):
    page = term.folder / PAGE
    page.write_text("My page.")
    assert upgrade_course(term.folder).updated == ()
    (term.source / PAGE).write_text("Second page.\n")
    upgrade_course(term.folder)
    assert page.read_text() == "Second page.\n"
    assert page.with_name("notation.yours-1.md").read_text() == "My page."

    page.write_bytes(b"\xef\xbb\xbfSecond page.\r\n")
    (term.source / PAGE).write_text("Third page.\n")
    assert upgrade_course(term.folder).notes == {}
    assert page.read_text() == "Third page.\n"


def test_a_file_that_left_the_course_is_kept_only_if_it_was_edited(term):
    untouched, edited = "appendix/checks.ipynb", "appendix/grid.ipynb"
    released_copy(term.folder, "student", [untouched, edited])
    path = term.folder / edited
    path.write_bytes(path.read_bytes().replace(b"import", b"import ", 1))
    before = path.read_bytes()
    report = upgrade_course(term.folder)
    assert report.removed == (term.folder / untouched,)
    assert path.read_bytes() == before
    assert "kept for your edits" in report.notes[path]


def test_links_and_renamed_lessons_are_left_alone_and_reported(term, tmp_path):
    renamed = term.path.rename(term.folder / "mine.ipynb")
    term.path.symlink_to(renamed)
    before = renamed.read_bytes()
    term.publish(CORRECTIONS)
    report = upgrade_course(term.folder)
    assert term.path.is_symlink()
    assert renamed.read_bytes() == before
    assert report.notes.keys() == {term.path, renamed}


def test_solutions_go_only_to_a_copy_that_has_them(term, tmp_path):
    term.publish(name="02_new.ipynb")
    full = write_course(tmp_path / "lecturer").folder
    term.publish({"solution": "<summary>Solution</summary> Four"})
    assert not upgrade_course(full).student
    assert b"Four" in (full / LESSON).read_bytes()

    before = contents(term.folder)
    with pytest.raises(ValueError, match="is a student's copy"):
        upgrade_course(term.folder, student=False)
    assert contents(term.folder) == before

    shutil.copy(full / "02_new.ipynb", term.folder)  # now it is of both kinds
    assert upgrade_course(term.folder).student
    assert upgrade_course(full, student=True).student
    for folder in (term.folder, full):
        assert b"Solution" not in b"".join(in_use(folder).values())
        assert b"wanted = 4" not in b"".join(in_use(folder).values())


@pytest.mark.parametrize("name", ["missing", "source"])
def test_a_folder_that_is_no_copy_is_refused(tmp_path, name):
    (tmp_path / "source").mkdir()
    with pytest.raises(FileNotFoundError, match="no copy of the course"):
        upgrade_course(tmp_path / name)
    assert contents(tmp_path) == {}


def test_an_interruption_at_any_write_loses_nothing(term, tmp_path, monkeypatch):
    term.change("exercise", "answer = 4")
    (term.folder / PAGE).write_text("My page.")
    released_copy(term.folder, "student", ["appendix/checks.ipynb"])
    (term.source / PAGE).write_text("Second page.\n")
    term.publish(CORRECTIONS)
    before = in_use(term.folder)
    finished = shutil.copytree(term.folder, tmp_path / "finished")
    writes = []
    real_replace = os.replace

    def replace(*paths):
        if len(writes) == allowed:
            raise KeyboardInterrupt
        writes.append(real_replace(*paths))

    monkeypatch.setattr(os, "replace", replace)
    allowed = None
    upgrade_course(finished)
    after = in_use(finished)
    assert len(writes) == 7  # three backups, two files, the page set aside, the record
    for stop in range(len(writes)):
        folder = shutil.copytree(term.folder, tmp_path / str(stop))
        writes.clear()
        allowed = stop
        with pytest.raises(KeyboardInterrupt):
            upgrade_course(folder)
        for name, content in in_use(folder).items():
            assert content in (before.get(name), after.get(name))
        assert set(before.values()) <= set(contents(folder).values())
        allowed = None
        upgrade_course(folder)
        assert in_use(folder) == after


def cells_from(pairs):
    cells = [cell_of("code", f"print({text!r})") | {"id": key} for key, text in pairs]
    return {"cells": cells, "metadata": {METADATA_KEY: {}}}


EDITIONS = st.dictionaries(st.sampled_from("abcde"), st.sampled_from("12"))
SAVED_CELLS = st.tuples(st.sampled_from([*"abcdef", ""]), st.sampled_from("12xyz"))


@given(EDITIONS, st.lists(SAVED_CELLS), EDITIONS)
def test_any_merge_has_the_new_code_in_order_and_all_the_students(old, mine, new):
    record = record_of_cells(cells_from(old.items())["cells"])
    merged = merge(cells_from(mine), record, cells_from(new.items()))
    cells = merged.notebook["cells"]
    ids = [cell["id"] for cell in cells]
    assert len(set(ids)) == len(ids)
    assert [key for key in ids if key in new] == list(new)
    texts = [source_of(cell) for cell in cells]
    for letter in "xyz":
        assert texts.count(f"print({letter!r})") == [t for _, t in mine].count(letter)
    for key, text in new.items() - old.items():
        assert texts[ids.index(key)] == f"print({text!r})"
