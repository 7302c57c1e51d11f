import pytest

import rhocube
from rhocube.ingest.run import ingest_files
from rhocube.production.planner import Planner
from rhocube.settings import load_settings
from rhocube.tasks.assimilation import keep_whole_correction
from tests.downloads import LAST, download, requests_made

pytestmark = pytest.mark.filterwarnings("ignore::rhocube.errors.RhocubeWarning")
MODEL = "gost2004-assimilated"
PLACE = "--latitude=10", "--longitude=20", "--altitude=400"


def test_requests_do_not_grow_with_the_history(s3_root, cli):
    def point():
        with requests_made() as made:
            assert cli("point", f"--time={LAST}:00", *PLACE, "--model", MODEL).code == 0
        return len(made)

    def counts(downloads):
        settings = load_settings(root=f"{s3_root}{downloads}", model=MODEL)
        ingest_files(settings, [download(24 * 30 * n + 8) for n in range(downloads)])
        rhocube.assimilate(settings.root)
        with pytest.MonkeyPatch.context() as patch, requests_made() as night:
            patch.setenv("RHOCUBE_ROOT", settings.root)
            ingest_files(settings, [download(0)])
            stale = point()
            with requests_made():
                assimilator = Planner(settings, "p").assimilator
                keep_whole_correction.fn(assimilator)
                assimilator.between(0, int(LAST.astype("M8[D]").astype(int)))
            return stale, point(), sum(".lock" not in key for _, key in night)

    stale, stored, _ = short = counts(18)
    assert stored < stale < 20
    assert counts(30) == short
