"""The check of the folders finds each kind of fault that it is for."""
import pytest

from check_folders import faults, includes


@pytest.mark.parametrize("uses, said", [
    ({"host/a": "od/b", "od/b": "core/c", "host/cli": "host/tools/point"}, None),
    ({"od/a": "od/b", "od/b": "od/b/c", "od/b/c": "od/a"}, "od/b/c/x.c includes od/a/x.h"),
    ({"core/a": "od/b"}, "core/a/x.c includes od/b/x.h, which is not below it"),
    ({"host/tools/plan": "od/point"}, "belongs to a companion")])
def test_faults(tmp_path, uses, said):
    for user, used in uses.items():
        (tmp_path / user).mkdir(parents=True, exist_ok=True)
        (tmp_path / user / "x.c").write_text(f'#include "{used}/x.h"\n')
    found = list(faults(includes(tmp_path)))
    assert len(found) == bool(said) and all(said in fault for fault in found)
