import numpy as np
import pytest

import rhocube
from rhocube.errors import ClimatologyWarning, InputError
from rhocube.formats.feeds import parse_feed

INVENTED = """\
  TABLE 3 ESTIMATES OF 13-MONTH SMOOTH SOLAR ACTIVITY (INVENTED)

    TIME         10.7 CM SOLAR FLUX   (F10.7)      GEOMAGNETIC INDEX   (Ap)
                         PERCENTILE                    PERCENTILE
                  95.0%       50%      5.0%     95.0%       50%      5.0%

 2026.8337   NOV   150.0     130.0     110.0      22.0      15.0       9.0
 2026.9170   DEC   170.0     140.0     111.0      23.0      18.0       8.0
 2027.0003   JAN   190.0     150.0     112.0      30.0      27.0       7.0
"""
CURRENT = INVENTED.replace(" 2026.8337", " 2026.0837 FEB 150 130 110 22 15 9\n 2026.8337")


def test_the_medians_are_monthly_forecasts():
    issue = parse_feed(INVENTED.encode())
    assert issue.values["value"].tolist() == pytest.approx([130, 140, 150, 3, 10 / 3, 4])
    assert issue.values["time"][2] == np.datetime64("2027-01-01")
    assert issue.issued == np.datetime64("2027-05-01")


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("       7.0\n", "", "line 9"),
        ("DEC", "JUL", "line 8"),
        ("DEC", "XYZ", "line 8"),
        ("95.0%       50%", "50%       95.0%", "percentiles"),
    ],
)
def test_a_damaged_table_is_refused(old, new, reason):
    with pytest.raises(InputError, match=reason):
        parse_feed(INVENTED.replace(old, new).encode())


def test_the_outlook_is_centred_on_an_ingested_forecast(cli, tmp_path):
    (tmp_path / "f.txt").write_text(CURRENT)
    assert "NASA MSAFE" in cli("ingest", str(tmp_path / "f.txt")).out
    assert "msafe-monthly" in cli("indices", "--start=2027-01-01").out
    with pytest.warns(ClimatologyWarning):
        low, mean, high = (
            rhocube.drivers("2027-01-03T12:48", outlook=level).iloc[0]
            for level in ("low", "mean", "high")
        )
    assert low.f107 + 5 < mean.f107 == pytest.approx(150)
    assert high.f107 > 155 and low.kp < mean.kp < high.kp


def test_a_real_file(reference_data):
    issue = parse_feed((reference_data / "feeds/msafe/mar2026f10-prd.txt").read_bytes())
    assert (issue.issued, issue.values.size) == (np.datetime64("2026-03-01"), 2 * 194)
