import gzip
import json

import numpy as np
import pytest
from skyfield.api import EarthSatellite

from rhocube.errors import InputError, RhocubeWarning
from rhocube.formats.orbits.histories import read_histories, read_history
from tests.orbits import OMM, tle


def test_a_folder_joins_formats_and_spellings_of_one_object(tmp_path):
    lines = ["TESTSAT", *tle("A0001", "24133.00000000"), *tle("  165"), *tle("00165", motion=15.4)]
    (tmp_path / "a.tle.gz").write_bytes(gzip.compress("\n".join(lines).encode()))
    (tmp_path / "b.json").write_text(json.dumps([OMM | {"NORAD_CAT_ID": 100001}]))
    (tmp_path / "notes.txt").write_text("from the archive")
    with pytest.warns(RhocubeWarning, match="notes.txt is neither"):
        old, new = read_histories(tmp_path)
    assert (old.number, new.number, new.name) == ("165", "100001", "TESTSAT")
    assert new.orbits.time.astype("M8[h]").astype(str).tolist() == [
        "2024-05-10T00",
        "2024-05-12T00",
    ]
    record = EarthSatellite(*tle(motion=15.4)).model
    record.sgp4_tsince(0)
    np.testing.assert_allclose(old.orbits.semi_major_axis_km, [record.am * 6378.135], 1e-9)

    files = [tmp_path / "a.tle.gz", str(tmp_path / "b.json")]
    assert read_history(files, "testsat").orbits.time.size == 2
    assert read_history(files, 165).number == "165"
    with pytest.raises(InputError, match="holds 2 satellites"):
        read_history(files)


def test_a_refused_set_is_left_out_and_a_damaged_one_is_an_error():
    with pytest.warns(
        RhocubeWarning, match="1 left out as unfit for SGP4: the TLE, line 3: SGP4 ref"
    ):
        history = read_history([*tle(), *tle(epoch="24132.00000000", motion=19.0)])
    assert history.orbits.time.size == 1
    with pytest.raises(InputError, match="line 2: the checksum"):
        read_history("\n".join(tle()).replace("51.6", "51.7"))
    with pytest.raises(InputError, match=r"missing\.tle"):
        read_history("missing.tle")
