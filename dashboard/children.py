"""Child processes that speak JSON Lines with their parent, and never outlive it."""

import contextlib
import json
import os
import queue
import subprocess
import sys
import threading
from collections.abc import Iterator
from typing import Any


class Child:
    """Runs a module while it is entered. The module holds a `Parent`."""

    def __init__(self, module: str) -> None:
        # In a group of its own it does not hear Ctrl-C, so the parent alone decides how things end.
        apart: dict[str, Any] = {"process_group": 0}
        if sys.platform == "win32":
            apart = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", module],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            **apart,
        )

    def send(self, message: Any) -> None:
        """A child that has ended is noticed by the end of `messages`."""
        assert self.process.stdin
        with contextlib.suppress(OSError, ValueError):
            self.process.stdin.write(json.dumps(message).encode() + b"\n")
            self.process.stdin.flush()

    def messages(self) -> Iterator[Any]:
        """What the child sends, until it ends."""
        assert self.process.stdout
        with self.process.stdout as lines:
            yield from (json.loads(line) for line in lines if line.endswith(b"\n"))

    def __enter__(self) -> "Child":
        return self

    def __exit__(self, *_: object) -> None:
        assert self.process.stdin
        self.process.kill()
        with contextlib.suppress(OSError):
            self.process.stdin.close()
        # On a busy machine a low-priority child is slow even to die, and Ctrl-C must not be.
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(0.5)


class Parent:
    """The other end. However the parent dies, its pipe closes, and that ends this process."""

    def __init__(self) -> None:
        self._inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._asking = threading.Lock()
        # Whatever a library prints must not get between the messages.
        self._pipe = os.fdopen(os.dup(1), "wb")
        os.dup2(2, 1)
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        with contextlib.suppress(OSError, ValueError), open(0, "rb", buffering=0) as lines:
            for line in lines:
                self._inbox.put(json.loads(line))
        os._exit(0)

    def receive(self) -> Any:
        return self._inbox.get()

    def send(self, message: Any) -> None:
        try:
            self._pipe.write(json.dumps(message).encode() + b"\n")
            self._pipe.flush()
        except OSError:
            os._exit(0)

    def ask(self, message: Any) -> Any:
        with self._asking:
            self.send(message)
            return self.receive()
