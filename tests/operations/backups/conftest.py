import pytest

from labcal.operations.backups import passphrases, scheduled


@pytest.fixture(autouse=True)
def _own_folder(settings, tmp_path, monkeypatch):
    for name in (passphrases.VARIABLE, passphrases.FILE_VARIABLE, scheduled.FOLDER, scheduled.KEEP):
        monkeypatch.delenv(name, raising=False)
    settings.DATA_DIR = tmp_path / "data"
    settings.DATA_DIR.mkdir()
    (settings.DATA_DIR / "secret-key").write_text(settings.SECRET_KEY)


@pytest.fixture
def shelf(tmp_path):
    (tmp_path / "shelf").mkdir()
    return tmp_path / "shelf"
