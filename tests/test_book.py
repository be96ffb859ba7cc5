"""The book, as a reader with a phone and no network sees it."""

import inspect
import json
import os
import re
from pathlib import Path

import book
import pytest
from browser import BROKEN_MATHS
from docstrings import as_markdown
from notebooks import LESSONS, NOTEBOOKS, ROOT, prose, tagged, write_notebook
from pencil import form_html, pencil_exercises

import distnn_lit as dn
from distnn_lit.toolbox.course import write_course
from distnn_lit.toolbox.exercises import Exercise, answer_key

PHONE = {"width": 375, "height": 700}
LAPTOP = {"width": 1265, "height": 720}  # 1280, less a scroll bar
LIVE = ["01_quantiles", "03_barycenters"]  # the lessons whose frames `make test` draws
SEARCH_MILLISECONDS = 60_000
WIDGET = re.compile(r"^interact\(", re.MULTILINE)
WRAPPED_OR_CUT = """blocks => blocks
    .filter(pre => getComputedStyle(pre).whiteSpace != 'pre'
        || pre.scrollWidth > pre.clientWidth)
    .map(pre => 'too wide for a laptop: ' + pre.textContent.slice(0, 40))"""
SUBMIT_EACH = """(form, answers) => answers.map(answer => {
    form.querySelector('input').value = answer;
    form.requestSubmit();
    return form.querySelector('[role=status]').textContent;
})"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    if os.getenv("BUILT_BOOK"):  # `make test` has just built it
        return Path(os.environ["BUILT_BOOK"]).resolve()
    folder = tmp_path_factory.mktemp("book")
    course = write_course(folder / "course").folder
    assert book.build(course, folder / "site", LIVE) == 0
    return folder / "site"


def assert_folded_and_captioned(article, notebook):
    """Solutions and checks start folded, and each widget is live or has its still."""
    solutions = article.locator("details:not([open], .hide)")
    assert solutions.count() >= len(tagged(notebook, "solution"))
    checks = article.locator("details.hide:not([open])")
    assert checks.count() == len(tagged(notebook, "check"))
    widgets = [cell for cell in notebook.cells if WIDGET.search(cell.source)]
    stills = article.locator(".cell_output:has(.still, .live-widget):has(img)")
    assert stills.count() >= len(widgets)
    code = article.locator(".cell_input pre").all_text_contents()
    assert not re.search(r"^#\|", "\n".join(code), re.MULTILINE)


def faults_of(page, site, name):
    """Open a page, unfold all of it, and list its broken maths and any overflow."""
    page.goto((site / name).with_suffix(".html").as_uri())
    page.evaluate("window.MathJax?.startup?.promise")
    article = page.locator("article")
    typeset = article.locator(".math mjx-container")
    assert typeset.count() == article.locator(".math").count(), name
    if name in NOTEBOOKS:
        assert_folded_and_captioned(article, NOTEBOOKS[name])
    article.locator("details").evaluate_all("all => all.forEach(d => d.open = true)")
    faults = page.evaluate(BROKEN_MATHS, "article")
    if page.evaluate("document.documentElement.scrollWidth") > PHONE["width"]:
        faults.append("wider than a phone")
    if name in LESSONS:
        assert article.locator("form.pencil").count(), f"{name} has no pencil exercise"
        page.set_viewport_size(LAPTOP)
        faults += article.locator(".cell_input pre").evaluate_all(WRAPPED_OR_CUT)
        page.set_viewport_size(PHONE)
    return faults


def needs_a_look(name):
    """False for a page of the engine or toolbox that holds only words and code."""
    content = json.dumps(NOTEBOOKS[name].cells)
    return "/" not in name or bool(re.search(r"\$|text/html|image/png|\|--", content))


def test_the_pages_fit_a_phone_show_their_maths_and_ask_nothing_of_another_site(
    site, page
):
    requests = []
    failures = []

    def note_failure(request):
        if "ABORTED" not in request.failure:  # as when we move on to the next page
            failures.append(request.url)

    page.on("request", lambda request: requests.append(request.url))
    page.on("requestfailed", note_failure)
    page.on("pageerror", lambda error: failures.append(error.message))
    page.set_viewport_size(PHONE)
    manual = [f"docs/{path.name}" for path in ROOT.glob("docs/*.md")]
    names = [*filter(needs_a_look, NOTEBOOKS), *manual, "api", "engine/index"]
    faults = {name: faults_of(page, site, name) for name in names}
    assert {name: found for name, found in faults.items() if found} == {}

    page.goto((site / "search.html").as_uri() + "?q=staircase")
    result = page.locator("#search-results a[href^='01_quantiles.html']").first
    result.wait_for(timeout=SEARCH_MILLISECONDS)
    page.get_by_text("Search finished").wait_for(timeout=SEARCH_MILLISECONDS)
    page.wait_for_load_state("networkidle")
    assert failures == []
    our_own = (site.as_uri(), "data:")
    assert [url for url in requests if not url.startswith(our_own)] == []


def shown_frame(widget):
    """The address and the description of the picture that a widget has loaded."""
    picture = widget.locator("img").first
    picture.scroll_into_view_if_needed()
    picture.evaluate("image => image.decode()")
    return picture.get_attribute("src"), picture.get_attribute("alt")


@pytest.mark.parametrize("lesson", LIVE)
def test_each_control_works_by_keyboard_and_loads_only_its_frame(site, page, lesson):
    fetched = set()
    page.on("request", lambda request: fetched.add(request.url))
    page.set_viewport_size(PHONE)
    page.goto((site / f"{lesson}.html").as_uri())
    widget = page.locator(".live-widget").first
    controls = widget.locator("input[type=range], select").all()
    opening = shown_frame(widget)
    assert controls
    for control in controls:
        is_slider = control.get_attribute("type") == "range"
        there, back = ("Right", "Left") if is_slider else ("Down", "Up")
        control.press(f"Arrow{there}")
        widget.locator(f"img[src='{opening[0]}']").wait_for(state="detached")
        address, description = shown_frame(widget)
        assert (site / address).read_bytes() != (site / opening[0]).read_bytes()
        if is_slider:
            reading = control.get_attribute("aria-valuetext")
            label = control.evaluate("control => control.labels[0].textContent")
            assert f"{label} = {reading}" in description
        assert "Across: " in description
        control.press(f"Arrow{back}")
        widget.locator(f"img[src='{opening[0]}']").wait_for()
        assert shown_frame(widget) == opening
    assert sum("/frames/" in url for url in fetched) == 1 + len(controls)


def test_a_tap_shows_the_frame_that_was_drawn_for_that_setting(site, page):
    phone = page.context.browser.new_page(viewport=PHONE, has_touch=True)
    phone.goto((site / "01_quantiles.html").as_uri())
    phone.get_by_label("law", exact=True).select_option(label="uniform")
    phone.get_by_label("samples n").tap(position={"x": 2, "y": 20})
    # The first part is the controls' reading, and the second the figure's own title.
    picture = phone.get_by_alt_text("law = uniform, samples n = 2.")
    assert "samples of 2, uniform" in picture.get_attribute("alt")


def open_forms(page, exercises):
    """A bare page with the book's form for each exercise."""
    script = (book.TOOLS / "sphinx/static/pencil.js").read_text(encoding="utf-8")
    page.set_content(f"<script>{script}</script>{''.join(map(form_html, exercises))}")
    return page.locator("form").all()


def attempts(key):
    """Right, mistaken, rounded, high, low and misshapen answers."""
    answers = [key["expected"], *(wrong for wrong, _ in key["mistakes"])]
    answers += [*key["roundings"], 98765, -0.125, [7, 7], [7], "perhaps"]
    if isinstance(key["expected"], float):
        answers += [key["expected"] * (1 + k * key["rtol"]) for k in (0.9, -1.1)]
    if isinstance(key["expected"], list):
        answers.append(key["expected"][::-1])
    return answers


def test_the_book_and_the_notebook_give_each_answer_the_same_verdict(page):
    exercises = [Exercise("Wide", mistakes=[("narrow", "No.")], hint="Think.")]
    for name in LESSONS:
        for of_one_cell in pencil_exercises(NOTEBOOKS[name]).values():
            exercises += of_one_cell
    assert len(exercises) > len(LESSONS)
    for exercise, form in zip(exercises, open_forms(page, exercises), strict=True):
        answers = attempts(answer_key(exercise))
        in_the_book = form.evaluate(SUBMIT_EACH, list(map(json.dumps, answers)))
        assert in_the_book == [repr(exercise.check(answer)) for answer in answers]


def test_an_answer_may_be_arithmetic_and_is_never_run(page):
    number, pair = open_forms(page, [Exercise(-0.25), Exercise([1, 0.5])])
    right = ["-1/4", "−.25", "-2^-2", "1 - 5 * 2**-2", "-np.sqrt(1/16)", "-25e-2"]
    assert set(number.evaluate(SUBMIT_EACH, right)) == {"Right."}
    assert set(pair.evaluate(SUBMIT_EACH, ["1, 1/2", "(1, .5)", "[1,.5,]"])) == {
        "Right."
    }
    unreadable = ["1 +", "(1", "1 2", "[1] * 2", "alert(1)", "<b>1</b>", "1..2", "[]"]
    for verdict in number.evaluate(SUBMIT_EACH, unreadable):
        assert "could not be read" in verdict
    assert number.evaluate(SUBMIT_EACH, [" "]) == ["Your turn. Type an answer first."]


def test_the_reference_links_each_public_name_to_the_cell_that_defines_it(site):
    api = (site / "api.html").read_text(encoding="utf-8")
    for name in dn.__all__:
        if inspect.ismodule(getattr(dn, name)):
            continue
        entry = api.split(f'id="distnn_lit.{name}"')[1]
        lesson, anchor = re.search(r'href="([^"#]+)#(cell-[^"]+)"', entry).groups()
        html = (site / lesson).read_text(encoding="utf-8")
        cell = html.split(f'id="{anchor}"')[1].split("</pre>")[0]
        assert re.search(rf"(def|class) {name}\b", re.sub("<[^>]*>", "", cell))


def test_the_reference_shows_parameters_as_a_list_and_examples_as_code(site):
    api = (site / "api.html").read_text(encoding="utf-8")
    entry = api.split('id="distnn_lit.complete"')[1].split('class="sig sig-object')[0]
    assert re.search(r"<strong>Parameters</strong></p>\s*<ul", entry)
    assert re.search(r"(?s)<strong>Examples</strong>.*highlight-pycon", entry)
    assert "-----" not in api


DOCSTRING = """Add up.

Parameters
----------
*terms : array_like, shape (n,)
    What to add.

    None may be NaN.
scale
    A factor.

Returns
-------
float

Examples
--------
>>> add(1, 2)
3"""
MARKDOWN = r"""Add up.

**Parameters**

- `*terms` : *array\_like, shape (n,)*\
  What to add.

  None may be NaN.
- `scale`\
  A factor.

**Returns**

- *float*

**Examples**

```pycon
>>> add(1, 2)
3
```"""


def test_a_docstrings_sections_become_lists_and_its_example_becomes_code():
    assert as_markdown(DOCSTRING) == MARKDOWN


def test_the_contents_follow_the_folders(tmp_path):
    for name in ["index", "04_a", "19_b", "results", "engine/c", "engine/new/d"]:
        write_notebook(tmp_path / f"{name}.ipynb", prose("# A title"))
    book.prepare(tmp_path, frames={})
    sidebar = book.sidebar(tmp_path)
    assert "II. The method\n\n04_a\n" in sidebar
    assert "IV. Practice\n\n19_b\n" in sidebar
    assert "Inside the package\n\nresults\nengine/index\n" in sidebar
    assert "\nc\nnew/index\n" in (tmp_path / "engine/index.md").read_text()
    assert "\nd\n" in (tmp_path / "engine/new/index.md").read_text()


def test_a_warning_stops_the_build_and_another_folder_is_never_replaced(
    tmp_path, capfd
):
    write_notebook(
        tmp_path / "course/index.ipynb", prose("# Tour\n\nSee [this](nowhere.ipynb).")
    )
    with pytest.raises(SystemExit, match="something other than a book"):
        book.build(tmp_path / "course", tmp_path)
    assert book.build(tmp_path / "course", tmp_path / "site") != 0
    assert "nowhere" in capfd.readouterr().err
    assert not (tmp_path / "site").exists()


def test_a_formula_stands_on_the_line_of_its_text(site, page):
    page.goto((site / "01_quantiles.html").as_uri())
    page.evaluate("window.MathJax.startup.promise")
    lift = page.locator("p > span.math").first.evaluate("""formula => {
        const [inside, after] = [0, 1].map(() => document.createElement('span'));
        inside.style.display = after.style.display = 'inline-block';
        formula.append(inside);
        formula.after(after);
        const bottom = element => element.getBoundingClientRect().bottom;
        return bottom(after) - bottom(inside);
    }""")
    assert abs(lift) < 1
