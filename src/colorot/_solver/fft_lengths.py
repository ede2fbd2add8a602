"""Which FFT length serves a row."""

# FFTW has vectorised code for these factors; it is slower on others in proportion to their size.
_FAST_FACTORS = (2, 3, 5, 7, 11, 13)
_BLUESTEIN_COST = 5.0


def _direct_cost(n: int) -> float:
    for factor in _FAST_FACTORS:
        while n % factor == 0:
            n //= factor
    return 1.0 if n == 1 else 2 + n / 6


def fft_cost(n: int) -> float:
    """Rough time per cell, relative to a length with small factors."""
    return min(_direct_cost(n), _BLUESTEIN_COST)


def plan_length(n: int) -> int:
    """``n`` itself, or the length of Bluestein's convolution where that is faster."""
    if _direct_cost(n) <= _BLUESTEIN_COST:
        return n
    return min(odd << ((2 * n - 2) // odd).bit_length() for odd in (1, 3, 5))
