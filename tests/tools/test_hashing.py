import hashlib
import os
import tracemalloc
from itertools import accumulate, count, islice

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from plainbucket.tools.hashing import PIECE, Cutter, FileChangedError, Hashing
from plainbucket.tools.part_sizes import split


class Tally:
    def __init__(self):
        self.pieces = []

    def expect(self, size):
        pass

    def advance(self, size):
        self.pieces.append(size)


@settings(derandomize=True, deadline=None)
@given(st.lists(st.integers(0, 20), min_size=1, max_size=6), st.integers(1, 30))
def test_parts_have_the_same_digests_however_the_stream_is_cut(sizes, step):
    data = bytes(range(sum(sizes)))
    cutter = Cutter(sizes)
    for at in range(0, len(data), step):
        cutter.update(data[at : at + step])
    ends = zip(accumulate(sizes), sizes, strict=True)
    assert cutter.digests == [hashlib.md5(data[end - size : end]).digest() for end, size in ends]


def test_several_part_sizes_take_one_read_and_little_memory(tmp_path):
    size = 48 * PIECE
    (tmp_path / "f").touch()
    os.truncate(tmp_path / "f", size)
    layouts = [split(size, 40 * PIECE), split(size, 7_000_000)]
    with Hashing(tally := Tally()) as hashing, hashing.open(tmp_path / "f") as file:
        tracemalloc.start()
        together = file.digests_of_each(layouts)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert sum(tally.pieces) == size
        assert peak < 8 * PIECE
        assert together == [file.digests(layout) for layout in layouts]


@pytest.mark.parametrize("size", [3, 30])
def test_a_file_that_changes_gives_no_digest(tmp_path, size):
    (tmp_path / "f").write_bytes(b"0123456789")
    with Hashing() as hashing, hashing.open(tmp_path / "f") as file:
        os.truncate(tmp_path / "f", size)
        with pytest.raises(FileChangedError):
            file.digests([10])


def test_map_keeps_order_and_does_not_run_through_its_input():
    with Hashing() as hashing:
        assert list(islice(hashing.map(str, count()), 200)) == [str(n) for n in range(200)]
