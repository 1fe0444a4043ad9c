"""Progress of long loops, as log lines, so that it reads well on a terminal and in a job's log."""

import logging
import time
from collections.abc import Iterator, Sequence
from typing import TypeVar

Item = TypeVar("Item")
_INTERVAL_S = 5.0
log = logging.getLogger(__name__)


def progress(items: Sequence[Item], task: str) -> Iterator[Item]:
    start = last = time.monotonic()
    for done, item in enumerate(items):
        if done and (now := time.monotonic()) - last > _INTERVAL_S:
            left_s = (now - start) * (len(items) - done) / done
            log.info("%s: %d%%, about %.0f s left", task, 100 * done // len(items), left_s)
            last = now
        yield item
