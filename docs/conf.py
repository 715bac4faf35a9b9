"""Sphinx's settings for `make docs`. The site is the README, every page here, and the docstrings.

The pages are written for GitHub and the docstrings for `help()`, so the hooks below adapt both.
"""

import re
from itertools import groupby
from pathlib import Path

import pqexact

project, release = "pqexact", pqexact.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc"]
root_doc, include_patterns = "README", ["README.md", "docs/*.md", "docs/api.rst"]
exclude_patterns = [".*", "build"]
html_theme, html_title = "furo", f"pqexact {release}"
html_show_copyright = html_copy_source = smartquotes = False
myst_heading_anchors = 4

default_role = "py:obj"  # `Law` in a docstring links to the class
add_module_names = False
toc_object_entries_show_parents = "hide"
autodoc_typehints, autodoc_member_order = "none", "groupwise"
autodoc_preserve_defaults = True
autodoc_default_options = {
    "members": True,
    "undoc-members": True,
    "inherited-members": "object, BaseException, dict, list, tuple, Mapping, Sequence",
}


def adapt_page(app, name, source):
    """A site has no folders to link to. Its menu follows the README's table of pages."""
    folder = Path(app.srcdir, name).parent
    source[0] = re.sub(
        r"\[([^]]+)\]\(([\w./-]+)\)",
        lambda link: link[1] if (folder / link[2]).is_dir() else link[0],
        source[0],
    )
    if name == root_doc:
        linked = re.findall(r"\]\((docs/[\w-]+)\.md\)", source[0].rpartition("\n## ")[2])
        others = sorted(page for page in app.env.found_docs if page != name)
        menu = "\n".join(dict.fromkeys(linked + others))
        source[0] += f"\n```{{toctree}}\n:hidden:\n{menu}\n```\n"


def adapt_docstring(app, what, name, thing, options, lines):
    """Examples, lists and formulas are shown as typed. In prose, only backticks are markup."""
    paragraphs = [list(group) for is_text, group in groupby(lines, bool) if is_text]
    lines.clear()
    for paragraph in paragraphs:
        if paragraph[0].startswith(">>>"):
            lines += paragraph
        elif any(line.startswith((" ", "- ", ">>>")) for line in paragraph):
            lines += [".. code-block:: text", "", *(f"   {line}" for line in paragraph)]
        else:
            lines += re.sub(r"(`[^`]+`)|([^\w\s]|_)", _escape, "\n".join(paragraph)).split("\n")
        lines.append("")


def _escape(match):
    return rf"\ {match[1]}\ " if match[1] else "\\" + match[2]


def show_result_type(app, what, name, thing, options, signature, result):
    if what in ("function", "method"):
        return signature, getattr(thing, "__annotations__", {}).get("return")
    return None


def setup(app):
    app.connect("source-read", adapt_page)
    app.connect("autodoc-process-docstring", adapt_docstring)
    app.connect("autodoc-process-signature", show_result_type)
    app.connect("build-finished", write_index)


def write_index(app, error):
    if error is None:
        Path(app.outdir, "index.html").write_bytes(Path(app.outdir, "README.html").read_bytes())
