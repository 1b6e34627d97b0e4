import re

import yaml
from pypdf import PdfReader


def test_the_manuals_method_design_and_number_reach_the_paper(project, root):
    manual = (root / "docs/extending.md").read_text()
    (module, method), (_, design), (section, prose) = re.findall(
        r"```\w+\n[#%] (\S+)\n(.*?)```", manual, re.S
    )
    (project.path / module).write_text(method)
    ((name, settings),) = yaml.safe_load(design)["designs"].items()
    project.configure(f"designs.{name}", {**settings, "replications": 4})
    project.append(section, prose)

    assert {shard.partition("/")[0] for shard in project.run().shards} == {name}
    text = " ".join(page.extract_text() for page in PdfReader(project.results / "paper.pdf").pages)
    assert re.search(r"interval\s+covers\s+\d+\s*\.\s*\d\s*%\s+of\s+the\s+time", text)
