"""The one data file inside a gzip or zip archive, and the parts of a workbook."""

import gzip
import io
import zipfile

from karstwatch.errors import ReadError
from karstwatch.ingest.limits import MAX_BYTES, check_size

ZIP, GZIP = b"PK\x03\x04", b"\x1f\x8b"
_WORKBOOK_PARTS = frozenset({"[Content_Types].xml", "mimetype"})


def unpack(content: bytes) -> bytes:
    """The data file inside an archive. A workbook, or anything else, is returned unchanged."""
    try:
        if content.startswith(GZIP):
            with gzip.open(io.BytesIO(content)) as packed:
                content = packed.read(MAX_BYTES + 1)
            check_size(len(content), MAX_BYTES, "expands to")
        elif content.startswith(ZIP):
            with _checked_zip(content) as archive:
                if not _WORKBOOK_PARTS.intersection(names := archive.namelist()):
                    with archive.open(_data_file(names)) as member:
                        content = member.read(MAX_BYTES)
        if content.startswith(ZIP):
            _checked_zip(content).close()
    except ReadError:
        raise
    except Exception as error:  # the two libraries raise a dozen kinds for a damaged archive
        raise ReadError(
            f"it is a damaged or locked archive or workbook ({error}). Copy or export it again."
        ) from None
    return content


def _checked_zip(content: bytes) -> zipfile.ZipFile:
    """Open a zip if its declared size is acceptable. A deflated member cannot exceed that size."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    members = archive.infolist()
    check_size(sum(member.file_size for member in members), MAX_BYTES, "expands to")
    if {m.compress_type for m in members} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
        raise ReadError("it is a zip archive with an unusual compression. Unzip it.")
    return archive


def _data_file(names: list[str]) -> str:
    """The name of the archive's one data file. The DWD packs a `produkt` file among metadata."""
    files = [n for n in names if not n.endswith("/") and not n.rpartition("/")[2].startswith(".")]
    files = [name for name in files if name.startswith("produkt_")] or files
    if len(files) != 1:
        raise ReadError(f"it is a zip archive of {len(files)} files. Unzip it.")
    return files[0]
