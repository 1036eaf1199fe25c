"""What MkDocs adds to these pages: the README as home, the course with its output, and MathML.

Formulas are converted as the site is built, so that it needs no script and no network.
"""

import contextlib
import html
import io
import pathlib
import re

import latex2mathml.converter
import matplotlib.pyplot as plt
from mkdocs.structure.files import File

ROOT = pathlib.Path(__file__).parents[2]
LESSONS = sorted((ROOT / "examples").glob("*.py"))


def on_config(config):
    for entry in config.nav:
        if entry.get("Course") == "course.md":
            entry["Course"] = ["course.md", *(f"{lesson.stem}.md" for lesson in LESSONS)]


def on_files(files, config):
    pages = {"index.md": (ROOT / "README.md").read_text("utf-8").replace("](docs/", "](")}
    for lesson in LESSONS:
        pages |= run_lesson(lesson)
    for name, content in pages.items():
        files.append(File.generated(config, name, content=content))


def run_lesson(lesson):
    """The lesson's page and its figures, by file name."""
    made, page, names = {}, [], {"__name__": "__main__"}

    def show():
        name, picture = f"figures/{lesson.stem}-{len(made) + 1}.png", io.BytesIO()
        plt.savefig(picture, dpi=90)
        plt.close("all")
        made[name] = picture.getvalue()
        figures.append(f"![A figure from the code above]({name})")

    plt.switch_backend("Agg")
    plt.show = show
    for cell in lesson.read_text("utf-8").split("# %%")[1:]:
        kind, _, body = cell.partition("\n")
        if "[markdown]" in kind:
            page.append(re.sub(r"(?m)^# ?", "", body))
            continue
        figures = []
        with contextlib.redirect_stdout(io.StringIO()) as output:
            exec(compile(body, lesson.name, "exec"), names)
        page.append(f"```python\n{body.strip()}\n```")
        if output.getvalue():
            page.append(f"```text\n{output.getvalue()}```")
        page += figures
    return {**made, f"{lesson.stem}.md": "\n\n".join(page)}


def on_page_markdown(markdown, **_):
    return re.sub(r"\]\(\.\./examples/(\w+)\.py\)", r"](\1.md)", markdown)


def on_page_content(page_html, **_):
    def typeset(match):
        display = "block" if match[1] == "div" else "inline"
        return latex2mathml.converter.convert(html.unescape(match[2]), display=display)

    return re.sub(
        r'(?s)<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', typeset, page_html
    )
