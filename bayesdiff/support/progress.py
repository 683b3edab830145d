"""A progress bar that appears only once work has proved long."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar

from .validation import check_flag

_QUIET_SECONDS = 1.0
_inside_bar: ContextVar[bool] = ContextVar("inside_bar", default=False)


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def _open_bar(stack: ExitStack, total: float, description: str) -> Callable[[float], None]:
    """Show a bar until `stack` closes, and return a function that sets the work done."""
    if _in_notebook():
        # Rich's live display needs ipywidgets there; a display handle needs nothing.
        from html import escape

        from IPython.display import display

        def bundle(done: float) -> dict[str, str]:
            bar = f'<progress value="{done}" max="{total}"></progress>'
            text = f"{description} {done / (total or 1):.0%}"
            return {"text/plain": text, "text/html": f"{escape(description)} {bar}"}

        handle = display(bundle(0), raw=True, display_id=True)
        stack.callback(handle.update, {"text/plain": "", "text/html": ""}, raw=True)
        return lambda done: handle.update(bundle(done), raw=True)

    from rich.console import Console
    from rich.markup import escape as escape_markup
    from rich.progress import Progress

    console = Console(stderr=True)
    bar = Progress(console=console, transient=console.is_terminal, redirect_stdout=False)
    task = stack.enter_context(bar).add_task(escape_markup(description), total=total)
    return lambda done: bar.update(task, completed=done)


@contextmanager
def progress_bar(
    total: float, description: str, progress: bool | None = None, quiet_seconds: float | None = None
) -> Iterator[Callable[[float], None]]:
    """Yield a function to call with each amount of work done.

    With `progress` None, the bar appears in a terminal or a notebook, after `quiet_seconds` or else
    one. Work inside another bar's block shows no bar of its own.
    """
    if progress is None:
        wanted, delay = _in_notebook() or bool(sys.stderr and sys.stderr.isatty()), _QUIET_SECONDS
        delay = delay if quiet_seconds is None else quiet_seconds
    else:
        wanted, delay = check_flag("progress", progress), 0.0
    wanted = wanted and not _inside_bar.get()
    due, done, show = time.monotonic() + delay, 0.0, None

    def advance(amount: float) -> None:
        nonlocal done, show, due
        done += amount
        if wanted and (time.monotonic() >= due or (show and done >= total)):
            show = show or _open_bar(stack, total, description)
            show(done)
            due = time.monotonic() + 0.1

    with ExitStack() as stack:
        stack.callback(_inside_bar.reset, _inside_bar.set(True))
        yield advance
