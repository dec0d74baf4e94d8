from polrad.io.radar.read import read_volume
from tests.learn.series import learnt


def test_bonn_is_deeply_blocked_near_165_degrees_and_clear_between_its_masts(radar_dir):
    names = ("2014-08-10--182000.ppi.mvol", "2014-11-16--034500.ppi.mvol")
    (tilt,) = learnt([read_volume([radar_dir / name]) for name in names]).tilts
    assert tilt.loss_db[158:165, 2].min() > 10 and not tilt.loss_db[75:105].any()
