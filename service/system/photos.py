"""Images from users. Each is decoded and written anew, so that nothing but its pixels is ever stored or served."""

import hashlib
import io
import threading
import warnings
from pathlib import Path

from ingest.errors import InputError
from service.system.files import write_whole

MOST_BYTES, MOST_PIXELS, MOST_PHOTOS = 15_000_000, 60_000_000, 4
_LONGEST_SIDE = 2400
_one_at_a_time = threading.Lock()


def as_jpeg(content: bytes, longest_side: int = _LONGEST_SIDE) -> bytes:
    from PIL import Image, ImageOps

    if len(content) > MOST_BYTES:
        raise InputError(f"an image may have {MOST_BYTES // 10**6} MB at most")
    try:
        with (
            _one_at_a_time,
            warnings.catch_warnings(action="ignore"),
            Image.open(io.BytesIO(content), formats=["JPEG", "PNG", "WEBP"]) as image,
        ):
            if image.width * image.height > MOST_PIXELS:
                raise Image.DecompressionBombError
            image.thumbnail((longest_side, longest_side))
            upright = ImageOps.exif_transpose(image).convert("RGBA")
            paper = Image.new("RGB", upright.size, "white")
            paper.paste(upright, mask=upright)
            paper.save(written := io.BytesIO(), "JPEG", quality=88)
    except Image.DecompressionBombError:
        raise InputError(f"an image may have {MOST_PIXELS // 10**6} million pixels at most") from None
    except (OSError, ValueError, SyntaxError):
        raise InputError("this is no whole image in JPEG, PNG or WebP") from None
    return written.getvalue()


def as_photos(uploads: list[bytes]) -> list[bytes]:
    if len(uploads) > MOST_PHOTOS:
        raise InputError(f"add {MOST_PHOTOS} photos at most")
    return list(map(as_jpeg, uploads))


def keep_photos(data: Path, photos: list[bytes]) -> list[str]:
    """Returns their names."""
    named = {f"{hashlib.sha256(photo).hexdigest()[:32]}.jpg": photo for photo in photos}
    for name, photo in named.items():
        write_whole(data / "photos" / name, photo)
    return list(named)
