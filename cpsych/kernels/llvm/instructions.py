"""The body of an LLVM function, as it is written."""

import itertools
import struct


def double(value: float) -> str:
    """A constant, to the last bit."""
    return f"0x{struct.pack('>d', value).hex().upper()}"


class Instructions:
    """Variables live in stack slots, which LLVM turns into registers."""

    def __init__(self) -> None:
        self._slots: list[str] = []
        self.lines: list[str] = []
        self._counter = itertools.count()

    def name(self, stem: str) -> str:
        return f"{stem}{next(self._counter)}"

    def do(self, instruction: str) -> str:
        self.lines.append(f"{(register := self.name('%r'))} = {instruction}")
        return register

    def slot(self, kind: str) -> str:
        self._slots.append(f"{(slot := self.name('%slot'))} = alloca {kind}")
        return slot

    def jump(self, target: str, then: str) -> None:
        """End this block by going to `target`, and begin the block `then`."""
        self.lines += [f"br label %{target}", f"{then}:"]

    def branch(self, holds: str, yes: str, no: str) -> None:
        """End this block by going to one of two, and begin the block `yes`."""
        self.lines += [f"br i1 {holds}, label %{yes}, label %{no}", f"{yes}:"]

    def function(self, heading: str) -> str:
        body = "\n  ".join([*self._slots, *self.lines])
        return f"define {heading} {{\n  {body}\n}}\n"
