"""Draw every figure of the gallery."""

from examples import (
    clustering,
    color_boundary,
    color_cube,
    early_stop,
    exponent,
    fitting,
    growth,
    hue,
    intensity,
    maze,
    microtexture,
    penalty,
    photographs,
    shape_barycenters,
    texture_barycenters,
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
    shape_barycenters,
    texture_barycenters,
    maze,
    growth,
    hue,
    clustering,
    fitting,
)

if __name__ == "__main__":
    for example in EXAMPLES:
        draw(example.experiment, example.figure)
