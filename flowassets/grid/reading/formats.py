"""What a file is, told from its content."""

import warnings
from pathlib import Path
from zipfile import ZipFile, is_zipfile

HDF5 = b"\x89HDF"
NETCDF = (HDF5, b"CDF")
ZIP = b"PK"

_IMPOSTORS = {
    b"version https://git-lfs": ("is a Git LFS pointer, not the file itself", "Run `git lfs pull`"),
    b"<": (
        "is a web page, such as a sign-in page or a preview, not the file itself",
        "Use the address of the raw file, or download it in a browser and name its path",
    ),
}


def first_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(512)


def impostor(start: bytes) -> tuple[str, str] | None:
    """The cause and the remedy, if these bytes start what servers hand out in place of a file."""
    text = start.removeprefix(b"\xef\xbb\xbf").lstrip()
    return next((verdict for mark, verdict in _IMPOSTORS.items() if text.startswith(mark)), None)


def is_pandas_store(path: Path) -> bool:
    """NetCDF 4 is HDF5 too. Raises OSError if the file is cut short."""
    import netCDF4

    with warnings.catch_warnings(action="ignore", category=UserWarning), netCDF4.Dataset(path) as file:
        return "PYTABLES_FORMAT_VERSION" in file.ncattrs()


def is_workbook(path: Path) -> bool:
    with ZipFile(path) as archive:
        return "xl/workbook.xml" in archive.namelist()


def check_classic_netcdf(path: Path) -> None:
    """netCDF4 reads zeros beyond the end of a truncated classic file, where SciPy fails."""
    from scipy.io import netcdf_file

    if first_bytes(path).startswith((b"CDF\x01", b"CDF\x02")):
        netcdf_file(path, mmap=False).close()


def is_fragment(path: Path) -> bool:
    """Whether a file is empty, or starts as a network does and ends too soon."""
    start = first_bytes(path)
    try:
        if start.startswith(HDF5):
            is_pandas_store(path)
        check_classic_netcdf(path)
    except (OSError, ValueError, TypeError, LookupError):
        return True
    return not start or (start.startswith(ZIP) and not is_zipfile(path))
