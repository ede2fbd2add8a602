"""Draw the pictures of docs/morph.md: ``python -m bench.showcase [FOLDER]``."""

import sys
from pathlib import Path

import numpy as np
import skimage.data
from PIL import Image, ImageDraw, ImageFont

import colorot
from bench.shots import stereo_pair

_TIMES = (0, 0.25, 0.5, 0.75, 1)
_TILE_WIDTH, _GAP = 240, 2
_SHEET = (480, 240)


def stereo() -> list[colorot.Morph]:
    left, right, _ = stereo_pair()
    return [colorot.morph(left, right, match=match) for match in (True, False)]


def face() -> list[colorot.Morph]:
    woman = Image.fromarray(skimage.data.astronaut()[20:220, 125:325]).resize((300, 300))
    cat = skimage.data.chelsea()[:, 90:390]
    # The eyes, the nose and the mouth.
    in_woman = [(118, 121), (182, 125), (148, 160), (147, 189)]
    in_cat = [(82, 115), (226, 135), (172, 241), (166, 281)]
    return [colorot.morph(woman, cat, points=(in_woman, in_cat))]


def ink() -> list[colorot.Morph]:
    return [
        colorot.morph(_written("light", 130, 70), _written("night", 340, 160)),
        colorot.morph(_star(110, "black", 1), _star(360, "#e07010", 0.5), alpha=True),
    ]


def _written(word: str, x: int, y: int) -> Image.Image:
    page, font = Image.new("RGB", _SHEET, "white"), ImageFont.load_default(100)
    ImageDraw.Draw(page).text((x, y), word, "black", font, "mm", stroke_width=2)
    return page


def _star(x: int, color: str, waist: float) -> Image.Image:
    corners = -100j * np.exp(0.2j * np.pi * np.arange(10)) * np.tile([1, waist], 5)
    corners = 4 * (corners + complex(x, _SHEET[1] / 2))
    logo = Image.new("RGBA", (4 * _SHEET[0], 4 * _SHEET[1]))
    ImageDraw.Draw(logo).polygon([(z.real, z.imag) for z in corners], color)
    return logo.reduce(4)


def _tile(frame: np.ndarray) -> np.ndarray:
    if frame.shape[2] == 4:
        chequers = 0.8 + 0.2 * ((np.indices(frame.shape[:2]) // 16).sum(axis=0)[..., None] % 2)
        frame = chequers + frame[..., 3:] * (frame[..., :3] - chequers)
    size = _TILE_WIDTH, round(_TILE_WIDTH * frame.shape[0] / frame.shape[1])
    tile = Image.fromarray(np.uint8(255 * frame + 0.5)).resize(size, Image.Resampling.LANCZOS)
    return np.pad(tile, ((_GAP, _GAP), (_GAP, _GAP), (0, 0)), constant_values=128)


def main(folder: str = "docs/images") -> None:
    for rows in (stereo, face, ink):
        sheet = np.vstack([np.hstack([_tile(m(t)) for t in _TIMES]) for m in rows()])
        Image.fromarray(sheet).save(Path(folder) / f"morph_{rows.__name__}.webp", quality=85)


if __name__ == "__main__":
    main(*sys.argv[1:])
