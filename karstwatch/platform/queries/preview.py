"""What loading a file would give a station, without storing anything."""

import time
from contextlib import suppress
from dataclasses import dataclass, field, replace

from karstwatch.errors import ConfigError, ReadError
from karstwatch.ingest.content.document import Document
from karstwatch.ingest.measurements import FileMeasurements
from karstwatch.platform.loading.files import recipe_of
from karstwatch.platform.loading.parsing import Parser
from karstwatch.platform.loading.uploads import Overrides, reading_with
from karstwatch.platform.model.configuration import Config, Station
from karstwatch.platform.queries.inspection import Inspection, inspect_content

_LINES_SHOWN, _LINE_LENGTH = 12, 300


@dataclass(frozen=True)
class Preview:
    """A file as far as reading got: a refused one may still have its lines and columns."""

    first_lines: list[str] = field(default_factory=list)
    inspection: Inspection | None = None
    delivery: FileMeasurements | None = None
    refusal: str | None = None


def preview_file(config: Config, station: Station, content: bytes, overrides: Overrides) -> Preview:
    found = Preview()
    try:
        reading = reading_with(config, station, overrides)
        head = Document(content, reading.encoding).head[:_LINES_SHOWN]
        found = Preview([line[:_LINE_LENGTH] for line in head])
        with suppress(ReadError):  # the columns as the file states them, if the settings misfit
            unmapped = inspect_content(content, replace(reading, columns={}), config.variables)
            found = replace(found, inspection=unmapped)
        if reading.columns:
            found = replace(found, inspection=inspect_content(content, reading, config.variables))
        parser = Parser(content, config.variables, finished=True, now_s=int(time.time()))
        parsed = parser.parse(recipe_of(replace(station, reading=reading)), None, (), afresh=True)
    except (ReadError, ConfigError) as error:
        return replace(found, refusal=str(error))
    return replace(found, delivery=parsed.delivery)
