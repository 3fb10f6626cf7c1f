"""Time-outs and bounded retries, for every request that gibbous makes."""

import errno
import logging
import os
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future

from gibbous.errors import InputError

log = logging.getLogger(__name__)

ATTEMPTS = 3
_LOCAL_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EACCES, errno.EROFS)


class Unavailable(Exception):
    """Every attempt failed. The text is the last one's cause."""


def timeout() -> float:
    """How many seconds a server may stay silent."""
    text = os.environ.get("GIBBOUS_TIMEOUT", "12")
    if not text.replace(".", "", 1).isdecimal() or not float(text):
        raise InputError(f"GIBBOUS_TIMEOUT is {text!r}. Set it to a positive number of seconds.")
    return float(text)


def _within[T](seconds: float, action: Callable[[], T]) -> T:
    """astroquery sets no time-out on its sockets, so a stalled request is left behind in a thread."""
    outcome: Future[T] = Future()

    def run() -> None:
        try:
            outcome.set_result(action())
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return outcome.result(seconds)


def _cause(error: Exception) -> str:
    import requests

    if isinstance(error, TimeoutError | requests.Timeout) or "timed out" in str(error):
        return "it stopped answering"
    if isinstance(error, requests.HTTPError) and error.response is not None:
        return f"it answered {error.response.status_code}"
    if isinstance(error, requests.ConnectionError):
        return "there is no connection to it"
    return " ".join(str(error).split())[:200] or type(error).__name__


def retrying[T](what: str, action: Callable[[], T], deadline: float | None = None) -> T:
    for attempt in range(1, ATTEMPTS + 1):
        try:
            return _within(deadline, action) if deadline else action()
        except Exception as error:  # the clients raise many kinds, and each means that this attempt failed
            if isinstance(error, OSError) and error.errno in _LOCAL_FAULTS:
                raise
            cause = _cause(error)
        if attempt < ATTEMPTS:
            log.info("%s failed (%s); trying again.", what, cause)
            time.sleep(attempt * min(timeout() / 8, 2))
    raise Unavailable(cause)
