"""Turn a NumPy-style docstring into Markdown.

Sphinx's own converter writes reStructuredText, in which the backticks, stars and bars
of our docstrings would mean something else.
"""

import re
import textwrap

HEADING = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)
ENTRY = re.compile(r"^(\S.*)((?:\n(?: .*)?$)*)", re.MULTILINE)  # and what is indented
EXAMPLE = re.compile(r"^>>>.*(?:\n.+)*", re.MULTILINE)  # up to a blank line
MARKUP = re.compile(r"[*_<\[\]]")
LISTS_OF_NAMES = {"Parameters", "Other Parameters", "Attributes", "See Also"}
LISTS_OF_TYPES = {"Returns", "Yields", "Raises", "Warns"}


def sections(docstring: str) -> dict[str, str]:
    """The text under each heading. What comes before the first is under ""."""
    opening, *rest = HEADING.split(docstring)
    return {"": opening, **dict(zip(rest[::2], rest[1::2], strict=True))}


def documented_attributes(docstring: str) -> set[str]:
    """The names that the section "Attributes" explains."""
    entries = ENTRY.findall(sections(docstring).get("Attributes", ""))
    names = " ".join(head.partition(":")[0] for head, _ in entries)
    return set(re.findall(r"\w+", names))


def in_italics(text: str) -> str:
    """`text` in italics, with none of it read as markup."""
    escaped = MARKUP.sub(r"\\\g<0>", text)
    return f"*{escaped}*"


def list_item(head: str, description: str, named: bool) -> str:
    """One entry. A `head` with no colon is a name if `named`, and else a type."""
    name, colon, kind = head.partition(" : ")
    if colon:
        term = f"`{name}` : {in_italics(kind)}"
    else:
        term = f"`{head}`" if named else in_italics(head)
    description = textwrap.dedent(description).strip()
    if not description:
        return f"- {term}"
    return f"- {term}\\\n{textwrap.indent(description, '  ')}"


def section_body(heading: str, text: str) -> str:
    """A section's entries as a list, or its prose with the examples fenced."""
    if heading in LISTS_OF_NAMES | LISTS_OF_TYPES:
        named = heading in LISTS_OF_NAMES
        entries = ENTRY.findall(text)
        return "\n".join(list_item(head, rest, named) for head, rest in entries)
    return EXAMPLE.sub(r"```pycon\n\g<0>\n```", text.strip())


def as_markdown(docstring: str) -> str:
    """A whole docstring, which has been dedented."""
    blocks = []
    for heading, text in sections(docstring).items():
        if heading:
            blocks.append(f"**{heading}**")
        blocks.append(section_body(heading, text))
    return "\n\n".join(blocks)
