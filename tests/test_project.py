"""The docs' commands and snippets run, and imports point one way."""

import ast
import json
import re
import shlex
from importlib import import_module
from importlib.util import resolve_name

import pytest
from numba.extending import is_jitted

import limfb_core
from docs import tables
from limfb_core.cli.main import main
from limfb_core.io.readers.series import series_npz
from limfb_core.link.channel.recording import example_series
from limfb_core.parameters.table import SPECS
from tests.harness import ROOT

DOCS = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
LAYERS = (
    "errors numerics runtime",
    "link.users_code link.timing link.channel",
    "link.receiver link.phy",
    "link.csi",
    "link",
    "standards io markov",
    "montecarlo simulator parameters",
    "analysis.runs",
    "analysis.model",
    "analysis",
    "analysis.design analysis.cell",
    "analysis.journey analysis.simulation analysis.replay analysis.sweeps",
    "analysis.dispatch",
    "api cli warm_up __init__ __main__",
)
APART = {"montecarlo", "simulator", "parameters"}
"""These share a layer, but none may import another."""


def blocks(language):
    pattern = re.compile(rf"^```{language}\n(.*?)^```", re.DOTALL | re.MULTILINE)
    return [block for doc in DOCS for block in pattern.findall(doc.read_text())]


COMMANDS = [
    line
    for block in blocks("sh")
    for line in block.splitlines()
    if re.match(r"(\.venv/bin/)?limfb (evaluate|design|simulate|sweep|cell)", line)
]
SAVES_DROPS = next(snippet for snippet in blocks("python") if "drops.npz" in snippet)


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("command", COMMANDS)
def test_a_documented_command_runs(command, tmp_path, capsys):
    (tmp_path / "walk.npz").write_bytes(series_npz(example_series()))
    if "drops.npz" in command:
        exec(SAVES_DROPS, {})
        capsys.readouterr()
    assert main(shlex.split(command, comments=True)[1:]) == 0
    printed = capsys.readouterr().out
    assert printed.startswith("line,") if "--csv" in command else json.loads(printed)["results"]


@pytest.mark.slow
@pytest.mark.parametrize("snippet", blocks("python"), ids=range(len(blocks("python"))))
def test_a_documented_snippet_runs(snippet, capsys):
    exec(snippet, {})
    printed = capsys.readouterr().out.splitlines()
    promised = re.findall(r"# Prints (.*)", snippet)
    assert printed
    assert [line for line in printed if line in promised] == promised


@pytest.mark.parametrize("doc", DOCS, ids=lambda doc: doc.name)
def test_links_between_docs_lead_somewhere(doc):
    for name, section in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)", doc.read_text()):
        target = doc.parent / (name or doc.name)
        assert target.exists(), name
        if section:
            titles = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert section in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in titles]


def test_the_interface_pages_tables_are_those_that_make_docs_writes():
    page = tables.PAGE.read_text("utf-8")
    assert tables.refreshed(page) == page


def test_the_interface_page_names_every_parameter_and_result():
    documented = set(re.findall(r"`(\w+)", (ROOT / "docs/interface.md").read_text()))
    link = "codebook=lte&nr=2&numerology=lte&gain_bps_hz=0.5"
    shared = "codebook=ideal&nt=4&nr=1&users=4&snr_db=20&sounding_us=100"
    names = {
        *SPECS,
        *limfb_core.__all__,
        *limfb_core.evaluate(link).results,
        *limfb_core.design(link).results,
        *limfb_core.evaluate(shared).results,
        *limfb_core.design(shared).results,
    }
    assert names - documented == set()


def test_imports_point_one_way():
    level = {part: index for index, layer in enumerate(LAYERS) for part in layer.split()}

    def part_of(names):
        return next((part for part in (".".join(names[:2]), names[0]) if part in level), None)

    for path in (ROOT / "limfb_core").rglob("*.py"):
        names = path.relative_to(ROOT).with_suffix("").parts
        user = part_of(names[1:])
        for node in ast.walk(ast.parse(path.read_text())):
            if not isinstance(node, ast.ImportFrom):
                continue
            module = resolve_name("." * node.level + (node.module or ""), ".".join(names[:-1]))
            for name in node.names:
                package, *inner = f"{module}.{name.name}".split(".")
                assert package not in ("pages", "dash", "flask"), path
                if package == "limfb_core" and (used := part_of(inner)):
                    assert level[used] <= level[user], (path, used)
                    assert used == user or not {used, user} <= APART, (path, used)
                    assert user != "simulator" or module != "limfb_core.link.phy.sinr", path


def test_a_kernel_inlines_the_kernels_that_it_calls():
    """Otherwise results change in their last digits once the kernels come from numba's cache."""
    calls = []
    for path in (ROOT / "limfb_core").glob("*/**/*.py"):
        module = import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))
        kernels = {name: each for name, each in vars(module).items() if is_jitted(each)}
        for caller in kernels.values():
            calls += [kernels[n] for n in caller.__code__.co_names if n in kernels]
    assert calls
    for called in calls:
        assert called.targetoptions.get("forceinline") or called.targetoptions.get("inline")
