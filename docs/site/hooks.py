"""What MkDocs needs to build these pages as they are written for a repository's own viewer."""

import html
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.structure.files import File

ROOT = Path(__file__).resolve().parents[2]
# Pages outside docs/, by their names in the site.
OUTSIDE = {"index.md": "README.md", "data.md": "data/README.md"}
MATHS = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
# Chromium ignores MathML's own attribute for alignment.
STYLE = """<style>
mtd[columnalign=left] { text-align: -webkit-left } mtd[columnalign=right] { text-align: -webkit-right }
math[display=block] { overflow: auto hidden; padding: 4px 0 }
</style>"""


def on_files(files, config):
    for name, path in OUTSIDE.items():
        text = re.sub(r"\]\((\.\./)?docs/", "](", (ROOT / path).read_text(encoding="utf-8"))
        files.append(File.generated(config, name, content=text))
    return files


def on_page_markdown(markdown, **_):
    for name, path in OUTSIDE.items():
        markdown = re.sub(rf"\]\((\.\./)?{path}", f"]({name}", markdown)
    return re.sub(r"(?ms)^```math\n(.*?)^```", r"$$\n\1$$", markdown)


def on_page_content(content, **_):
    """Browsers draw MathML themselves, so the site needs no script from the web."""

    def mathml(found):
        # The converter knows align*, and would number the rows of aligned.
        latex = html.unescape(found[2]).replace("{aligned}", "{align*}")
        return convert(latex, display="block" if found[1] == "div" else "inline")

    return MATHS.sub(mathml, content) + STYLE
