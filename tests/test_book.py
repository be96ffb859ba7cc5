"""The book, as a reader with a phone and no network sees it."""

import inspect
import os
import re
from pathlib import Path

import book
import pytest
from browser import BROKEN_MATHS
from notebooks import NOTEBOOKS, ROOT, prose, tagged, write_notebook

import distnn_lit as dn
from distnn_lit.toolbox.course import write_course


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    if os.getenv("BUILT_BOOK"):  # `make test` has just built it
        return Path(os.environ["BUILT_BOOK"]).resolve()
    folder = tmp_path_factory.mktemp("book")
    assert book.build(write_course(folder / "course").folder, folder / "site") == 0
    return folder / "site"


def test_every_page_fits_a_phone_shows_its_maths_and_asks_nothing_of_another_site(
    site, page
):
    requests, failures, faults = [], [], {}
    page.on("request", lambda request: requests.append(request.url))
    page.on(
        "requestfailed",
        lambda request: "ABORTED" in request.failure or failures.append(request.url),
    )
    page.on("pageerror", lambda error: failures.append(error.message))
    page.set_viewport_size({"width": 375, "height": 700})
    for name in [
        *NOTEBOOKS,
        *(f"docs/{path.name}" for path in ROOT.glob("docs/*.md")),
        "api",
    ]:
        page.goto((site / name).with_suffix(".html").as_uri())
        page.evaluate("window.MathJax?.startup?.promise")
        article = page.locator("article")
        assert (
            article.locator(".math mjx-container").count()
            == article.locator(".math").count()
        )
        if name in NOTEBOOKS:
            notebook = NOTEBOOKS[name]
            assert article.locator("details:not([open], .hide)").count() >= len(
                tagged(notebook, "solution")
            )
            assert article.locator("details.hide:not([open])").count() == len(
                tagged(notebook, "check")
            )
            widgets = sum(
                bool(re.search(r"^interact\(", c.source, re.MULTILINE))
                for c in notebook.cells
            )
            assert (
                article.locator(".cell_output:has(.still):has(img)").count() >= widgets
            )
        article.locator("details").evaluate_all(
            "all => all.forEach(details => details.open = true)"
        )
        faults[name] = page.evaluate(BROKEN_MATHS, "article")
        if page.evaluate("document.documentElement.scrollWidth") > 375:
            faults[name].append("wider than a phone")
    assert not {name: found for name, found in faults.items() if found}

    page.goto((site / "search.html").as_uri() + "?q=staircase")
    page.locator("#search-results a[href^='01_quantiles.html']").first.wait_for(
        timeout=60_000
    )
    page.get_by_text("Search finished").wait_for(timeout=60_000)
    page.wait_for_load_state("networkidle")
    assert not failures
    assert not [url for url in requests if not url.startswith((site.as_uri(), "data:"))]


def test_the_reference_links_each_public_name_to_the_cell_that_defines_it(site):
    api = (site / "api.html").read_text(encoding="utf-8")
    for name in (
        name for name in dn.__all__ if not inspect.ismodule(getattr(dn, name))
    ):
        entry = api.split(f'id="distnn_lit.{name}"')[1]
        lesson, anchor = re.search(r'href="([^"#]+)#(cell-[^"]+)"', entry).groups()
        cell = (
            (site / lesson)
            .read_text(encoding="utf-8")
            .split(f'id="{anchor}"')[1]
            .split("</pre>")[0]
        )
        assert re.search(rf"(def|class) {name}\b", re.sub("<[^>]*>", "", cell))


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
        formula.append(inside), formula.after(after);
        return after.getBoundingClientRect().bottom - inside.getBoundingClientRect().bottom;
    }""")
    assert abs(lift) < 1
