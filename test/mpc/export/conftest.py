import pytest
from c_programs import STRICT


@pytest.fixture(autouse=True)
def _quick_strict_builds(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.getbasetemp() / "cache"))
    monkeypatch.setenv("CFLAGS", f"-O0 {STRICT}")
    monkeypatch.delenv("CC", raising=False)
