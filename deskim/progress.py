"""The progress bar, for terminals and notebooks."""

import contextlib
from collections.abc import Callable, Iterator


@contextlib.contextmanager
def progress_bar(total: float, shown: bool) -> Iterator[Callable[[float, str], None]]:
    """Yields a function that takes how much is done and a line of text."""
    if not shown:
        yield lambda done, text: None
        return
    from numba.core import event
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)

    class Announcer(event.Listener):  # type: ignore[misc]
        said = False

        def on_start(self, _event: object) -> None:
            if not self.said:
                self.said = True
                console.print("Compiling the kernels. This happens once and takes about 20 s.")

        def on_end(self, _event: object) -> None:
            return

    columns = (
        progress.BarColumn(bar_width=16),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        progress.TextColumn("{task.description}", markup=False),
    )
    visible = console.is_terminal or console.is_jupyter
    bar = progress.Progress(*columns, console=console, transient=True, disable=not visible)
    with bar, event.install_listener("numba:compile", Announcer()):
        task = bar.add_task("", total=total)
        yield lambda done, text: bar.update(task, completed=done, description=text)
