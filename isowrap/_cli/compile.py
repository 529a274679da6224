"""``isowrap compile``."""

import click

from isowrap._cli.output import remark, say
from isowrap._runtime import jit
from isowrap._runtime.machine.builds import entry_kernels, fill_cache
from isowrap.errors import IsowrapError


@click.command()
def compile() -> None:
    """Compile all inner loops now, so that no later run has to.

    This is for images and clusters; otherwise each loop is compiled in the background when it is
    first needed. The code is for this kind of processor, or the one that NUMBA_CPU_NAME names. It
    goes to ~/.cache/isowrap and beside the package, or under NUMBA_CACHE_DIR, and may then be
    made read-only.

    \b
    Examples:
      isowrap compile
      NUMBA_CACHE_DIR=/shared/cache isowrap compile
    """
    if not jit.installed():
        raise IsowrapError("compiling needs Numba; install it with: pip install 'isowrap[fast]'")
    kernels = entry_kernels()
    remark(f"compiling {len(kernels)} kernels, which can take a minute or two")
    folders = dict.fromkeys(str(folder) for holders in fill_cache(kernels) for folder in holders)
    say(f"{len(kernels)} kernels are compiled in {' and '.join(folders)}")
