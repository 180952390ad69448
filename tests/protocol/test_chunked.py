from itertools import combinations

import pytest

from plainbucket.protocol.chunked import ChunkedDecoder, ChunkEnd
from tests.auth.offline import raises

STREAM = (
    b"5;chunk-signature=s1\r\n0\r\n\r\n\r\nA\r\n0123456789\r\n0;chunk-signature=s2\r\nA: b\r\n\r\n"
)


def decode(*pieces):
    decoder = ChunkedDecoder()
    events = [event for piece in pieces for event in decoder.feed(piece)]
    trace = b"".join(f"<{e.signature}>".encode() if isinstance(e, ChunkEnd) else e for e in events)
    return trace, decoder.finish()


def test_the_events_are_the_same_wherever_the_input_is_split():
    for first, second in combinations(range(len(STREAM) + 1), 2):
        found = decode(STREAM[:first], STREAM[first:second], STREAM[second:])
        assert found == (b"0\r\n\r\n<s1>0123456789<None><s2>", {"a": "b"})


def test_a_body_cut_before_its_last_chunk_is_incomplete():
    for size in range(STREAM.index(b"A: b")):
        with raises("IncompleteBody"):
            decode(STREAM[:size])


@pytest.mark.parametrize(
    "start", [b"-1\r\n", b"0x1\r\n", b"1_0\r\n", b"1\n", b"\r\n", b"1\r\nab\r\n", b"1" * 257]
)
def test_bad_framing_is_refused_at_once(start):
    with raises("IncompleteBody"):
        ChunkedDecoder().feed(start)


@pytest.mark.parametrize("trailers", [b"no colon\r\n", b"a:1\r\nA:2\r\n", b"a:" + b"1" * 4095])
def test_bad_trailers_are_refused(trailers):
    with raises("MalformedTrailerError"):
        decode(b"0\r\n" + trailers)


def test_data_is_passed_on_before_its_chunk_has_ended():
    assert ChunkedDecoder().feed(b"ffffffffffffffff\r\nabc") == [b"abc"]
