"""Which transform serves a length, and what it costs."""

# FFTW has vectorised code for these factors; it is slower on others in proportion to their size.
_FAST_FACTORS = (2, 3, 5, 7, 11, 13)
# FFTW plans these lengths as two passes of its wide codelets, and others nearly twice as slowly.
_TWO_PASSES = {a * b for a in (10, 16, 20, 32) for b in (4, 8, 12, 16, 20, 32, 64)}
_ODD_STAGE_COST = 1.2
_THIRD_PASS_COST = 0.8
_BLUESTEIN_COST = 5.0
_LARGEST_RADIX = 31
_RADIX_OVERHEAD = 12  # as the length of a dense matrix that costs as much


def _direct_cost(n: int) -> float:
    for factor in _FAST_FACTORS:
        while n % factor == 0:
            n //= factor
    return 1.0 if n == 1 else 2 + n / 6


def fft_cost(n: int, lanes: int) -> float:
    """Rough time per cell, relative to a length that FFTW plans well."""
    if odd_radix(n, lanes) > 1:
        return _ODD_STAGE_COST
    if n in _TWO_PASSES or n & (n - 1) == 0:
        return 1.0
    return min(_direct_cost(n) + _THIRD_PASS_COST, _BLUESTEIN_COST)


def plan_length(n: int) -> int:
    """``n`` itself, or the length of Bluestein's convolution where that is faster."""
    if _direct_cost(n) <= _BLUESTEIN_COST:
        return n
    return min(odd << ((2 * n - 2) // odd).bit_length() for odd in (1, 3, 5))


def odd_radix(n: int, lanes: int) -> int:
    """The factor that the kernels take out of a row's FFT, to leave FFTW a better length; or 1."""
    radices = [odd for odd in (1, 3, 5) if n % (odd * lanes) == 0 and n // odd in _TWO_PASSES]
    return min(radices, default=1)


def radices(n: int) -> list[int]:
    """The stages of the kernels' own FFT across rows, or none if a matrix serves better."""
    found, rest = [], n
    for radix in (4, 2, *range(3, _LARGEST_RADIX + 1, 2)):
        while rest % radix == 0:
            found.append(radix)
            rest //= radix
    return found if rest == 1 and _RADIX_OVERHEAD + 2 * sum(found) < n else []


def line_cost(n: int) -> float:
    """Rough time per cell of a transform across rows and back, in the units of `fft_cost`."""
    return (_RADIX_OVERHEAD + 2 * sum(radices(n)) if radices(n) else n - 1) / 32
