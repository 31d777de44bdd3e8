"""Solving in rounds, each chosen from the results so far. Solves are kept, so a second run replays them."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack

from fe_driver.campaign.cluster.pools import Pool
from fe_driver.campaign.dispatch import Dispatcher
from fe_driver.campaign.reader import Campaign
from fe_driver.campaign.store.folder import Entry, Manifest
from fe_driver.study import Case


class Stopped(Exception):
    """The dispatcher starts no more solves."""


class Rounds(ExitStack):
    """It keeps the workers from one round to the next."""

    def __init__(
        self, dispatcher: Dispatcher, manifest: Manifest, pool: Callable[[], AbstractContextManager[Pool]]
    ) -> None:
        super().__init__()
        self.dispatcher, self.manifest, self._open_pool = dispatcher, manifest, pool
        self._pool: Pool | None = None

    def solve(self, cases: Sequence[Case]) -> Campaign:
        """Add these to the campaign, and return it when all its cases have ended."""
        dispatcher, entries = self.dispatcher, [Entry.of(case) for case in cases]
        self.manifest.entries += entries
        dispatcher.folder.save(self.manifest)
        for case in cases:
            dispatcher.folder.keep_deck(case)
        dispatcher.add_all(entries)
        if len(dispatcher):
            for solver in dispatcher.solvers:
                dispatcher.site.require_installed(solver)
            self._pool = self._pool or self.enter_context(self._open_pool())
            dispatcher.run(self._pool)
        if dispatcher.stopped:
            raise Stopped
        return Campaign(dispatcher.folder.path)
