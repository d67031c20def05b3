import json

import pytest

import alm
from tests.reading import LOW


def test_a_cube_with_one_wrong_bit_opens_only_without_its_checksum(tmp_path):
    run = alm.project(LOW, paths=2, years=1, out=tmp_path / "run")
    cube, manifest = tmp_path / "run" / "cube.nc", tmp_path / "run" / "manifest.json"
    assets = run.cube.sel(metric="assets_market", year=1, path=1).values
    content = bytearray(cube.read_bytes())
    content[content.index(assets.tobytes()) + 4] ^= 1
    cube.write_bytes(content)
    with pytest.raises(alm.InputError, match=r"cube\.nc: is damaged"):
        alm.open(tmp_path / "run")

    facts = json.loads(manifest.read_bytes())
    del facts["checksum"]
    manifest.write_text(json.dumps(facts), encoding="utf-8")
    with alm.open(tmp_path / "run") as opened:
        assert not opened.cube.equals(run.cube)
