"""Released imports keep working, and the package takes a new method as the manual says."""

import importlib
import json
import os
import pkgutil
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import blockel
from blockel import BlockelWarning, moved, options
from blockel.estimation.families import FAMILIES
from blockel.methods import method_names
from study.build.fingerprint import SourceTree

RELEASED_NAMES = [
    "blockel.results:FitResult",
    "blockel.cli:main",
    "blockel.limits:ROWS",
    "blockel.arrays:fit_panel",
    "blockel.model:fit",
    "blockel.command:run_fit",
    "blockel.outputs:check_target",
    "blockel.plots:export",
    "blockel.progress:tracked",
    "blockel.regions:outline",
    "blockel.report:render",
    "blockel.summary:Summary",
]
WITH_NEW_METHOD = """
import blockel
from blockel.cli import main

model = ["--formula", "y ~ trt + si(age)", "--groups", "subject"]
assert main(["fit", "example:epil", *model, "--method", "bel-cubic", "--json"]) == 0
fit = blockel.fit("y ~ trt + si(age)", blockel.load_example("epil"), "subject", method="bel-cubic")
assert (fit.method, fit.basis_size) == ("bel-cubic", 4)
main(["fit", "--help"])
"""


@pytest.mark.parametrize("name", RELEASED_NAMES)
def test_a_released_name_is_the_same_object_as_todays(name):
    path, attribute = name.split(":")
    module = importlib.import_module(path)
    assert hasattr(module, attribute)
    assert module is sys.modules[module.__spec__.name]
    assert module is getattr(blockel, path.removeprefix("blockel."))


def test_a_new_method_module_works_in_python_and_in_the_command(epil, fit_epil):
    manual = (Path(__file__).parents[2] / "docs/extending.md").read_text("utf-8")
    path, code = re.search(r"```python\n# src/(blockel/\S+)\n(.*?)```", manual, re.S).groups()
    shutil.copytree(Path(blockel.__file__).parent, "blockel")
    Path(path).write_text(code)
    environment = os.environ | {"PYTHONPATH": os.getcwd(), "COLUMNS": "200"}
    printed = subprocess.check_output(
        [sys.executable, "-c", WITH_NEW_METHOD], env=environment, text=True
    )
    result, end = json.JSONDecoder().raw_decode(printed)
    assert "bel-cubic" in printed[end:]
    cubic = fit_epil(epil, "y ~ trt + si(age)", family="gaussian", time=None, basis_size=4)
    assert result["method"] == "bel-cubic"
    assert result["terms"][0]["lower"] == pytest.approx(cubic.conf_int().lower.iloc[0])


def test_the_options_list_the_methods_that_exist():
    assert sorted(options.METHODS) == sorted(method_names())


def test_a_warning_points_to_the_users_line(epil, fit_epil):
    fit = fit_epil(epil)
    with pytest.warns(BlockelWarning, match="outside the fitted range") as caught:
        fit.predict(epil.assign(period=9))
    assert caught[0].filename == __file__


def test_an_analysis_does_not_depend_on_code_that_draws():
    tree = SourceTree(Path(__file__).parents[2] / "src")
    drawing = {"matplotlib", "jinja2", "blockel.display.plots", "blockel.display.canvas"}
    assert not tree.closure("study.applications.epil") & drawing
    assert tree.closure("blockel.results.page") >= drawing


def test_the_help_lists_the_families_that_exist():
    assert sorted(options.FAMILIES) == sorted(FAMILIES)


@pytest.mark.parametrize("name", [*moved.NEW_NAMES, *moved.NEW_HOMES])
def test_what_has_moved_is_found_under_its_old_name(name):
    found = pkgutil.resolve_name(name)
    home = (moved.NEW_NAMES | moved.NEW_HOMES)[name]
    assert getattr(found, "__module__", found.__name__) == home


def test_plain_columns_are_what_formulaic_makes_of_them(epil, fit_epil):
    plain = fit_epil(epil, "y ~ base + age + si(period, lbase)")
    general = fit_epil(epil, "y ~ I(base) + age + si(period, lbase)")
    assert plain._model.design.recipe is None and general._model.design.recipe is not None
    assert plain.params.tolist() == general.params.tolist()
    assert plain.predict(epil[:9]).tolist() == general.predict(epil[:9]).tolist()
