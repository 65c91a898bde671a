"""Vectors from the pictures in Debian's packages."""

import gzip
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray


def fashion_pixels(part: str) -> NDArray[np.float32]:
    file = gzip.decompress(Path(f"/usr/share/datasets/fashion-mnist/{part}-images-idx3-ubyte.gz").read_bytes())
    return np.frombuffer(file[16:], np.uint8).reshape(-1, 28 * 28).astype(np.float32)


def fashion_classes(part: str) -> NDArray[np.int32]:
    file = gzip.decompress(Path(f"/usr/share/datasets/fashion-mnist/{part}-labels-idx1-ubyte.gz").read_bytes())
    return np.frombuffer(file[8:], np.uint8).astype(np.int32)


def wallpapers() -> Iterator[Path]:
    """Each picture once. A folder of files named by their size holds one picture."""
    seen = set()
    for root in "/usr/share/wallpapers", "/usr/share/backgrounds/mate":
        paths = sorted(Path(root).rglob("*.jpg"))
        if not paths:
            raise FileNotFoundError(f"no pictures in {root}")
        for path in paths:
            picture = path.parent if path.name[0].isdigit() else path
            if not (path.is_symlink() or "screenshot" in path.name or picture in seen):
                seen.add(picture)
                yield path


def shrunk_wallpapers(most_pixels: int, colour: bool) -> Iterator[NDArray[np.uint8]]:
    """The wallpapers, each shrunk until its longer side has most_pixels."""
    import cv2

    for path in wallpapers():
        picture = cv2.imread(str(path), cv2.IMREAD_COLOR if colour else cv2.IMREAD_GRAYSCALE)
        if picture is None:
            raise OSError(f"cannot read {path}")
        shrink = min(1.0, most_pixels / max(picture.shape))
        yield cv2.resize(picture, None, fx=shrink, fy=shrink, interpolation=cv2.INTER_AREA).astype(np.uint8)


def sift_descriptors(most_pixels: int, most_features: int, contrast: float) -> NDArray[np.uint8]:
    """The distinct descriptors of the wallpapers."""
    import cv2

    detector = cv2.SIFT.create(nfeatures=most_features, contrastThreshold=contrast)
    found = []
    for grey in shrunk_wallpapers(most_pixels, colour=False):
        points, rows = detector.detectAndCompute(grey, None)
        if points:
            found.append(rows.astype(np.uint8))
    return np.unique(np.vstack(found), axis=0)


def colour_patches(most_pixels: int, side: int) -> NDArray[np.uint8]:
    """The distinct squares that tile the wallpapers."""
    found = []
    for picture in shrunk_wallpapers(most_pixels, colour=True):
        down, across = picture.shape[0] // side, picture.shape[1] // side
        tiles = picture[: down * side, : across * side].reshape(down, side, across, side * 3).swapaxes(1, 2)
        found.append(tiles.reshape(-1, side * side * 3))
    return np.unique(np.vstack(found), axis=0)
