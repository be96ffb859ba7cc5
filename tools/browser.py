"""Run a copy of the lessons in JupyterLab, work every control, and save screenshots."""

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
from typing import NamedTuple

from playwright.sync_api import Error, Locator, Page, sync_playwright

from distnn_lit.toolbox.course import write_course

PATIENCE_SECONDS = 300  # for a server to start, or a lesson to run
POLL_SECONDS = 0.2
MILLISECONDS = 1000  # in a second
SETTLE_MILLISECONDS = 300  # for a message to pass between the page and the kernel
OVERLAP_PIXELS = 50  # between one screenful and the next
QUOTED_LETTERS = 300  # from the end of a traceback

LOOPBACK = "127.0.0.1"
CHROMIUM_NAMES = ["chromium", "google-chrome", "chromium-browser"]
CHROMIUM_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    f"--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE {LOOPBACK}",
]
LAB_FLAGS = [
    "--no-browser",
    "--allow-root",
    f"--ip={LOOPBACK}",
    "--port=0",
    "--LabApp.expose_app_in_browser=True",
    "--LabApp.extension_manager=readonly",
]
LAB_FOLDERS = [
    "JUPYTER_CONFIG_DIR",
    "JUPYTER_DATA_DIR",
    "JUPYTER_RUNTIME_DIR",
    "IPYTHONDIR",
]
LAB_SETTINGS = {
    # Draw the cells that are out of view too.
    "notebook-extension/tracker": {"windowingMode": "none"},
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
}

PANEL = "window.jupyterapp?.shell.currentWidget"
KERNEL = f"{PANEL}?.sessionContext?.session?.kernel"
CONTROLS = ".widget-slider, .widget-dropdown, .widget-checkbox, .widget-radio"
ERRORS = (
    "[data-mime-type='application/vnd.jupyter.stderr'], .jupyter-widgets-error-widget"
)
PROSE = ".jp-MarkdownOutput"
PROGRESS_BAR = "%|"
# TeX that MathJax refused, macros that it does not know (it paints them red), and TeX
# that it never saw.
BROKEN_MATHS = r"""
selector => [...document.querySelectorAll(selector)].flatMap(root => {
    const marked = 'mjx-merror, mjx-assistive-mml [mathcolor=red]';
    const refused = [...root.querySelectorAll(marked)]
        .map(e => e.getAttribute('data-mjx-error') || e.textContent);
    const prose = root.cloneNode(true);
    prose.querySelectorAll('pre, code, mjx-container, script, style')
        .forEach(e => e.remove());
    const tex = /\$[^\s\d$][^$\n]*\$|\$\$.*|\\[a-zA-Z(\[].{0,30}/g;
    const unseen = prose.textContent.match(tex) || [];
    return [...refused, ...unseen];
})"""


def find_chromium() -> str | None:
    """The browser that $CHROMIUM names, or else one on the PATH."""
    chosen = os.getenv("CHROMIUM")
    for name in [chosen] if chosen else CHROMIUM_NAMES:
        path = shutil.which(name)
        if path:
            return path
    return None


@contextmanager
def chromium(width: int = 1100, height: int = 1600) -> Iterator[Page]:
    """A page in a headless browser that can reach only this machine."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=find_chromium(), args=CHROMIUM_FLAGS
        )
        page = browser.new_page(viewport={"width": width, "height": height})
        page.set_default_timeout(PATIENCE_SECONDS * MILLISECONDS)
        yield page


def announced_port(runtime: Path) -> int | None:
    """The server's port, once its record in the folder `runtime` is whole."""
    try:
        record = next(runtime.glob("jpserver-*.json"))
        return int(json.loads(record.read_text())["port"])
    except (StopIteration, json.JSONDecodeError):
        return None


def listening(port: int) -> bool:
    """Whether the server has opened its port, which it does after announcing it."""
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0


def wait_for_port(server: "subprocess.Popen[bytes]", runtime: Path, log: Path) -> int:
    """The port of a server that is starting, once it listens."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while server.poll() is None and time.monotonic() < deadline:
        port = announced_port(runtime)
        if port and listening(port):
            return port
        time.sleep(POLL_SECONDS)
    raise RuntimeError(f"JupyterLab did not start:\n{log.read_text()}")


def write_lab_settings(home: Path) -> None:
    """Put our settings where a JupyterLab with this `home` looks for them."""
    for plugin, settings in LAB_SETTINGS.items():
        path = home / f"lab/user-settings/@jupyterlab/{plugin}.jupyterlab-settings"
        path.parent.mkdir(parents=True)
        path.write_text(json.dumps(settings))


@contextmanager
def jupyterlab(folder: Path) -> Iterator[str]:
    """Serve `folder` on loopback, without the user's settings.

    Gives an address with a {} for the name of a file.
    """
    with tempfile.TemporaryDirectory() as scratch:
        home = Path(scratch)
        write_lab_settings(home)
        token = secrets.token_hex()
        folders = dict.fromkeys(LAB_FOLDERS, scratch)
        env = {**os.environ, **folders, "JUPYTER_TOKEN": token}
        command = [sys.executable, "-m", "jupyterlab", *LAB_FLAGS]
        log = home / "log"
        with log.open("w") as stream:
            server = subprocess.Popen(
                command, cwd=folder, env=env, stdout=stream, stderr=stream
            )
        try:
            port = wait_for_port(server, home, log)
            yield f"http://{LOOPBACK}:{port}/lab/tree/{{}}?reset&token={token}"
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

    def summary(self) -> str:
        """The counts, in one line."""
        return (
            f"{self.controls} controls, {self.formulas} formulas, "
            f"{self.solutions} solutions, {self.checks} checks"
        )


class Move(NamedTuple):
    """A step of one control, and the step back."""

    there: Callable[[], object]
    back: Callable[[], object]


def settle(page: Page) -> None:
    """Wait until the kernel has dealt with all that it was sent."""
    page.wait_for_timeout(SETTLE_MILLISECONDS)
    empty_request = f"{KERNEL}.requestExecute({{code: '', silent: true}})"
    page.evaluate(f"{empty_request}.done.then(() => null)")
    page.wait_for_timeout(SETTLE_MILLISECONDS)


def move_of(control: Locator) -> Move:
    """How to move a slider, a menu, a box or a row of radio buttons."""
    handle = control.locator(".noUi-handle").first
    if handle.count():
        left = partial(handle.press, "ArrowLeft")
        right = partial(handle.press, "ArrowRight")
        position = handle.get_attribute("aria-valuenow")
        at_end = position == handle.get_attribute("aria-valuemax")
        return Move(left, right) if at_end else Move(right, left)
    menu = control.locator("select")
    if menu.count():
        current = menu.evaluate("menu => menu.selectedIndex")
        other = 1 if current == 0 else 0
        choose = menu.select_option
        return Move(partial(choose, index=other), partial(choose, index=current))
    box = control.locator("[type=checkbox]")
    if box.count():
        return Move(box.click, box.click)
    chosen = control.locator("input:checked").element_handle()
    return Move(control.locator("input:not(:checked)").first.click, chosen.click)


def figures(widget: Locator) -> list[str]:
    """The pictures that a widget is showing."""
    images = widget.locator(".widget-output img")
    return list(images.evaluate_all("images => images.map(image => image.src)"))


def errors(within: Page | Locator) -> list[str]:
    """The tracebacks and warnings on show, and any widget that could not be drawn."""
    shown = within.locator(ERRORS).all_text_contents()
    texts = [text.strip() for text in shown if PROGRESS_BAR not in text]
    texts += within.get_by_text("Error displaying widget").all_text_contents()
    return [f"an error is on show: {text[-QUOTED_LETTERS:]}" for text in texts if text]


def work_controls(page: Page, seen: Visit, stem: Path) -> None:
    """Move each control by a step and back: the figure must change, and return."""
    for number, widget in enumerate(page.locator(".widget-interact").all(), 1):
        opening = figures(widget)
        if not opening:
            seen.problems.append(f"widget {number} shows no figure")
            continue
        for control in widget.locator(CONTROLS).all():
            seen.controls += 1
            name = (control.locator("label").first.text_content() or "").strip()
            moving = f"moving {name!r} of widget {number}"
            move = move_of(control)
            move.there()
            settle(page)
            if figures(widget) in ([], opening):
                seen.problems.append(f"{moving} drew no new figure")
            seen.problems += errors(widget)
            widget.screenshot(path=f"{stem}-control-{seen.controls}.png")
            move.back()
            settle(page)
            if figures(widget) != opening:
                seen.problems.append(f"{moving} back did not restore the figure")


def photograph(page: Page, stem: Path) -> None:
    """Save the notebook a screenful at a time."""
    scroller = page.locator(".jp-NotebookPanel .jp-WindowedPanel-outer:visible")
    height, screen = scroller.evaluate("e => [e.scrollHeight, e.clientHeight]")
    last_top = max(1, height - screen // 2)  # the page ends in blank space
    for number, top in enumerate(range(0, last_top, screen - OVERLAP_PIXELS), 1):
        scroller.evaluate("(e, top) => e.scrollTo(0, top)", top)
        page.screenshot(path=f"{stem}-page-{number:02}.png")


def open_and_run(page: Page, address: str, name: str) -> None:
    """Open the notebook `name`, run all its cells, and wait until they are drawn."""
    page.goto(address)
    is_open = f"{PANEL}.context.path.endsWith('{name}')"
    page.wait_for_function(f"{KERNEL}?.status == 'idle' && {is_open}")
    page.evaluate("jupyterapp.shell.collapseLeft()")
    run_all = "jupyterapp.commands.execute('notebook:run-all-cells')"
    page.evaluate(f"{run_all}.catch(() => null)")
    settle(page)
    unfinished_widget = ".widget-interact:not(:has(.widget-output))"
    page.wait_for_function(f"!document.querySelector('{unfinished_widget}')")
    page.wait_for_function(f"document.querySelectorAll('{PROSE}').length")


def missing_parts(page: Page, seen: Visit, lesson: Path) -> Iterator[str]:
    """What the lesson's file holds, and the page does not show as it should."""
    cells = json.loads(lesson.read_text(encoding="utf-8"))["cells"]
    tags = [tag for cell in cells for tag in cell["metadata"].get("tags", [])]
    code = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    widgets = sum("interact(" in source for source in code)
    for found, wanted, what in [
        (page.locator(".widget-interact").count(), widgets, "widgets appeared"),
        (seen.solutions, tags.count("solution"), "solutions are folded"),
        (seen.checks, tags.count("check"), "checks are folded"),
    ]:
        if found < wanted:
            yield f"only {found} of {wanted} {what}"


def visit(page: Page, address: str, lesson: Path, shots: Path) -> Visit:
    """Run and try `lesson`, which is at `address`. Screenshots go into `shots`."""
    open_and_run(page, address, lesson.name)
    seen = Visit(
        problems=errors(page),
        formulas=page.locator(f"{PROSE} mjx-container").count(),
        solutions=page.locator(f"{PROSE} details:not([open])").count(),
        checks=page.locator(".jp-CodeCell .jp-InputPlaceholder:visible").count(),
    )
    seen.problems += missing_parts(page, seen, lesson)
    for tex in page.evaluate(BROKEN_MATHS, PROSE):
        seen.problems.append(f"broken maths: {tex}")
    work_controls(page, seen, shots / lesson.stem)
    if seen.solutions:
        page.locator(f"{PROSE} summary").first.click()
        if not page.locator(f"{PROSE} details[open]").count():
            seen.problems.append("a click does not unfold the first solution")
    photograph(page, shots / lesson.stem)
    shut_down = f"{PANEL}.sessionContext.shutdown()"
    page.evaluate(f"{PANEL}.context.save().then(() => {shut_down})")
    return seen


def visit_all(folder: Path, lessons: list[Path], shots: Path) -> int:
    """Visit each lesson and report on it. Returns how many failed."""
    failed = 0
    with jupyterlab(folder) as address, chromium() as page:
        for lesson in lessons:
            for old in shots.glob(f"{lesson.stem}-*.png"):
                old.unlink()
            try:
                seen = visit(page, address.format(lesson.name), lesson, shots)
            except Error as error:
                seen = Visit([f"the browser gave up: {error}"])
            verdict = "FAIL" if seen.problems else "ok  "
            heading = f"{verdict} {lesson.name} ({seen.summary()})"
            print(heading, *seen.problems, sep="\n", flush=True)
            if seen.problems:
                failed += 1
    return failed


def argument_parser() -> argparse.ArgumentParser:
    """This script's options."""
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
    return parser


def main() -> int:
    """Visit the lessons that were asked for, and return an exit code."""
    parser = argument_parser()
    args = parser.parse_args()
    if not find_chromium():
        parser.error("no Chromium was found: install it, or set CHROMIUM to its path")
    starts = tuple(Path(name).stem for name in args.lessons) or ("",)
    with tempfile.TemporaryDirectory() as scratch:
        folder = write_course(scratch, student=args.student).folder
        notebooks = sorted(folder.glob("*.ipynb"))
        lessons = [path for path in notebooks if path.name.startswith(starts)]
        for start in starts:
            if not any(path.name.startswith(start) for path in lessons):
                parser.error(f"no lesson begins with {start}")
        failed = visit_all(folder, lessons, args.out)
    print(f"Screenshots are in {args.out}")
    print(f"lessons: {len(lessons) - failed} passed, {failed} failed")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
