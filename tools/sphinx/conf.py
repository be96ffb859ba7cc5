"""How Sphinx builds the book from the pages that tools/book.py prepares."""

from typing import Any

project = html_title = "Distributional matrix completion"
extensions = ["myst_nb", "sphinx-mathjax-offline"]

myst_enable_extensions = ["dollarmath"]
myst_dmath_double_inline = True
myst_heading_anchors = 4
smartquotes = False  # a "word" in the reference must be fit to copy
nb_execution_mode = "off"  # the notebooks are saved run
nb_ipywidgets_js: dict[str, dict[str, str]] = {}  # these would come from another site
nb_code_prompt_show = "Show the check"
nb_code_prompt_hide = "Hide the check"
nb_render_image_options = {"alt": "The figure that the code above draws"}

python_maximum_signature_line_length = 80
toc_object_entries_show_parents = "hide"

html_theme = "sphinx_book_theme"
html_theme_options = {
    "collapse_navbar": True,  # or every page would list every notebook
    "use_download_button": False,
    "use_fullscreen_button": False,
    "footer_content_items": [],
    "navbar_persistent": [],  # the sidebar has a search box already
}
html_context = {"default_mode": "light"}
html_static_path = ["static"]
html_css_files = ["book.css"]
html_js_files = ["book.js", "pencil.js", "sliders.js"]
html_show_copyright = False


def setup(app: Any) -> None:
    """Let pages be read in parallel. This extension only copies MathJax's files."""
    app.extensions["sphinx-mathjax-offline"].parallel_read_safe = True
