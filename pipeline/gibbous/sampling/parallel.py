"""Runs work in forked processes, which inherit the compiled graph and the imports.

Chains in threads would be slower than on one core, as each gradient needs the interpreter's lock.
"""

import logging
import multiprocessing
import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from functools import partial
from typing import Any

from rich.console import Console
from rich.progress import Progress

from gibbous.errors import InputError

_inherited: dict[str, Any] = {}


def _start(work: Callable[[int], Any], parent: int) -> None:
    def end_with_the_parent() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    _inherited["work"] = work
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=end_with_the_parent, daemon=True).start()


def _run(index: int) -> Any:
    return _inherited["work"](index)


@contextmanager
def _forked[T](work: Callable[[int], T], count: int, cores: int) -> Iterator[list[Future[T]]]:
    context = multiprocessing.get_context("fork")
    with ProcessPoolExecutor(min(cores, count), context, _start, (work, os.getpid())) as pool:
        with warnings.catch_warnings(action="ignore"):  # about forking beside libraries' idle threads
            futures = [pool.submit(_run, index) for index in range(count)]
        try:
            yield futures
        except BrokenProcessPool:
            raise InputError("A process of the fit was killed, perhaps for want of memory. Run it again.") from None


def run_apart(work: Callable[[], None]) -> None:
    """Nothing that `work` does to its process reaches this one."""
    with _forked(lambda _: work(), 1, 1) as (future,):
        future.result()


def run_chains[T](chain: Callable[[int, Callable[[int], None]], T], count: int, steps: int, cores: int) -> list[T]:
    """`chain` takes its index, and a function to call with the number of its `steps` that are done."""
    done = multiprocessing.RawArray("q", count)
    console = Console(stderr=True, quiet=not logging.getLogger("gibbous").isEnabledFor(logging.INFO))
    with _forked(lambda index: chain(index, partial(done.__setitem__, index)), count, cores) as futures:
        with Progress(console=console, auto_refresh=False) as progress:
            task = progress.add_task("Sampling", total=count * steps)
            while wait(futures, 0.5).not_done:
                progress.update(task, completed=sum(done), refresh=True)
            progress.update(task, completed=count * steps)
        return [future.result() for future in futures]
