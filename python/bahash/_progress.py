"""Shows the steps of a training."""

import contextlib
import sys
from collections.abc import Callable, Iterator

from ._bridge import Step

Progress = bool | Callable[[Step], None] | None


@contextlib.contextmanager
def reporter(progress: Progress) -> Iterator[Callable[[Step], None] | None]:
    """None shows progress on a terminal and in a notebook, and nowhere else."""
    if progress is None:
        progress = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if callable(progress) or not progress:
        yield progress or None
        return
    shown = False

    def show(step: Step) -> None:
        nonlocal shown
        shown, width = True, 20
        bar = "#" * (width * step["iteration"] // step["of"])
        line = f"{step['stage']:<12} [{bar:<{width}}] {step['iteration']}/{step['of']}"
        if step["recall"]:  # the steps of indexing have none
            line += f", held-back recall {step['recall']:.4f}"
        if step["class_map"]:
            line += f", class mAP {step['class_map']:.4f}"
        elif step["query_recall"]:
            line += f", for queries {step['query_recall']:.4f}"
        print(f"\r{line:<86}", end="", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        if shown:
            print(file=sys.stderr)
