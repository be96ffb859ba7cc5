"""The book, as a reader with a phone and no network sees it."""

import inspect
import os
import re
from pathlib import Path

import book
import pytest
from browser import BROKEN_MATHS
from docstrings import as_markdown
from notebooks import NOTEBOOKS, ROOT, prose, tagged, write_notebook

import distnn_lit as dn
from distnn_lit.toolbox.course import write_course

PHONE = {"width": 375, "height": 700}
SEARCH_MILLISECONDS = 60_000
WIDGET = re.compile(r"^interact\(", re.MULTILINE)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    if os.getenv("BUILT_BOOK"):  # `make test` has just built it
        return Path(os.environ["BUILT_BOOK"]).resolve()
    folder = tmp_path_factory.mktemp("book")
    assert book.build(write_course(folder / "course").folder, folder / "site") == 0
    return folder / "site"


def assert_folded_and_captioned(article, notebook):
    """Solutions and checks start folded, and each widget has its still."""
    solutions = article.locator("details:not([open], .hide)")
    assert solutions.count() >= len(tagged(notebook, "solution"))
    checks = article.locator("details.hide:not([open])")
    assert checks.count() == len(tagged(notebook, "check"))
    widgets = [cell for cell in notebook.cells if WIDGET.search(cell.source)]
    stills = article.locator(".cell_output:has(.still):has(img)")
    assert stills.count() >= len(widgets)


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
    return faults


def test_every_page_fits_a_phone_shows_its_maths_and_asks_nothing_of_another_site(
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
    names = [*NOTEBOOKS, *manual, "api", "engine/index"]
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
    book.prepare(tmp_path)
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
