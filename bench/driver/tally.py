"""Reads the counters of `bench/targets/tally`."""

import struct
from pathlib import Path

COUNTER = struct.Struct("=QQ")


def create(folder: Path) -> Path:
    path = folder / "tally"
    path.write_bytes(bytes(2 * COUNTER.size))
    return path


def of_bytes(folder: Path) -> tuple[int, float]:
    """How many inputs a peer ran, and their mean length."""
    return _read(folder, 0)


def of_items(folder: Path) -> tuple[int, float]:
    """How many inputs reached a target that counts them, and their mean number of items."""
    return _read(folder, 1)


def _read(folder: Path, index: int) -> tuple[int, float]:
    inputs, sizes = COUNTER.unpack_from((folder / "tally").read_bytes(), index * COUNTER.size)
    return inputs, sizes / max(inputs, 1)
