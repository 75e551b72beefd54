"""The commented configuration that `init` writes."""

import json
import re
from pathlib import Path

from karstwatch.errors import KarstwatchError, UsageError
from karstwatch.platform.config.load import CONFIG_NAME
from karstwatch.safe_text import printable
from karstwatch.vocabulary.times import parse_zone

_TEMPLATE = """\
# A karstwatch observatory. Paths start from this file's folder.
# After any change, `karstwatch run` redoes what the change affects.

database = "sqlite:///karstwatch.db"

[sites.my-site]
name = "My site"
# The zone of time stamps that state none: the logger's fixed offset, or a name such as
# "Europe/Paris" if its clock follows summer time.
{timezone}
outlet = "spring"       # the station that drains the site
# For the water balance:
# weather = "village"   # the station whose rain and temperature stand for the site
# latitude = 47.33
# area_km2 = 30

[sites.my-site.stations.spring]
# kind = "spring"    # or cave, sink, stream, well, weather: it decides which analyses are offered
files = [{files}]
# Which columns to load, as "variable unit". Without this, those that the file explains are loaded.
# `karstwatch inspect FILE` prints the line for your file.
{columns}

# [sites.my-site.stations.village]
# kind = "weather"
# files = ["weather/*.csv"]
# columns = {{ rain = "precipitation mm", temp = "air_temperature degC" }}

# Lateral exchange needs discharge at both ends of a reach:
# [sites.my-site.stations.cave]
# files = ["cave/*.dat"]
#
# [sites.my-site.reaches.lower]
# upstream = "cave"
# downstream = "spring"
# length_m = 5400

# An analysis takes settings in a table of its name. All have defaults.
# [sites.my-site.stations.spring.floods]
# min_rise_ratio = 0.3
"""
_EXAMPLE_COLUMNS = 'columns = { Q = "discharge L/s", Cond = "specific_conductance uS/cm" }'


def write_starter(
    folder: Path, file: Path | None, timezone: str | None, columns: str | None
) -> Path:
    """Write a configuration whose one station watches the folder `incoming` and any `file`."""
    if timezone:
        try:
            parse_zone(timezone)
        except ValueError as error:
            raise UsageError(f"{error}.") from None
    patterns = ["incoming/*"]
    if file:
        whole, root = file.resolve(), folder.resolve()
        patterns.insert(
            0, (whole.relative_to(root) if whole.is_relative_to(root) else whole).as_posix()
        )
    if re.search(r"[\ud800-\udfff]", patterns[0]):
        raise UsageError(f"the name of {file} is not UTF-8. Rename it.")
    text = _TEMPLATE.format(
        timezone=f"timezone = {json.dumps(timezone)}" if timezone else '# timezone = "+01:00"',
        files=", ".join(json.dumps(pattern, ensure_ascii=False) for pattern in patterns),
        columns=f"# {columns or _EXAMPLE_COLUMNS}",
    )
    path = folder / CONFIG_NAME
    if path.exists():
        raise KarstwatchError(f"{path} exists already. Edit it, or name another folder.")
    try:
        (folder / "incoming").mkdir(parents=True, exist_ok=True)
        path.write_text(printable(text, keep="\n"), encoding="utf-8")
    except OSError as error:
        raise KarstwatchError(
            f"cannot write {path}: {error.strerror}. Choose a folder you may write."
        ) from None
    return path
