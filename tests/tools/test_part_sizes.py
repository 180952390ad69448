import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from plainbucket.tools.part_sizes import MIB, candidates, count, readings


@pytest.mark.parametrize(
    ("text", "sizes"),
    [
        ("8MiB", (8_388_608,)),
        ("8 mib", (8_388_608,)),
        ("8Mi", (8_388_608,)),
        ("8388608", (8_388_608,)),
        ("8,388,608 bytes", (8_388_608,)),
        ("8mb", (8_388_608, 8_000_000)),
        ("8M", (8_388_608, 8_000_000)),
        ("1.5GiB", (1_610_612_736,)),
    ],
)
def test_sizes_are_read_as_s3_clients_read_them(text, sizes):
    assert readings(text) == sizes


@pytest.mark.parametrize("text", ["", "0", "-8MiB", "8 parsecs", "1.5", "8,5MB", "MiB", "1e6"])
def test_what_is_no_size_is_refused(text):
    with pytest.raises(ValueError, match="is not a"):
        readings(text)


def test_the_first_guess_is_the_even_split_rounded_up_to_a_mib():
    found = candidates(6_543_277_389, 38)
    assert found[0] == 173_015_040
    assert {166 * MIB, 167 * MIB, 168 * MIB, 175_000_000} <= set(found[:32])


def test_client_defaults_come_before_the_guess():
    assert candidates(9 * MIB, 2)[:3] == [8 * MIB, 5 * MIB, 8_000_000]


@settings(derandomize=True, deadline=None)
@given(st.integers(5, 5120), st.integers(2, 10_000), st.floats(0, 1))
def test_every_candidate_fits_and_no_whole_mib_is_missed(mibs, parts, fill):
    size = mibs * MIB * (parts - 1) + max(1, int(mibs * MIB * fill))
    found = candidates(size, parts)
    assert mibs * MIB in found
    assert {count(size, part_size) for part_size in found} == {parts}
