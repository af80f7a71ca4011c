"""Running someone else's builder as a program, without a shell and within limits."""

import math
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Literal

from edem_ref.arguments import listed
from edem_ref.errors import InputError, Unsupported

FailureKind = Literal["wrong", "crash", "hang", "unreadable"]

# The status with which a test says that it was skipped, as Automake and Meson read it.
UNSUPPORTED_STATUS = 77
# The inputs are small, so a builder that writes this much will never stop.
_MOST_OUTPUT = 32 << 20
_MESSAGE_BYTES = 2000


class NoAnswer(Exception):
    """A builder gave no model. `output` is what it wrote instead."""

    def __init__(self, kind: FailureKind, message: str, output: bytes = b"") -> None:
        super().__init__(message)
        self.kind, self.output = kind, output


class Command:
    """`{}` in an argument stands for the input's file. The input is on standard input too."""

    def __init__(self, arguments: Sequence[str | os.PathLike[str]], timeout: float) -> None:
        if isinstance(arguments, str) or not arguments:
            raise InputError("give the command as a list of arguments, like ['builder', '{}']")
        if timeout == math.inf:
            raise InputError(f"the timeout must be a positive number of seconds, not {timeout}")
        arguments = listed(arguments, str | os.PathLike, "builder")
        self.arguments, self.timeout = [os.fspath(a) for a in arguments], timeout

    def __call__(self, text: str, file_name: str) -> bytes:
        """The standard output of one run."""
        with tempfile.TemporaryDirectory(prefix="edem-ref-", ignore_cleanup_errors=True) as folder:
            path = Path(folder, file_name)
            path.write_text(text + "\n", encoding="utf-8")
            # Files, unlike pipes, do not wait for a child that the builder leaves behind.
            with (
                path.open("rb") as source,
                tempfile.TemporaryFile() as output,
                tempfile.TemporaryFile() as messages,
            ):
                try:
                    process = subprocess.Popen(
                        [argument.replace("{}", str(path)) for argument in self.arguments],
                        stdin=source,
                        stdout=output,
                        stderr=messages,
                        start_new_session=True,
                    )
                except (OSError, ValueError) as error:
                    raise self._cannot_start(error) from None
                try:
                    problem = self._wait(process, [output.fileno(), messages.fileno()])
                finally:
                    _end_group(process)
                output.seek(0)
                written = output.read(_MOST_OUTPUT)
                messages.seek(max(messages.seek(0, os.SEEK_END) - _MESSAGE_BYTES, 0))
                said = messages.read(_MESSAGE_BYTES).decode(errors="replace").strip()
        if process.returncode == UNSUPPORTED_STATUS:
            raise Unsupported(said)
        if problem:
            kind, message = problem
            raise NoAnswer(kind, f"{message}; it said:\n{said}" if said else message, written)
        return written

    def _cannot_start(self, error: OSError | ValueError) -> InputError:
        name = self.arguments[0]
        hint = "; no shell is used, so pass each word as its own argument" if " " in name else ""
        return InputError(f"cannot run {name!r}: {getattr(error, 'strerror', error)}{hint}")

    def _wait(
        self, process: "subprocess.Popen[bytes]", files: Sequence[int]
    ) -> tuple[FailureKind, str] | None:
        start = time.monotonic()
        while True:
            status = process.poll()
            if any(os.fstat(file).st_size > _MOST_OUTPUT for file in files):
                return "unreadable", f"the builder wrote more than {_MOST_OUTPUT:,} bytes"
            if status is not None:
                break
            waited = time.monotonic() - start
            if waited > self.timeout:
                return "hang", f"the builder did not finish within {self.timeout:g} s"
            time.sleep(min(0.001 + waited / 20, 0.02))
        if status < 0:
            return (
                "crash",
                f"the builder was ended by signal {-status} ({signal.strsignal(-status)})",
            )
        return ("crash", f"the builder exited with status {status}") if status else None


def _end_group(process: "subprocess.Popen[bytes]") -> None:
    """End the builder, and every process that it started."""
    if sys.platform != "win32":
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()
