"""How large an input may be. Readers check before they allocate."""

from pathlib import Path

from rovi_core.errors import InputError

MAX_PIXELS = 16_000_000
MAX_POINTS = 20_000_000
MAX_DOCUMENT_BYTES = 64 * 2**20
MAX_FILE_BYTES = 2**30


def require_file(path: Path, max_bytes: int = MAX_FILE_BYTES) -> None:
    """Raise unless `path` is a readable file that is neither empty nor too large."""
    if path.is_dir():
        raise InputError(f"{path}: is a folder; name a file")
    try:
        size = path.stat().st_size
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path") from error
    if size == 0:
        raise InputError(f"{path}: the file is empty; save or copy it again")
    if size > max_bytes:
        raise InputError(f"{path}: {size >> 20} MiB is over the limit of {max_bytes >> 20} MiB")


def require_image_size(source: object, width: int, height: int) -> None:
    if width <= 0 or height <= 0:
        raise InputError(f"{source}: the image is empty ({width}x{height})")
    if width * height > MAX_PIXELS:
        raise InputError(
            f"{source}: {width}x{height} is over the limit of {MAX_PIXELS // 10**6} megapixels; "
            "scale it down"
        )
