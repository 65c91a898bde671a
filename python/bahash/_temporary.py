"""The place of an index that was given no path."""

import contextlib
import os
import shutil
import tempfile

from ._bridge import Handle, call, forked, warn


class Temporary:
    def __init__(self, store: Handle) -> None:
        self._store = store
        self._folder = tempfile.mkdtemp(prefix="bahash-")
        self.path = os.path.join(self._folder, "index.bhi")
        self.in_use = True  # until the index is saved or dropped
        self.changed = False
        self.quiet = False  # its user has said that the changes may go

    def remove(self) -> None:
        self.in_use = False
        shutil.rmtree(self._folder, ignore_errors=True)

    def drop(self) -> None:
        """Ends an index that was never saved."""
        if forked() or not self.in_use:
            return
        with contextlib.suppress(OSError):  # a failed compaction no longer matters
            call("close", self._store.number, {})
        self.remove()
        if self.changed and not self.quiet:
            warn("an index without a path was changed but never saved, and is gone: use save(path), or close(discard=True) if that is meant")
