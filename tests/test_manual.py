"""The manual's commands exist as written, its links lead somewhere, and the README's run."""

import json
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import typer
from support import run, started

from motorloop.cli.main import build_app, one_flag_a_stream

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language=r"\w*"):
    return re.findall(rf"^```{language}\n(.*?)^```$", page.read_text("utf-8"), re.S | re.M)


def commands(page):
    lines = "".join(blocks(page)).replace("\\\n", "").splitlines()
    found = (re.match(r"(?:\w+=\S+ )*motorloop ([^|&>]*)", line) for line in lines)
    return [shlex.split(match[1], comments=True) for match in found if match]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands_parse_and_links_lead_somewhere(page):
    group = typer.main.get_command(build_app())
    for name, *arguments in map(one_flag_a_stream, commands(page)):
        assert group.commands[name].make_context(name, arguments).params
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / (target or page.name)
        assert path.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]


def test_the_readmes_session_and_the_python_pages_program_run(data, tmp_path):
    for number in (6, 10, 14):
        shutil.copy(data / "eegmmidb" / f"S001R{number:02}.edf", tmp_path)
    train, replay, live, offline, evaluate, *_ = commands(PAGES[0])

    def succeeds(*arguments):
        result = run(*arguments, cwd=tmp_path)
        assert result.returncode == 0, result.stderr

    def labels():
        records = map(json.loads, (tmp_path / "out.jsonl").read_text().splitlines())
        return [record["label"] for record in records if record["kind"] == "decision"]

    succeeds(*train)
    with started(*replay, "--speed", 40, cwd=tmp_path):
        succeeds(*live, "--timeout", 60)
    decided = labels()
    succeeds(*offline)
    assert len(decided) == 15
    assert labels() == decided
    succeeds(*evaluate)
    assert "accuracy" in (tmp_path / "s1.html").read_text("utf-8").lower()

    program = blocks(ROOT / "docs" / "python.md", "python")[0]
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True)
    assert printed.splitlines()[-1] in ("1599 T1", "1599 T2")
