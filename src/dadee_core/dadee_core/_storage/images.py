"""Reading the image of a map."""

import warnings
from pathlib import Path

import numpy as np
from PIL import Image, UnidentifiedImageError

from dadee_core._base.types import Array
from dadee_core.errors import WorldError

_FORMATS = ("PPM", "PNG", "BMP", "JPEG", "GIF", "TIFF")  # none of which starts another program


def _grey(image: Image.Image) -> tuple[Array, Array | None]:
    clear = image.info.get("transparency")
    if image.mode.startswith("I"):  # 16 bits, which Pillow would clip and not scale
        deep = np.asarray(image)
        grey = ((deep.clip(0, 65535).astype(np.uint32) + 128) // 257).astype(np.uint8)
        return grey, None if clear is None else deep != clear
    if clear is not None:
        image = image.convert("RGBA")
    opaque = np.asarray(image.getchannel("A")) == 255 if "A" in image.getbands() else None
    return np.asarray(image.convert("L")), opaque


def read_grey(path: Path, most_pixels: int) -> tuple[Array, Array | None]:
    """Each pixel's grey, top row first; and if the image can be transparent, which are opaque.

    The size is checked on the header, before anything is unpacked.
    """
    too_large = WorldError(f"its image {path} has over {most_pixels:,} pixels; crop it")
    try:
        with warnings.catch_warnings(action="ignore"), Image.open(path, formats=_FORMATS) as image:
            if image.width * image.height > most_pixels:
                raise too_large
            return _grey(image)
    except WorldError:
        raise
    except Image.DecompressionBombError:
        raise too_large from None
    except UnidentifiedImageError:
        raise WorldError(f"its image {path} is no PGM, PNG, BMP, JPEG, GIF or TIFF") from None
    except Exception as fault:  # Pillow's readers let many kinds through from a damaged file
        cause = getattr(fault, "strerror", None) or f"it is damaged ({fault})"
        raise WorldError(f"its image {path} cannot be read: {cause}") from None
