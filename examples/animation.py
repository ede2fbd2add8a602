"""Draw the README's animation from scikit-image's pictures, by the command line."""

import subprocess
import sys
import tempfile
from pathlib import Path

import skimage.data
from PIL import Image


def main(output: str = "docs/images/morph.webp", size: str = "420") -> None:
    with tempfile.TemporaryDirectory() as folder:
        paths = []
        for name in ("coffee", "chelsea", "rocket", "astronaut", "coffee"):
            paths.append(Path(folder) / f"{name}.png")
            # The top of the square portrait has the shape of the others.
            Image.fromarray(
                getattr(skimage.data, name)()[: 340 if name == "astronaut" else None]
            ).save(paths[-1])
        options = ["-o", output, "--size", size, "--frames", "65", "--fps", "12.5"]
        subprocess.run([sys.executable, "-m", "colorot", "morph", *paths, *options], check=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
