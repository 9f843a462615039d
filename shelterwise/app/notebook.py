"""What a notebook needs to show the views without the internet."""

import sys

import panel as pn
from panel.io.notebook import load_notebook

# Offline, an earlier `pn.extension()` never finishes loading. By default the next load waits five seconds for it,
# which is just when a view gives up waiting for its scripts.
_PATIENCE_MS = 300


def prepare_notebook() -> None:
    """Put Panel's scripts in the running cell's output, as they would otherwise come from the internet.

    This is done on every call: a cell that runs again loses its output, and the kernel cannot tell whether the page
    has been reloaded since.
    """
    ipython = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    if not hasattr(ipython, "kernel"):
        return
    from IPython.utils.capture import capture_output

    pn.config.inline = True  # type: ignore[misc]
    if not pn.extension._loaded:
        # Only its setup is wanted. What it shows leaves out Bokeh if HoloViews believes that to be loaded.
        with capture_output(stdout=False, stderr=False):
            pn.extension()
    load_notebook(inline=True, enable_mathjax=False, load_timeout=_PATIENCE_MS)
