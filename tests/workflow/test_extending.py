import re

import yaml
from pypdf import PdfReader


def test_the_manuals_method_designs_and_number_reach_the_paper(project, root):
    manual = (root / "docs/extending.md").read_text()
    (module, method), (_, design), (hard_module, hard_design), (section, prose) = re.findall(
        r"```\w+\n[#%] (\S+)\n(.*?)```", manual, re.S
    )
    (project.path / module).write_text(method)
    ((name, settings),) = yaml.safe_load(design)["designs"].items()
    project.configure(f"designs.{name}", {**settings, "replications": 4})
    (project.path / hard_module).write_text(hard_design)
    project.configure("hard.designs", ["follower", "two-visits"])
    project.append(section, prose)

    plan = project.run()
    assert {shard.partition("/")[0] for shard in plan.shards} == {name}
    hard_shards = [output for rule, output in plan if rule == "simulate_hard"]
    assert {output.split("/")[-3] for output in hard_shards} == {"two-visits"}
    text = " ".join(page.extract_text() for page in PdfReader(project.results / "paper.pdf").pages)
    assert re.search(r"interval\s+covers\s+\d+\s*\.\s*\d\s*%\s+of\s+the\s+time", text)
    assert "Only two visits for each subject" in (project.results / "latex/paper.tex").read_text()
