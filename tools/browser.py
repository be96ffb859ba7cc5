"""Run a copy of the lessons in JupyterLab in Chromium, work every control, and save screenshots."""

import argparse
import json
import os
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from playwright.sync_api import Error, Locator, Page, sync_playwright

from distnn_lit.toolbox.course import write_course

PATIENCE = 300  # seconds for a server to start, or a lesson to run
PANEL = "window.jupyterapp?.shell.currentWidget"
KERNEL = f"{PANEL}?.sessionContext?.session?.kernel"
SETTINGS = {
    "notebook-extension/tracker": {
        "windowingMode": "none"
    },  # draw the cells that are out of view too
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
}
# TeX that MathJax refused, macros that it does not know (it paints them red), and TeX that it never saw.
BROKEN_MATHS = r"""selector => [...document.querySelectorAll(selector)].flatMap(root => {
    const refused = [...root.querySelectorAll('mjx-merror, mjx-assistive-mml [mathcolor=red]')];
    const prose = root.cloneNode(true);
    prose.querySelectorAll('pre, code, mjx-container, script, style').forEach(e => e.remove());
    const unseen = prose.textContent.match(/\$[^\s\d$][^$\n]*\$|\$\$.*|\\[a-zA-Z(\[].{0,30}/g) || [];
    return [...refused.map(e => e.getAttribute('data-mjx-error') || e.textContent), ...unseen];
})"""


def find_chromium() -> str | None:
    """The browser that $CHROMIUM names, or else one on the PATH."""
    names = ["chromium", "google-chrome", "chromium-browser"]
    return next(
        filter(
            None,
            map(
                shutil.which,
                [os.environ["CHROMIUM"]] if os.getenv("CHROMIUM") else names,
            ),
        ),
        None,
    )


@contextmanager
def chromium(width: int = 1100, height: int = 1600) -> Iterator[Page]:
    """A page in a headless browser that can reach only this machine."""
    with sync_playwright() as playwright:
        flags = [
            "--disable-gpu",
            "--disable-quic",
            "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
        ]
        browser = playwright.chromium.launch(
            executable_path=find_chromium(), args=flags
        )
        page = browser.new_page(viewport={"width": width, "height": height})
        page.set_default_timeout(1000 * PATIENCE)
        yield page


def announced_port(runtime: Path) -> int | None:
    """The server's port, once it has finished writing its record into the folder `runtime`."""
    try:
        return int(
            json.loads(next(runtime.glob("jpserver-*.json")).read_text())["port"]
        )
    except (StopIteration, json.JSONDecodeError):
        return None


def listening(port: int) -> bool:
    """Whether the server has opened its port, which it does only after it announces it."""
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def jupyterlab(folder: Path) -> Iterator[str]:
    """Serve `folder` on loopback, without the user's settings. Gives an address with a {} for a file."""
    with (
        tempfile.TemporaryDirectory() as scratch,
        open(Path(scratch, "log"), "w") as log,
    ):
        for plugin, settings in SETTINGS.items():
            path = Path(
                scratch, f"lab/user-settings/@jupyterlab/{plugin}.jupyterlab-settings"
            )
            path.parent.mkdir(parents=True)
            path.write_text(json.dumps(settings))
        homes = dict.fromkeys(
            [
                "JUPYTER_CONFIG_DIR",
                "JUPYTER_DATA_DIR",
                "JUPYTER_RUNTIME_DIR",
                "IPYTHONDIR",
            ],
            scratch,
        )
        token = secrets.token_hex()
        command = [
            sys.executable,
            "-m",
            "jupyterlab",
            "--no-browser",
            "--allow-root",
            "--ip=127.0.0.1",
            "--port=0",
        ]
        command += [
            "--LabApp.expose_app_in_browser=True",
            "--LabApp.extension_manager=readonly",
        ]
        env = {**os.environ, **homes, "JUPYTER_TOKEN": token}
        server = subprocess.Popen(command, cwd=folder, env=env, stdout=log, stderr=log)
        try:
            deadline = time.monotonic() + PATIENCE
            while not ((port := announced_port(Path(scratch))) and listening(port)):
                if server.poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError(
                        f"JupyterLab did not start:\n{Path(log.name).read_text()}"
                    )
                time.sleep(0.2)
            yield f"http://127.0.0.1:{port}/lab/tree/{{}}?reset&token={token}"
        finally:
            server.terminate()
            server.wait()


@dataclass
class Visit:
    """What went wrong in a lesson, and how much of it was tried."""

    problems: list[str] = field(default_factory=list)
    controls: int = 0
    formulas: int = 0
    solutions: int = 0
    checks: int = 0


def settle(page: Page) -> None:
    """Wait until the kernel has dealt with all that it was sent."""
    page.wait_for_timeout(300)
    page.evaluate(
        f"{KERNEL}.requestExecute({{code: '', silent: true}}).done.then(() => null)"
    )
    page.wait_for_timeout(300)


def moves(
    widget: Locator,
) -> Iterator[tuple[str, Callable[[], object], Callable[[], object]]]:
    """For each control of a widget: its label, a move, and the move back."""
    for control in widget.locator(
        ".widget-slider, .widget-dropdown, .widget-checkbox, .widget-radio"
    ).all():
        name = (control.locator("label").first.text_content() or "").strip()
        if (handle := control.locator(".noUi-handle").first).count():
            at_end = handle.get_attribute("aria-valuenow") == handle.get_attribute(
                "aria-valuemax"
            )
            there, back = (
                ("ArrowLeft", "ArrowRight") if at_end else ("ArrowRight", "ArrowLeft")
            )
            yield name, partial(handle.press, there), partial(handle.press, back)
        elif (menu := control.locator("select")).count():
            now = menu.evaluate("menu => menu.selectedIndex")
            yield (
                name,
                partial(menu.select_option, index=int(now == 0)),
                partial(menu.select_option, index=now),
            )
        elif (box := control.locator("[type=checkbox]")).count():
            yield name, box.click, box.click
        else:
            chosen = control.locator("input:checked").element_handle()
            yield name, control.locator("input:not(:checked)").first.click, chosen.click


def figures(widget: Locator) -> list[str]:
    return list(
        widget.locator(".widget-output img").evaluate_all(
            "images => images.map(image => image.src)"
        )
    )


def work_controls(page: Page, seen: Visit, stem: Path) -> None:
    """Move each control by a step: the figure must change. Move it back: the first figure must return."""
    for number, widget in enumerate(page.locator(".widget-interact").all(), 1):
        if not (opening := figures(widget)):
            seen.problems.append(f"widget {number} shows no figure")
            continue
        for name, move, back in moves(widget):
            seen.controls += 1
            move()
            settle(page)
            if figures(widget) in ([], opening):
                seen.problems.append(
                    f"moving {name!r} of widget {number} drew no new figure"
                )
            seen.problems += errors(widget)
            widget.screenshot(path=f"{stem}-control-{seen.controls}.png")
            back()
            settle(page)
            if figures(widget) != opening:
                seen.problems.append(
                    f"moving {name!r} of widget {number} back did not restore the figure"
                )


def errors(within: Page | Locator) -> list[str]:
    """The ends of the tracebacks and warnings on show, and any widget that could not be drawn."""
    shown = within.locator(
        "[data-mime-type='application/vnd.jupyter.stderr'], .jupyter-widgets-error-widget"
    )
    texts = [
        text.strip() for text in shown.all_text_contents() if "%|" not in text
    ]  # a progress bar is fine
    texts += within.get_by_text("Error displaying widget").all_text_contents()
    return [f"an error is on show: {text[-300:]}" for text in texts if text]


def photograph(page: Page, stem: Path) -> None:
    """Save the notebook a screenful at a time."""
    scroller = page.locator(".jp-NotebookPanel .jp-WindowedPanel-outer:visible")
    height, screen = scroller.evaluate("e => [e.scrollHeight, e.clientHeight]")
    for number, top in enumerate(
        range(0, max(1, height - screen // 2), screen - 50), 1
    ):
        scroller.evaluate("(e, top) => e.scrollTo(0, top)", top)
        page.screenshot(path=f"{stem}-page-{number:02}.png")


def visit(page: Page, address: str, lesson: Path, shots: Path) -> Visit:
    """Open `lesson`, which is at `address`, run it and try it. Screenshots go into the folder `shots`."""
    cells = json.loads(lesson.read_text(encoding="utf-8"))["cells"]
    tags = [tag for cell in cells for tag in cell["metadata"].get("tags", [])]
    page.goto(address)
    page.wait_for_function(
        f"{KERNEL}?.status == 'idle' && {PANEL}.context.path.endsWith('{lesson.name}')"
    )
    page.evaluate("jupyterapp.shell.collapseLeft()")
    page.evaluate(
        "jupyterapp.commands.execute('notebook:run-all-cells').catch(() => null)"
    )
    settle(page)
    page.wait_for_function(
        "!document.querySelector('.widget-interact:not(:has(.widget-output))')"
    )
    page.wait_for_function("document.querySelectorAll('.jp-MarkdownOutput').length")
    seen = Visit(
        problems=errors(page),
        formulas=page.locator(".jp-MarkdownOutput mjx-container").count(),
        solutions=page.locator(".jp-MarkdownOutput details:not([open])").count(),
        checks=page.locator(".jp-CodeCell .jp-InputPlaceholder:visible").count(),
    )
    widgets = sum(
        "interact(" in "".join(c["source"]) for c in cells if c["cell_type"] == "code"
    )
    for found, wanted, what in [
        (page.locator(".widget-interact").count(), widgets, "widgets appeared"),
        (seen.solutions, tags.count("solution"), "solutions are folded"),
        (seen.checks, tags.count("check"), "checks are folded"),
    ]:
        if found < wanted:
            seen.problems.append(f"only {found} of {wanted} {what}")
    seen.problems += [
        f"broken maths: {tex}"
        for tex in page.evaluate(BROKEN_MATHS, ".jp-MarkdownOutput")
    ]
    work_controls(page, seen, shots / lesson.stem)
    if seen.solutions:
        page.locator(".jp-MarkdownOutput summary").first.click()
        if not page.locator(".jp-MarkdownOutput details[open]").count():
            seen.problems.append("a click does not unfold the first solution")
    photograph(page, shots / lesson.stem)
    page.evaluate(
        f"{PANEL}.context.save().then(() => {PANEL}.sessionContext.shutdown())"
    )
    return seen


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "lessons", nargs="*", help="such as 06, or nbs/06_dist_nn.ipynb; default: all"
    )
    parser.add_argument(
        "--student", action="store_true", help="use the copy without solutions"
    )
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("build/screenshots"),
        help="default: %(default)s",
    )
    args, failed = parser.parse_args(), 0
    if not find_chromium():
        parser.error("no Chromium was found: install it, or set CHROMIUM to its path")
    with tempfile.TemporaryDirectory() as scratch:
        folder = write_course(scratch, student=args.student).folder
        starts = tuple(Path(name).stem for name in args.lessons) or ("",)
        lessons = sorted(
            path for path in folder.glob("*.ipynb") if path.name.startswith(starts)
        )
        if unknown := [
            s for s in starts if not any(path.name.startswith(s) for path in lessons)
        ]:
            parser.error(f"no lesson begins with {', '.join(unknown)}")
        with jupyterlab(folder) as address, chromium() as page:
            for lesson in lessons:
                for old in args.out.glob(f"{lesson.stem}-*.png"):
                    old.unlink()
                try:
                    seen = visit(page, address.format(lesson.name), lesson, args.out)
                except Error as error:
                    seen = Visit([f"the browser gave up: {error}"])
                counts = ", ".join(
                    f"{n} {what}"
                    for what, n in vars(seen).items()
                    if what != "problems"
                )
                print(
                    f"{'FAIL' if seen.problems else 'ok  '} {lesson.name} ({counts})",
                    *seen.problems,
                    sep="\n",
                    flush=True,
                )
                failed += bool(seen.problems)
    print(
        f"Screenshots are in {args.out}\nlessons: {len(lessons) - failed} passed, {failed} failed"
    )
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
