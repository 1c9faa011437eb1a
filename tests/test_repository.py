"""Files that must stay in step with each other."""

import re
import tomllib
from importlib import metadata
from itertools import chain

import nbformat
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name

import planlib
from planlib.files.reference import tables_as_markdown
from tests.support import ROOT
from tests.support.rough import solve_roughly


def pins():
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    return [Requirement(line) for line in lines if not line.startswith("#")]


@pytest.mark.parametrize(
    ("system", "machine"), [("linux", "x86_64"), ("darwin", "x86_64"), ("darwin", "arm64")]
)
def test_the_pins_lie_within_the_ranges(system, machine):
    def applies(requirement):
        return not requirement.marker or requirement.marker.evaluate(
            {"sys_platform": system, "platform_machine": machine}
        )

    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    pinned = {canonicalize_name(pin.name): pin for pin in pins()}
    for wanted in map(
        Requirement, chain(project["dependencies"], *project["optional-dependencies"].values())
    ):
        pin = pinned[canonicalize_name(wanted.name)]
        assert "==" not in str(wanted.specifier)
        assert (
            not (applies(wanted) and applies(pin))
            or str(pin.specifier).removeprefix("==") in wanted.specifier
        )


def test_every_pin_installs_on_the_oldest_python_allowed():
    installed = {
        (canonicalize_name(each.name), each.version): each for each in metadata.distributions()
    }
    for pin in pins():
        if found := installed.get(
            (canonicalize_name(pin.name), str(pin.specifier).removeprefix("=="))
        ):
            assert "3.11.0" in SpecifierSet(found.metadata.get("Requires-Python", "")), pin


def test_the_table_reference_matches_the_schema():
    assert (ROOT / "docs/tables.md").read_text(encoding="utf-8") == tables_as_markdown()


def test_notebooks_hold_no_outputs():
    for path in (ROOT / "notebooks").glob("*.ipynb"):
        assert not any(cell.get("outputs") for cell in nbformat.read(path, 4).cells), path


MANUAL = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize(
    "page",
    [path for path in MANUAL if "```python" in path.read_text("utf-8")],
    ids=lambda path: path.name,
)
def test_the_manuals_examples_run_in_a_new_project(page, tmp_path, monkeypatch):
    planlib.init(tmp_path)
    monkeypatch.chdir(tmp_path)
    solve_roughly(monkeypatch.setattr)
    exec(
        "\n".join(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL)),
        names := {},
    )
    assert names["result"].status in ("optimal", "feasible")


def test_the_tutorials_calendar_is_a_valid_plan_for_the_example(tmp_path):
    (rows,) = re.findall(
        r"```csv\n(.*?)```", (ROOT / "docs/tutorial.md").read_text("utf-8"), re.DOTALL
    )
    (tmp_path / "plan.csv").write_text(rows)
    assert (
        planlib.evaluate(ROOT / "params/sites/my-site.xlsx", tmp_path / "plan.csv").status
        == "feasible"
    )


def test_the_manuals_unknown_export_reads_as_it_says(tmp_path):
    page = (ROOT / "docs/records.md").read_text("utf-8")
    log, mappings = (re.search(f"```{it}\n(.*?)```", page, re.DOTALL)[1] for it in ("csv", "yaml"))
    (tmp_path / "delays.csv").write_text(log)
    site = planlib.read_site(ROOT / "params/sites/my-site.xlsx")
    (problem,) = planlib.inspect(site, tmp_path / "delays.csv", "log").problems
    assert "no column of assets" in problem
    site = planlib.Site.from_dict(site.to_dict() | yaml.safe_load(mappings))
    assert planlib.inspect(site, tmp_path / "delays.csv", "log").totals.hours.tolist() == [8, 24, 9]


def test_the_manuals_links_lead_somewhere():
    for page in MANUAL:
        for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / file if file else page
            assert target.exists(), (page, file)
            headings = (
                re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE) if anchor else []
            )
            assert not anchor or anchor in [
                re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings
            ], anchor


def test_every_public_name_loads():
    assert [getattr(planlib, name).__name__ for name in planlib.__all__] == planlib.__all__


def test_the_planners_part_of_the_manual_is_short():
    parts = yaml.safe_load((ROOT / "mkdocs.yml").read_text("utf-8"))["nav"]
    pages = ["index.md", *parts[1]["For planners"]]
    assert sum(len((ROOT / "docs" / page).read_text("utf-8").split()) for page in pages) < 6000
