"""One file of each kind that is easily misread, from loading to export."""

import pytest
from support.expected_files import check_refusal, check_series, configure_for, listed, refusal_of
from support.observatories import CASES, REAL_DATA

REFUSED = {"monthly_totals", "several_sites_unchosen"}
"""Every other kind must be read, even where `expected.json` would allow a refusal."""


@pytest.mark.parametrize(("path", "entry"), listed(CASES / "files"))
def test_an_invented_file_gives_what_it_holds(folder, path, entry):
    refusal = refusal_of(configure_for(folder, path, entry))
    if entry["kind"] in REFUSED:
        check_refusal(refusal, entry)
    else:
        assert refusal == ""
        check_series(folder, entry)


@pytest.mark.realdata
@pytest.mark.parametrize(("path", "entry"), listed(REAL_DATA / "formats-more"))
def test_a_real_file_gives_what_it_holds(folder, path, entry):
    assert refusal_of(configure_for(folder, path, entry)) == ""
    check_series(folder, entry)
