"""Which transform serves a length, and what it costs."""

from collections.abc import Iterable

# FFTW has vectorised code for these factors; it is slower on others in proportion to their size.
_FAST_FACTORS = (2, 3, 5, 7, 11, 13)
# It is fastest on four interleaved transforms of these lengths, which take one pass.
_PART_LENGTHS = (8, 10, 12, 14, 16, 20, 32, 64)
_ROW_RADICES = (4, 3, 5, 7)
_PARTS_COST = 0.45
_STAGE_COST = 0.2
_PLANNING_COST = 0.8  # of a whole row, which FFTW's estimate seldom plans well
_BLUESTEIN_COST = 5.0
_LARGEST_RADIX = 31
_RADIX_OVERHEAD = 12  # as the length of a dense matrix that costs as much


def _direct_cost(n: int) -> float:
    for factor in _FAST_FACTORS:
        while n % factor == 0:
            n //= factor
    return 1.0 if n == 1 else 2 + n / 6


def _factors(n: int, radices: Iterable[int]) -> list[int]:
    """Those whose product is ``n``, or none if these radices do not make it up."""
    found = []
    for radix in radices:
        while n % radix == 0:
            found.append(radix)
            n //= radix
    return found if n == 1 else []


def fft_cost(n: int, lanes: int) -> float:
    """Rough time per cell, relative to a length that FFTW plans well."""
    if stages := row_stages(n, lanes):
        return _PARTS_COST + _STAGE_COST * len(stages)
    return min(_direct_cost(n) + _PLANNING_COST, _BLUESTEIN_COST)


def fft_length(n: int) -> int:
    """``n`` itself, or the length of Bluestein's convolution where that is faster."""
    if _direct_cost(n) <= _BLUESTEIN_COST:
        return n
    return min(odd << ((2 * n - 2) // odd).bit_length() for odd in (1, 3, 5))


def row_stages(n: int, lanes: int) -> list[int]:
    """The radices that join FFTW's parts of a row, a 4 last; or none, if FFTW takes it whole."""
    parts = [part for part in _PART_LENGTHS if n % (4 * part) == 0 and 2 * part >= lanes]
    parts.sort(key=lambda part: 2 * part % lanes > 0)  # Whole vectors win a tie.
    choices = (_factors(n // part, _ROW_RADICES)[::-1] for part in parts)
    return min(filter(None, choices), key=len, default=[])


def _stages_cost(stages: list[int]) -> int:
    """A stage of 8 counts as a 4 and a 2."""
    return _RADIX_OVERHEAD + 2 * sum(6 if radix == 8 else radix for radix in stages)


def radices(n: int) -> list[int]:
    """The stages of the kernels' own FFT across rows, or none if a matrix serves better."""
    found = _factors(n, (8, 4, 2, *range(3, _LARGEST_RADIX + 1, 2)))
    return found if _stages_cost(found) < n else []


def line_cost(n: int) -> float:
    """Rough time per cell of a transform across rows and back, in the units of `fft_cost`."""
    return (_stages_cost(radices(n)) if radices(n) else n - 1) / 32
