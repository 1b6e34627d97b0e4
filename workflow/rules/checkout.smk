# What must hold before the configuration is read.

import sys
from contextlib import contextmanager
from pathlib import Path

# This checkout's code runs, whichever copy of the project the environment has installed.
SOURCE = Path(workflow.basedir, "src")
sys.path.insert(0, str(SOURCE))

from study.build import bytecode

bytecode.drop_stale(SOURCE)

from study.build import launch, yaml_files
from study.build.options import DEFAULTS
from study.errors import StudyError


@contextmanager
def plain_errors():
    """Report a mistake in the configuration or the code without a traceback."""
    try:
        yield
    except StudyError as error:
        sys.exit(str(error))


with plain_errors():
    if workflow.is_main_process:
        launch.check(sys.argv[1:])
    if not Path(DEFAULTS).exists():
        raise StudyError(f"{Path.cwd()} is not the top of the checkout. Run the workflow there.")
    for file in (DEFAULTS, *workflow.overwrite_configfiles):
        yaml_files.check(file)
