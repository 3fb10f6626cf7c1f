"""Fails any connection beyond loopback, and any fork, which macOS cannot bear.

With this folder on PYTHONPATH, subprocesses load it too.
"""

import sys


def _refuse(event, args):
    if event in ("os.fork", "os.forkpty"):
        raise OSError("tests may not fork")
    if event == "socket.getaddrinfo":
        host = args[0]
    elif event in ("socket.connect", "socket.sendto") and isinstance(args[1], tuple):
        host = args[1][0]
    else:
        return
    if host is not None and host not in ("localhost", "::1") and not str(host).startswith("127."):
        raise OSError(f"tests may reach loopback only, not {host}")


sys.addaudithook(_refuse)
