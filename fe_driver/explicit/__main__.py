"""The child process: `python -m fe_driver.explicit MODEL SETTINGS RESULT OUTCOME THREADS`."""

import json
import logging
import os
import sys
from contextlib import suppress
from pathlib import Path

from numba.core.dispatcher import Dispatcher

from fe_driver import __version__
from fe_driver.explicit import Diverged, solve
from fe_driver.model import Model
from postproc.errors import InputError
from postproc.storage import atomic_path


def main(model: Path, settings: Path, result: Path, outcome: Path, threads: int) -> int:
    logging.basicConfig(stream=sys.stdout, format="%(message)s")
    logging.getLogger("fe_driver.explicit").setLevel(logging.INFO)
    for earlier in (outcome, result):
        earlier.unlink(missing_ok=True)
    try:
        solve(Model.load(model), threads=threads, **json.loads(settings.read_text())).save(result)
        ending, message = "finished", ""
    except Diverged as error:
        ending, message = "diverged", str(error)
    except InputError as error:
        ending, message = "bad_input", str(error)
    print(message or "Finished.")
    with atomic_path(outcome) as temporary:
        temporary.write_text(json.dumps({"ending": ending, "message": message, "version": __version__}))
    return int(ending != "finished")


def command(arguments: list[str]) -> int:
    model, settings, result, outcome = map(Path, arguments[:4])
    status = main(model, settings, result, outcome, int(arguments[4]))
    sys.stdout.flush()
    return status


def warm_up() -> None:
    """Load the kernels that are compiled already, so that forked children need not."""
    modules = [module for name, module in sys.modules.items() if name.startswith("fe_driver.explicit.")]
    for kernel in {
        each for module in modules for each in vars(module).values() if isinstance(each, Dispatcher)
    }:
        with suppress(Exception):  # it has no cache, or a damaged one: the child then compiles it
            index = kernel._cache._cache_file._load_index()  # type: ignore[attr-defined]
            for signature, *_ in () if kernel.overloads else index:
                kernel.compile(signature)


if __name__ == "__main__":
    if len(sys.argv) != 6 or not sys.argv[5].isdigit():
        sys.exit(__doc__)
    # Every file is closed, and tearing numba down takes longer than a small run.
    os._exit(command(sys.argv[1:]))
