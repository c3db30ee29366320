"""Every example of the README and the manual runs, and prints what its page shows.

Each page runs from top to bottom in an empty folder, so it must make any file that it reads.

- Its `python` blocks share their names, as one script.
- Each line of an `sh` block is a `jhelm` command that must succeed, unless `NOT_RUN` matches it.
- A `yaml` block must parse.
- A `text` block is all that the block before it prints. Without one, a Python block prints just
  what the comments on its `print` lines say. In both, "..." stands for any text within a line.
"""

import functools
import re
import shlex
from pathlib import Path

import pytest
import yaml

from jhelm.cli import main
from jhelm.runtime import executables
from jhelm.sweeps import batches
from tests.quick_compile import always_optimised

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?", re.DOTALL | re.MULTILINE)
NOT_RUN = re.compile(r"(make|pip) |jhelm sweep .* --(coordinator|scheduler) ")

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


@functools.cache
def optimised_rounds(work, *settings, usual=batches.batched):
    """A sweep of `Relaxation` runs for far longer than it compiles."""
    program = usual(work, *settings)
    return always_optimised(program) if work is batches.advance_lane else program


def read(page):
    return page.read_text(encoding="utf-8")


def run_commands(script):
    for line in script.replace("\\\n", "").splitlines():
        if not NOT_RUN.match(line):
            program, *words = shlex.split(line, comments=True)
            assert (program, main(words)) == ("jhelm", 0), line


def assert_shows(printed, shown):
    pattern = ".*".join(map(re.escape, shown.split("...")))
    assert re.fullmatch(pattern, printed), f"the page shows\n{shown}but it printed\n{printed}"


@each_page
@pytest.mark.filterwarnings("error::jhelm.ReadingWarning")
def test_the_examples_print_what_the_page_shows(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    # Commands would compile their own kind of program, and so each kernel a second time.
    monkeypatch.setattr(executables, "keep_on", lambda *settings: None)
    monkeypatch.setattr(batches, "batched", optimised_rounds)
    names = {"__name__": "__main__"}
    for language, code, shown in BLOCK.findall(read(page)):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
            shown = shown or "".join(re.findall(r"print\(.*\)  # (.*\n)", code))
        elif language == "yaml":
            assert yaml.safe_load(code)
        else:
            assert language == "sh", f"no test runs this block:\n{code}"
            run_commands(code)
        printed = capsys.readouterr().out
        if shown or language == "python":
            assert_shows(printed, shown)


@each_page
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", BLOCK.sub("", read(page))
    ):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", read(linked), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_leads_to_every_page():
    assert [
        page for page in PAGES[1:] if page.relative_to(ROOT).as_posix() not in read(PAGES[0])
    ] == []
