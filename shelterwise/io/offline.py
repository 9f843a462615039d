"""Keeps GDAL to the file that it was given. Some formats are only pointers to other files, or to the internet."""

import io
import re
import threading
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from shelterwise.messages import StudyError

_HEAD_BYTES = 65_536  # more than GDAL reads to tell a file's format
_POINTERS = re.compile(
    rb"(?i)<OGRVRT|<VRTDataset|<OGRWFS|WFS_Capabilities|<GDAL_WM|<GDALTileIndex|gdal_streamed_alg|Seamless Table|\\IsSeamless"
)
_ENTITIES = re.compile(rb"<!(DOCTYPE|ENTITY)")
_LINKED_SYSTEM = re.compile(rb'(?is)"crs"\s*:\s*\{.{0,2000}?"(link|url|href)')
_ESCAPE = re.compile(rb"\\u00([2-7][0-9a-fA-F])")
_NESTED = (b"PK\x03\x04", b"\x1f\x8b")
# For whatever the checks on content miss: curl refuses this proxy before it opens any connection.
_NO_NETWORK = {
    "GDAL_HTTP_PROXY": "refused://none",
    "GDAL_HTTPS_PROXY": "refused://none",
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",
    "GML_DOWNLOAD_SCHEMA": "NO",
    "GML_DOWNLOAD_WFS_SCHEMA": "NO",
    "GML_SKIP_RESOLVE_ELEMS": "ALL",
    "OGR_SQLITE_STATIC_VIRTUAL_OGR": "NO",
}
_LOCK = threading.Lock()


def refuse_entities(name: str, content: bytes) -> None:
    """Entities can blow a few lines up to gigabytes, or pull in other files. No format of ours needs them."""
    if _ENTITIES.search(content.replace(b"\0", b"")):
        raise StudyError(f"{name} has a DOCTYPE or XML entities, which are not read. Export it again without them.")


def refuse_pointers(name: str, content: bytes, inside_archive: bool = False) -> None:
    if content.startswith(_NESTED[0]) and not inside_archive:
        try:
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                for member in archive.infolist():
                    refuse_pointers(f"{name}, {member.filename},", archive.read(member), inside_archive=True)
        except (zipfile.BadZipFile, zlib.error, RuntimeError) as error:
            raise StudyError(f"{name} cannot be unzipped ({error}). Zip it again, without a password.") from error
        return
    if content.startswith(_NESTED):
        raise StudyError(f"{name} is packed in a way that is not read. Unpack it first.")
    head = content[:_HEAD_BYTES]
    if head.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
        refuse_entities(name, head)
    if _POINTERS.search(head) or _LINKED_SYSTEM.search(_ESCAPE.sub(lambda found: bytes([int(found[1], 16)]), content)):
        raise StudyError(f"{name} points to other files or to the network. Export the data itself, as a GeoPackage.")


def check_folder(path: Path, name: str) -> None:
    for part in path.iterdir():
        if part.is_file():
            with part.open("rb") as file:
                refuse_pointers(f"{name}, {part.name},", file.read(_HEAD_BYTES), inside_archive=True)


@contextmanager
def gdal_offline() -> Iterator[None]:
    """GDAL's options belong to the whole process, so a notebook's own are put back afterwards."""
    import pyogrio

    with _LOCK:
        before = {name: pyogrio.get_gdal_config_option(name) for name in _NO_NETWORK}
        pyogrio.set_gdal_config_options(_NO_NETWORK)
        try:
            yield
        finally:
            pyogrio.set_gdal_config_options(before)
