"""What a notebook needs to show the views without the internet."""

import sys

import panel as pn


def prepare_notebook() -> None:
    """Panel's scripts come from the internet unless they are put in the notebook itself."""
    ipython = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    if hasattr(ipython, "kernel") and not (pn.extension._loaded and pn.config.inline):
        pn.extension(inline=True)
