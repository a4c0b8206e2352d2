import contextlib
from types import SimpleNamespace

import pytest

from tests.fitting.series import graphite_sweep, simulate, three_slabs


@pytest.fixture(scope="session")
def runs(tmp_path_factory):
    with contextlib.chdir(tmp_path_factory.mktemp("runs")):
        loads = {"pressure": [f"{p} MPa" for p in (0.5, 1, 1.5, 2, 2.5)]}
        return SimpleNamespace(
            slabs=three_slabs(), sweep=graphite_sweep(), dry=simulate("dry.h5", loads, "dry-contact")
        )
