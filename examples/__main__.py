"""Draw every figure of the gallery."""

from examples import (
    color_boundary,
    color_cube,
    early_stop,
    exponent,
    intensity,
    microtexture,
    penalty,
    photographs,
    tv_box,
    tv_square,
    unequal_mass,
)
from examples._command import draw

EXAMPLES = (
    color_cube,
    color_boundary,
    intensity,
    unequal_mass,
    photographs,
    early_stop,
    microtexture,
    penalty,
    exponent,
    tv_box,
    tv_square,
)

if __name__ == "__main__":
    for example in EXAMPLES:
        draw(example.experiment, example.figure)
