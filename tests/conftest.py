import os
import uuid

import pytest
import sqlalchemy as sa
from support.observatories import IS_WINDOWS, REAL_DATA, Folder, real_observatory

from karstwatch.platform.storage.database.urls import resolve_url

for name in ("KARSTWATCH_CONFIG", "KARSTWATCH_DATABASE_URL", "KARSTWATCH_DEBUG"):
    os.environ.pop(name, None)  # no test may reach the developer's own observatory
os.environ["OPENBLAS_NUM_THREADS"] = "1"  # for the commands that tests start beside one another
if IS_WINDOWS:
    os.environ["PYTHONIOENCODING"] = "utf-8"  # tests read the commands' output as that


def pytest_runtest_setup(item):
    if item.get_closest_marker("realdata") and not REAL_DATA.is_dir():
        pytest.skip("the third-party records are absent; KARSTWATCH_TEST_DATA names their folder")


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path / "observatory")


@pytest.fixture
def new_postgres_database(tmp_path):
    """Makes an empty database in the given encoding, and returns its URL."""
    if not (server := os.environ.get("KARSTWATCH_TEST_POSTGRES_URL")):
        pytest.skip("KARSTWATCH_TEST_POSTGRES_URL is not set")
    url, names = sa.make_url(resolve_url(server, tmp_path)), []
    engine = sa.create_engine(
        url, isolation_level="AUTOCOMMIT", poolclass=sa.NullPool, client_encoding="utf8"
    )

    def create(encoding="UTF8"):
        name = f"karstwatch_{uuid.uuid4().hex}"
        is_usual = connection.exec_driver_sql("SHOW server_encoding").scalar() == encoding
        options = "" if is_usual else f"ENCODING '{encoding}' LOCALE 'C' TEMPLATE template0"
        connection.exec_driver_sql(f"CREATE DATABASE {name} {options}")
        names.append(name)
        return url.set(database=name).render_as_string(False)

    with engine.connect() as connection:
        yield create
        for name in names:
            connection.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")


@pytest.fixture(params=["sqlite", pytest.param("postgresql", marks=pytest.mark.postgres)])
def either_folder(request, tmp_path):
    """An observatory on each kind of database."""
    url = None if request.param == "sqlite" else request.getfixturevalue("new_postgres_database")()
    return Folder(tmp_path / "observatory", url)


@pytest.fixture
def page():
    from support.chromium import opened_page

    with opened_page() as opened:
        yield opened


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """Tests that use it share one process, through `xdist_group("demo")`, and only read."""
    folder = Folder(tmp_path_factory.mktemp("demo"))
    done = folder.command("demo", ".", "--no-ui")
    assert done.returncode == 0, done.stderr
    return folder


@pytest.fixture(scope="session")
def real(tmp_path_factory):
    """The nine real sites after one run; see `demo`, with `xdist_group("real")`."""
    folder = real_observatory(tmp_path_factory.mktemp("real"))
    folder.first_run = folder.command("run")
    return folder
