"""Part sizes: reading them as people write them, and finding those that fit a part count."""

import re
from fractions import Fraction
from itertools import chain

KIB, MIB, GIB = 1 << 10, 1 << 20, 1 << 30
MB = 1000**2
MAX_PARTS = 10_000
_MIN_PART, _MAX_PART = 5 * MIB, 5 * GIB

# The defaults of common clients, then what they grow to and what people set by hand.
_WELL_KNOWN = (8, 5, 16, 15, 50, 10, 64, 100, 128, 32, 256, 512, 1024, 25, 20, 200, 250, 500, 1000)

_SIZE = re.compile(r"(\d+(?:\.\d+)?) *(?:([kmg])(i?)b?|b|bytes)?", re.ASCII)


def readings(text: str) -> tuple[int, ...]:
    """The byte counts that a written size can mean, the usual one first.

    S3 clients read `8MB` as 8 MiB, so that comes first; 8,000,000 is its second reading.
    """
    match = _SIZE.fullmatch(re.sub(r"[,_](?=\d{3}(?!\d))", "", text.strip().lower()))
    if not match:
        raise ValueError(f"{text!r} is not a size: write it as 8MiB, 8mb or 8388608")
    number, power = Fraction(match[1]), " kmg".index(match[2] or " ")
    bases = (1024,) if match[3] or not power else (1024, 1000)
    sizes = [number * base**power for base in bases]
    if not number or sizes[0].denominator != 1:
        raise ValueError(f"{text!r} is not a whole, positive number of bytes")
    return tuple(int(size) for size in sizes if size.denominator == 1)


def describe(size: int) -> str:
    for unit, name in ((GIB, "GiB"), (MIB, "MiB"), (KIB, "KiB")):
        if size and size % unit == 0:
            return f"{size // unit} {name} ({size:,} bytes)"
    return f"{size:,} bytes"


def count(size: int, part_size: int) -> int:
    """How many parts `size` bytes make. An empty file is one empty part."""
    if part_size < 1:
        raise ValueError("a part size must be at least 1 byte")
    return max(1, -(-size // part_size))


def split(size: int, part_size: int) -> list[int]:
    """The size of each part, when all but the last have `part_size` bytes."""
    parts = count(size, part_size)
    if parts > MAX_PARTS:
        raise ValueError(
            f"parts of {describe(part_size)} would number {parts:,}, and S3 allows {MAX_PARTS:,}"
        )
    return [part_size] * (parts - 1) + [size - part_size * (parts - 1)]


def candidates(size: int, parts: int) -> list[int]:
    """Part sizes that cut `size` bytes into `parts` parts (two or more), the likeliest first."""
    fitting = range(-(-size // parts), min((size - 1) // (parts - 1), _MAX_PART) + 1)

    def multiples(unit: int) -> range:
        return range(-(-fitting.start // unit) * unit, fitting.stop, unit)

    whole_kib = multiples(KIB)
    likely = chain(
        (number * unit for unit in (MIB, MB) for number in _WELL_KNOWN),
        multiples(MIB)[:1],  # size / N, rounded up
        multiples(MB)[:1],
        fitting[:1],  # an even split
        *(multiples(step * unit) for step in (128, 100, 50, 16, 10, 5, 1) for unit in (MIB, MB)),
        whole_kib if len(whole_kib) <= 16 else multiples(256 * KIB),
    )
    found = dict.fromkeys(part_size for part_size in likely if part_size in fitting)
    # Some servers take parts below AWS's minimum, so those are tried too, but last.
    return sorted(found, key=lambda part_size: part_size < _MIN_PART)
